"""The validation page's checks, on a few of its walks."""

import numpy as np
import pytest

from stream_lye import analyse, load_settings, read_recording
from tests.app.walks import estimates, strides
from validation import analyser, feedback
from validation.walks import as_recorded, sensor_walk


@pytest.mark.parametrize("name", ["stroke10-selfpaced", "oxford-s1-neckpouch"])
def test_live_values_are_the_papers(data, name):
    median, high = np.percentile(analyser.against_the_paper(sensor_walk(data, name)), [50, 95])
    assert (median <= 0.6, high <= 2) == (True, True)


def test_a_dropout_or_a_rotation_hardly_matters(data):
    walk = sensor_walk(data, "stroke10-selfpaced")
    whole = as_recorded(walk)
    for share in (0.3, 0.45, 0.65):  # the first two while the window fills
        assert np.max(analyser.dropout_shifts(walk, whole, share * walk.times[-1]).live) < 5
    assert max(analyser.rotation_shifts(walk, seed=0)) < 3


def test_feedback_is_quiet_notices_disturbances_and_distrusts_noise(data):
    steady = feedback.case(data, "khandelwal-ankle")
    assert {one.change for one in steady.compared} == {"none"}
    for series in feedback.disturbed(steady, "a smooth bump", seed=0):
        assert feedback.strides_until(series, steady, lambda one: one.change == "less-stable") <= 40
    for series in feedback.noisy(steady, seed=0):
        assert {(one.status, one.change) for one in series[5:]} == {("sensor-change", "none")}


def test_the_xsens_export_gives_the_exponents_of_its_walk(data):
    export = read_recording(data / "vendor" / "xsens-mtmanager2019-lumbar.txt", rate_hz=100)
    walk = read_recording(data / "walks" / "stroke10-selfpaced.csv")
    theirs, ours = ([one.lye for one in estimates(analyse(one))] for one in (export, walk))
    assert len(ours) > 100
    assert theirs == pytest.approx(ours, rel=1e-3)


def test_a_c3d_treadmill_trial_gives_gait_parameters(data):
    trial = read_recording(data / "vendor" / "treadmill-events.c3d")
    gait = strides(analyse(trial, load_settings("mocap-markers")))[-1].gait
    assert gait["stride_time_s"] == pytest.approx(1.13, abs=0.04)
    assert gait["stance_time_left_s"] == pytest.approx(0.71, abs=0.04)
    assert gait["stride_length_m"] == pytest.approx(
        gait["speed_m_s"] * gait["stride_time_s"], rel=0.1
    )
