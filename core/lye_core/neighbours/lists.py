"""Each point's nearest neighbours, kept exact as the window slides.

The invariant: a usable point's list is sorted by distance, then by time, and no candidate that is
missing from it comes before its last entry or lies inside its radius. So its first k entries are
the k nearest. The spare entries behind them move up when a neighbour leaves the window, and only
a list that runs short needs a new search.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lye_core.arrays import Bools, Floats, Ints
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
    minimum,
    ones,
    padded,
    prefetch,
    put,
    spread,
    store,
    where,
)

Offsets = NDArray[np.int32]

SPARES = 7  # with one, a stride takes twice as long; more than seven gain nothing
_WORD = 56  # entries whose comparisons fit in one positive integer
_LAST = WIDTH - 1
_AHEAD = 8  # how many lists early to ask the memory for one


class Lists(NamedTuple):
    """The lists of a window's points. Rows are a ring: see `row_of`."""

    first_row: int
    wanted: int  # k
    rank: int  # a search takes in at least this many
    offsets: Offsets  # (points + 1, capacity) neighbour minus point, which sliding leaves alone
    squares: Floats  # (points, capacity) squared distances; infinity in an empty place
    radius: Floats  # (points,) squared; 0 for an unusable point
    oldest: Offsets  # (points,) at most the least offset among the first k


class Pool(NamedTuple):
    """Room to sort the candidates for one list in."""

    squares: Floats
    offsets: Offsets
    ranks: Ints  # how many candidates are nearer than each
    order: Offsets  # the candidates, nearest first


class Workspace(NamedTuple):
    """Room to repair lists in, kept from one slide to the next."""

    search: Search
    prefilter: Prefilter
    pool: Pool
    changed: Bools  # (points,) whose first k may have changed
    queue: Offsets  # (points,) those that need a search
    takers: Offsets  # (points,) room for those whose lists a new point belongs on


def new_lists(space: Space, wanted: int, spares: int = 0) -> tuple[Lists, Workspace]:
    """Room for the lists of `space`, which `repair` fills."""
    points, capacity, rank = space.points, padded(wanted + spares), wanted + spares // 3
    # A wide load from the last list reads into the row after it.
    offsets, squares = aligned(points + 1, capacity, np.int32), aligned(points, capacity)
    lists = Lists(0, wanted, rank, offsets, squares, np.empty(points), np.empty(points, np.int32))
    size = padded(2 * capacity, WIDE) + 2 * WIDE
    pool = Pool(*(aligned(1, size, kind)[0] for kind in (np.float64, np.int32, np.int64, np.int32)))
    changed, (queue, takers) = np.empty(points, np.bool_), np.empty((2, points), np.int32)
    search, prefilter = new_search(space), new_prefilter(space, rank)
    return lists, Workspace(search, prefilter, pool, changed, queue, takers)


def find_neighbours(space: Space, wanted: int) -> Lists:
    """The lists of all points of `space`, from scratch."""
    lists, room = new_lists(space, wanted)
    if space.barrier.all() or not _find_all(space, lists, room):
        raise too_few_neighbours(space, wanted)
    return lists


def too_few_neighbours(space: Space, wanted: int) -> EstimationError:
    return EstimationError(
        f"too few neighbours: {np.count_nonzero(space.barrier == 0)} points can be followed, too "
        f"few for each to have {wanted} more than {space.theiler} samples away; give a longer "
        "unbroken series, or lower neighbours, theiler or the end of the fit"
    )


@step
def row_of(lists: Lists, point: int) -> int:
    """The row of `point`. One that has just left shares it with the one that came in its place."""
    row, rows = point + lists.first_row, len(lists.radius)
    return row + rows * (row < 0) - rows * (row >= rows)


