"""The two ways to ask for an exponent."""

from dataclasses import replace
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from lye_core.arrays import Floats, Ints
from lye_core.estimators.options import Keywords, checked, whole
from lye_core.estimators.period import mean_period
from lye_core.estimators.plain import estimate
from lye_core.estimators.result import LyapunovResult
from lye_core.estimators.samples import as_channels


class SlidingLyapunov:
    """The exponent of the last `window` samples."""

    def __init__(self, window: int = 5000, **settings: Unpack[Keywords]) -> None:
        self._options = checked(settings)
        self.window = whole("window", window, 0)
        self._samples: Floats | None = None
        self._slopes = np.full(window, np.nan)
        self._neighbours = np.full((window, self._options.neighbours), -1)

    def update(self, samples: ArrayLike) -> LyapunovResult | None:
        """Take in samples; the result for the last `window`, or None until there are that many."""
        chunk = as_channels(samples, gaps=self._options.gaps)
        if self._samples is not None and self._samples.size:
            chunk = np.hstack([self._samples, chunk]) if chunk.size else self._samples
        self._samples = held = chunk[:, -self.window :].copy()
        if held.shape[1] < self.window:
            return None
        if self._options.theiler == "mean-period":
            self._options = replace(self._options, theiler=mean_period(held.T))
        self._slopes = np.full(self.window, np.nan)
        result, self._neighbours, self._slopes = estimate(held, self._options)
        return result

    def neighbours(self) -> Ints:
        """Shape (window, neighbours): each reference's neighbours, nearest first; else -1."""
        return self._neighbours.copy()

    def contributions(self) -> Floats:
        """Shape (window,): each reference's own slope; else NaN."""
        return self._slopes.copy()


def largest_lyapunov(x: ArrayLike, **settings: Unpack[Keywords]) -> LyapunovResult:
    """The exponent of the whole series `x`."""
    options = checked(settings)
    channels = as_channels(x, gaps=options.gaps)
    if options.theiler == "mean-period":
        options = replace(options, theiler=mean_period(channels.T))
    return estimate(channels, options)[0]


def warm_up(**settings: Unpack[Keywords]) -> None:
    """Compile every kernel that these settings can reach."""
    checked(settings)
