"""The loadings of one foot, for a gait too uneven to fit one shape."""

from typing import NamedTuple

import numpy as np

from lye_core.arrays import Floats
from lye_core.strides.frames import LARGEST_VALUE

_UNLOADED, _LOADED = 0.25, 0.6
# A foot is on the ground or off it. Other forces spend a third of their time in between.
_MOST_BETWEEN = 0.25
_FEWEST_LOADINGS = 11
_SHORTEST_WALK_S = 0.75
# The typical change from one stride time to the next. An even gait has 2 to 3 %.
_UNEVEN = 0.11


class Loadings(NamedTuple):
    """The rows at which a foot came down, and the sign that makes its load positive."""

    rows: Floats
    sign: float

    def are_uneven(self, rate_hz: float) -> bool:
        if len(self.rows) < _FEWEST_LOADINGS:
            return False
        strides = np.diff(self.rows)
        usual, change = np.median(strides), np.median(abs(np.diff(strides)))
        return bool(usual > _SHORTEST_WALK_S * rate_hz and change > _UNEVEN * usual)


def find_loadings(force: Floats, sign: float | None = None) -> Loadings:
    """In some seconds of walking. There are none unless this is the force under one foot."""
    known = np.flatnonzero(abs(force) < LARGEST_VALUE)
    ordered = np.sort(force[known])
    low, high = ordered[[len(known) // 10, -1 - len(known) // 10]] if len(known) else (0.0, 0.0)
    if high <= low:
        return Loadings(np.empty(0), 1.0)
    load = (force[known] - low) / (high - low)
    if sign is None:
        if np.mean(abs(load - 0.5) < 0.25) > _MOST_BETWEEN:
            return Loadings(np.empty(0), 1.0)
        # In walking, stance lasts longer than swing.
        sign = 1.0 if np.mean(load > 0.5) > 0.5 else -1.0
    load = load if sign > 0 else 1 - load
    clear = np.flatnonzero((load < _UNLOADED) | (load > _LOADED))
    last = clear[:-1][np.diff((load[clear] > _LOADED).astype(int)) > 0]
    share = (_UNLOADED - load[last]) / (load[last + 1] - load[last])
    return Loadings(known[last] + share, sign)
