"""The exponent, split by where in the walk its references lie.

The exponent is the mean of its references' own slopes, so each stride's share of it is exact.
"""

from typing import NamedTuple

import numpy as np

from lye_core.arrays import Floats

_BINS_PER_STRIDE = 10
_SMOOTHED_BINS = 5
_RECENT_STRIDES = 10
_HIGHEST_SHARE = 0.1


class Split(NamedTuple):
    """All in the unit of the slopes.

    `quick` is the mean over the last few strides. The others describe half-stride stretches, less
    what is usual at their phase: `spread` is their deviation over the window, and `peak` the mean
    of the highest tenth in the last ten strides.
    """

    quick: float
    spread: float
    peak: float


def split(slopes: Floats, phase: Floats, *, quick_strides: int) -> Split | None:
    """`slopes` is NaN where there is no reference; `phase` counts strides. None if too few."""
    present = np.isfinite(slopes + phase)
    slopes, phase = slopes[present], phase[present]
    if not len(phase) or phase[-1] - phase[0] < 2:
        return None
    bins = ((phase - np.floor(phase[0])) * _BINS_PER_STRIDE).astype(np.int64)
    counts = np.bincount(bins)
    filled = np.flatnonzero(counts)
    means, place = np.bincount(bins, slopes)[filled] / counts[filled], filled % _BINS_PER_STRIDE
    usual = np.bincount(place, means) / np.maximum(np.bincount(place), 1)
    stretches = np.convolve(means - usual[place], np.ones(_SMOOTHED_BINS) / _SMOOTHED_BINS, "valid")
    recent = np.sort(stretches[-_RECENT_STRIDES * _BINS_PER_STRIDE :])
    return Split(
        quick=float(slopes[phase > phase[-1] - quick_strides].mean()),
        spread=float(stretches.std()),
        peak=float(recent[-max(1, round(_HIGHEST_SHARE * len(recent))) :].mean()),
    )
