"""A data frame reads as the file that it would be saved to."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from lye_drivers.files import read_frame
from lye_drivers.source import Channel, SourceError
from tests.drivers.files.samples import TIMES, XYZ, names

AXES = pd.DataFrame(XYZ / 3, columns=["acc_x (g)", "acc_y (g)", "acc_z (g)"])
ELAPSED = pd.to_timedelta(np.arange(len(TIMES)) * 10, unit="ms")
DATES = pd.Timestamp("2024-03-14 10:00", tz="Europe/Amsterdam") + ELAPSED
TIMED = {
    "seconds": AXES.assign(time=TIMES),
    "milliseconds": AXES.assign(t_ms=1000 * TIMES),
    "dates": AXES.assign(when=DATES),
    "durations": AXES.assign(since=ELAPSED),
    "index of dates": AXES.set_index(DATES),
    "index of durations": AXES.set_index(ELAPSED),
    "index of seconds": AXES.set_index(TIMES),
    "named index": AXES.set_index(pd.Index(np.arange(len(TIMES)) * 10, name="time (ms)")),
}


@pytest.mark.parametrize("case", TIMED)
def test_times_from_a_column_or_the_index(case):
    before = TIMED[case].copy()
    recording = read_frame(TIMED[case], name="walk")
    assert recording.stream.channels[0] == Channel("acc_x", "g", "acceleration")
    assert_allclose(recording.times - recording.times[0], TIMES, atol=1e-6)
    assert_array_equal(recording.values, XYZ / 3)
    assert TIMED[case].equals(before)


def test_without_times_the_rate_is_asked_for():
    with pytest.raises(SourceError, match=r"walk: .*no time column") as refusal:
        read_frame(AXES, name="walk")
    assert refusal.value.setting == "source.rate_hz"
    assert_array_equal(read_frame(AXES, name="walk", rate_hz=100).times, TIMES)


def test_text_is_left_out_and_missing_values_stay():
    frame = AXES.assign(time=TIMES, side="left\tor, right").astype({"acc_y (g)": "Float64"})
    frame.iloc[4, 1] = pd.NA
    recording = read_frame(frame, name="walk")
    assert np.argwhere(np.isnan(recording.values)).tolist() == [[4, 1]]
    assert recording.notes == ("Text columns were left out: side.",)


def test_labels_of_two_levels_or_none():
    nested = pd.DataFrame(XYZ, columns=pd.MultiIndex.from_product([["SACR"], list("xyz")]))
    assert names(read_frame(nested, name="walk", rate_hz=100)) == ["SACR_x", "SACR_y", "SACR_z"]
    assert names(read_frame(pd.DataFrame(XYZ), name="walk", rate_hz=100)) == ["ch1", "ch2", "ch3"]
