"""The terms of Rosenstein's curve, kept in step with the neighbour lists.

The invariant: the curve holds exactly the pairs named in `Terms.summed`. A slide compares those
with the lists, takes out the pairs that have gone and puts in those that have come.
"""

from typing import NamedTuple

import numpy as np

from lye_core.arrays import Bools, Floats
from lye_core.compiled import step
from lye_core.neighbours.lists import Lists, Offsets, row_of
from lye_core.neighbours.long_means import average_far, exchange_far, inherit
from lye_core.neighbours.means import (
    BATCH,
    ROWS_PER_PRODUCT,
    Means,
    average_short,
    commit,
    draft,
    fits,
    keep,
    settle,
)
from lye_core.neighbours.pairs import Curve, Pairs, average, follow, new_curve, pair_length, tally
from lye_core.neighbours.space import Options, Space
from lye_core.simd.vectors import (
    WIDE,
    aligned,
    bits,
    element,
    load,
    lowest_bit,
    padded,
    prefetch,
    put,
    store,
    where,
)

_REBUILD = -1


class Terms(NamedTuple):
    """What each reference has put into the curve, in the rows of the neighbour lists."""

    curve: Curve
    summed: Offsets  # (points, padded k); the first is 0 where the point is no reference
    slopes: Floats  # (points,)
    marks: Offsets  # (BATCH, padded k / 8) room for `_compare`
    swaps: Offsets  # (k, 2) room for one reference's neighbours that have gone and come
    swapped: Offsets  # (BATCH,) room for their numbers, or `_REBUILD`
    due: Offsets  # room for the points whose terms change


