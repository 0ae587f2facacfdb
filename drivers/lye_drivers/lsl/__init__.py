"""Lab Streaming Layer: find streams, read one, publish one. liblsl is loaded on first use."""

from lye_drivers.lsl.discovery import find_streams
from lye_drivers.lsl.library import lsl_time
from lye_drivers.lsl.outlet import Publisher
from lye_drivers.lsl.source import LslSource
from lye_drivers.source import Found

__all__ = ["LslSource", "Publisher", "find_streams", "lsl_time", "open_source", "scan"]

open_source = LslSource


def scan(duration_s: float) -> list[Found]:
    found = []
    for one in find_streams(min(duration_s, 2.0)):
        rate = f"{one.rate_hz:g} Hz" if one.rate_hz else "no declared rate"
        facts = (one.type, f"channels: {one.channel_count}", rate, f"on {one.hostname}")
        found.append(Found(one.selector, one.name, ", ".join(filter(None, facts))))
    return found
