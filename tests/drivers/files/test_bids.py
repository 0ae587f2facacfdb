"""One Motion-BIDS recording and its side files."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from lye_drivers.files import read_recording
from lye_drivers.source import Channel, Marker, SourceError
from tests.drivers.files.samples import TIMES, XYZ, names, rows

STEM = "sub-01_task-walk_tracksys-imu"
HEADER = "name\tcomponent\ttype\ttracked_point\tunits\n"
LUMBAR = HEADER + "".join(f"lumbar_ACCEL_{a}\t{a}\tACCEL\tlumbar\tm/s^2\n" for a in "xyz")


@pytest.fixture
def recorded(tmp_path):
    folder = tmp_path / "sub-01" / "motion"
    folder.mkdir(parents=True)

    def write(motion=None, channels=LUMBAR, facts='{"SamplingFrequency": 100}', events=None):
        files = {"motion.tsv": motion or rows("{x}\t{y}\t{z}"), "channels.tsv": channels}
        for ending, text in (files | {"motion.json": facts, "events.tsv": events}).items():
            if text is not None:
                (folder / f"{STEM}_{ending}").write_text(text, encoding="utf-8-sig")
        return read_recording(folder / f"{STEM}_motion.tsv")

    return write


def test_rate_names_units_and_events(recorded):
    recording = recorded(events="onset\tduration\ttrial_type\n0.1\t0\tbelt on\nn/a\t0\tlost\n")
    assert recording.stream.channels[0] == Channel("lumbar_ACCEL_x", "m/s^2", "acceleration")
    assert_array_equal(recording.times, TIMES)
    assert_array_equal(recording.values, XYZ)
    assert recording.markers == (Marker(0.1, "belt on"),)


def test_missing_rows_keep_their_place(recorded):
    recording = recorded("n/a\tn/a\tn/a\n" * 2 + rows("{x}\t{y}\t{z}"))
    assert np.isnan(recording.values[:2]).all()
    assert_allclose(recording.times[2:], TIMES + 0.02)


def test_latencies_are_the_times(recorded):
    recording = recorded(rows("{x}\t{y}\t{z}\t1{t}"), LUMBAR + "lat\tn/a\tLATENCY\tn/a\ts\n")
    assert_allclose(recording.times, TIMES + 10)
    assert_array_equal(recording.values, XYZ)


def test_names_that_lack_their_place_or_axis(recorded):
    channels = "t1_acc_x\tx\tACCEL\tLeftFoot\tg\nc2\ty\tPOS\tSacrum\tm\nbelt\tn/a\tMISC\tn/a\tn/a\n"
    assert names(recorded(channels=HEADER + channels)) == [
        "LeftFoot_t1_acc_x",
        "Sacrum_c2_y",
        "belt",
    ]


def test_a_row_of_names_is_skipped(recorded):
    assert_array_equal(recorded("a\tb\tc\n" + rows("{x}\t{y}\t{z}")).values, XYZ)


def test_side_files_are_inherited(recorded, tmp_path):
    (tmp_path / "tracksys-imu_channels.tsv").write_text(LUMBAR)
    for name, rate_hz in {"task-walk": 50, "task-run": 200}.items():
        (tmp_path / f"{name}_motion.json").write_text(json.dumps({"SamplingFrequency": rate_hz}))
    assert recorded(channels=None, facts='{"TaskName": "walk"}').stream.rate_hz == 50
    assert recorded(channels=None).stream.rate_hz == 100


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"motion": rows("{x}\t{y}")}, "2 columns, but .*_channels.tsv lists 3"),
        ({"channels": LUMBAR.replace("\t", ",")}, "_channels.tsv has no column 'name'"),
        ({"channels": None}, "_channels.tsv is missing"),
        ({"facts": "{"}, "_motion.json is not valid JSON"),
        ({"facts": '{"SamplingFrequency": "n/a"}'}, "no sampling rate"),
        ({"facts": " " * 10_000_001}, "over the limit of 10 MB"),
    ],
)
def test_a_faulty_side_file_is_named(recorded, files, cause):
    with pytest.raises(SourceError, match=cause):
        recorded(**files)
