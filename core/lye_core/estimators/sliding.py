"""The two ways to ask for an exponent: of a whole series, or of a window that slides."""

import math
from dataclasses import replace
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from lye_core.arrays import Floats, Ints
from lye_core.estimators.kantz import kantz
from lye_core.estimators.options import (
    Keywords,
    Options,
    checked,
    require_room,
    too_short,
    whole,
)
from lye_core.estimators.period import mean_period
from lye_core.estimators.result import EstimationError, LyapunovResult
from lye_core.estimators.rosenstein import Rosenstein
from lye_core.estimators.samples import as_channels, extent_of, ranges
from lye_core.estimators.wolf import wolf
from lye_core.neighbours.means import SHORT
from lye_core.neighbours.space import embed

# Once more than this share of the points is new, starting afresh is quicker than repairing.
_MOST_NEW = 0.4


def largest_lyapunov(x: ArrayLike, **settings: Unpack[Keywords]) -> LyapunovResult:
    """The largest Lyapunov exponent of a series, in natural log per sample.

    Settings that do not apply to the method are ignored. Times are in samples, and distances are
    Euclidean, in the signal's units. Zero distances are left out of every average.

    Parameters
    ----------
    x
        Shape (n,), or (n, channels) for one state space of every channel's delay vector.
    method : "mehdizadeh" (default), "rosenstein", "kantz" or "wolf"
    dimension, delay : 5, 10
        The embedding of each channel.
    theiler : 80, or 10 for Wolf
        Neighbours are more than this far apart in time. "mean-period" asks `mean_period`.
    gaps : False
        If true, NaN marks a break that no delay vector or pair may touch; else it is refused.
    fit : (0, 50)
        The half-open range of lags for the least-squares line. Its end is the horizon.
    edge : "complete" (default) or "truncate"
        Use only points that can be followed to the horizon, or all, dropping pairs as they end.
    neighbours : 15
        Mehdizadeh: how many of the nearest; ties go to the earlier. Rosenstein always takes one.
    average : "log-of-mean" (default) or "mean-of-logs"
        Mehdizadeh: the log of each reference's mean distance, or the mean of every pair's log.
    radius, min_neighbours : None, 1
        Kantz: the neighbourhood, and how many a reference needs in it. None is twice the median
        distance to the `min_neighbours`-th nearest neighbour.
    evolve, max_scale, min_scale, max_angle_deg : 10, None, 0.0, 30.0
        Wolf: the step, the distance at which a partner is replaced, and the least distance and
        largest angle of its replacement. None is a tenth of the signal's range (for several
        channels, of the norm of their ranges).

    Raises
    ------
    EstimationError
        If the data give no exponent: constant, too short, NaN, or with too few neighbours.
    ValueError
        If a setting is out of range.

    Examples
    --------
    >>> x = [0.3]
    >>> for _ in range(2000):
    ...     x.append(4 * x[-1] * (1 - x[-1]))
    >>> result = largest_lyapunov(x, method="rosenstein", dimension=1, theiler=5, fit=(0, 5))
    >>> round(result.exponent, 1)  # log 2
    0.7
    """
    options = checked(settings)
    channels = as_channels(x, gaps=options.gaps)
    if problem := too_short(channels.shape[1], options):
        raise EstimationError(problem)
    require_room(len(channels), channels.shape[1], options, slides=False)
    options = _settled(channels, options)
    if options.method in ("kantz", "wolf"):
        return _single_pass(channels, options)[0]
    return Rosenstein(embed(channels, options, extent_of(channels)), options, slides=False).result()


