"""The mean period, which Rosenstein's paper takes as the Theiler window."""

import math

import numpy as np
from numpy.typing import ArrayLike

from lye_core.estimators.result import EstimationError
from lye_core.estimators.samples import as_channels, extent_of


def mean_period(x: ArrayLike) -> int:
    """The reciprocal of the power spectrum's mean frequency, in samples, rounded up.

    `x` has shape (n,) or (n, channels); the channels' spectra are added. The mean is removed
    first, so an offset changes nothing, and NaN counts as the mean. The result is at most n / 4.

    >>> mean_period(np.sin(np.arange(995) * 2 * np.pi / 49.75))
    50
    """
    channels = as_channels(x, gaps=True)
    length = channels.shape[1]
    if length < 4:
        raise EstimationError(f"{length} samples are too short for a mean period; give at least 4")
    extent = extent_of(channels)
    centred = np.nan_to_num(channels - np.nanmean(channels, axis=1, keepdims=True)) / extent
    power = (np.abs(np.fft.rfft(centred)) ** 2).sum(axis=0)
    period = float(power.sum() / (power * np.fft.rfftfreq(length)).sum())
    # Rounding error must not lift a whole number of samples to the next one.
    return min(math.ceil(round(period, 6)), length // 4)
