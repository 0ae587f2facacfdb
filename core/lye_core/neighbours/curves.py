"""Following pairs of points forward, and adding their log distances to the divergence curve."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lye_core.arrays import Floats, Ints
from lye_core.compiled import step
from lye_core.estimators.options import Options
from lye_core.estimators.result import EstimationError, LyapunovResult
from lye_core.neighbours.diagonals import Diagonals, follow, new_diagonals
from lye_core.neighbours.space import Space
from lye_core.simd.logarithm import log_ratio
from lye_core.simd.vectors import (
    WIDTH,
    aligned,
    bits,
    first,
    load,
    maximum,
    minimum,
    multiply_add,
    padded,
    spread,
    store,
    total,
    where,
)


class Tracker(NamedTuple):
    """Room to follow the pairs of one space."""

    horizon: int
    truncate: bool
    diagonals: Diagonals
    mean: Floats  # (lags,) one reference's mean distance
    missing: Floats  # (lags,) how many of its pairs have none


class Curve(NamedTuple):
    """The divergence curve, as sums that terms can enter and leave. Lags are padded."""

    fit: tuple[int, int]
    weights: Floats  # the least-squares slope is the curve times these
    logs: Floats
    counts: Floats


def new_tracker(options: Options, *, whole_window: bool) -> Tracker:
    """A tracker with nothing cached."""
    sums = aligned(2, padded(options.horizon))
    diagonals = new_diagonals(options, whole_window=whole_window)
    return Tracker(options.horizon, options.edge == "truncate", diagonals, sums[0], sums[1])


def line_weights(lags: Ints, fit: tuple[int, int]) -> Floats:
    """What the curve at each of `lags` counts for in the least-squares slope over `fit`."""
    count = fit[1] - fit[0]
    return (lags - (fit[0] + fit[1] - 1) / 2) * (12 / (count**3 - count))


def new_curve(options: Options) -> Curve:
    """A curve with no terms."""
    start, end = options.fit
    weights, logs, counts = room = aligned(3, padded(end))
    room[:] = 0.0
    weights[start:end] = line_weights(np.arange(start, end), options.fit)
    return Curve(options.fit, weights, logs, counts)


def fitted(curve: Curve, options: Options, references: int, scale: float = 1.0) -> LyapunovResult:
    """The result, with every log multiplied by `scale`."""
    start, end = options.fit
    counts = curve.counts[:end]
    if np.count_nonzero(counts) < end:
        if not counts[start:].all():
            raise _empty_lag(start + int(counts[start:].argmin()), options)
        counts = np.where(counts, counts, np.nan)
    values = curve.logs[:end] / counts * scale
    exponent = float((values[start:] * curve.weights[start:end]).sum())
    return LyapunovResult(exponent, values, options.fit, references)


def _empty_lag(lag: int, options: Options) -> EstimationError:
    ended = (
        " (or every pair has ended: give more unbroken samples)"
        if options.edge == "truncate"
        else ""
    )
    return EstimationError(
        f"at lag {lag} all distances are zero: the signal repeats exactly or is too coarsely "
        f"quantised; record it with more resolution, or raise the dimension{ended}"
    )


@step
def pair_length(space: Space, tracker: Tracker, point: int, offset: int) -> int:
    """The lags for which a pair lasts."""
    if tracker.truncate:
        return int(min(tracker.horizon, space.reach[point], space.reach[point + offset]))
    return tracker.horizon


@step
def _add_pair(tracker: Tracker, at: int, length: int) -> bool:
    """Add the distances from `at` on to `tracker.mean`. True if none of them is missing."""
    mean, diagonals, least = tracker.mean, tracker.diagonals.values, spread(np.inf)
    in_vectors = len(mean) if length == tracker.horizon else length & -WIDTH
    for lag in range(0, in_vectors, WIDTH):
        distances = load(diagonals, at + lag)
        store(mean, lag, load(mean, lag) + distances)
        least = minimum(least, distances)
    for lag in range(in_vectors, length):
        mean[lag] += diagonals[at + lag]
    if length == tracker.horizon and not bits(least == 0.0):
        return True
    whole = True
    for lag in range(0, tracker.horizon, WIDTH):
        present = first(length - lag) & (load(diagonals, at + lag) > 0.0)
        missing = load(tracker.missing, lag)
        store(tracker.missing, lag, where(present, missing, missing + 1.0))
        whole &= bits(present) == bits(first(tracker.horizon - lag))
    return whole


@step
def average(space: Space, tracker: Tracker, point: int, offsets: NDArray[np.integer]) -> bool:
    """Set `tracker.mean` to the mean of the distances that are not zero, or to 0 without any.

    True if no distance was left out.
    """
    mean, whole = tracker.mean, True
    for lag in range(0, len(mean), WIDTH):
        store(mean, lag, spread(0.0))
        store(tracker.missing, lag, spread(0.0))
    for n in range(len(offsets)):
        at = follow(space, tracker.diagonals, point, offsets[n])
        whole &= _add_pair(tracker, at, pair_length(space, tracker, point, offsets[n]))
    for lag in range(0, len(mean), WIDTH):
        pairs = spread(float(len(offsets))) - load(tracker.missing, lag)
        store(mean, lag, load(mean, lag) / maximum(pairs, 1.0))
    return whole


@step
def tally(curve: Curve, values: Floats, at: int, length: int, sign: float) -> float:
    """Add (`sign` 1) or remove (-1) the logs of `length` values from `at` on, leaving out zeros.

    Returns their slope, or NaN if a fitted lag was left out.
    """
    slope, holes = spread(0.0), length < curve.fit[1]
    for lag in range(0, length, WIDTH):
        live, value = first(length - lag), load(values, at + lag)
        present = live & (value > 0.0)
        logs = log_ratio(where(present, value, 1.0), spread(1.0))
        store(curve.logs, lag, multiply_add(logs, sign, load(curve.logs, lag)))
        counts = load(curve.counts, lag)
        store(curve.counts, lag, where(present, counts + sign, counts))
        slope = multiply_add(logs, load(curve.weights, lag), slope)
        holes |= bits(live) & ~bits(present | first(curve.fit[0] - lag)) != 0
    return np.nan if holes else total(slope)
