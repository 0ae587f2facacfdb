"""Turns, steps and pairs of strides, from the harmonics of simulated strides."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from lye_core.quality.shape import Orientations, harmonics, may_be_no_strides, rotations
from lye_drivers.walker import simulate, stride_times

WALK, ROWS = simulate(120).values, np.round(100 * stride_times(120)[:-1]).astype(int)
STEP_ROWS = np.sort(np.concatenate([ROWS, (ROWS[1:] + ROWS[:-1]) // 2]))


def shapes(rows):
    return np.array([harmonics(WALK[start:end]) for start, end in pairwise(rows)])


def about_the_vertical(degrees):
    return Rotation.from_euler("x", degrees, degrees=True).as_matrix()


@pytest.mark.parametrize("degrees", [30, 90, 180])
@pytest.mark.parametrize("later", [0, 31, 55])
def test_a_turn_is_measured_wherever_the_strides_begin(degrees, later):
    after = shapes(ROWS[40:60] + later).mean(axis=0) @ about_the_vertical(degrees)
    (angle_deg,), (unexplained,) = rotations(shapes(ROWS[:40]).mean(axis=0)[None], after[None])
    assert (angle_deg, unexplained < 0.2) == (pytest.approx(degrees, abs=5), True)


@pytest.mark.parametrize(("degrees", "turns"), [(0, 0), (30, 1)])
def test_a_slow_turn_is_seen_once(degrees, turns):
    angles, watch = np.interp(np.arange(len(ROWS) - 1), [50, 100], [0, degrees]), Orientations(3)
    told = [
        triad
        for one, by in zip(shapes(ROWS), angles, strict=True)
        for triad in watch.turned(np.array([one, 0 * one, one @ about_the_vertical(by)]))
    ]
    assert told == [2] * turns


@pytest.mark.parametrize("axes", [[0, 1, 2], [0]])
@pytest.mark.parametrize(
    ("rows", "cycle_s", "doubted"),
    [(STEP_ROWS, 0.55, True), (ROWS, 1.1, False), (ROWS[::2], 2.2, True)],
)
def test_steps_and_pairs_are_doubted(axes, rows, cycle_s, doubted):
    assert may_be_no_strides(shapes(rows)[:, :, axes], cycle_s, sees_sway=len(axes) == 3) is doubted
