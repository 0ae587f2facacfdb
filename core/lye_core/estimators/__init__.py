"""The largest Lyapunov exponent of a series, at once or over a sliding window."""

from lye_core.estimators.options import Keywords
from lye_core.estimators.period import mean_period
from lye_core.estimators.result import EstimationError, LyapunovResult
from lye_core.estimators.sliding import SlidingLyapunov, largest_lyapunov, warm_up

__all__ = [
    "EstimationError",
    "Keywords",
    "LyapunovResult",
    "SlidingLyapunov",
    "largest_lyapunov",
    "mean_period",
    "warm_up",
]
