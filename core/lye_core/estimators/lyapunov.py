"""The table of methods, and the exponent of a whole series or of a window that slides."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lye_core.arrays import Floats, Ints
from lye_core.estimators import kantz, rosenstein, wolf
from lye_core.estimators.method import (
    FROM_DATA,
    MOST_NEW,
    SHARED,
    Divergence,
    Method,
    Repairable,
    require_room,
    whole,
)
from lye_core.neighbours.means import SHORT
from lye_core.neighbours.space import LARGEST, EstimationError, Options, extent_of
from lye_core.tuning import choose_embedding

METHODS: dict[str, Method] = {
    "mehdizadeh": rosenstein.MEHDIZADEH,
    "rosenstein": rosenstein.ROSENSTEIN,
    "kantz": kantz.KANTZ,
    "wolf": wolf.WOLF,
}


@dataclass(frozen=True, eq=False)
class LyapunovResult:
    """One estimate.

    Attributes
    ----------
    exponent
        Natural log per **sample**. Multiply by the samples in a second or a stride.
    curve
        Mean log distance at lags 0 to ``fit[1] - 1``, read-only. Empty for Wolf's method.
        A lag before the fit at which every distance is zero holds NaN.
    fit
        The half-open range of lags that the line was fitted to; (0, 0) for Wolf's method.
    references
        How many reference points were followed.
    delay, dimension
        The embedding, whether it was given or chosen.
    notes
        Where "auto" found no clear choice, and what it took instead.
    """

    exponent: float
    curve: Floats
    fit: tuple[int, int]
    references: int
    delay: int
    dimension: int
    notes: tuple[str, ...]

    def __post_init__(self) -> None:
        curve = np.array(self.curve, dtype=np.float64)
        curve.flags.writeable = False
        object.__setattr__(self, "curve", curve)

    def __repr__(self) -> str:
        return (
            f"LyapunovResult(exponent={self.exponent:.6g} per sample, fit={self.fit}, "
            f"references={self.references}, delay={self.delay}, dimension={self.dimension})"
        )


class _Estimator:
    """A method with its checked options. The first `settle` chooses what is left to the data."""

    def __init__(self, method: str = "mehdizadeh", **keywords: Any) -> None:
        if not isinstance(method, str) or method not in METHODS:
            raise ValueError(f"method must be {' or '.join(map(repr, METHODS))}, not {method!r}")
        known = SHARED | {name: None for one in METHODS.values() for name in one.settings}
        for name in sorted(keywords.keys() - known.keys()):
            raise TypeError(f"there is no setting {name!r}; use method, {', '.join(known)}")
        self.method = METHODS[method]
        self.options = self.method.options(keywords)
        self._open = {name for name in FROM_DATA if isinstance(keywords.get(name), str)}
        self._notes: tuple[str, ...] = ()

    def settle(self, channels: Floats) -> Options:
        options = self.options
        if not self._open:
            return options
        if "theiler" in self._open:
            options = replace(options, theiler=mean_period(channels.T))
        if self._open - {"theiler"}:
            extent_of(channels)  # a flat signal must not fix the choice
            dimension, delay, self._notes = choose_embedding(
                channels[0],
                dimension=None if "dimension" in self._open else options.dimension,
                delay=None if "delay" in self._open else options.delay,
                theiler=options.theiler,
            )
            options = replace(options, dimension=dimension, delay=delay)
            if problem := self.method.too_short(channels.shape[1], options):
                raise EstimationError(f"with delay {delay} and dimension {dimension}, {problem}")
            require_room(len(channels), channels.shape[1], options, slides=False)
        self.options, self._open = options, set()
        return options

    def result(self, found: Divergence) -> LyapunovResult:
        fit, embedding = self.options.fit, (self.options.delay, self.options.dimension)
        return LyapunovResult(*found[:2], fit, found.references, *embedding, self._notes)


def largest_lyapunov(x: ArrayLike, **settings: Any) -> LyapunovResult:
    """The largest Lyapunov exponent of a series, in natural log per sample.

    Settings that do not apply to the method are ignored. Times are in samples, and distances are
    Euclidean, in the signal's units. Zero distances are left out of every average.

    Parameters
    ----------
    x
        Shape (n,), or (n, channels) for one state space of every channel's delay vector.
    method : "mehdizadeh" (default), "rosenstein", "kantz" or "wolf"
    dimension, delay : 5, 10
        The embedding of each channel. "auto" chooses from the first channel: the delay by mutual
        information, the dimension by false neighbours. The result holds both.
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
    estimator = _Estimator(**settings)
    channels = _as_channels(x, gaps=estimator.options.gaps)
    if problem := estimator.method.too_short(channels.shape[1], estimator.options):
        raise EstimationError(problem)
    require_room(len(channels), channels.shape[1], estimator.options, slides=False)
    return estimator.result(estimator.method.estimate(channels, estimator.settle(channels)))


