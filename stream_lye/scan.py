"""Looking for LSL streams and Bluetooth sensors at the same time."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from lye_drivers.ble import scan_sensors
from lye_drivers.lsl import find_streams
from lye_drivers.source import SourceError


class Found(NamedTuple):
    """`source` is what `monitor` takes to pick exactly this one."""

    source: str
    name: str
    description: str


class Scan(NamedTuple):
    """What was found of one kind, or the `problem` that stopped the search."""

    kind: str
    found: list[Found]
    problem: str | None = None


def scan(duration_s: float) -> list[Scan]:
    searches = {"LSL streams": _streams, "Bluetooth sensors": _sensors}
    with ThreadPoolExecutor() as pool:
        return list(pool.map(lambda kind: _attempt(kind, searches[kind], duration_s), searches))


def _attempt(kind: str, search: Callable[[float], list[Found]], duration_s: float) -> Scan:
    try:
        return Scan(kind, search(duration_s))
    except SourceError as error:
        return Scan(kind, [], str(error))


def _streams(duration_s: float) -> list[Found]:
    found = []
    for one in find_streams(min(duration_s, 2.0)):
        rate = f"{one.rate_hz:g} Hz" if one.rate_hz else "no declared rate"
        facts = (one.type, f"channels: {one.channel_count}", rate, f"on {one.hostname}")
        found.append(Found(f"lsl:{one.selector}", one.name, ", ".join(filter(None, facts))))
    return found


def _sensors(duration_s: float) -> list[Found]:
    found = []
    sensors = scan_sensors(duration_s)
    for one in sensors:
        named = one.name and [other.name for other in sensors].count(one.name) == 1
        strength = "connected" if one.rssi is None else f"{one.rssi} dBm"
        source = f"ble:{one.name if named else one.address}"
        found.append(
            Found(source, one.name or one.address, f"{one.model}, {one.address}, {strength}")
        )
    return found
