"""The means of a long horizon, whose pairs share their distances and whose rows are handed on."""

from typing import NamedTuple

import numpy as np

from lye_core.arrays import Floats
from lye_core.compiled import step
from lye_core.neighbours.lists import Offsets
from lye_core.neighbours.means import Means, pad, strays
from lye_core.neighbours.pairs import Curve, Diagonals, follow_far
from lye_core.neighbours.space import Space
from lye_core.simd.vectors import (
    WIDTH,
    Vector,
    bits,
    carried,
    first,
    load,
    log_ratio,
    maximum,
    minimum,
    multiply_add,
    prefetch_far,
    spread,
    store,
    total,
    where,
)

_STRETCH = 8 * WIDTH  # lags that a product along a row takes in between carries


class _Swap(NamedTuple):
    """One neighbour in place of another."""

    mean: Floats  # before the swap
    distances: Floats
    gone: int  # where each neighbour's distances start
    come: int
    strayed: bool  # an earlier swap left the row's range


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
def _swapped(means: Means, swap: _Swap, lag: int) -> tuple[Vector, Vector]:
    """The mean after the swap, and the distance gained."""
    lost, gained = load(swap.distances, swap.gone + lag), load(swap.distances, swap.come + lag)
    return multiply_add(gained - lost, means.share, load(swap.mean, lag)), gained


@step
def _swap_from_cache(
    space: Space, diagonals: Diagonals, means: Means, point: int, row: int, swaps: Offsets
) -> _Swap:
    """Make all the swaps but the last in a draft. Returns the last."""
    mean, least, peak = means.rows[row], spread(np.inf), spread(0.0)
    gone = come = 0
    for n in range(len(swaps)):
        for offset in swaps[n]:
            gone, come = come, follow_far(space, diagonals, point, offset)
        swap = _Swap(mean, diagonals.values, gone, come, strays(least, peak, means.ceilings[row]))
        if n < len(swaps) - 1:
            for lag in range(0, len(mean), WIDTH):
                value, gained = _swapped(means, swap, lag)
                store(means.drafts, lag, value)
                least, peak = minimum(least, gained), maximum(peak, value)
            mean = means.drafts[0]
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
            if strays(minimum(gained, value), value, ceiling):
                return np.nan  # the invariant holds for a row that is half done, too
            ratio = value / load(mean, lag)
            store(mean, lag, value)
            store(means.ratios, lag, load(means.ratios, lag) * ratio)
            product = product * ratio
            if start < fit[0]:
                product = where(first(fit[0] - lag), 1.0, product)
            products = products * product
        carries = multiply_add(carry, (end - start) // WIDTH, carries)
    pad(mean, fit[1])
    padding = where(first(fit[1] + WIDTH - len(mean)), 1.0, ratio)
    logs, stepped_logs = log_ratio(product, padding) + carry, log_ratio(products, padding) + carries
    return float(total(logs * load(means.line, len(mean)) - stepped_logs * (WIDTH * means.rise)))


@step
def inherit(means: Means, curve: Curve, row: int, mean: Floats, ahead: int) -> float:
    """Put a new point's whole `mean` in the row of the one that left. Returns as `exchange_far`."""
    if not means.ceilings[row]:
        return np.nan
    pad(mean, curve.fit[1])
    return _commit(means, _Swap(mean, mean, 0, 0, False), row, ahead, curve.fit)


@step
def exchange_far(
    space: Space,
    cache: Diagonals,
    means: Means,
    curve: Curve,
    point: int,
    row: int,
    swaps: Offsets,
    ahead: int,
) -> float:
    """Apply `swaps`, rows of (offset gone, offset come), and start to fetch the row `ahead`.

    Returns the change of slope; or NaN if the row is or has become irregular, and must be rebuilt.
    """
    if not means.ceilings[row]:
        return np.nan
    swap = _swap_from_cache(space, cache, means, point, row, swaps)
    return np.nan if swap.strayed else _commit(means, swap, row, ahead, curve.fit)