def new_terms(points: int, options: Options) -> Terms:
    return Terms(
        curve=new_curve(options),
        summed=aligned(points, padded(options.neighbours, WIDE), np.int32),
        slopes=np.empty(points),
        marks=np.empty((BATCH, padded(options.neighbours, WIDE) // WIDE * 2), np.int32),
        swaps=np.empty((options.neighbours, 2), np.int32),
        swapped=np.empty(BATCH, np.int32),
        due=np.empty(2 * points, np.int32),
    )


@step
def _compare(summed: Offsets, offsets: Offsets, row: int, wanted: int, marks: Offsets) -> None:
    """For each sixteen places, mark the neighbours that have gone, and those that have come."""
    before, now = row * summed.shape[1], row * offsets.shape[1]
    for at in range(0, wanted, WIDE):
        gone, come = load(summed, before + at, WIDE), load(offsets, now + at, WIDE)
        for place in range(wanted):
            gone = where(gone == element(offsets, now + place), 0, gone)
            come = where(come == element(summed, before + place), 0, come)
        live = (1 << min(wanted - at, WIDE)) - 1
        put(marks, at // WIDE * 2, live & ~bits(gone == 0))
        put(marks, at // WIDE * 2 + 1, live & ~bits(come == 0))


@step
def _list_side(offsets: Offsets, row: int, marks: Offsets, swaps: Offsets, side: int) -> int:
    """Put the marked offsets in column `side` of `swaps`, and return their number."""
    count = at = 0
    while at < len(swaps):
        word = element(marks, at // WIDE * 2 + side)
        while word:
            place = row * offsets.shape[1] + at + lowest_bit(word)
            put(swaps, 2 * count + side, element(offsets, place))
            count, word = count + 1, word & (word - 1)
        at += WIDE
    return count


@step
def _list_swaps(summed: Offsets, offsets: Offsets, row: int, marks: Offsets, swaps: Offsets) -> int:
    _list_side(summed, row, marks, swaps, 0)
    return _list_side(offsets, row, marks, swaps, 1)


@step
def _find_swaps(lists: Lists, terms: Terms, row: int) -> int:
    """Fill in `terms.swaps` for a reference that stays, and return their number."""
    _compare(terms.summed, lists.offsets, row, lists.wanted, terms.marks[0])
    return _list_swaps(terms.summed, lists.offsets, row, terms.marks[0], terms.swaps)


@step
def _list_all(lists: Lists, terms: Terms, row: int) -> int:
    for place in range(lists.wanted):
        terms.swaps[place, 0] = terms.summed[row, place]
        terms.swaps[place, 1] = lists.offsets[row, place]
    return lists.wanted


@step
def _resum_pairs(
    space: Space, pairs: Pairs, lists: Lists, terms: Terms, point: int, stays: bool
) -> float:
    """Bring one point's pairs in the curve up to date. Returns its slope."""
    row, diagonals = row_of(lists, point), pairs.diagonals
    was = terms.summed[row, 0] != 0
    # A NaN slope cannot be corrected, so then every pair goes out and comes in again.
    if was and stays and not np.isnan(terms.slopes[row]):
        count, slope = _find_swaps(lists, terms, row), terms.slopes[row]
    else:
        count, slope = _list_all(lists, terms, row), np.nan
    afresh = np.isnan(slope)
    for side in range(0 if was else 1, 2 if stays else 1):
        sign = 2.0 * side - 1
        if afresh:
            slope = 0.0
        for n in range(count):
            offset = terms.swaps[n, side]
            at = follow(space, diagonals, point, offset)
            length = pair_length(space, pairs, point, offset)
            slope += sign * tally(terms.curve, diagonals.values, at, length, sign) / lists.wanted
    return float(slope)


@step
def _resum_far(
    space: Space,
    pairs: Pairs,
    lists: Lists,
    terms: Terms,
    means: Means,
    point: int,
    stays: bool,
    new: bool,
    ahead: int,
) -> float:
    """The same for its mean, with a long horizon or with truncated pairs."""
    row, curve, cache = row_of(lists, point), terms.curve, pairs.diagonals
    was, offsets = terms.summed[row, 0] != 0, lists.offsets[row, : lists.wanted]
    if was and not new:
        swaps = terms.swaps[: _find_swaps(lists, terms, row)]
        if not len(swaps):
            return float(terms.slopes[row])
        change = exchange_far(space, cache, means, curve, point, row, swaps, ahead)
        if not np.isnan(change):
            return float(terms.slopes[row] + change)
    whole = stays and not pairs.truncate and average_far(space, cache, pairs.mean, point, offsets)
    if was and new and whole:
        change = inherit(means, curve, row, pairs.mean, ahead)
        if not np.isnan(change):
            return float(terms.slopes[row] + change)
    if was:
        tally(curve, means.rows[row], 0, pairs.horizon, -1.0)
    if not stays:
        return np.nan
    whole = whole or average(space, pairs, point, offsets)
    if len(means.rows):
        keep(means, row, pairs.mean, pairs.horizon, whole)
    return tally(curve, pairs.mean, 0, pairs.horizon, 1.0)


@step
def _list_due(due: Offsets, changed: Bools, start: int, old: int) -> int:
    """List the points from `start` on that have left, changed or come, and return their number."""
    count = 0
    for point in range(start, len(changed)):
        put(due, count, point)
        count += (point < 0) | (point >= old) | element(changed, max(point, 0))
    return count


@step
def _fetch(summed: Offsets, lists: Lists, point: int) -> None:
    row = row_of(lists, point)
    prefetch(summed, row * summed.shape[1])
    prefetch(lists.offsets, row * lists.offsets.shape[1])
    prefetch(lists.offsets, row * lists.offsets.shape[1] + lists.wanted - 1)


@step
def _note_summed(summed: Offsets, offsets: Offsets, row: int, stays: bool) -> None:
    for at in range(0, summed.shape[1], WIDE):
        listed = load(offsets, row * offsets.shape[1] + at, WIDE)
        store(summed, row * summed.shape[1] + at, listed * stays)


@step
def resum_followed(
    space: Space,
    lists: Lists,
    terms: Terms,
    means: Means | None,
    pairs: Pairs,
    changed: Bools,
    old: int,
) -> None:
    """Restore the invariant. Points from `old` on are new; if it is 0, the curve is empty.

    Without `means`, each pair's log is a term. Numba compiles only the branches for that type.
    """
    # A pair that has left is followed once more. A mean is stored, and goes when its row is taken.
    start = old - space.points if old and means is None else 0
    count = _list_due(terms.due, changed, start, old)
    for n in range(count):
        point, following = element(terms.due, n), element(terms.due, min(n + 1, count - 1))
        _fetch(terms.summed, lists, following)
        row, stays = row_of(lists, point), point >= 0 and element(space.barrier, point) == 0
        if means is None:
            slope = _resum_pairs(space, pairs, lists, terms, point, stays)
        else:
            ahead = row_of(lists, following)
            slope = _resum_far(space, pairs, lists, terms, means, point, stays, point >= old, ahead)
            if n % ROWS_PER_PRODUCT == 0 or n == count - 1:
                settle(means, terms.curve)
        terms.slopes[row] = slope if stays else np.nan
        _note_summed(terms.summed, lists.offsets, row, stays)


@step
def _rebuild(
    space: Space,
    means: Means,
    curve: Curve,
    point: int,
    row: int,
    offsets: Offsets,
    was: bool,
    slot: int,
) -> float:
    """Put the mean of `point` in place of what its row held. Returns its slope."""
    horizon, mean = curve.fit[1], means.drafts[slot]
    stays = element(space.barrier, point) == 0
    whole = stays and average_short(space, mean, horizon, point, offsets)
    if was and whole and fits(means, row, mean):
        return commit(means, curve, row, slot)
    if was:
        tally(curve, means.rows[row], 0, horizon, -1.0)
    if not stays:
        return np.nan
    if len(means.rows):
        keep(means, row, mean, horizon, whole)
    return tally(curve, mean, 0, horizon, 1.0)


@step
def resum_short(
    space: Space, lists: Lists, terms: Terms, means: Means, changed: Bools, old: int
) -> None:
    """`resum_followed` for the means of a short horizon, which need no cache of distances.

    Each stage is done for a batch of references, so that none waits for the one before it and
    the square roots follow without a pause.
    """
    curve, summed, slopes, marks, swaps, swapped, due = terms
    count = _list_due(due, changed, 0, old)
    for start in range(0, count, BATCH):
        size = min(BATCH, count - start)
        for slot in range(size):
            point = element(due, start + slot)
            if point < old:
                _compare(summed, lists.offsets, row_of(lists, point), lists.wanted, marks[slot])
        for slot in range(size):
            _fetch(summed, lists, element(due, min(start + slot + BATCH, count - 1)))
            point, made = element(due, start + slot), _REBUILD
            row = row_of(lists, point)
            ahead = row_of(lists, element(due, min(start + slot + 2, count - 1)))
            if point < old:
                made = _list_swaps(summed, lists.offsets, row, marks[slot], swaps)
                if made and not draft(space, means, point, row, swaps[:made], slot, ahead):
                    made = _REBUILD
            put(swapped, slot, made)
        for slot in range(size):
            point = element(due, start + slot)
            row = row_of(lists, point)
            if element(swapped, slot) > 0:
                put(slopes, row, commit(means, curve, row, slot))
            elif element(swapped, slot) == _REBUILD:
                offsets, was = lists.offsets[row, : lists.wanted], summed[row, 0] != 0
                put(slopes, row, _rebuild(space, means, curve, point, row, offsets, was, slot))
            _note_summed(summed, lists.offsets, row, element(space.barrier, point) == 0)
        if start % ROWS_PER_PRODUCT == 0 or start + size == count:
            settle(means, curve)
