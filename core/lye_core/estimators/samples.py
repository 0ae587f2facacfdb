"""Checks on the samples that callers hand in."""

import math

import numpy as np
from numpy.typing import ArrayLike

from lye_core.arrays import Floats
from lye_core.estimators.result import EstimationError

# Between these sizes, squared distances and their ratios neither overflow nor vanish.
LARGEST = 1e100
SMALLEST = 1e-100


def as_channels(x: ArrayLike, *, gaps: bool) -> Floats:
    """`x`, of shape (n,) or (n, channels), as floats of shape (channels, n). May be a view."""
    given = np.asarray(x)
    if given.dtype.kind not in "fiub":
        raise ValueError(f"the samples must be real numbers, not {given.dtype}")
    if given.ndim not in (1, 2) or given.shape[1:] == (0,):
        raise ValueError(f"the samples have shape {given.shape}; give (n,) or (n, channels)")
    samples = given.astype(np.float64, copy=False)
    if isinstance(x, np.ma.MaskedArray):
        samples = np.where(np.ma.getmaskarray(x), np.nan, samples)
    channels = samples.T if samples.ndim == 2 else samples[None]
    if channels.size and not np.abs(channels).max() <= LARGEST:
        _refuse_unusable(channels, gaps=gaps)
    return channels


def _refuse_unusable(channels: Floats, *, gaps: bool) -> None:
    huge = (np.abs(channels) > LARGEST).any(axis=0)
    if huge.any():
        raise EstimationError(
            f"sample {huge.argmax()} is infinite or beyond {LARGEST:g}; remove it or rescale"
        )
    if not gaps:
        raise EstimationError(
            f"sample {np.isnan(channels).any(axis=0).argmax()} is NaN; fill it in, "
            "or pass gaps=True to treat NaN as a break in the series"
        )


def ranges(channels: Floats) -> Floats:
    """Each channel's largest value minus its smallest, leaving out NaN."""
    spread: Floats = np.fmax.reduce(channels, axis=1) - np.fmin.reduce(channels, axis=1)
    return spread


def extent_of(channels: Floats) -> float:
    """The widest of the channels' ranges. Refuses a signal that does not move."""
    spreads = ranges(channels).tolist()
    if any(map(math.isnan, spreads)):
        raise EstimationError("every sample is missing (NaN) in a channel; check the sensor")
    if max(spreads) < SMALLEST:
        raise EstimationError("the signal is constant; check the sensor, or pick another channel")
    return float(max(spreads))
