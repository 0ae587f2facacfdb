"""Kantz's method (Phys Lett A 185:77, 1994), in the form that TISEAN's `lyap_k` computes.

Every point within a radius is a neighbour. The curve is the log of each reference's
root-mean-square distance, averaged over references. Distances are between whole delay vectors,
where the paper compares their last coordinates only.
"""

import numpy as np

from lye_core.arrays import Floats, Ints
from lye_core.compiled import tight_kernel
from lye_core.estimators.options import Options
from lye_core.estimators.result import EstimationError, LyapunovResult
from lye_core.neighbours.curves import (
    Curve,
    Tracker,
    average,
    fitted,
    new_curve,
    new_tracker,
    tally,
)
from lye_core.neighbours.lists import find_neighbours
from lye_core.neighbours.prefilter import Screen, judge, marked_blocks, measure, new_screen, prepare
from lye_core.neighbours.space import ANY_DISTANCE, Search, Space, find_near, new_search
from lye_core.simd.vectors import WIDE

_LARGE_SPACE = 2000  # usable points


def kantz(space: Space, options: Options) -> tuple[LyapunovResult, Floats]:
    """The estimate, and each point's own slope."""
    least = options.min_neighbours
    radius = options.radius or _default_radius(space, least)
    curve, slopes = new_curve(options), np.full(space.points, np.nan)
    screen, usable = new_screen(space, 0), np.flatnonzero(space.barrier == 0)
    _require_local(space, usable, radius)
    screen.bounds[:] = min(radius * radius, ANY_DISTANCE)
    tracker = new_tracker(options, whole_window=True)
    used = _sum(space, new_search(space), screen, tracker, curve, usable, least, slopes)
    if not used:
        raise EstimationError(
            f"too few neighbours: no point has {least} within radius={radius:g}; "
            "raise the radius, or leave it out to have it chosen from the data"
        )
    # Half the log of a mean square is the log of its root.
    return fitted(curve, options, used, scale=0.5), 0.5 * slopes


def _default_radius(space: Space, least: int) -> float:
    """Twice the median distance to the last neighbour needed, so most points are references."""
    squares = find_neighbours(space, least).squares[space.barrier[: space.points] == 0, least - 1]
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
    screen: Screen,
    tracker: Tracker,
    curve: Curve,
    usable: Ints,
    least: int,
    slopes: Floats,
) -> int:
    prepare(space, search, screen)
    used = 0
    for start in range(0, len(usable), WIDE):
        batch = usable[start : start + WIDE]
        measure(space, screen, batch)
        judge(screen)
        for lane, point in enumerate(batch):
            blocks = marked_blocks(screen, search, lane)
            count = find_near(space, search, blocks, point, screen.bounds[lane])
            if count >= least:
                for n in range(count):
                    search.found[n] -= point
                average(space, tracker, point, search.found[:count])
                slopes[point] = tally(curve, tracker.mean, 0, tracker.horizon, 1.0)
                used += 1
    return used
