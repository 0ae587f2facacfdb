"""Lab Streaming Layer: find streams, read one, publish one. liblsl is loaded on first use."""

from lye_drivers.lsl.discovery import FoundStream, find_streams
from lye_drivers.lsl.library import lsl_time
from lye_drivers.lsl.publisher import Publisher
from lye_drivers.lsl.source import LslSource

__all__ = ["FoundStream", "LslSource", "Publisher", "find_streams", "lsl_time"]
