"""Each point's nearest neighbours, kept exact as the window slides.

The invariant: a usable point's list is sorted by distance, then by time, and no candidate that is
missing from it comes before its last entry or lies inside its radius. So its first k entries are
the k nearest. The spare entries behind them move up when a neighbour leaves the window, and only
a list that runs short needs a new search.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lye_core.arrays import Bools, Floats
from lye_core.compiled import step, tight_kernel
from lye_core.neighbours.prefilter import (
    Prefilter,
    bound_by_rank,
    judge,
    marked_blocks,
    measure,
    new_prefilter,
    prepare,
)
from lye_core.neighbours.space import EstimationError, Search, Space, find_near, new_search
from lye_core.simd.vectors import (
    WIDE,
    WIDTH,
    across,
    aligned,
    bits,
    element,
    first,
    load,
    lowest,
    lowest_bit,
    maximum,
    minimum,
    padded,
    prefetch,
    spread,
    store,
    where,
)

Offsets = NDArray[np.int32]

SPARES = 7  # with one, a stride takes twice as long; more than seven gain nothing
_WORD = 56  # entries whose comparisons fit in one positive integer
_LAST = WIDTH - 1
_AHEAD = 4  # how many lists early to ask the memory for one


class Lists(NamedTuple):
    """The lists of a window's points. Rows are a ring: see `row_of`."""

    wanted: int  # k
    rank: int  # a search takes in at least this many
    first_row: int
    offsets: Offsets  # (points, capacity) neighbour minus point, which sliding leaves alone
    squares: Floats  # (points, capacity) squared distances; infinity in an empty place
    radius: Floats  # (points,) squared; 0 for an unusable point
    oldest: Offsets  # (points,) at most the least offset among the first k


class Workspace(NamedTuple):
    """Room to repair lists in, kept from one slide to the next."""

    search: Search
    prefilter: Prefilter
    changed: Bools  # (points,) whose first k may have changed
    queue: Offsets  # (points,) those that need a search


def new_workspace(space: Space, lists: Lists) -> Workspace:
    changed, queue = np.empty(space.points, np.bool_), np.empty(space.points, np.int32)
    return Workspace(new_search(space), new_prefilter(space, lists.rank), changed, queue)


def find_neighbours(space: Space, wanted: int, spares: int = 0) -> Lists:
    """The lists of all points of `space`, from scratch."""
    _require_candidates(space, wanted)
    shape = space.points, padded(wanted + spares)
    radius, oldest = np.empty(space.points), np.empty(space.points, np.int32)
    lists = Lists(
        wanted, wanted + spares // 3, 0, aligned(*shape, np.int32), aligned(*shape), radius, oldest
    )
    _repair(space, lists, 0, *new_workspace(space, lists))
    return lists


def slide_neighbours(space: Space, lists: Lists, shift: int, room: Workspace) -> Lists:
    """Bring `lists` on by `shift` samples, and fill in `room.changed`."""
    _require_candidates(space, lists.wanted)
    lists = lists._replace(first_row=(lists.first_row + shift) % space.points)
    _repair(space, lists, space.points - shift, *room)
    return lists


def _require_candidates(space: Space, wanted: int) -> None:
    count = space.usable
    if count > 2 * space.theiler + wanted:
        return
    points = np.flatnonzero(space.barrier == 0)
    excluded = points.searchsorted(points + space.theiler, "right") - points.searchsorted(
        points - space.theiler
    )
    if count - excluded.max(initial=0) < wanted:
        raise EstimationError(
            f"too few neighbours: {count} points can be followed, too few for each to have "
            f"{wanted} more than {space.theiler} samples away; give a longer unbroken series, "
            "or lower neighbours, theiler or the end of the fit"
        )


@step
def row_of(lists: Lists, point: int) -> int:
    """The row of `point`. One that has just left shares it with the one that came in its place."""
    row, rows = point + lists.first_row, len(lists.radius)
    return row + rows * (row < 0) - rows * (row >= rows)


@step
def _insert(squares: Floats, offsets: Offsets, square: float, offset: int) -> None:
    """Put an entry behind all that are no further, without a branch. The last one drops out."""
    squares_before, offsets_before = spread(0.0), spread(np.int32(0))
    for at in range(0, len(squares), WIDTH):
        old_squares, old_offsets = load(squares, at), load(offsets, at)
        moved_squares = across(squares_before, old_squares, _LAST)
        moved_offsets = across(offsets_before, old_offsets, _LAST)
        moved_offsets = where(moved_squares > square, moved_offsets, offset)
        store(squares, at, minimum(old_squares, maximum(moved_squares, square)))
        store(offsets, at, where(old_squares > square, moved_offsets, old_offsets))
        squares_before, offsets_before = old_squares, old_offsets


@step
def _remove(squares: Floats, offsets: Offsets, place: int) -> None:
    """Take an entry out, and move up those behind it."""
    squares_after, offsets_after = spread(np.inf), spread(np.int32(0))
    for at in range(len(squares) - WIDTH, -1, -WIDTH):
        old_squares, old_offsets, stays = load(squares, at), load(offsets, at), first(place - at)
        store(squares, at, where(stays, old_squares, across(old_squares, squares_after, 1)))
        store(offsets, at, where(stays, old_offsets, across(old_offsets, offsets_after, 1)))
        squares_after, offsets_after = old_squares, old_offsets


