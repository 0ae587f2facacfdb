"""Each reference's mean distance at each lag, kept up to date as its neighbours are exchanged.

The invariant: the curve's logs, plus the logs of `entered / left`, hold the log of every stored
mean. An exchange multiplies where it would take logs, which are then taken once for many rows.
"""

from typing import NamedTuple

import numpy as np

from lye_core.arrays import Floats
from lye_core.compiled import step
from lye_core.estimators.lanes import (
    WIDTH,
    Lanes,
    aligned,
    bits,
    first,
    highest,
    load,
    maximum,
    minimum,
    multiply_add,
    padded,
    prefetch,
    spread,
    sqrt,
    store,
    total,
    where,
)
from lye_core.estimators.logarithm import carried, log_ratio
from lye_core.estimators.neighbours import Offsets
from lye_core.estimators.options import Options
from lye_core.estimators.space import Space
from lye_core.estimators.tracks import Curve, line_weights

# A row is exchanged in only while its values stay within this factor of its peak. Subtraction
# then loses at most five digits, and the products below stay inside the range of a float.
_RANGE = 2.0**16
ROWS_PER_PRODUCT = 50
_STRETCH = 8 * WIDTH  # lags that a product along a row takes in between carries


class Means(NamedTuple):
    """The means, in the rows of the neighbour lists."""

    share: float  # 1 / k
    rows: Floats  # (points, lags)
    peaks: Floats  # (points,) the largest value since the row was built; infinity if irregular
    entered: Floats  # (lags,) the product of the new means that the curve does not hold yet
    left: Floats  # (lags,) the product of those that they replace
    draft: Floats  # (lags,)
    last_weights: Floats  # the fit's weights, continued to the vector after the last
    weight_step: float  # their rise from one vector to the next


def new_means(points: int, options: Options) -> Means:
    """Room for the means of `points` references."""
    lags = padded(options.horizon)
    entered, left, draft = sums = aligned(3, lags)
    sums[:] = 1.0
    line = line_weights(np.arange(lags, lags + WIDTH + 1), options.fit)
    rows, peaks, rise = aligned(points, lags), np.empty(points), float(line[-1] - line[0])
    return Means(1 / options.neighbours, rows, peaks, entered, left, draft, line, rise)


@step
def _pad(mean: Floats, horizon: int) -> None:
    """Repeat the last lag to the end of its vector, so that the loops over lags need no masks."""
    at = len(mean) - WIDTH
    store(mean, at, where(first(horizon - at), load(mean, at), mean[horizon - 1]))


@step
def _regular_peak(least: Lanes, peak: Lanes) -> float:
    return np.inf if bits(least * _RANGE <= highest(peak)) else float(highest(peak))


@step
def keep(means: Means, row: int, mean: Floats, horizon: int, whole: bool) -> None:
    """Store a newly built mean. It is irregular if it is not `whole`, or its range is too wide."""
    _pad(mean, horizon)
    least, peak = spread(np.inf), spread(0.0)
    for lag in range(0, horizon, WIDTH):
        value = load(mean, lag)
        store(means.rows[row], lag, value)
        least, peak = minimum(least, value), maximum(peak, value)
    means.peaks[row] = _regular_peak(least, peak) if whole else np.inf


@step
def settle(means: Means, curve: Curve) -> None:
    """Move the products into the curve."""
    for lag in range(0, len(means.left), WIDTH):
        change = log_ratio(load(means.entered, lag), load(means.left, lag))
        store(curve.logs, lag, load(curve.logs, lag) + change)
        store(means.entered, lag, spread(1.0))
        store(means.left, lag, spread(1.0))


@step
def _two_distances(space: Space, point: int, one: int, other: int) -> tuple[Lanes, Lanes]:
    """From `point` on, to two offsets at once, as they share a third of their loads."""
    a = b = spread(0.0)
    for coordinate in range(len(space.taps)):
        at = space.taps[coordinate] + point
        own = load(space.samples, at)
        gap_a, gap_b = own - load(space.samples, at + one), own - load(space.samples, at + other)
        a, b = multiply_add(gap_a, gap_a, a), multiply_add(gap_b, gap_b, b)
    return sqrt(a), sqrt(b)


@step
def _draft(space: Space, means: Means, point: int, row: int, swaps: Offsets, ahead: int) -> float:
    """Put the row's mean after the swaps in `means.draft`. Returns the row's peak with it."""
    mean, least, peak = means.rows[row], spread(np.inf), spread(means.peaks[row])
    for n in range(len(swaps)):
        gone, come = swaps[n, 0], swaps[n, 1]
        for lag in range(0, len(mean), WIDTH):
            prefetch(means.rows[ahead], lag)
            lost, gained = _two_distances(space, point + lag, gone, come)
            value = multiply_add(gained - lost, means.share, load(mean, lag))
            store(means.draft, lag, value)
            least, peak = minimum(least, minimum(gained, value)), maximum(peak, value)
        mean = means.draft
    return _regular_peak(least, peak)


@step
def _commit(means: Means, row: int, fit: tuple[int, int]) -> float:
    """Put the draft in place of the row. Returns its slope, from two logs for each lane.

    A vector is once in `product`, and in `products` once for each step from it to the end.
    The fit's weights fall by as many equal steps from their value there.
    """
    _pad(means.draft, fit[1])
    # A common factor changes neither a ratio nor a slope, and this one turns the padding into 1.
    mean, scale = means.rows[row], 1 / means.draft[-1]
    product = products = one = spread(1.0)
    carry = carries = spread(0.0)
    for start in range(0, len(mean), _STRETCH):
        if start:
            (product, carry), (products, carries) = (
                carried(product, carry),
                carried(products, carries),
            )
        end = min(start + _STRETCH, len(mean))
        for lag in range(start, end, WIDTH):
            old, new = load(mean, lag), load(means.draft, lag)
            store(mean, lag, new)
            store(means.left, lag, load(means.left, lag) * (old * scale))
            store(means.entered, lag, load(means.entered, lag) * (new * scale))
            product = product * (new * scale)
            if lag < fit[0]:
                product = where(first(fit[0] - lag), 1.0, product)
            products = products * product
        carries = multiply_add(carry, (end - start) // WIDTH, carries)
    logs, stepped_logs = log_ratio(product, one) + carry, log_ratio(products, one) + carries
    return float(total(logs * load(means.last_weights, 0) - stepped_logs * means.weight_step))


@step
def exchange(
    space: Space, means: Means, curve: Curve, point: int, row: int, swaps: Offsets, ahead: int
) -> float:
    """Apply `swaps`, rows of (offset gone, offset come), and start to fetch the row `ahead`.

    Returns the new slope; or NaN, with nothing changed, if the row is or would become irregular.
    """
    peak = means.peaks[row]
    if peak < np.inf:
        peak = _draft(space, means, point, row, swaps, ahead)
    # The old values must be in range of the new peak too.
    if not peak < 4 * means.peaks[row]:
        return np.nan
    means.peaks[row] = peak
    return _commit(means, row, curve.fit)
