"""Each point's nearest neighbour outside a Theiler window, from a k-d tree.

SciPy's tree cannot leave out neighbours in time, and asking it for spares is several times slower.
"""

import numpy as np

from lye_core.arrays import Floats, Ints
from lye_core.compiled import kernel

LEAF_SIZE = 48
# Columns of a node: its slice of the sorted points, its first child (0 for a leaf), its split axis.
START, END, CHILD, AXIS = range(4)


def delay_vectors(x: Floats, *, dimension: int, delay: int) -> tuple[Floats, Ints]:
    """The vectors (m, dimension) that span no break, and the index at which each starts."""
    if dimension < 1 or delay < 1:
        raise ValueError(f"dimension = {dimension} and delay = {delay} must both be at least 1")
    span = (dimension - 1) * delay + 1
    breaks = np.concatenate([[0], np.cumsum(~np.isfinite(x))])
    starts = np.flatnonzero(breaks[span:] == breaks[:-span])
    return x[starts[:, None] + delay * np.arange(dimension)], starts


@kernel
def nearest_neighbours(points: Floats, times: Ints, theiler: int) -> tuple[Ints, Floats]:
    """For each row, the nearest different row more than `theiler` away in `times`, and how far.

    Ties go to the earlier row. A row without a neighbour gets -1 and infinity.
    """
    count, dimension = points.shape
    order, nodes, low, high = _build(points)
    by_axis = np.empty((dimension, count))
    for slot in range(count):
        for axis in range(dimension):
            by_axis[axis, slot] = points[order[slot], axis]
    found, distances = np.empty(count, np.int64), np.empty(count)
    pending, squares = np.empty(len(nodes), np.int64), np.empty(count)
    best = -1
    for row in range(count):
        # The last row's neighbour, one step on, is usually near: most boxes are then never opened.
        guess, best, least = best + 1, -1, np.inf
        if guess < count and abs(times[guess] - times[row]) > theiler:
            square = 0.0
            for axis in range(dimension):
                square += (points[guess, axis] - points[row, axis]) ** 2
            if square > 0:
                best, least = guess, square
        pending[0], waiting = 0, 1
        while waiting:
            waiting -= 1
            node = pending[waiting]
            to_box = 0.0
            for axis in range(dimension):
                value = points[row, axis]
                to_box += max(low[node, axis] - value, value - high[node, axis], 0.0) ** 2
            if to_box > least:
                continue
            child = nodes[node, CHILD]
            if child:
                axis = nodes[node, AXIS]
                upper = int(points[row, axis] > high[child, axis])
                pending[waiting], pending[waiting + 1] = child + 1 - upper, child + upper
                waiting += 2
                continue
            start, size = np.uint64(nodes[node, START]), nodes[node, END] - nodes[node, START]
            for i in range(size):
                squares[i] = 0.0
            for axis in range(dimension):
                value = points[row, axis]
                for i in range(size):
                    squares[i] += (by_axis[axis, start + np.uint64(i)] - value) ** 2
            for i in range(size):
                if squares[i] <= least and squares[i] > 0:
                    other = order[start + np.uint64(i)]
                    if abs(times[other] - times[row]) > theiler and (
                        squares[i] < least or other < best
                    ):
                        best, least = other, squares[i]
        found[row], distances[row] = best, np.sqrt(least)
    return found, distances


@kernel
def _build(points: Floats) -> tuple[Ints, Ints, Floats, Floats]:
    """Halve each node's bounding box along its longest side until the leaves are small."""
    count, dimension = points.shape
    order = np.arange(count)
    nodes = np.empty((2 * count + 1, 4), np.int64)
    low, high = np.empty((len(nodes), dimension)), np.empty((len(nodes), dimension))
    nodes[0, START], nodes[0, END] = 0, count
    node, used = 0, 1
    while node < used:
        start, end = nodes[node, START], nodes[node, END]
        longest = 0
        for axis in range(dimension):
            least, most = np.inf, -np.inf
            for slot in range(start, end):
                least = min(least, points[order[slot], axis])
                most = max(most, points[order[slot], axis])
            low[node, axis], high[node, axis] = least, most
            if most - least > high[node, longest] - low[node, longest]:
                longest = axis
        nodes[node, CHILD], nodes[node, AXIS] = 0, longest
        if end - start > LEAF_SIZE:
            middle = (low[node, longest] + high[node, longest]) / 2
            split = start + _partition(order[start:end], points, longest, middle)
            if start < split < end:
                nodes[node, CHILD] = used
                nodes[used, START], nodes[used, END] = start, split
                nodes[used + 1, START], nodes[used + 1, END] = split, end
                used += 2
        node += 1
    return order, nodes[:used], low, high


@kernel
def _partition(rows: Ints, points: Floats, axis: int, middle: float) -> int:
    """Move the rows that lie below `middle` to the front, and count them."""
    below = 0
    for slot in range(len(rows)):
        row = rows[slot]
        rows[slot], rows[below] = rows[below], row
        below += int(points[row, axis] < middle)
    return below
