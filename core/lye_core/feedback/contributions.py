"""The share of the exponent that the last few strides contribute.

The exponent is the mean of its references' own slopes, so each stride's share of it is exact.
"""

import numpy as np

from lye_core.arrays import Floats


def recent_slope(slopes: Floats, phase: Floats, *, strides: int) -> float | None:
    """`slopes` is NaN where there is no reference; `phase` counts strides. None if too few."""
    present = np.isfinite(slopes + phase)
    slopes, phase = slopes[present], phase[present]
    if not len(phase) or phase[-1] - phase[0] < 2:
        return None
    return float(slopes[phase > phase[-1] - strides].mean())
