"""The largest Lyapunov exponent of a series, at once or over a sliding window."""

from lye_core.estimators.lyapunov import (
    METHODS,
    LyapunovResult,
    SlidingLyapunov,
    largest_lyapunov,
    mean_period,
    warm_up,
)
from lye_core.neighbours.space import EstimationError

__all__ = [
    "METHODS",
    "EstimationError",
    "LyapunovResult",
    "SlidingLyapunov",
    "largest_lyapunov",
    "mean_period",
    "warm_up",
]
