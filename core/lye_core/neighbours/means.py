"""Each reference's mean distance at each lag, kept up to date as its neighbours are exchanged.

The invariant: the curve's logs, plus the logs of `ratios`, hold the log of every stored
mean. An exchange multiplies where it would take logs, which are then taken once for many rows.
"""

from typing import NamedTuple

import numpy as np

from lye_core.arrays import Floats
from lye_core.compiled import step
from lye_core.neighbours.lists import Offsets
from lye_core.neighbours.pairs import Curve, Diagonals, follow_far, line_weights
from lye_core.neighbours.space import Options, Space
from lye_core.simd.vectors import (
    WIDTH,
    Vector,
    aligned,
    bits,
    carried,
    first,
    highest,
    load,
    log_ratio,
    maximum,
    minimum,
    multiply_add,
    padded,
    prefetch,
    prefetch_far,
    spread,
    sqrt,
    store,
    total,
    where,
)

# A row is exchanged in only while its values stay below its ceiling, and within this factor of it.
# Subtraction then loses at most six digits, and the products below stay in the range of a float.
_RANGE = 2.0**18
_HEADROOM = 4.0  # of the ceiling over the row's peak when it was built
ROWS_PER_PRODUCT = 50
SHORT = 128  # lags up to which distances cost less to compute than to look up
_STRETCH = 8 * WIDTH  # lags that a product along a row takes in between carries


class Means(NamedTuple):
    """The means, in the rows of the neighbour lists."""

    share: float  # 1 / k
    rows: Floats  # (points, lags)
    ceilings: Floats  # (points,) 0 if the row is irregular
    ratios: Floats  # (lags,) the product of new over old means that the curve does not hold yet
    draft: Floats  # (lags,)
    last_weights: Floats  # the fit's weights, continued to the vector after the last
    weight_step: float  # their rise from one vector to the next


def new_means(points: int, options: Options) -> Means:
    """Room for the means of `points` references."""
    lags = padded(options.horizon)
    ratios, draft = sums = aligned(2, lags)
    sums[:] = 1.0
    line = line_weights(np.arange(lags, lags + WIDTH + 1), options.fit)
    rows, ceilings, rise = aligned(points, lags), np.empty(points), float(line[-1] - line[0])
    return Means(1 / options.neighbours, rows, ceilings, ratios, draft, line, rise)


@step
def _pad(mean: Floats, horizon: int) -> None:
    """Repeat the last lag to the end of its vector, so that the loops over lags need no masks."""
    at = len(mean) - WIDTH
    store(mean, at, where(first(horizon - at), load(mean, at), mean[horizon - 1]))


@step
def average_far(space: Space, cache: Diagonals, mean: Floats, point: int, offsets: Offsets) -> bool:
    """`pairs.average` for many lags, two pairs a pass. False, and no mean, if a distance is 0."""
    share, least = 1 / len(offsets), spread(np.inf)
    for lag in range(0, len(mean), WIDTH):
        store(mean, lag, spread(0.0))
    one = other = 0
    for n in range(len(offsets)):
        one, other, weight = other, follow_far(space, cache, point, offsets[n]), share
        if n % 2 == 0:
            if n < len(offsets) - 1:
                continue
            one, weight = other, share / 2  # the odd one out is paired with itself
        for lag in range(0, len(mean), WIDTH):
            a, b = load(cache.values, one + lag), load(cache.values, other + lag)
            store(mean, lag, multiply_add(a + b, weight, load(mean, lag)))
            least = minimum(least, minimum(a, b))
    return not bits(least == 0.0)


@step
def keep(means: Means, row: int, mean: Floats, horizon: int, whole: bool) -> None:
    """Store a newly built mean. It is irregular if it is not `whole`, or its range is too wide."""
    _pad(mean, horizon)
    least, peak = spread(np.inf), spread(0.0)
    for lag in range(0, horizon, WIDTH):
        value = load(mean, lag)
        store(means.rows[row], lag, value)
        least, peak = minimum(least, value), maximum(peak, value)
    ceiling = highest(peak) * _HEADROOM
    means.ceilings[row] = ceiling if whole and not bits(least * _RANGE <= ceiling) else 0.0


@step
def settle(means: Means, curve: Curve) -> None:
    """Move the products into the curve."""
    for lag in range(0, len(means.ratios), WIDTH):
        change = log_ratio(load(means.ratios, lag), spread(1.0))
        store(curve.logs, lag, load(curve.logs, lag) + change)
        store(means.ratios, lag, spread(1.0))


class _Swap(NamedTuple):
    """One neighbour in place of another."""

    mean: Floats  # before the swap
    distances: Floats
    gone: int  # where each neighbour's distances start
    come: int
    strayed: bool  # an earlier swap left the row's range


@step
def _two_distances(space: Space, point: int, one: int, other: int) -> tuple[Vector, Vector]:
    """From `point` on, to two offsets at once, as they share a third of their loads."""
    a = b = spread(0.0)
    for coordinate in range(len(space.taps)):
        at = space.taps[coordinate] + point
        own = load(space.samples, at)
        gap_a, gap_b = own - load(space.samples, at + one), own - load(space.samples, at + other)
        a, b = multiply_add(gap_a, gap_a, a), multiply_add(gap_b, gap_b, b)
    return sqrt(a), sqrt(b)


