"""Names for the array types that the core passes around, and their median."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def median(values: Floats) -> Floats:
    """Along the first axis, leaving out NaN. Several times faster than `np.nanmedian`."""
    rows = np.sort(values.reshape(len(values), -1).T)
    count, each = np.isfinite(rows).sum(axis=1), np.arange(len(rows))
    middle = (rows[each, (count - 1) // 2] + rows[each, count // 2]) / 2
    return np.asarray(middle.reshape(values.shape[1:]))
