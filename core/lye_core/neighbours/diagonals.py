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
from lye_core.estimators.options import Options
from lye_core.neighbours.space import Space
from lye_core.simd.roots import multiplied_sqrt
from lye_core.simd.vectors import (
    WIDE,
    Lanes,
    across,
    aligned,
    element,
    load,
    multiply_add,
    padded,
    spread,
    sqrt,
    store,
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
def _squared_gaps(space: Space, sample: int, offset: int) -> Lanes:
    gap: Lanes = load(space.samples, sample, WIDE) - load(space.samples, sample + offset, WIDE)
    return gap * gap


@step
def _fill_long(space: Space, diagonals: Diagonals, stretch: _Stretch) -> None:
    """The same for one channel, with fewer loads: a gap is squared once, and serves every delay."""
    gaps, sample, delay = diagonals.gaps, space.taps[0] + stretch.point, space.delay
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
    sample, offset = space.taps[0] + stretch.point, stretch.offset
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
    elif len(space.taps) == 5 and space.delay == 10:
        _fill_default(space, diagonals, stretch)
    else:
        _fill_long(space, diagonals, stretch)
    return start
