"""Each reference's mean distance at each lag, kept up to date as its neighbours are exchanged.

The invariant: the curve's logs, plus the logs of `ratios`, hold the log of every stored
mean. An exchange multiplies where it would take logs, which are then taken once for many rows.
"""

from typing import NamedTuple

import numpy as np

from lye_core.arrays import Floats
from lye_core.compiled import step
from lye_core.neighbours.lists import Offsets
from lye_core.neighbours.pairs import Curve, line_weights
from lye_core.neighbours.space import USUAL_DELAY, USUAL_DIMENSION, Options, Space
from lye_core.simd.vectors import (
    NARROW,
    WIDTH,
    Vector,
    aligned,
    bits,
    element,
    first,
    highest,
    load,
    log_ratio,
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

# A row is exchanged in only while its values stay below its ceiling, and within this factor of it.
# Subtraction then loses at most six digits, and the products below stay in the range of a float.
_RANGE = 2.0**18
_MIDDLE = _RANGE**0.5
_HEADROOM = 4.0  # of the ceiling over the row's peak when it was built
BATCH = 16  # rows that are drafted before any is committed
ROWS_PER_PRODUCT = 3 * BATCH
SHORT = 128  # lags up to which distances cost less to compute than to look up
_LAGS_PER_PRODUCT = 14 * NARROW  # which make 105 factors of at most `_MIDDLE`


class Means(NamedTuple):
    """The means, in the rows of the neighbour lists."""

    horizon: int
    share: float  # 1 / k
    rows: Floats  # (points, lags)
    ceilings: Floats  # (points,) 0 if the row is irregular
    shares: Floats  # (lags,) `share`, but 0 past the horizon
    ratios: Floats  # (lags,) the product of new over old means that the curve does not hold yet
    drafts: Floats  # (BATCH, lags)
    line: Floats  # the fit's weights, continued to both sides: up to the vector after the last
    rise: float  # from one lag to the next


def new_means(points: int, options: Options) -> Means:
    """Room for the means of `points` references."""
    lags, share = padded(options.horizon), 1 / options.neighbours
    shares, ratios = aligned(2, lags)
    shares[:], ratios[:] = share * (np.arange(lags) < options.horizon), 1.0
    line = line_weights(np.arange(lags + WIDTH), options.fit)
    return Means(
        horizon=options.horizon,
        share=share,
        rows=aligned(points, lags),
        ceilings=np.empty(points),
        shares=shares,
        ratios=ratios,
        drafts=aligned(BATCH if options.horizon <= SHORT else 1, lags),
        line=line,
        rise=float(line[-1] - line[0]) / (len(line) - 1),
    )


@step
def pad(mean: Floats, horizon: int) -> None:
    """Repeat the last lag to the end of its vector, so that the loops over lags need no masks."""
    at = len(mean) - WIDTH
    store(mean, at, where(first(horizon - at), load(mean, at), mean[horizon - 1]))


@step
def keep(means: Means, row: int, mean: Floats, horizon: int, whole: bool) -> None:
    """Store a newly built mean. It is irregular if it is not `whole`, or its range is too wide."""
    pad(mean, horizon)
    least, peak = spread(np.inf), spread(0.0)
    for lag in range(0, horizon, WIDTH):
        value = load(mean, lag)
        store(means.rows[row], lag, value)
        least, peak = minimum(least, value), maximum(peak, value)
    ceiling = highest(peak) * _HEADROOM
    means.ceilings[row] = ceiling if whole and not bits(least * _RANGE <= ceiling) else 0.0


@step
def strays(least: Vector, peak: Vector, ceiling: float) -> bool:
    return bits((least <= ceiling / _RANGE) | (peak > ceiling)) != 0


@step
def settle(means: Means, curve: Curve) -> None:
    """Move the products into the curve."""
    for lag in range(0, len(means.ratios), WIDTH):
        change = log_ratio(load(means.ratios, lag), spread(1.0))
        store(curve.logs, lag, load(curve.logs, lag) + change)
        store(means.ratios, lag, spread(1.0))


@step
def _add_squares(
    samples: Floats, at: int, one: int, other: int, a: Vector, b: Vector
) -> tuple[Vector, Vector]:
    own = load(samples, at, NARROW)
    gap_a, gap_b = own - load(samples, at + one, NARROW), own - load(samples, at + other, NARROW)
    return multiply_add(gap_a, gap_a, a), multiply_add(gap_b, gap_b, b)


@step
def _distances(space: Space, point: int, one: int, other: int) -> tuple[Vector, Vector]:
    """From `point` on, to two offsets at once, as they share a third of their loads."""
    a = b = spread(0.0, NARROW)
    if space.usual:
        for coordinate in range(USUAL_DIMENSION):
            at = space.origin + point + coordinate * USUAL_DELAY
            a, b = _add_squares(space.samples, at, one, other, a, b)
    else:
        for coordinate in range(len(space.taps)):
            at = element(space.taps, coordinate) + point
            a, b = _add_squares(space.samples, at, one, other, a, b)
    return sqrt(a), sqrt(b)


@step
def average_short(space: Space, mean: Floats, horizon: int, point: int, offsets: Offsets) -> bool:
    """`pairs.average` for few lags, and pairs that all last."""
    fewest, one = spread(np.inf, NARROW), spread(1.0, NARROW)
    for lag in range(0, horizon, NARROW):
        sums = present = spread(0.0, NARROW)
        for n in range(0, len(offsets), 2):
            # The odd one out is paired with the point itself, whose zeros are left out.
            other = element(offsets, n + 1) if n + 1 < len(offsets) else 0
            a, b = _distances(space, point + lag, element(offsets, n), other)
            sums = sums + (a + b)
            present = present + (where(a > 0.0, one, 0.0) + where(b > 0.0, one, 0.0))
        store(mean, lag, sums / maximum(present, 1.0))
        fewest = minimum(fewest, present)
    return not bits(fewest < len(offsets))


@step
def draft(
    space: Space,
    means: Means,
    point: int,
    row: int,
    swaps: Offsets,
    slot: int,
    ahead: int,
) -> bool:
    """Put in a draft the row after `swaps`, each (offset gone, offset come). Fetches row `ahead`.

    False if the row is or would become irregular, and must be rebuilt.
    """
    least, peak = spread(np.inf, NARROW), spread(0.0, NARROW)
    mean, drafted = means.rows[np.uint64(row)], means.drafts[np.uint64(slot)]
    for n in range(len(swaps)):
        gone, come, lag = element(swaps, 2 * n), element(swaps, 2 * n + 1), 0
        while lag < means.horizon:
            prefetch(means.rows, ahead * len(mean) + lag)
            lost, gained = _distances(space, point + lag, gone, come)
            new = multiply_add(
                gained - lost, load(means.shares, lag, NARROW), load(mean, lag, NARROW)
            )
            store(drafted, lag, new)
            least, peak = minimum(least, minimum(gained, new)), maximum(peak, new)
            lag += NARROW
        mean = drafted
    return not strays(least, peak, element(means.ceilings, row))


@step
def fits(means: Means, row: int, mean: Floats) -> bool:
    """Whether a newly built `mean` lies in the range of the row, so that it can be committed."""
    least, peak = spread(np.inf, NARROW), spread(0.0, NARROW)
    for lag in range(0, means.horizon, NARROW):
        value = load(mean, lag, NARROW)
        least, peak = minimum(least, value), maximum(peak, value)
    return not strays(least, peak, element(means.ceilings, row))


@step
def commit(means: Means, curve: Curve, row: int, slot: int) -> float:
    """Put a draft in its row. Returns its slope.

    A vector of means is once in `product`, and in `products` once for each step from it to the
    end. The fit's weights fall by as many equal steps, so two logs a place give the slope.
    """
    mean, drafted = means.rows[np.uint64(row)], means.drafts[np.uint64(slot)]
    unit = _MIDDLE / element(means.ceilings, row)  # cancels, as the weights add up to 0
    one, slope, lag = spread(1.0, NARROW), spread(0.0, NARROW), 0
    while lag < curve.fit[1]:
        product, products, end = one, one, min(lag + _LAGS_PER_PRODUCT, curve.fit[1])
        while lag < end:
            old, new = load(mean, lag, NARROW), load(drafted, lag, NARROW)
            store(mean, lag, new)
            store(means.ratios, lag, load(means.ratios, lag, NARROW) * (new / old))
            product = product * where(load(curve.weights, lag, NARROW) == 0.0, one, new * unit)
            products, lag = products * product, lag + NARROW
        slope = slope + log_ratio(product, one) * load(means.line, lag, NARROW)
        slope = slope - log_ratio(products, one) * (NARROW * means.rise)
    return float(total(slope))