class SlidingLyapunov:
    """The exponent of the last `window` samples, with the settings of `largest_lyapunov`.

    Every result is that of the current window alone. Rosenstein's and Mehdizadeh's methods repair
    only what an update changes; Kantz's and Wolf's, and the curve with ``edge="truncate"``, take
    one pass over the window. "auto" and "mean-period" are chosen once, from the first full window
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

    def __init__(self, window: int = 5000, **settings: Any) -> None:
        self._estimator = _Estimator(**settings)
        self._window = whole("window", window, 1)
        if problem := self._estimator.method.too_short(self._window, self._estimator.options):
            raise ValueError(f"window={window}: {problem}")
        self._require_room(1)
        self._history, self._end = np.empty((0, 0)), 0  # shape (room, channels), and its used part
        self._state: Repairable | None = None  # of the last window, or None
        self._slopes: Floats | None = None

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
        chunk = _as_channels(samples, gaps=self._estimator.options.gaps)
        joined = self._joined(chunk)
        window = joined[:, -self._window :]
        if window.shape[1] < self._window:
            return None
        # Whatever stops the work below, half-repaired state must not be used again.
        state, self._state, self._slopes = self._state, None, None
        method, options = self._estimator.method, self._estimator.settle(window)
        if method.repairable is None:
            found = method.estimate(window, options)
        else:
            if state is None or chunk.shape[1] > MOST_NEW * options.points(self._window):
                del state  # frees its tables before the new ones are made
                state = method.repairable(window, options)
            elif chunk.shape[1]:
                state.slide(joined, chunk.shape[1])
            self._state = state
            found = state.divergence()
        self._slopes = found.slopes
        return self._estimator.result(found)

    def neighbours(self) -> Ints:
        """Shape (window, neighbours): each reference's neighbours, nearest first; else -1.

        Indices count from the window's first sample. Kantz's and Wolf's methods keep no lists.
        """
        if self._estimator.method.repairable is None:
            keeping = " and ".join(name for name, one in METHODS.items() if one.repairable)
            raise ValueError(f"only the {keeping} methods keep neighbour lists")
        table = np.full((self._window, self._estimator.options.neighbours), -1)
        if self._state is not None:
            table[: self._estimator.options.points(self._window)] = self._state.neighbours()
        return table

    def contributions(self) -> Floats:
        """Shape (window,): each reference's own slope, at its first sample; else NaN.

        For Wolf's method these are the rates of its steps. Their `nanmean` is the exponent, unless
        a reference lacks a fitted lag (a truncated pair, a zero distance): that one is NaN here,
        though its other lags count in the curve. All are NaN while there is no result.
        """
        if self._slopes is None:
            return np.full(self._window, np.nan)
        # NumPy's own copy would give up the GIL, and then wait for it.
        return np.frombuffer(bytearray(self._slopes.data))

    def _require_room(self, channels: int) -> None:
        slides = self._estimator.method.repairable is not None
        require_room(channels, self._window, self._estimator.options, slides=slides)

    def _joined(self, chunk: Floats) -> Floats:
        """Store at most a window of `chunk`. Returns a view of the last window and then that."""
        newest, held = chunk.T[-self._window :], min(self._end, self._window)
        if len(newest) and not held:
            self._require_room(len(chunk))
            self._history = np.empty((2 * self._window, len(chunk)))
        history = self._history
        if len(newest):
            if len(chunk) != history.shape[1]:
                raise ValueError(
                    f"these samples have {len(chunk)} channels, but earlier ones had "
                    f"{history.shape[1]}; give shape (n, channels) with the same channels every "
                    "time"
                )
            if self._end + len(newest) > len(history):
                history[:held], self._end = history[self._end - held : self._end], held
            history[self._end : self._end + len(newest)] = newest
            self._end += len(newest)
        return history[self._end - len(newest) - held : self._end].T


def warm_up(**settings: Any) -> None:
    """Compile, or load from the cache, every kernel that these settings can reach."""
    # Kernels depend on the method, the kind of term and whether the horizon is long.
    estimator, x = _Estimator(**settings), np.sqrt(np.arange(4.0 * SHORT))
    method, options = estimator.method, estimator.options
    small = {"delay": 1, "theiler": 1, "fit": (0, 2 if options.horizon <= SHORT else SHORT + 1)}
    terms = {"neighbours": min(options.neighbours, 2), "average": options.average}
    method.estimate(x[None], method.options(small | terms | {"edge": options.edge}))


def mean_period(x: ArrayLike) -> int:
    """The reciprocal of the power spectrum's mean frequency, in samples, rounded up.

    `x` has shape (n,) or (n, channels); the channels' spectra are added. The mean is removed
    first, so an offset changes nothing, and NaN counts as the mean. The result is at most n / 4.

    >>> mean_period(np.sin(np.arange(995) * 2 * np.pi / 49.75))
    50
    """
    channels = _as_channels(x, gaps=True)
    length = channels.shape[1]
    if length < 4:
        raise EstimationError(f"{length} samples are too short for a mean period; give at least 4")
    extent = extent_of(channels)
    centred = np.nan_to_num(channels - np.nanmean(channels, axis=1, keepdims=True)) / extent
    power = (np.abs(np.fft.rfft(centred)) ** 2).sum(axis=0)
    period = float(power.sum() / (power * np.fft.rfftfreq(length)).sum())
    # Rounding error must not lift a whole number of samples to the next one.
    return min(math.ceil(round(period, 6)), length // 4)


def _as_channels(x: ArrayLike, *, gaps: bool) -> Floats:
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
    if channels.size and not np.maximum.reduce(np.abs(channels), None) <= LARGEST:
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