@step
def _strays(least: Vector, peak: Vector, ceiling: float) -> bool:
    return bits((least <= ceiling / _RANGE) | (peak > ceiling)) != 0


@step
def _swap_directly(
    space: Space, means: Means, point: int, row: int, swaps: Offsets, ahead: int
) -> _Swap:
    """Make all the swaps in `means.draft`. Returns one that changes nothing more."""
    mean, least, peak = means.rows[row], spread(np.inf), spread(0.0)
    for n in range(len(swaps)):
        gone, come = swaps[n, 0], swaps[n, 1]
        for lag in range(0, len(mean), WIDTH):
            prefetch(means.rows[ahead], lag)
            lost, gained = _two_distances(space, point + lag, gone, come)
            value = multiply_add(gained - lost, means.share, load(mean, lag))
            store(means.draft, lag, value)
            least, peak = minimum(least, gained), maximum(peak, value)
        mean = means.draft
    return _Swap(mean, mean, 0, 0, _strays(least, peak, means.ceilings[row]))


@step
def _swapped(means: Means, swap: _Swap, lag: int) -> tuple[Vector, Vector]:
    """The mean after the swap, and the distance gained."""
    lost, gained = load(swap.distances, swap.gone + lag), load(swap.distances, swap.come + lag)
    return multiply_add(gained - lost, means.share, load(swap.mean, lag)), gained


@step
def _swap_from_cache(
    space: Space, diagonals: Diagonals, means: Means, point: int, row: int, swaps: Offsets
) -> _Swap:
    """Make all the swaps but the last in `means.draft`. Returns the last."""
    mean, least, peak = means.rows[row], spread(np.inf), spread(0.0)
    gone = come = 0
    for n in range(len(swaps)):
        for offset in swaps[n]:
            gone, come = come, follow_far(space, diagonals, point, offset)
        swap = _Swap(mean, diagonals.values, gone, come, _strays(least, peak, means.ceilings[row]))
        if n < len(swaps) - 1:
            for lag in range(0, len(mean), WIDTH):
                value, gained = _swapped(means, swap, lag)
                store(means.draft, lag, value)
                least, peak = minimum(least, gained), maximum(peak, value)
            mean = means.draft
    return swap


@step
def _commit(means: Means, swap: _Swap, row: int, ahead: int, fit: tuple[int, int]) -> float:
    """Put the mean after the swap in the row. Returns the change of slope, from two logs a place.

    A vector's ratios are once in `product`, and in `products` once for each step from it to the
    end. The fit's weights fall by as many equal steps from their value there.
    """
    mean, ceiling = means.rows[row], means.ceilings[row]
    product = products = ratio = spread(1.0)
    carry = carries = spread(0.0)
    for start in range(0, len(mean), _STRETCH):
        if start:
            product, carry = carried(product, carry)
            products, carries = carried(products, carries)
        end = min(start + _STRETCH, len(mean))
        for lag in range(start, end, WIDTH):
            prefetch_far(means.rows[ahead], lag)
            value, gained = _swapped(means, swap, lag)
            if _strays(minimum(gained, value), value, ceiling):
                return np.nan  # the invariant holds for a row that is half done, too
            ratio = value / load(mean, lag)
            store(mean, lag, value)
            store(means.ratios, lag, load(means.ratios, lag) * ratio)
            product = product * ratio
            if start < fit[0]:
                product = where(first(fit[0] - lag), 1.0, product)
            products = products * product
        carries = multiply_add(carry, (end - start) // WIDTH, carries)
    _pad(mean, fit[1])
    padding = where(first(fit[1] + WIDTH - len(mean)), 1.0, ratio)
    logs, stepped_logs = log_ratio(product, padding) + carry, log_ratio(products, padding) + carries
    return float(total(logs * load(means.last_weights, 0) - stepped_logs * means.weight_step))


@step
def inherit(means: Means, curve: Curve, row: int, mean: Floats, ahead: int) -> float:
    """Put a new point's whole `mean` in the row of the one that left. Returns as `exchange`."""
    if not means.ceilings[row]:
        return np.nan
    _pad(mean, curve.fit[1])
    return _commit(means, _Swap(mean, mean, 0, 0, False), row, ahead, curve.fit)


@step
def exchange(
    space: Space,
    cache: Diagonals | None,
    means: Means,
    curve: Curve,
    point: int,
    row: int,
    swaps: Offsets,
    ahead: int,
) -> float:
    """Apply `swaps`, rows of (offset gone, offset come), and start to fetch the row `ahead`.

    Returns the change of slope; or NaN if the row is or has become irregular, and must be rebuilt.
    Numba compiles only the branch that the type of `cache` selects.
    """
    if not means.ceilings[row]:
        return np.nan
    if cache is None:
        swap = _swap_directly(space, means, point, row, swaps, ahead)
    else:
        swap = _swap_from_cache(space, cache, means, point, row, swaps)
    return np.nan if swap.strayed else _commit(means, swap, row, ahead, curve.fit)