@step
def _insert(lists: Lists, row: int, square: float, offset: int) -> int:
    """Put an entry behind all that are no further, and return its place. The last one drops out."""
    start = at = place = row * lists.squares.shape[1]
    squares_before, offsets_before = spread(0.0), spread(np.int32(0))
    while at < start + lists.squares.shape[1]:
        squares, offsets = load(lists.squares, at), load(lists.offsets, at)
        stays = squares <= square
        store(lists.squares, at, where(stays, squares, across(squares_before, squares, _LAST)))
        store(lists.offsets, at, where(stays, offsets, across(offsets_before, offsets, _LAST)))
        squares_before, offsets_before = squares, offsets
        at, place = at + WIDTH, place + ones(bits(stays))
    put(lists.squares, place, square)
    put(lists.offsets, place, offset)
    return int(place - start)


@step
def _remove(lists: Lists, row: int, place: int) -> None:
    """Take an entry out, and move up those behind it."""
    start = row * lists.squares.shape[1]
    at = start + lists.squares.shape[1]
    squares_after, offsets_after = spread(np.inf), spread(np.int32(0))
    while at > start:
        at -= WIDTH
        squares, offsets = load(lists.squares, at), load(lists.offsets, at)
        stays = first(start + place - at)
        store(lists.squares, at, where(stays, squares, across(squares, squares_after, 1)))
        store(lists.offsets, at, where(stays, offsets, across(offsets, offsets_after, 1)))
        squares_after, offsets_after = squares, offsets


@step
def _fetch(lists: Lists, row: int) -> None:
    at, end = row * lists.squares.shape[1], (row + 1) * lists.squares.shape[1]
    while at < end:
        prefetch(lists.squares, at)
        prefetch(lists.offsets, at)
        at += WIDTH


@step
def _oldest(lists: Lists, row: int) -> int:
    """The least offset among the first k."""
    oldest, start = spread(np.int32(0)), row * lists.squares.shape[1]
    for at in range(0, lists.wanted, WIDTH):
        offsets = load(lists.offsets, start + at)
        oldest = minimum(oldest, where(first(lists.wanted - at), offsets, 0))
    return int(lowest(oldest))


@step
def _drop_departed(lists: Lists, point: int, row: int) -> None:
    offsets = lists.offsets[np.uint64(row)]
    # From the back, so that a removal moves up only entries that have been looked at.
    end = len(offsets)
    while end > 0:
        start, departed = max(0, end - _WORD), 0
        while end > start:
            end -= WIDTH
            departed = departed << WIDTH | bits(load(offsets, end) < -point)
        while departed:
            _remove(lists, row, start + lowest_bit(departed))
            departed = (departed & (departed - 1)) >> 1


@step
def _sort(pool: Pool, held: int, capacity: int) -> None:
    """Fill in `pool.order` by counting, with few branches. Ties keep their order."""
    end = max(held, capacity)
    for at in range(held, end + WIDE, WIDTH):
        store(pool.squares, at, spread(np.inf))
        store(pool.offsets, at, spread(np.int32(0)))
    for at in range(0, end, WIDE):
        squares, ranks = load(pool.squares, at, WIDE), spread(np.int64(0), WIDE)
        for n in range(held):
            ranks = ranks + where(squares > element(pool.squares, n), spread(np.int64(1), WIDE), 0)
        store(pool.ranks, at, ranks)
        store(pool.order, at, spread(np.int32(-1), WIDE))
    for n in range(end):
        place = element(pool.ranks, n)
        while element(pool.order, place) >= 0:
            place += 1
        put(pool.order, place, n)


