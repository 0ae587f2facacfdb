"""The demo's story: steady walking, a stumble and its recovery, then a lasting unsteady spell."""

import numpy as np

from lye_core.arrays import Floats
from lye_drivers.replay import Replay, check_speed, items_of
from lye_drivers.source import Marker, Recording
from lye_drivers.walker import SOFT, simulate

NAME = "simulated walker"
_DURATION_S = 210.0
_STUMBLE_S = 100.0
# The walker tires by degrees, so that no one stride stands out: only the exponent can tell.
_TIRING_S, _TIRED_S = 116.0, 166.0
# Seconds of walking against seconds of showing. Only the stumble is shown at its true pace.
_WALKED_S = (0.0, 60.0, 90.0, _TIRING_S, _DURATION_S)
_SHOWN_S = (0.0, 5.0, 12.0, 38.0, 95.0)


def demo_walk() -> Recording:
    def instability(times: Floats) -> Floats:
        return np.interp(times, [_TIRING_S, _TIRED_S], [0, 0.87])

    walk = simulate(
        _DURATION_S, seed=1, gait=SOFT, instability=instability, stumbles_s=[_STUMBLE_S]
    )
    markers = (Marker(_STUMBLE_S, "stumble"), Marker(_TIRING_S, "unsteady spell"))
    return Recording(walk.stream, walk.times, walk.values, markers)


def demo_source(speed: float = 1.0) -> Replay:
    check_speed(speed)
    items = items_of(demo_walk())
    return Replay(NAME, items, speed=lambda played: np.interp(played, _WALKED_S, _SHOWN_S) / speed)
