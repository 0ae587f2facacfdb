"""Strides found causally in any gait signal, or cycles of a fixed length."""

from lye_core.strides.detector import Cycle, FixedPeriod, StrideDetector, warm_up
from lye_core.strides.rhythm import Site

__all__ = ["Cycle", "FixedPeriod", "Site", "StrideDetector", "warm_up"]