@step
def _fill(lists: Lists, search: Search, pool: Pool, point: int, count: int, bound: float) -> bool:
    """Make the list of `point` from what a search within `bound` found. False if it is short."""
    row = row_of(lists, point)
    squares, offsets = lists.squares[row], lists.offsets[row]
    room = len(pool.squares) - WIDE - WIDTH  # `_sort` pads
    n, held, last = 0, 0, np.inf
    while True:
        while n < count and held < room:
            square = element(search.squares, n)
            put(pool.squares, held, square)
            put(pool.offsets, held, element(search.found, n) - point)
            n, held = n + 1, held + ((square <= bound) & (square < last))
        _sort(pool, held, len(squares))
        for place in range(len(squares)):
            squares[place] = last = element(pool.squares, element(pool.order, place))
            offsets[place] = element(pool.offsets, element(pool.order, place))
        if n == count:
            break
        # The pool was full: the nearest so far meet the next candidates.
        held = len(squares)
        for at in range(0, held, WIDTH):
            store(pool.squares, at, load(squares, at))
            store(pool.offsets, at, load(offsets, at))
    lists.radius[row] = min(bound, last)
    lists.oldest[row] = _oldest(lists, row)
    return bool(squares[lists.wanted - 1] < np.inf)


@step
def _find_takers(lists: Lists, search: Search, count: int, takers: Offsets) -> int:
    """List which of the points found have the query within their radius, and fetch their lists."""
    taken = 0
    for n in range(count):
        put(takers, taken, n)
        taken += element(search.squares, n) < element(search.radius, element(search.found, n))
    for n in range(taken):
        _fetch(lists, row_of(lists, element(search.found, element(takers, n))))
    return taken


@step
def _offer(lists: Lists, search: Search, newcomer: int, takers: Offsets, changed: Bools) -> None:
    """Put `newcomer` on the lists of `takers`, unless an earlier one has shrunk their radius."""
    for n in takers:
        point, square = element(search.found, n), element(search.squares, n)
        row = row_of(lists, point)
        if square < element(search.radius, point):
            place = _insert(lists, row, square, newcomer - point)
            put(changed, point, element(changed, point) | (place < lists.wanted))
            last = element(lists.squares, (row + 1) * lists.squares.shape[1] - 1)
            radius = min(element(search.radius, point), last)
            put(search.radius, point, radius)
            put(lists.radius, row, radius)


@step
def _age(
    lists: Lists, search: Search, old: int, changed: Bools, queue: Offsets, queued: int
) -> int:
    """Drop departed neighbours from the first `old` lists, and queue those that run short."""
    due, count = search.found, 0
    for point in range(old):
        row = row_of(lists, point)
        put(search.radius, point, element(lists.radius, row))
        put(changed, point, False)
        put(due, count, point)
        count += point + element(lists.oldest, row) < 0
    for n in range(count):
        _fetch(lists, row_of(lists, element(due, min(n + _AHEAD, count - 1))))
        point = element(due, n)
        row = row_of(lists, point)
        _drop_departed(lists, point, row)
        put(lists.oldest, row, _oldest(lists, row))
        put(changed, point, True)
        if element(lists.squares, row * lists.squares.shape[1] + lists.wanted - 1) == np.inf:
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
def repair(space: Space, lists: Lists, room: Workspace, old: int) -> bool:
    """Restore the invariant, given that it held for the first `old` points before the slide.

    Fills in `room.changed`. False if a point has too few neighbours.
    """
    search, prefilter, pool, changed, queue, takers = room
    # New points go first, so that none is offered to a list that a search has already put it on.
    queued = _admit(space, lists, search, old, changed, queue)
    queued = _age(lists, search, old, changed, queue, queued)
    prepare(space, search, prefilter)
    for start in range(0, queued, WIDE):
        batch = queue[start : min(start + WIDE, queued)]
        measure(space, prefilter, batch)
        bound_by_rank(space, prefilter, lists.rank)
        judge(prefilter)
        for slot in range(len(batch)):
            point, bound = element(batch, slot), prefilter.bounds[slot]
            count = find_near(space, search, marked_blocks(prefilter, search, slot), point, bound)
            taken = _find_takers(lists, search, count if 0 < old <= point else 0, takers)
            if not _fill(lists, search, pool, point, count, bound):
                return False
            _offer(lists, search, point, takers[:taken], changed)
    return True


@tight_kernel
def _find_all(space: Space, lists: Lists, room: Workspace) -> bool:
    return repair(space, lists, room, 0)
