"""From timestamps as they come to evenly spaced samples with honest gaps."""

from lye_core.timing.clock import ClockNews, Regular, SampleClock, warm_up
from lye_core.timing.counter import PacketCounter

__all__ = ["ClockNews", "PacketCounter", "Regular", "SampleClock", "warm_up"]
