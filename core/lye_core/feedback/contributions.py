"""The share of the exponent that the last few strides contribute.

The exponent is the mean of its references' own slopes, so each stride's share of it is exact.
"""

import math

import numpy as np

from lye_core.arrays import Floats
from lye_core.compiled import kernel

_FEWEST_STRIDES = 2


def recent_slope(slopes: Floats, phase: Floats, *, strides: int) -> float | None:
    """`slopes` is NaN where there is no reference; `phase` counts strides. None if too few."""
    mean = _recent_mean(slopes, phase, float(strides))
    return None if math.isnan(mean) else mean


@kernel
def _recent_mean(slopes: Floats, phase: Floats, strides: float) -> float:
    earliest, last, total, count = np.nan, np.nan, 0.0, 0
    for at in range(len(slopes) - 1, -1, -1):
        if np.isfinite(slopes[at] + phase[at]):
            last = last if count else phase[at]
            earliest = phase[at]
            if earliest > last - strides:
                total, count = total + slopes[at], count + 1
            elif last - earliest >= _FEWEST_STRIDES:
                break
    return total / count if last - earliest >= _FEWEST_STRIDES else np.nan


def warm_up() -> None:
    recent_slope(np.zeros(1), np.zeros(1), strides=1)
