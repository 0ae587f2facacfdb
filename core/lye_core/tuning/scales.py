"""Length scales for Wolf's and Kantz's methods, from how far apart neighbours really are."""

from dataclasses import dataclass

import numpy as np

from lye_core.arrays import Floats
from lye_core.tuning.nearest import delay_vectors, nearest_neighbours
from lye_core.tuning.series import standardised


@dataclass(frozen=True)
class Scales:
    """In the signal's units."""

    min_scale: float
    radius: float
    max_scale: float


def propose_scales(x: Floats, *, dimension: int, delay: int, theiler: int) -> Scales:
    """Scales that follow the density of the points, where a share of the range follows one spike.

    Kantz's `radius` gives nine points in ten a neighbour. Wolf's `max_scale` is twice that, so
    that a fresh pair has room to grow; `min_scale` leaves out the closest 1 % of pairs, whose
    growth is mostly noise.
    """
    vectors, starts = delay_vectors(standardised(x), dimension=dimension, delay=delay)
    _, distances = nearest_neighbours(vectors, starts, theiler=theiler)
    distances = distances[np.isfinite(distances)] * x[np.isfinite(x)].std()
    if not len(distances):
        raise ValueError(
            f"no point has a neighbour more than {theiler} samples away; give a longer series"
        )
    closest, most = np.percentile(distances, [1, 90])
    return Scales(float(closest), float(most), 2 * float(most))
