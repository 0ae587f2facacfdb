"""The demo's story: a steady baseline, an unsteady spell, and recovery."""

import numpy as np

from lye_core.arrays import Floats
from lye_drivers.replay import Replay, check_speed, items_of
from lye_drivers.source import Marker, Recording
from lye_drivers.walker import simulate

NAME = "simulated walker"
_DURATION_S = 250.0
_SPELL_S = (100.0, 145.0)
# Seconds of walking against seconds of showing: the first window and the baseline are hurried.
_WALKED_S, _SHOWN_S = (0.0, 60.0, 85.0, _DURATION_S), (0.0, 5.0, 11.0, 120.0)


def demo_source(speed: float = 1.0) -> Replay:
    start, end = _SPELL_S
    check_speed(speed)

    def instability(times: Floats) -> Floats:
        return np.interp(times, [start, start + 3, end - 3, end], [0, 0.6, 0.6, 0])

    walk = simulate(_DURATION_S, seed=1, instability=instability)
    markers = (Marker(start, "unsteady spell"), Marker(end, "steady again"))
    items = items_of(Recording(walk.stream, walk.times, walk.values, markers))
    return Replay(NAME, items, speed=lambda played: np.interp(played, _WALKED_S, _SHOWN_S) / speed)
