"""What every tuning step asks of a series: its stretches, delay vectors and nearest neighbours."""

import numpy as np
from numpy.typing import NDArray

from lye_core.arrays import Floats, Ints
from lye_core.compiled import kernel

LEAST_POINTS = 50
BLOCK = 64
_NEVER = np.int32(2**31 - 1)
Singles = NDArray[np.float32]


def standardised(x: Floats) -> Floats:
    """`x` (n,) with mean 0 and SD 1. Whatever is not finite becomes NaN, which marks a break."""
    x = np.asarray(x, dtype=np.float64)
    if x.ndim != 1:
        raise ValueError(f"the series has shape {x.shape}; give one channel at a time")
    present = np.isfinite(x)
    values = x[present]
    if len(values) < LEAST_POINTS:
        raise ValueError(
            f"the series has {len(values)} usable points; give at least {LEAST_POINTS}"
        )
    if np.ptp(values) == 0:
        raise ValueError("the signal is constant; check the sensor, or choose another channel")
    return np.where(present, (x - values.mean()) / values.std(), np.nan)


def stretches(x: Floats) -> list[slice]:
    """The unbroken parts of `x` (n,) or (n, channels), in order."""
    present = np.isfinite(x).reshape(len(x), -1).all(axis=1)
    edges = np.flatnonzero(np.diff(present, prepend=False, append=False))
    return [slice(int(start), int(end)) for start, end in edges.reshape(-1, 2)]


def longest_stretch(x: Floats) -> Floats:
    """The longest unbroken part of `x`; empty if there is none."""
    return x[max(stretches(x), key=lambda part: part.stop - part.start, default=slice(0))]


def delay_vectors(x: Floats, *, dimension: int, delay: int) -> tuple[Floats, Ints]:
    """The vectors (m, dimension) that span no break, and the index at which each starts."""
    if dimension < 1 or delay < 1:
        raise ValueError(f"dimension = {dimension} and delay = {delay} must both be at least 1")
    span = (dimension - 1) * delay + 1
    breaks = np.concatenate([[0], np.cumsum(~np.isfinite(x))])
    starts = np.flatnonzero(breaks[span:] == breaks[:-span])
    return x[starts[:, None] + delay * np.arange(dimension)], starts


def nearest_neighbours(points: Floats, times: Ints, *, theiler: int) -> tuple[Ints, Floats]:
    """For each row, the nearest different row more than `theiler` away in `times`, and how far.

    Points are sorted into small compact blocks, and a block is opened only if its bounding box is
    near enough. SciPy's k-d tree cannot leave out neighbours in time, and is slower when asked for
    spares. The search is in single precision, so give centred points of about unit size. Ties go
    to the earlier row. A row without a neighbour gets -1 and infinity.
    """
    if not len(points):
        return np.empty(0, np.int64), np.empty(0)
    singles = np.ascontiguousarray(points, dtype=np.float32)
    order = _compact_order(singles)
    rows = np.sort(np.pad(order, (0, -len(order) % BLOCK), mode="edge").reshape(-1, BLOCK))
    blocks = singles[rows].transpose(0, 2, 1).copy()
    low, high = blocks.min(axis=2).T.copy(), blocks.max(axis=2).T.copy()
    home = np.empty_like(order)
    home[order] = np.arange(len(order)) // BLOCK
    clock = times.astype(np.float32)
    found = _search(singles, clock, np.float32(theiler), rows, clock[rows], home, blocks, low, high)
    offsets = points - points[found]
    return found, np.where(found < 0, np.inf, np.sqrt(np.einsum("ij,ij->i", offsets, offsets)))


@kernel
def _search(
    points: Singles,
    times: Singles,
    theiler: np.float32,
    rows: Ints,
    when: Singles,
    home: Ints,
    blocks: Singles,
    low: Singles,
    high: Singles,
) -> Ints:
    """`blocks[block, :, slot]` is the point of row `rows[block, slot]`, at `when[block, slot]`.

    Rows rise within a block, and `home` is each row's block.
    """
    count, dimension = points.shape
    found, queue = np.empty(count, np.int64), np.empty(len(blocks) + 3, np.int64)
    to_box, squares = np.empty(len(blocks), np.float32), np.empty(BLOCK, np.float32)
    # Positive floats sort as their bits do, and a minimum of integers is vectorised.
    keys, best = squares.view(np.int32), -1
    for row in range(count):
        to_box[:] = 0
        for axis in range(dimension):
            value = points[row, axis]
            for block in range(len(blocks)):
                gap = max(max(low[axis, block] - value, value - high[axis, block]), np.float32(0))
                to_box[block] += gap * gap
        # Two likely blocks go first, to rule out most others: that of the last row's neighbour
        # one step on, and the row's own.
        queue[0], queue[1] = home[min(best + 1, count - 1)], home[row]
        best, least, least_key = -1, np.float32(np.inf), _NEVER
        now, queued, turn = times[row], 2, 0
        while turn < queued:
            block = queue[turn]
            turn += 1
            if to_box[block] <= least:
                to_box[block] = np.nan  # Never opened twice.
                for slot in range(BLOCK):
                    squares[slot] = 0
                for axis in range(dimension):
                    value = points[row, axis]
                    for slot in range(BLOCK):
                        gap = blocks[block, axis, slot] - value
                        squares[slot] += gap * gap
                lowest = _NEVER
                for slot in range(BLOCK):
                    allowed = (abs(when[block, slot] - now) > theiler) & (keys[slot] > np.int32(0))
                    keys[slot] = keys[slot] if allowed else _NEVER
                    lowest = np.int32(min(lowest, keys[slot]))
                if lowest < _NEVER and lowest <= least_key:
                    slot = 0
                    while keys[slot] != lowest:
                        slot += 1
                    if lowest < least_key or rows[block, slot] < best:
                        best, least, least_key = rows[block, slot], squares[slot], lowest
            if turn == 2:
                for block in range(len(blocks)):
                    queue[queued] = block
                    queued += to_box[block] <= least
        found[row] = best
    return found


def _compact_order(points: Singles) -> Ints:
    """Halve the rows along one axis after another, keeping whole blocks."""
    order, by_axis = np.arange(len(points)), points.T.copy()
    pending = [(order, 0)]
    while pending:
        rows, depth = pending.pop()
        if len(rows) > BLOCK:
            half = ((len(rows) - 1) // BLOCK + 1) // 2 * BLOCK
            rows[:] = rows[by_axis[depth % len(by_axis)][rows].argpartition(half)]
            pending += [(rows[:half], depth + 1), (rows[half:], depth + 1)]
    return order
