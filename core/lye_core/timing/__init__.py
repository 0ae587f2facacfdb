"""From timestamps as they come to evenly spaced samples with honest gaps."""

from lye_core.timing.clock import ClockNews, Regular, SampleClock, warm_up

__all__ = ["ClockNews", "Regular", "SampleClock", "warm_up"]
