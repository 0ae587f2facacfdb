"""Following pairs of points forward, and adding their log distances to the divergence curve.

Pairs (i, j) and (i + 1, j + 1) lie on one diagonal of the distance matrix and share all their
distances but one. References are visited in order, so a small cache of diagonals saves many of
the square roots.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lye_core.arrays import Floats, Ints
from lye_core.compiled import step
from lye_core.neighbours.space import EstimationError, Options, Space
from lye_core.simd.vectors import (
    WIDE,
    WIDTH,
    Vector,
    across,
    aligned,
    bits,
    element,
    first,
    load,
    log_ratio,
    maximum,
    minimum,
    multiplied_sqrt,
    multiply_add,
    padded,
    put,
    spread,
    sqrt,
    store,
    total,
    where,
)

_KEYS = 2048
_LEAD = 4 * WIDE  # a load that straddles two stores has to wait for both, unless they are old


class Diagonals(NamedTuple):
    """Stretches of the diagonals of one space. A new one takes the place of the oldest."""

    lags: int
    size: int  # of a slot
    rooted: bool  # distances, or else their squares
    values: Floats  # slot after slot
    held: Ints  # (slots, 3) each slot's offset, first point and end
    slots: NDArray[np.int16]  # where each offset was last put, by its low bits; then the oldest
    gaps: Floats  # room for the squared gaps between the samples of one pair


class _Stretch(NamedTuple):
    """`length` pairs along a diagonal, from `point` on, whose distances belong at `at`."""

    point: int
    offset: int
    length: int
    at: int


def _new_diagonals(options: Options, whole_window: bool, rooted: bool) -> Diagonals:
    """An empty cache. One for a stride's few changes can be small."""
    lags = padded(options.horizon)
    slots = 512 if whole_window and lags < 5000 else 128
    references = padded(max(32, lags // 8))  # that one stretch can serve
    size = lags + references + WIDE
    room = aligned(1, (slots + 2) * size)[0]
    return Diagonals(
        lags=lags,
        size=size,
        rooted=rooted,
        values=room[: slots * size],
        held=np.zeros((slots, 3), np.int64),
        slots=np.zeros(_KEYS + 1, np.int16),
        gaps=room[slots * size :],
    )


@step
def _slot_for(diagonals: Diagonals, point: int, offset: int) -> int:
    """A slot whose stretch can grow to serve the pair. Never the one that is next to be reused."""
    key, oldest = offset & (_KEYS - 1), diagonals.slots[_KEYS]
    slot = diagonals.slots[key]
    held, spare = diagonals.held[slot], diagonals.size - diagonals.lags - WIDE
    if held[0] != offset or slot == oldest or not held[1] <= point <= min(held[2], held[1] + spare):
        slot, held = oldest, diagonals.held[oldest]
        held[0], held[1], held[2] = offset, point, point
        diagonals.slots[key], diagonals.slots[_KEYS] = slot, (slot + 1) & (len(diagonals.held) - 1)
    return int(slot)


@step
def _fill_short(space: Space, diagonals: Diagonals, stretch: _Stretch) -> None:
    """Put in the distances of a stretch, each from its own coordinates."""
    for lag in range(0, stretch.length, WIDE):
        squares = spread(0.0, WIDE)
        for coordinate in range(len(space.taps)):
            at = element(space.taps, coordinate) + stretch.point + lag
            gap = load(space.samples, at, WIDE) - load(space.samples, at + stretch.offset, WIDE)
            squares = multiply_add(gap, gap, squares)
        store(diagonals.values, stretch.at + lag, sqrt(squares) if diagonals.rooted else squares)


@step
def _squared_gaps(space: Space, sample: int, offset: int) -> Vector:
    gap: Vector = load(space.samples, sample, WIDE) - load(space.samples, sample + offset, WIDE)
    return gap * gap


@step
def _fill_long(space: Space, diagonals: Diagonals, stretch: _Stretch) -> None:
    """The same for one channel, with fewer loads: a gap is squared once, and serves every delay."""
    gaps, sample, delay = diagonals.gaps, space.origin + stretch.point, space.delay
    span = (len(space.taps) - 1) * delay
    lead = (span + _LEAD) & -WIDE
    for lag in range(0, lead, WIDE):
        store(gaps, lag, _squared_gaps(space, sample + lag, stretch.offset))
    for lag in range(0, stretch.length, WIDE):
        squares = load(gaps, lag, WIDE)
        for coordinate in range(1, len(space.taps)):
            squares = squares + load(gaps, lag + coordinate * delay, WIDE)
        store(diagonals.values, stretch.at + lag, sqrt(squares))
        if lag + lead < stretch.length + span:
            store(gaps, lag + lead, _squared_gaps(space, sample + lag + lead, stretch.offset))


@step
def _fill_default(space: Space, diagonals: Diagonals, stretch: _Stretch) -> None:
    """The same for dimension 5 and delay 10, with the squared gaps held in registers.

    That leaves the multipliers idle, so they take every fourth root.
    """
    sample, offset = space.origin + stretch.point, stretch.offset
    a, b = _squared_gaps(space, sample, offset), _squared_gaps(space, sample + WIDE, offset)
    c = _squared_gaps(space, sample + 2 * WIDE, offset)
    ab, bc = a + across(a, b, 10), b + across(b, c, 10)  # two coordinates each
    for lag in range(0, stretch.length, WIDE):
        d = _squared_gaps(space, sample + lag + 3 * WIDE, offset)
        cd = c + across(c, d, 10)
        squares = ab + across(bc, cd, 4) + across(c, d, 8)  # from 0, 20 and 40 on
        if lag & 3 * WIDE == 3 * WIDE:
            store(diagonals.values, stretch.at + lag, multiplied_sqrt(squares))
        else:
            store(diagonals.values, stretch.at + lag, sqrt(squares))
        ab, bc, c = bc, cd, d


@step
def _claim(diagonals: Diagonals, point: int, offset: int) -> tuple[int, _Stretch]:
    """Where a pair's distances start, and the part of them that is still to be put in."""
    slot = _slot_for(diagonals, point, offset)
    held = diagonals.held[slot]
    origin, end = slot * diagonals.size - held[1], held[2]
    count = (point + diagonals.lags - end + WIDE - 1) & -WIDE
    held[2] = end + count
    return origin + point, _Stretch(end, offset, count, origin + end)


@step
def follow(space: Space, diagonals: Diagonals, point: int, offset: int) -> int:
    """Put a pair's distances at each lag into `diagonals.values`. Returns where they start.

    They outlast the next call.
    """
    start, stretch = _claim(diagonals, point, offset)
    _fill_short(space, diagonals, stretch)
    return start


@step
def follow_far(space: Space, diagonals: Diagonals, point: int, offset: int) -> int:
    """The same, quicker for many lags but slower to compile."""
    start, stretch = _claim(diagonals, point, offset)
    if len(space.samples) > 1 or stretch.length <= (len(space.taps) - 1) * space.delay + _LEAD:
        _fill_short(space, diagonals, stretch)
    elif space.usual:
        _fill_default(space, diagonals, stretch)
    else:
        _fill_long(space, diagonals, stretch)
    return start


class Pairs(NamedTuple):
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
    values: Floats  # logs over counts, up to the horizon


def new_pairs(options: Options, *, whole_window: bool, rooted: bool = True) -> Pairs:
    """Room with nothing cached, for distances if `rooted` and else for their squares."""
    sums = aligned(2, padded(options.horizon))
    diagonals = _new_diagonals(options, whole_window, rooted)
    return Pairs(options.horizon, options.edge == "truncate", diagonals, sums[0], sums[1])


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
    return Curve(options.fit, weights, logs, counts, np.empty(end))


@step
def fit_line(curve: Curve) -> float:
    """Fill in `curve.values`, and return their slope: NaN if a fitted lag has no term."""
    slope = 0.0
    for lag in range(curve.fit[1]):
        count = element(curve.counts, lag)
        value = element(curve.logs, lag) / count if count else np.nan
        put(curve.values, lag, value)
        if lag >= curve.fit[0]:
            slope += value * element(curve.weights, lag)
    return slope


def empty_lag(curve: Curve, options: Options) -> EstimationError:
    """Why the curve has no slope."""
    lag = options.fit[0] + int(curve.counts[slice(*options.fit)].argmin())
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
def pair_length(space: Space, pairs: Pairs, point: int, offset: int) -> int:
    """The lags for which a pair lasts."""
    if pairs.truncate:
        return int(min(pairs.horizon, space.reach[point], space.reach[point + offset]))
    return pairs.horizon


@step
def _add_pair(pairs: Pairs, at: int, length: int) -> bool:
    """Add the distances from `at` on to `pairs.mean`. True if none of them is missing."""
    mean, diagonals, least = pairs.mean, pairs.diagonals.values, spread(np.inf)
    in_vectors = len(mean) if length == pairs.horizon else length & -WIDTH
    for lag in range(0, in_vectors, WIDTH):
        distances = load(diagonals, at + lag)
        store(mean, lag, load(mean, lag) + distances)
        least = minimum(least, distances)
    for lag in range(in_vectors, length):
        mean[lag] += diagonals[at + lag]
    if length == pairs.horizon and not bits(least == 0.0):
        return True
    whole = True
    for lag in range(0, pairs.horizon, WIDTH):
        present = first(length - lag) & (load(diagonals, at + lag) > 0.0)
        missing = load(pairs.missing, lag)
        store(pairs.missing, lag, where(present, missing, missing + 1.0))
        whole &= bits(present) == bits(first(pairs.horizon - lag))
    return whole


@step
def average(space: Space, pairs: Pairs, point: int, offsets: NDArray[np.integer]) -> bool:
    """Set `pairs.mean` to the mean of the distances that are not zero, or to 0 without any.

    True if no distance was left out.
    """
    mean, whole = pairs.mean, True
    for lag in range(0, len(mean), WIDTH):
        store(mean, lag, spread(0.0))
        store(pairs.missing, lag, spread(0.0))
    for n in range(len(offsets)):
        at = follow(space, pairs.diagonals, point, offsets[n])
        whole &= _add_pair(pairs, at, pair_length(space, pairs, point, offsets[n]))
    for lag in range(0, len(mean), WIDTH):
        present = spread(float(len(offsets))) - load(pairs.missing, lag)
        store(mean, lag, load(mean, lag) / maximum(present, 1.0))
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
