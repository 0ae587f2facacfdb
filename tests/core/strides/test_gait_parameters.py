import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from lye_core.strides.gait_parameters import gait_parameters
from tests.core.strides.feet import SPEED_M_S, STRIDE_S, WIDTH_M, foot
from validation.strides import treadmill_gait

TIMES = np.arange(0, 3.2 * STRIDE_S, 0.01) + 0.3


def markers(*, belt=SPEED_M_S, stance=0.62):
    """The right foot lands 0.45 strides after the left, and stands a little longer."""
    left = foot(TIMES, belt=belt, stance=stance)
    right = foot(TIMES, delay=0.45, side=-1, belt=belt, stance=stance + 0.04)
    names = "left_heel", "left_toe", "right_heel", "right_toe"
    return dict(zip(names, left + right, strict=True))


def measure(feet, *, offset_s=0.0):
    end_s = offset_s + TIMES[-1] - 0.2
    return gait_parameters(offset_s + TIMES, **feet, start_s=end_s - STRIDE_S, end_s=end_s)


def expected(stance=0.62):
    return {
        "stance_time_left_s": stance * STRIDE_S,
        "swing_time_left_s": (1 - stance) * STRIDE_S,
        "stance_time_right_s": (stance + 0.04) * STRIDE_S,
        "swing_time_right_s": (0.96 - stance) * STRIDE_S,
        "step_length_left_m": 0.55 * STRIDE_S * SPEED_M_S,
        "step_length_right_m": 0.45 * STRIDE_S * SPEED_M_S,
        "step_width_m": WIDTH_M,
        "stride_length_m": STRIDE_S * SPEED_M_S,
        "speed_m_s": SPEED_M_S,
    }


def assert_close(found, wanted):
    # This model foot eases off and on to the ground, so its events are felt some 20 ms late.
    for name, value in found.items():
        assert value == pytest.approx(wanted[name], abs=0.06 if "time" in name else 0.01), name


@pytest.mark.parametrize("belt", [SPEED_M_S, 0.6, 0.0])
def test_treadmill_and_overground_give_the_true_values_in_any_lab_frame(belt):
    turn = Rotation.from_rotvec([1.0, -2.0, 0.5]).as_matrix()
    feet = {name: marker @ turn + 3 for name, marker in markers(belt=belt).items()}
    found = measure(feet, offset_s=1.7e9)
    assert found.keys() == expected().keys()
    assert_close(found, expected())


def test_lengths_hold_when_the_feet_are_mostly_in_the_air():
    found = measure(markers(stance=0.35))
    assert found["stride_length_m"] == pytest.approx(STRIDE_S * SPEED_M_S, abs=0.02)
    assert found["stance_time_left_s"] < found["swing_time_left_s"]


def test_marker_noise_and_short_gaps_change_little():
    rng = np.random.default_rng(0)
    feet = {name: m + rng.normal(0, 0.0005, m.shape) for name, m in markers().items()}
    feet["left_heel"][250:258] = np.nan
    found = measure(feet)
    assert found.keys() == expected().keys()
    assert_close(found, expected())


def test_a_lost_foot_leaves_what_the_other_shows():
    feet = markers()
    feet["right_heel"][:] = feet["right_toe"][:] = np.nan
    found = measure(feet)
    assert set(found) == {"stance_time_left_s", "swing_time_left_s", "stride_length_m", "speed_m_s"}
    assert_close(found, expected())


@pytest.mark.parametrize("first", range(0, 380, 20))
def test_a_hole_anywhere_drops_values_but_never_spoils_them(first):
    feet = markers()
    feet["left_heel"][first : first + 40] = feet["left_toe"][first : first + 40] = np.nan
    found = measure(feet)
    assert "stance_time_right_s" in found
    assert_close(found, expected())


@pytest.mark.parametrize("scale", [0.0, 0.001, np.nan])
def test_standing_and_missing_markers_give_nothing(scale):
    noise = np.random.default_rng(0).normal(size=(len(TIMES), 3))
    assert measure({name: m[0] + scale * noise for name, m in markers().items()}) == {}


def test_a_real_treadmill_walk_agrees_with_its_labelled_events(data):
    gait = treadmill_gait(data)
    for name in ("stance_time_left_s", "swing_time_left_s"):
        assert abs(np.subtract(*gait[name])).max() < 0.03
    mean = {name: np.nanmean(found) for name, (found, _) in gait.items()}
    steps = mean["step_length_left_m"] + mean["step_length_right_m"]
    assert steps == pytest.approx(mean["stride_length_m"], abs=0.02)
    assert 1.0 < mean["speed_m_s"] < 1.2
