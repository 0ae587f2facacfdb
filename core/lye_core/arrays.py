"""Names for the array types that the core passes around, and their median."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def median(values: Floats) -> Floats:
    """Along the first axis, leaving out NaN. Several times faster than `np.nanmedian`."""
    ordered = np.sort(values, axis=0)
    if np.isfinite(ordered[-1]).all():
        low, high = ordered[(len(values) - 1) // 2], ordered[len(values) // 2]
    else:
        count = np.isfinite(values).sum(axis=0, keepdims=True)
        low, high = (np.take_along_axis(ordered, at // 2, axis=0)[0] for at in (count - 1, count))
    return np.asarray((low + high) / 2)