@step
def _note_oldest(lists: Lists, row: int) -> None:
    oldest = spread(np.int32(0))
    for at in range(0, lists.wanted, WIDTH):
        oldest = minimum(oldest, where(first(lists.wanted - at), load(lists.offsets[row], at), 0))
    lists.oldest[row] = lowest(oldest)


@step
def _fetch(lists: Lists, row: int) -> None:
    capacity = lists.squares.shape[1]
    for at in range(row * capacity, (row + 1) * capacity, WIDTH):
        prefetch(lists.squares, at)
        prefetch(lists.offsets, at)


@step
def _drop_departed(lists: Lists, point: int, row: int) -> None:
    squares, offsets = lists.squares[row], lists.offsets[row]
    # From the back, so that a removal moves up only entries that have been looked at.
    for end in range(len(offsets), 0, -_WORD):
        start, departed = max(0, end - _WORD), 0
        for at in range(start, end, WIDTH):
            departed |= bits(load(offsets, at) < -point) << (at - start)
        while departed:
            _remove(squares, offsets, start + lowest_bit(departed))
            departed = (departed & (departed - 1)) >> 1
    _note_oldest(lists, row)


@step
def _offer(lists: Lists, point: int, newcomer: int, square: float) -> bool:
    """Put `newcomer` on the list of `point` if it belongs there. True if it is in the first k."""
    row = row_of(lists, point)
    if square >= lists.radius[row]:
        return False
    squares = lists.squares[row]
    among_first = bool(square < squares[lists.wanted - 1])
    _insert(squares, lists.offsets[row], square, newcomer - point)
    lists.radius[row] = min(lists.radius[row], squares[-1])
    return among_first


@step
def _fill(lists: Lists, search: Search, point: int, count: int, bound: float) -> None:
    """Make the list of `point` from what a search within `bound` found."""
    row = row_of(lists, point)
    squares, offsets = lists.squares[row], lists.offsets[row]
    for at in range(0, len(squares), WIDTH):
        store(squares, at, spread(np.inf))
        store(offsets, at, spread(np.int32(0)))
    for n in range(count):
        if search.squares[n] <= bound and search.squares[n] < squares[-1]:
            _insert(squares, offsets, search.squares[n], search.found[n] - point)
    lists.radius[row] = min(bound, squares[-1])
    _note_oldest(lists, row)


@step
def _age(
    lists: Lists, search: Search, old: int, changed: Bools, queue: Offsets, queued: int
) -> int:
    """Drop departed neighbours from the first `old` lists, and queue those that run short."""
    due, count = search.found, 0
    for point in range(old):
        row = row_of(lists, point)
        search.radius[point], changed[point] = element(lists.radius, row), False
        due[np.uint64(count)] = point
        count += point + element(lists.oldest, row) < 0
    for n in range(count):
        _fetch(lists, row_of(lists, due[min(n + _AHEAD, count - 1)]))
        point = due[n]
        row = row_of(lists, point)
        _drop_departed(lists, point, row)
        changed[point] = True
        if lists.squares[row, lists.wanted - 1] == np.inf:
            queue[queued] = point
            queued += 1
    return queued


@step
def _admit(
    space: Space, lists: Lists, search: Search, old: int, changed: Bools, queue: Offsets
) -> int:
    """Queue the new points that are usable."""
    queued = 0
    for point in range(old, space.points):
        row = row_of(lists, point)
        lists.radius[row], lists.oldest[row] = 0.0, 0
        search.radius[point], changed[point] = 0.0, True
        if not space.barrier[point]:
            queue[queued] = point
            queued += 1
    return queued


@step
def _offer_around(
    lists: Lists, search: Search, point: int, count: int, old: int, changed: Bools
) -> None:
    for n in range(count):
        other = search.found[n]
        if other < old:
            changed[other] |= _offer(lists, other, point, search.squares[n])


@tight_kernel
def _repair(
    space: Space,
    lists: Lists,
    old: int,
    search: Search,
    prefilter: Prefilter,
    changed: Bools,
    queue: Offsets,
) -> None:
    """Restore the invariant, given that it held for the first `old` points before the slide."""
    # New points go first, so that none is offered to a list that a search has already put it on.
    queued = _admit(space, lists, search, old, changed, queue)
    queued = _age(lists, search, old, changed, queue, queued)
    prepare(space, search, prefilter)
    for start in range(0, queued, WIDE):
        batch = queue[start : min(start + WIDE, queued)]
        measure(space, prefilter, batch)
        bound_by_rank(space, prefilter, lists.rank)
        judge(prefilter)
        for slot, point in enumerate(batch):
            bound = prefilter.bounds[slot]
            count = find_near(space, search, marked_blocks(prefilter, search, slot), point, bound)
            for n in range(count if 0 < old <= point else 0):
                _fetch(lists, row_of(lists, search.found[n]))
            _fill(lists, search, point, count, bound)
            if 0 < old <= point:
                _offer_around(lists, search, point, count, old, changed)
