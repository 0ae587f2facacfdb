"""Steps and pairs of strides among true ones put a window in doubt."""

import numpy as np
import pytest

from lye_core.quality.steadiness import cadence_drifts
from lye_core.window.grid import Span


@pytest.mark.parametrize(
    ("count", "odd", "doubted"),
    [
        (50, [], False),
        (50, [2.0], False),
        (50, [2.0, 2.0], True),
        (50, [0.5, 0.5], True),
        (50, [1.3, 0.75, 1.3], False),
        (200, [2.0, 2.0], False),
        (200, [2.0] * 5, True),
    ],
)
def test_odd_strides(count, odd, doubted):
    durations = np.random.default_rng(0).normal(1.1, 0.02, count)
    durations[20 : 20 + len(odd)] *= odd
    ends = durations.cumsum()
    strides = [Span(ends[n] - durations[n], ends[n], 0, 0, n) for n in range(count)]
    assert cadence_drifts(strides) is doubted


@pytest.mark.parametrize(
    ("unevenness", "drift", "doubted"),
    [(0.02, 0.05, False), (0.02, 0.17, True), (0.15, 0, False), (0.08, 0.6, True)],
)
def test_a_drift_is_held_against_the_walkers_own_unevenness(unevenness, drift, doubted):
    for seed in range(10):
        logs = np.random.default_rng(seed).normal(np.linspace(0, drift, 50), unevenness)
        assert cadence_drifts([Span(0, one, 0, 0, 0) for one in np.exp(logs)]) is doubted