class SlidingLyapunov:
    """The exponent of the last `window` samples, with the settings of `largest_lyapunov`.

    Every result is that of the current window alone. Rosenstein's and Mehdizadeh's methods repair
    only what an update changes; Kantz's and Wolf's, and the curve with ``edge="truncate"``, take
    one pass over the window. ``theiler="mean-period"`` is chosen once, from the first full window
    that varies. One estimator serves one thread at a time.

    Examples
    --------
    >>> x = np.sin(np.arange(1100) / 16) + np.random.default_rng(0).normal(0, 0.1, 1100)
    >>> sliding = SlidingLyapunov(window=1000)
    >>> sliding.update(x[:900]) is None
    True
    >>> sliding.update(x[900:]).references
    911
    """

    def __init__(self, window: int = 5000, **settings: Unpack[Keywords]) -> None:
        self._options = checked(settings)
        self._window = whole("window", window, 1)
        if problem := too_short(self._window, self._options):
            raise ValueError(f"window={window}: {problem}")
        require_room(1, self._window, self._options, slides=True)
        self._samples = np.empty((0, 0))
        self._state: Rosenstein | None = None  # of the window in `_samples`, or None
        self._slopes = np.empty(0)

    @property
    def window(self) -> int:
        """How many samples each result is of."""
        return self._window

    def update(self, samples: ArrayLike) -> LyapunovResult | None:
        """Take in samples, shape (n,) or (n, channels). None until there are `window` in all.

        If the window gives no exponent, this raises `EstimationError` but keeps the samples, and
        later updates recover. Samples that are refused (infinite, NaN without `gaps`, or of the
        wrong shape) change nothing.
        """
        chunk = as_channels(samples, gaps=self._options.gaps)
        joined = self._joined(chunk)
        self._samples = joined[:, -self._window :]
        if self._samples.shape[1] < self._window:
            return None
        # Whatever stops the work below, half-repaired state must not be used again.
        state, self._state, self._slopes = self._state, None, np.empty(0)
        options = self._options = _settled(self._samples, self._options)
        if options.method in ("kantz", "wolf"):
            result, self._slopes = _single_pass(self._samples, options)
            return result
        shift, extent = chunk.shape[1], extent_of(self._samples)
        if state is None or shift > _MOST_NEW * options.points(self._window):
            del state  # frees its tables before the new ones are made
            state = Rosenstein(embed(self._samples, options, extent), options, slides=True)
        elif shift:
            state.slide(embed(joined, options, extent, past=shift), shift)
        self._state = state
        result = state.result()
        self._slopes = state.slopes()
        return result

    def neighbours(self) -> Ints:
        """Shape (window, neighbours): each reference's neighbours, nearest first; else -1.

        Indices count from the window's first sample. Kantz's and Wolf's methods keep no lists.
        """
        if self._options.method in ("kantz", "wolf"):
            raise ValueError("only the rosenstein and mehdizadeh methods keep neighbour lists")
        table = np.full((self._window, self._options.neighbours), -1)
        if self._state is not None:
            table[: self._options.points(self._window)] = self._state.neighbours()
        return table

    def contributions(self) -> Floats:
        """Shape (window,): each reference's own slope, at its first sample; else NaN.

        For Wolf's method these are the rates of its steps. Their `nanmean` is the exponent, unless
        a reference lacks a fitted lag (a truncated pair, a zero distance): that one is NaN here,
        though its other lags count in the curve. All are NaN while there is no result.
        """
        slopes = np.full(self._window, np.nan)
        slopes[: len(self._slopes)] = self._slopes
        return slopes

    def _joined(self, chunk: Floats) -> Floats:
        """A new array of the samples held, then at most a window of `chunk`."""
        held, newest = self._samples, chunk[:, -self._window :]
        if not chunk.size:
            return held
        if not held.size:
            require_room(len(chunk), self._window, self._options, slides=True)
            return newest.copy()
        if len(chunk) != len(held):
            raise ValueError(
                f"these samples have {len(chunk)} channels, but earlier ones had {len(held)}; "
                "give shape (n, channels) with the same channels every time"
            )
        return np.concatenate([held, newest], axis=1)


def warm_up(**settings: Unpack[Keywords]) -> None:
    """Compile, or load from the cache, every kernel that these settings can reach."""
    # Kernels depend on the method and on whether the horizon is long; the rest are run-time values.
    options, x = checked(settings), np.sqrt(np.arange(4.0 * SHORT))
    largest_lyapunov(x[:40], method=options.method, delay=1, theiler=1, fit=(0, 2))
    if options.keeps_means and options.horizon > SHORT:
        SlidingLyapunov(len(x), delay=1, theiler=1, fit=(0, SHORT + 1)).update(x)


def _settled(channels: Floats, options: Options) -> Options:
    """`options` with a Theiler window in samples."""
    if options.theiler == "mean-period":
        return replace(options, theiler=mean_period(channels.T))
    return options


def _single_pass(channels: Floats, options: Options) -> tuple[LyapunovResult, Floats]:
    space = embed(channels, options, extent_of(channels))
    if options.method == "kantz":
        return kantz(space, options)
    whole_samples = np.where(np.isnan(channels).any(axis=0), np.nan, channels)
    return wolf(space, options, math.hypot(*ranges(whole_samples)))
