"""The distances of a pair of points, and of the pairs that follow it.

Pairs (i, j) and (i + 1, j + 1) lie on one diagonal of the distance matrix and share all their
distances but one. References are visited in order, so a small cache of diagonals saves many of
the square roots.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lye_core.arrays import Floats, Ints
from lye_core.compiled import step
from lye_core.estimators.lanes import (
    WIDE,
    Lanes,
    aligned,
    load,
    multiply_add,
    padded,
    spread,
    sqrt,
    store,
)
from lye_core.estimators.options import Options
from lye_core.estimators.space import Space

_KEYS = 2048
_LEAD = 8 * WIDE  # a load that straddles two stores has to wait for both, unless they are old


class Diagonals(NamedTuple):
    """Stretches of the diagonals of one space. A new one takes the place of the oldest."""

    lags: int
    size: int  # of a slot
    rooted: bool  # distances, or else their squares
    values: Floats  # slot after slot
    held: Ints  # (slots, 3) each slot's offset, first point and end
    slots: NDArray[np.int16]  # where each offset was last put, by its low bits; then the oldest
    gaps: Floats  # room for the squared gaps between the samples of one pair


def new_diagonals(options: Options, *, whole_window: bool) -> Diagonals:
    """An empty cache. One for a stride's few changes can be small."""
    lags = padded(options.horizon)
    slots = 512 if whole_window and lags < 5000 else 128
    references = padded(max(32, lags // 8))  # that one stretch can serve
    size = lags + references + WIDE
    room = aligned(1, (slots + 2) * size)[0]
    return Diagonals(
        lags=lags,
        size=size,
        rooted=options.method != "kantz",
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
def _squared_gaps(space: Space, a: int, b: int) -> Lanes:
    gap = load(space.samples, a, WIDE) - load(space.samples, b, WIDE)
    squares: Lanes = gap * gap
    return squares


@step
def _put(diagonals: Diagonals, at: int, squares: Lanes) -> None:
    store(diagonals.values, at, sqrt(squares) if diagonals.rooted else squares)


@step
def _fill_short(space: Space, diagonals: Diagonals, a: int, b: int, at: int, count: int) -> None:
    """Put the distances of `count` pairs, from points `a` and `b` on, at `at`."""
    for lag in range(0, count, WIDE):
        squares = spread(0.0, WIDE)
        for coordinate in range(len(space.taps)):
            tap = space.taps[coordinate] + lag
            gap = load(space.samples, tap + a, WIDE) - load(space.samples, tap + b, WIDE)
            squares = multiply_add(gap, gap, squares)
        _put(diagonals, at + lag, squares)


@step
def _fill_long(space: Space, diagonals: Diagonals, a: int, b: int, at: int, count: int) -> None:
    """The same with fewer loads: each gap is squared once, and serves every delay."""
    gaps, lead = diagonals.gaps, (space.delays[-1] + _LEAD) & -WIDE
    for lag in range(-lead, count, WIDE):
        if lag >= 0:
            squares = load(gaps, lag, WIDE)
            for n in range(1, len(space.delays)):
                squares = squares + load(gaps, lag + space.delays[n], WIDE)
            _put(diagonals, at + lag, squares)
        if lag + lead < count + space.delays[-1]:
            sample = space.taps[0] + lag + lead
            squares = _squared_gaps(space, sample + a, sample + b)
            for _ in range(1, len(space.samples)):
                sample += space.samples.shape[1]
                squares = squares + _squared_gaps(space, sample + a, sample + b)
            store(gaps, lag + lead, squares)


@step
def _claim(diagonals: Diagonals, point: int, offset: int) -> tuple[int, int, int]:
    """Where a pair's diagonal has point 0, and the first and number of the points to fill in."""
    slot = _slot_for(diagonals, point, offset)
    held = diagonals.held[slot]
    end = held[2]
    count = (point + diagonals.lags - end + WIDE - 1) & -WIDE
    held[2] = end + count
    return slot * diagonals.size - held[1], end, count


@step
def follow(space: Space, diagonals: Diagonals, point: int, offset: int) -> int:
    """Put a pair's distances at each lag into `diagonals.values`. Returns where they start.

    They outlast the next call.
    """
    origin, end, count = _claim(diagonals, point, offset)
    _fill_short(space, diagonals, end, end + offset, origin + end, count)
    return origin + point


@step
def follow_far(space: Space, diagonals: Diagonals, point: int, offset: int) -> int:
    """The same, quicker for many lags but slower to compile."""
    origin, end, count = _claim(diagonals, point, offset)
    if count > space.delays[-1] + _LEAD:
        _fill_long(space, diagonals, end, end + offset, origin + end, count)
    else:
        _fill_short(space, diagonals, end, end + offset, origin + end, count)
    return origin + point
