"""The validation page's checks, on a few of its walks."""

from dataclasses import replace

import numpy as np
import pytest

from stream_lye import Event, analyse, load_settings, read_recording
from tests.app.walks import estimates, strides
from validation import analyser, feedback
from validation.walks import as_recorded, sensor_walk


def opening(walk, duration_s):
    kept = walk.times < walk.times[0] + duration_s
    return replace(walk, times=walk.times[kept], values=walk.values[kept])


@pytest.mark.parametrize("name", ["stroke10-selfpaced", "oxford-s1-neckpouch"])
def test_live_values_are_the_papers(data, name):
    median, high = np.percentile(analyser.against_the_paper(sensor_walk(data, name)), [50, 95])
    assert (median <= 0.6, high <= 2) == (True, True)


def test_a_dropout_or_a_rotation_hardly_matters(data):
    walk = sensor_walk(data, "stroke10-selfpaced")
    whole = as_recorded(walk)
    for share in (0.3, 0.45, 0.65):  # the first two while the window fills
        assert np.max(analyser.dropout_shifts(walk, whole, share * walk.times[-1]).live) < 5
    assert max(analyser.rotation_shifts(opening(walk, 80), seed=0)) < 3


def test_a_patients_walk_is_steady_until_lurching_is_added(data):
    walk = feedback.Walk(data / "walks" / "stroke06-selfpaced.csv")
    assert np.mean([one.verdict == "steady" for one in walk.strides[30:]]) >= 0.98
    for axis in range(3):
        lurch = feedback.lurched(
            walk, axis, feedback.LURCHES["swaying at 0.3 to 1.5 Hz"], seed=axis
        )
        assert lurch.told_after <= 4
        assert lurch.cleared_after <= 6
        assert lurch.rewarded == 0


def test_hard_lurches_are_not_blamed_on_the_sensor(data):
    walk = feedback.Walk(data / "walks" / "stroke06-feedback.csv")
    since = walk.times[:, None] - walk.onset_s - np.linspace(0.5, 29, 12)
    added = np.zeros_like(walk.values)
    added[:, walk.columns[1]] = 4 * np.exp(-0.5 * (since / 0.2) ** 2) @ np.resize([1, 1, -1], 12)
    verdicts = [one.verdict for one in walk.plus(added, 40)]
    assert verdicts.count("disturbed") >= 12
    assert verdicts.count("unsure") <= 2


def test_added_noise_is_never_praised(data):
    walk = feedback.Walk(data / "walks" / "stroke10-selfpaced.csv")
    assert {one.verdict for one in feedback.noisy(walk)[5:]} == {"unsure"}


def test_real_sideways_excursions_are_no_marker_glitches(data):
    found = analyse(data / "walks" / "optotrak-77.csv", load_settings(None, ["window.strides=all"]))
    kinds = [one.kind for one in found if isinstance(one, Event)]
    assert 9 <= kinds.count("disturbance") == kinds.count("recovery") <= 12
    assert "unsure" not in {one.verdict for one in strides(found)}


def test_the_xsens_export_gives_the_exponents_of_its_walk(data):
    export = read_recording(data / "vendor" / "xsens-mtmanager2019-lumbar.txt", rate_hz=100)
    walk = read_recording(data / "walks" / "stroke10-selfpaced.csv")
    both = (estimates(analyse(opening(one, 80))) for one in (export, walk))
    theirs, ours = ([one.lye for one in found] for found in both)
    assert len(ours) > 30
    assert theirs == pytest.approx(ours, rel=1e-3)


def test_a_c3d_treadmill_trial_gives_gait_parameters(data):
    trial = read_recording(data / "vendor" / "treadmill-events.c3d")
    gait = strides(analyse(trial, load_settings("mocap-markers")))[-1].gait
    assert gait["stride_time_s"] == pytest.approx(1.13, abs=0.04)
    assert gait["stance_time_left_s"] == pytest.approx(0.71, abs=0.04)
    assert gait["stride_length_m"] == pytest.approx(
        gait["speed_m_s"] * gait["stride_time_s"], rel=0.1
    )
