"""Kantz's method (Phys Lett A 185:77, 1994), in the form that TISEAN's `lyap_k` computes.

Every point within a radius is a neighbour. The curve is the log of each reference's
root-mean-square distance, averaged over references. Distances are between whole delay vectors,
where the paper compares their last coordinates only.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from lye_core.arrays import Floats, Ints
from lye_core.compiled import tight_kernel
from lye_core.estimators.method import Divergence, Method, Setting, counted
from lye_core.neighbours.lists import find_neighbours
from lye_core.neighbours.pairs import (
    Curve,
    Pairs,
    average,
    empty_lag,
    fit_line,
    new_curve,
    new_pairs,
    tally,
)
from lye_core.neighbours.prefilter import (
    Prefilter,
    judge,
    marked_blocks,
    measure,
    new_prefilter,
    prepare,
)
from lye_core.neighbours.space import (
    ANY_DISTANCE,
    EstimationError,
    Options,
    Search,
    Space,
    embed,
    find_near,
    new_search,
)
from lye_core.simd.vectors import WIDE

_LARGE_SPACE = 2000  # usable points


def _estimate(channels: Floats, options: Options) -> Divergence:
    space, least = embed(channels, options), options.neighbours
    radius = options.own["radius"] or _default_radius(space, least)
    curve, slopes = new_curve(options), np.full(channels.shape[1], np.nan)
    prefilter, usable = new_prefilter(space, 0), np.flatnonzero(space.barrier == 0)
    _require_local(space, usable, radius)
    prefilter.bounds[:] = min(radius * radius, ANY_DISTANCE)
    pairs = new_pairs(options, whole_window=True, rooted=False)
    used, slope = _sum(space, new_search(space), prefilter, pairs, curve, usable, least, slopes)
    if not used:
        raise EstimationError(
            f"too few neighbours: no point has {least} within radius={radius:g}; "
            "raise the radius, or leave it out to have it chosen from the data"
        )
    if math.isnan(slope):
        raise empty_lag(curve, options)
    # Half the log of a mean square is the log of its root.
    return Divergence(0.5 * slope, 0.5 * curve.values, used, 0.5 * slopes)


def _default_radius(space: Space, least: int) -> float:
    """Twice the median distance to the last neighbour needed, so most points are references."""
    squares = find_neighbours(space, least).squares[np.flatnonzero(space.barrier == 0), least - 1]
    if not squares.any():
        raise EstimationError(
            "all distances to nearest neighbours are zero: the signal repeats exactly or is too "
            "coarsely quantised; record it with more resolution, or give a radius"
        )
    return 2 * float(np.median(np.sqrt(squares[squares > 0])))


def _require_local(space: Space, usable: Ints, radius: float) -> None:
    """Refuse a radius that holds most of a large space: it takes long, and nothing diverges."""
    if len(usable) < _LARGE_SPACE:
        return
    # At random, because evenly spaced points could all fall on one phase of the stride.
    pairs = np.random.default_rng(0).choice(usable, (2, 500, 1))
    ones, others = space.samples.ravel()[pairs + space.taps]
    if (share := np.mean(np.linalg.norm(ones - others, axis=1) <= radius)) > 0.5:
        raise EstimationError(
            f"radius={radius:g} makes about {share:.0%} of all points neighbours; give a smaller "
            "one, in the signal's unit, or leave it out and keep min_neighbours small"
        )


@tight_kernel
def _sum(
    space: Space,
    search: Search,
    prefilter: Prefilter,
    pairs: Pairs,
    curve: Curve,
    usable: Ints,
    least: int,
    slopes: Floats,
) -> tuple[int, float]:
    prepare(space, search, prefilter)
    used = 0
    for start in range(0, len(usable), WIDE):
        batch = usable[start : start + WIDE]
        measure(space, prefilter, batch)
        judge(prefilter)
        for slot, point in enumerate(batch):
            blocks = marked_blocks(prefilter, search, slot)
            count = find_near(space, search, blocks, point, prefilter.bounds[slot])
            if count >= least:
                for n in range(count):
                    search.found[n] -= point
                average(space, pairs, point, search.found[:count])
                slopes[point] = tally(curve, pairs.mean, 0, pairs.horizon, 1.0)
                used += 1
    return used, fit_line(curve)


def _sentence(given: Mapping[str, Any]) -> str:
    radius = "twice the median distance to the last neighbour required"
    if given["radius"]:
        radius = f"a radius of {given['radius']:g} (in the signal’s units)"
    return (
        f"In Kantz’s method (Kantz, 1994), all neighbours within {radius} were followed, and the"
        " logarithm of their root-mean-square distance was averaged over the points with at least"
        f" {counted(given['min_neighbours'], 'neighbour')}."
    )


KANTZ = Method(
    _estimate,
    _sentence,
    citations={
        "Kantz, 1994": "Kantz H (1994). A robust method to estimate the maximal Lyapunov exponent"
        " of a time series. Physics Letters A 185, 77–87."
    },
    shared=("fit", "edge"),
    settings={"radius": Setting(None), "min_neighbours": Setting(1, least=1, most=1000)},
    complete=lambda options: replace(options, neighbours=options.own["min_neighbours"]),
)
