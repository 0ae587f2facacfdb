import numpy as np
import pytest
import pyxdf

from lye_drivers.source import SourceError
from lye_drivers.xdf import read_xdf
from tests.drivers.xdf.files import START, footer, header, marker_header, offset, ramp, samples

TIMES, VALUES = ramp(10)


@pytest.fixture
def read(tmp_path):
    def read(*parts, stream=None):
        path = tmp_path / "recording.xdf"
        path.write_bytes(START + b"".join(parts))
        return read_xdf(path, stream=stream)

    return read


def filled(stream_id, name, **description):
    data = samples(stream_id, TIMES, VALUES + stream_id)
    return header(stream_id, name, **description) + data + footer(stream_id, 10)


def test_a_short_gap_stays_a_gap(read):
    times, values = ramp(600)
    times[300:] += 2
    recording = read(header(1, "a"), samples(1, times, values), offset(1, 100, 7), footer(1, 600))
    np.testing.assert_array_equal(recording.times, times)
    assert recording.notes == ()


@pytest.mark.parametrize("form", ["float32", "int8", "int16", "int64"])
def test_every_format_becomes_float64_and_missing_stamps_follow_the_rate(read, form):
    data = samples(1, [5.0, None, None], [[1], [-2], [3]], form)
    recording = read(header(1, "a", channels=1, rate=4, form=form), data)
    assert recording.values.dtype == np.float64
    assert recording.values.tolist() == [[1], [-2], [3]]
    assert recording.times.tolist() == [5, 5.25, 5.5]


def test_sparse_codes_are_markers_whatever_rate_they_declare(read):
    codes = header(2, "trigger", channels=1, kind="Markers", rate=10_000)
    recording = read(filled(1, "walk"), codes, samples(2, [100.02, 100.05], [[1], [2]]))
    assert [(one.time, one.text) for one in recording.markers] == [(100.02, "1"), (100.05, "2")]


def test_a_steadily_sampled_trigger_line_is_mentioned(read):
    line = header(2, "line", channels=1, kind="Trigger") + samples(2, TIMES, VALUES[:, :1])
    recording = read(filled(1, "walk", kind="MoCap"), line)
    assert "not read as markers" in recording.notes[-1]


def test_the_only_stream_of_motion_is_chosen(read):
    idle = header(3, "actor 2", kind="MoCap")
    recording = read(filled(1, "amp", kind="EEG"), filled(2, "Qualisys", kind="Mocap"), idle)
    assert recording.stream.name == "Qualisys"
    assert "To read another" in recording.notes[0]


MUSE = (
    filled(1, "Muse", kind="ACC"),
    filled(2, "Muse", kind="GYRO"),
    filled(3, "belt", more="<source_id>host:1</source_id>"),
    header(4, "idle"),
)


@pytest.mark.parametrize(
    ("wanted", "stream_id"), [("belt", 3), ("BELT", 3), ("host:1", 3), ("gyro", 2), ("#1", 1)]
)
def test_choosing_by_name_source_id_type_or_number(read, wanted, stream_id):
    np.testing.assert_array_equal(read(*MUSE, stream=wanted).values, VALUES + stream_id)


@pytest.mark.parametrize(
    ("wanted", "cause"),
    [
        (None, "several streams that"),
        ("Muse", "several streams called"),
        ("absent", "no stream called 'absent'"),
        ("idle", "no samples to analyse in 'idle'"),
    ],
)
def test_an_unclear_choice_lists_the_streams(read, wanted, cause):
    with pytest.raises(SourceError, match=f"{cause}.*#2 'Muse'.*GYRO.*setting source.stream"):
        read(*MUSE, stream=wanted)


def test_markers_alone_are_refused(read):
    with pytest.raises(SourceError, match="no samples to analyse, only #1 'events'"):
        read(marker_header(1), samples(1, [1.0], ["go"], "string"))


def test_too_many_channels_matter_only_in_the_chosen_stream(read):
    wide = header(2, "wide", channels=10_000) + samples(2, [1.0], np.ones((1, 10_000)))
    assert read(filled(1, "imu"), wide).stream.name == "imu"
    with pytest.raises(SourceError, match="10000 channels, and the limit is 4096"):
        read(filled(1, "imu"), wide, stream="wide")


def test_markers_from_other_computers_land_on_the_recordings_clock(read):
    codes = header(3, "codes", channels=1, kind="Markers", rate=0, form="int16")
    recording = read(
        filled(1, "walk") + offset(1, 100, 900),
        marker_header(2) + samples(2, [40.05], ["stolpern ü"], "string") + offset(2, 40, 960),
        codes + samples(3, [1000.02], [[17]], "int16") + offset(3, 1000, 0),
    )
    assert [marker.text for marker in recording.markers] == ["17", "stolpern ü"]
    assert [marker.time for marker in recording.markers] == pytest.approx([100.02, 100.05])


@pytest.mark.parametrize(("marker_time", "lines_up"), [(1.7e9 + 0.05, True), (50.0, False)])
def test_unix_time_is_not_flung_by_the_offsets(read, marker_time, lines_up):
    times, values = ramp(10, start=1.7e9)
    recording = read(
        header(1, "Muse") + samples(1, times, values) + offset(1, 50, 0) + offset(1, 55, 5e-6),
        marker_header(2) + samples(2, [marker_time], ["go"], "string") + offset(2, 50, 0),
        footer(1, 10),
    )
    np.testing.assert_array_equal(recording.times, times)
    assert recording.markers[0].time == marker_time
    assert bool(recording.notes) != lines_up


def test_a_clock_reset_keeps_time_running_forward(read):
    before, after = 5000 + np.arange(11.0), 3 + np.arange(11.0)
    recording = read(
        header(1, "a", channels=1, rate=1),
        samples(1, [*before, *after], np.ones((22, 1))),
        *(offset(1, time, -4000) for time in before[::5]),
        *(offset(1, time, 1057) for time in after[::5]),
        footer(1, 22),
    )
    np.testing.assert_allclose(recording.times, [*(before - 4000), *(after + 1057)], atol=1e-6)
    assert "was reset" in recording.notes[0]


@pytest.mark.parametrize(
    ("file", "name", "rate_hz", "shape", "markers"),
    [
        ("xdf-minimal.xdf", "SendDataC", 10, (9, 3), 9),
        ("xdf-clock-resets.xdf", "BioSemi", 100, (27815, 8), 175),
        ("xdf-empty-streams.xdf", "Data stream: test stream 0 counter", 1, (10, 1), 1),
    ],
)
def test_the_formats_own_example_files(data, file, name, rate_hz, shape, markers):
    path = data / "vendor" / file
    recording = read_xdf(path)
    assert (recording.stream.name, recording.stream.rate_hz) == (name, rate_hz)
    assert (recording.values.shape, len(recording.markers)) == (shape, markers)
    assert np.all(np.diff(recording.times) > 0)
    streams, _ = pyxdf.load_xdf(path, select_streams=[{"name": name}], synchronize_clocks=False)
    np.testing.assert_array_equal(recording.values, streams[0]["time_series"])
