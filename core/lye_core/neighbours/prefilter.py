"""A quick, rough look at all distances, which tells an exact search which blocks to skip.

Sixteen queries at a time meet every point as |a|² + |b|² - 2 a·b, in float32. The norms are shrunk
by more than that sum can be wrong, so a rough squared distance never exceeds the true one and no
neighbour is lost. Data that float32 cannot resolve only make the search slower.

Trunk acceleration is too jagged for bounding boxes over runs of points: half of them survive.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lye_core.arrays import Floats
from lye_core.compiled import step
from lye_core.neighbours.space import ANY_DISTANCE, USUAL_DELAY, USUAL_DIMENSION, Search, Space
from lye_core.simd.vectors import (
    WIDE,
    WIDTH,
    Vector,
    aligned,
    element,
    highest,
    load,
    lowest_bit,
    maximum,
    minimum,
    multiply_add,
    padded,
    put,
    spread,
    store,
    where,
)

Singles = NDArray[np.float32]

_WORD = 31  # blocks whose verdicts fit in one positive int32
_PEAK = 2.0**40  # no rough sample of the window is larger
_FAR = 2.0**100  # beyond every rough squared distance, but below infinity
_UNDERFLOW = 2.0**-100  # more than float32 can lose below its smallest number
_DIVISORS = tuple(2.0 ** -(2.0**power) for power in range(6, -5, -1))


class Prefilter(NamedTuple):
    """The rough copy of a space, and room for one batch of queries."""

    samples: Singles  # centred and scaled
    unit: Floats  # (1,) a true squared distance times this is a rough one
    error: float  # a rough squared distance is off by at most this share of the two squared norms
    norms: Singles  # (points,) squared and shrunk; infinity for an unusable point
    block_radius: Singles  # (blocks,) the largest `Search.radius` in each
    queries: NDArray[np.int32]  # (16,)
    bounds: Floats  # (16,) the true squared distance within which each query wants every point
    table: Singles  # (coordinates + 2, 16) -2 times the queries; their norms; their rough bounds
    nearest: Singles  # (blocks, 16) the least rough squared distance in each block
    groups: Singles  # (groups, 16) the same in each of some disjoint sets of blocks
    verdicts: NDArray[np.int32]  # (words, 16) a bit for each block that a search must look in


def new_prefilter(space: Space, rank: int) -> Prefilter:
    """It can bound the distance to the `rank`-th neighbour, in `space` or in a later window."""
    blocks, coordinates = len(space.barrier) // WIDTH, len(space.taps)
    room = aligned(coordinates + 2 + blocks + min(3 * rank, blocks), WIDE, np.float32)
    return Prefilter(
        samples=np.empty(space.samples.size, np.float32),
        unit=np.empty(1),
        error=(coordinates + 6) * 2.0**-22,
        norms=np.empty(len(space.barrier), np.float32),
        block_radius=np.empty(blocks, np.float32),
        queries=np.zeros(WIDE, np.int32),
        bounds=np.empty(WIDE),
        table=room[: coordinates + 2],
        nearest=room[coordinates + 2 : coordinates + 2 + blocks],
        groups=room[coordinates + 2 + blocks :],
        verdicts=aligned(padded(blocks // _WORD + 1, 2), WIDE, np.int32),
    )


@step
def _rough(prefilter: Prefilter, square: float) -> np.float32:
    """A true squared distance in rough units, rounded up."""
    unit = prefilter.unit[0]
    return np.float32(min(square, _FAR / unit) * unit * (1 + 2**-20) + _UNDERFLOW)


@step
def _copy_roughly(space: Space, prefilter: Prefilter) -> None:
    extent, length = 0.0, space.samples.shape[1]
    for channel in range(len(space.samples)):
        extent = max(extent, space.levels[channel, 1])
    scale = _PEAK / extent
    prefilter.unit[0] = scale * scale
    for channel in range(len(space.samples)):
        centre = space.levels[channel, 0]
        for at in range(channel * length + space.origin, (channel + 1) * length):
            # Only the stand-in for a missing sample can lie outside the range.
            rough = (element(space.samples, at) - centre) * scale
            put(prefilter.samples, at, rough if abs(rough) <= _PEAK else 0.0)


@step
def prepare(space: Space, search: Search, prefilter: Prefilter) -> None:
    """Fill in the samples, the norms and the blocks' radii."""
    _copy_roughly(space, prefilter)
    for block in range(len(prefilter.block_radius)):
        start = block * WIDTH
        norms = spread(np.float32(0))
        for coordinate in range(len(space.taps)):
            values = load(prefilter.samples, element(space.taps, coordinate) + start)
            norms = multiply_add(values, values, norms)
        usable = load(space.barrier, start) == 0.0
        store(prefilter.norms, start, where(usable, norms * (1 - prefilter.error), np.inf))
        prefilter.block_radius[block] = _rough(prefilter, highest(load(search.radius, start)))


@step
def _add_products(
    table: Singles,
    coordinate: int,
    samples: Singles,
    at: int,
    a: Vector,
    b: Vector,
    c: Vector,
    d: Vector,
) -> tuple[Vector, Vector, Vector, Vector]:
    queries = load(table, coordinate * WIDE, WIDE)
    return (
        multiply_add(queries, element(samples, at), a),
        multiply_add(queries, element(samples, at + 1), b),
        multiply_add(queries, element(samples, at + 2), c),
        multiply_add(queries, element(samples, at + 3), d),
    )


