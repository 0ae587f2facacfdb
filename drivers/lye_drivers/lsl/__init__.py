"""Lab Streaming Layer: find streams, read one, publish one. liblsl is loaded on first use."""

from lye_drivers.lsl.discovery import find_streams
from lye_drivers.lsl.library import lsl_time
from lye_drivers.lsl.outlet import Publisher
from lye_drivers.lsl.source import LslSource

__all__ = ["LslSource", "Publisher", "find_streams", "lsl_time"]
