import numpy as np
import pytest

from validation import strides as check
from validation.strides import detect, f1_score, read_swings, read_walk

STROKE = [f"stroke{n}-selfpaced" for n in ("01", "02", "06", "09", "10")] + ["stroke06-feedback"]
DSADS = [f"dsads-{name}" for name in ("p1-walk", "p2-walk", "p4-walk", "p1-incline", "p1-run")]


@pytest.mark.parametrize("walk", STROKE + DSADS)
def test_each_sensor_alone_finds_the_strides_in_time(data, walk):
    for prefix, quantity in check.sensors(walk):
        strides = detect(*read_walk(data, walk, prefix), quantity)
        assert f1_score(strides, read_swings(data, walk)) >= 0.98, prefix
        assert check.delays(strides).max() <= 0.5


@pytest.mark.parametrize("walk", ["stroke09-selfpaced", "stroke10-selfpaced", "dsads-p2-walk"])
def test_slower_noisier_and_disturbed_trunks_too(data, walk):
    rate_hz, values = read_walk(data, walk, check.sensors(walk)[0][0])
    swings, times = read_swings(data, walk), np.arange(len(values)) / rate_hz
    noise = np.random.default_rng(0).normal(size=values.shape)
    assert f1_score(detect(rate_hz / 2, values, "acceleration") / 2, swings) >= 0.98
    for change in (0.5 * noise, 2 * np.exp(-(times % 7) / 1.5)[:, None]):
        changed = values + change * values.std(axis=0)
        assert f1_score(detect(rate_hz, changed, "acceleration"), swings) >= 0.98
    assert f1_score(detect(rate_hz, values[:, :1], "acceleration"), swings) >= 0.98


@pytest.mark.parametrize(
    ("before", "after", "prefix"), [("walk", "run", "leg_r_gyr"), ("run", "incline", "leg_l_gyr")]
)
def test_a_leg_follows_a_switch_of_gait(data, before, after, prefix):
    first = 1000 if before == "walk" else 2250
    parts = [read_walk(data, f"dsads-p1-{one}", prefix)[1][first:][:750] for one in (before, after)]
    strides = detect(25, np.concatenate(parts), "angular-velocity", "leg")
    swings = read_swings(data, f"dsads-p1-{after}") - first / 25 + 30
    assert f1_score(strides, swings[swings < 60], from_s=40) > 0.9


def test_aliased_impacts_do_not_join_two_running_strides(data):
    values = read_walk(data, "dsads-p1-run", "leg_r_acc")[1][375:1000]
    assert np.diff(detect(25, values, "acceleration", "leg")[:, :2]).max() < 1


@pytest.mark.parametrize("axis", "xyz")
def test_one_axis_of_a_trunk_marker_gives_slow_strides_not_steps(data, axis):
    strides = detect(*read_walk(data, "moore-pre-short", f"com_{axis}"), "position", "trunk")
    assert np.diff(strides[:, :2]).min() > 1


def test_one_plate_under_both_feet_gives_strides_not_steps(data):
    rate_hz, forces = read_walk(data, "moore-pre-short", "grf")
    strides = detect(rate_hz, forces.sum(axis=1, keepdims=True), "force")
    assert len(strides) > 35
    assert np.diff(strides[:, :2]).min() > 1


@pytest.mark.parametrize(("walk", "prefix", "quantity"), check.COUNTED)
def test_counts_are_within_two_percent(data, walk, prefix, quantity):
    found, expected = check.count(data, walk, prefix, quantity)
    assert found == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("walk", ["moore-pre-short", "moore-post-short"])
@pytest.mark.parametrize("side", "LR")
def test_a_foot_marker_matches_the_force_plate(data, walk, side):
    errors = check.strike_errors(data, walk, side)
    assert len(errors) >= 40
    assert abs(errors).mean() <= 0.03


@pytest.mark.parametrize("prefix", ["hip_l_acc", "ankle_l_acc"])
def test_no_strides_while_the_runner_stands(data, prefix):
    assert check.strides_while_standing(data, prefix) == 0


@pytest.mark.parametrize(
    ("walk", "prefix", "quantity", "stride_s", "least"),
    [
        ("adept-run-startstop", "hip_l_acc", "acceleration", 0.76, 235),
        ("khandelwal-ankle", "ankle_acc", "acceleration", 1.0, 172),
        ("optotrak-77", "pelvis", "position", 1.12, 104),
        ("nonan-young-short", "knee_flexion_lt", "angle", 1.13, 40),
        ("moore-pre-short", "grf_l", "force", 1.34, 40),
    ],
)
def test_other_signals_give_the_known_stride_time(data, walk, prefix, quantity, stride_s, least):
    strides = detect(*read_walk(data, walk, prefix), quantity)
    assert len(strides) >= least
    assert np.median(np.diff(strides[:, :2])) == pytest.approx(stride_s, rel=0.02)