@step
def _nearest_of_four(space: Space, prefilter: Prefilter, start: int) -> Vector:
    """Four sums at once keep the multipliers busy and still fit in AVX2's registers."""
    norms, samples = prefilter.norms, prefilter.samples
    a, b = spread(element(norms, start), WIDE), spread(element(norms, start + 1), WIDE)
    c, d = spread(element(norms, start + 2), WIDE), spread(element(norms, start + 3), WIDE)
    if space.usual:
        for coordinate in range(USUAL_DIMENSION):
            at = space.origin + start + coordinate * USUAL_DELAY
            a, b, c, d = _add_products(prefilter.table, coordinate, samples, at, a, b, c, d)
    else:
        for coordinate in range(len(space.taps)):
            at = element(space.taps, coordinate) + start
            a, b, c, d = _add_products(prefilter.table, coordinate, samples, at, a, b, c, d)
    return minimum(minimum(a, b), minimum(c, d))


@step
def measure(space: Space, prefilter: Prefilter, queries: NDArray[np.integer]) -> None:
    """Take up to sixteen usable points as the queries, and fill in `prefilter.nearest`."""
    for slot in range(WIDE):
        query = prefilter.queries[slot] = queries[min(slot, len(queries) - 1)]
        for coordinate, tap in enumerate(space.taps):
            prefilter.table[coordinate, slot] = -2 * element(prefilter.samples, tap + query)
        prefilter.table[-2, slot] = prefilter.norms[query]
    norms = load(prefilter.table[-2], 0, WIDE)
    for block in range(len(prefilter.nearest)):
        early = _nearest_of_four(space, prefilter, block * WIDTH)
        late = _nearest_of_four(space, prefilter, block * WIDTH + 4)
        store(prefilter.nearest, block * WIDE, minimum(early, late) + norms)
    # A query's own stretch of the trajectory is always near, and never wanted.
    for slot in range(WIDE):
        query = element(prefilter.queries, slot)
        end = min(len(prefilter.nearest), (query + space.theiler + 1) // WIDTH)
        for block in range(max(0, query - space.theiler + WIDTH - 1) // WIDTH, end):
            put(prefilter.nearest, block * WIDE + slot, np.inf)


@step
def _fill_groups(space: Space, prefilter: Prefilter) -> None:
    """Deal out the blocks that lie wholly beyond each query's Theiler window."""
    queries, group = load(prefilter.queries, 0, WIDE), 0
    for at in range(0, prefilter.groups.size, WIDE):
        store(prefilter.groups, at, spread(np.float32(np.inf), WIDE))
    for block in range(len(prefilter.nearest)):
        start = block * WIDTH
        beyond = (queries < start - space.theiler) | (queries > start + WIDTH - 1 + space.theiler)
        nearest = where(beyond, load(prefilter.nearest, block * WIDE, WIDE), np.inf)
        store(prefilter.groups, group, minimum(load(prefilter.groups, group, WIDE), nearest))
        group = group + WIDE if group + WIDE < prefilter.groups.size else 0


@step
def bound_by_rank(space: Space, prefilter: Prefilter, rank: int) -> None:
    """Set bounds that hold at least `rank` candidates, one from each of `rank` groups."""
    _fill_groups(space, prefilter)
    limit = spread(np.float32(_FAR), WIDE)
    for divisor in _DIVISORS:
        trial, within = limit * divisor, spread(np.int32(0), WIDE)
        for at in range(0, prefilter.groups.size, WIDE):
            within = where(load(prefilter.groups, at, WIDE) <= trial, within + 1, within)
        limit = where(within < rank, limit, trial)
    store(prefilter.table[-1], 0, limit)
    for slot in range(WIDE):
        rough, norm = np.float64(prefilter.table[-1, slot]), np.float64(prefilter.table[-2, slot])
        # The other point's squared norm is at most twice the query's plus twice their distance.
        true = (rough + 8 * prefilter.error * norm) * (1 + 8 * prefilter.error) / prefilter.unit[0]
        prefilter.bounds[slot] = true if rough < _FAR else ANY_DISTANCE


@step
def judge(prefilter: Prefilter) -> None:
    """Mark the blocks that may hold a point within a query's bound, or within its own radius."""
    for slot in range(WIDE):
        prefilter.table[-1, slot] = _rough(prefilter, prefilter.bounds[slot])
    bounds = load(prefilter.table[-1], 0, WIDE)
    for word in range(len(prefilter.verdicts)):
        verdicts, bit = spread(np.int32(0), WIDE), 1
        for block in range(word * _WORD, min((word + 1) * _WORD, len(prefilter.nearest))):
            limit = maximum(bounds, element(prefilter.block_radius, block))
            near = load(prefilter.nearest, block * WIDE, WIDE) <= limit
            verdicts, bit = where(near, verdicts | bit, verdicts), bit << 1
        store(prefilter.verdicts, word * WIDE, verdicts)


@step
def marked_blocks(prefilter: Prefilter, search: Search, slot: int) -> int:
    """List one query's marked blocks in `search.blocks`, and return their number."""
    count = 0
    for word in range(0, len(prefilter.verdicts), 2):
        at = word * WIDE + slot
        late = element(prefilter.verdicts, at + WIDE)
        verdicts = late << _WORD | element(prefilter.verdicts, at)
        while verdicts:
            put(search.blocks, count, (word * _WORD + lowest_bit(verdicts)) * WIDTH)
            count += 1
            verdicts &= verdicts - 1
    return count
