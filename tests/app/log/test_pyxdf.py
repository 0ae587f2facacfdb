"""Our logs as others see them: through pyxdf with its default options."""

import json
import re

import numpy as np
import pytest
import pyxdf

from lye_drivers.source import Channel, Chunk, ClockOffset, Marker, Stream
from tests.app.log.sessions import TRUNK, record, rows, short_session


@pytest.fixture
def load(tmp_path, caplog):
    def load(entries):
        streams, _ = pyxdf.load_xdf(record(tmp_path / "log.xdf", entries))
        assert caplog.messages == []
        named = {}
        for stream in streams:
            assert stream["footer"]["info"]["sample_count"] == [str(len(stream["time_stamps"]))]
            named.setdefault(stream["info"]["name"][0], []).append(stream)
        return named

    return load


def test_samples_markers_and_results_are_on_one_clock(load):
    streams = load(short_session())
    first, second = streams["trunk"]
    np.testing.assert_array_equal(first["time_series"], rows(0, 5).values)
    np.testing.assert_array_equal(second["time_series"], rows(10, 3).values)
    np.testing.assert_allclose(first["time_stamps"], [105, 105.01, 105.02, 105.02, 105.04])
    labels = first["info"]["desc"][0]["channels"][0]["channel"]
    assert [(c["label"], c["unit"]) for c in labels] == [([axis], ["m/s^2"]) for axis in "xyz"]
    (markers,) = streams["stream-lye markers (b)"]
    assert markers["time_series"] == [["trip"]]
    assert markers["time_stamps"] == pytest.approx([105.02])
    (results,) = streams["stream-lye results (a)"]
    stride, estimate, event = (json.loads(line) for (line,) in results["time_series"])
    assert (stride["end"], estimate["lye"], event["kind"]) == (100.04, 0.1 + 0.2, "gap")
    assert results["time_stamps"][0] == pytest.approx(105.04)


def test_a_gap_is_not_smeared(load):
    before, after = rows(0, 300), rows(500, 300)
    (trunk,) = load([("a", TRUNK), ("a", before), ("a", after)])["trunk"]
    np.testing.assert_array_equal(trunk["time_stamps"], [*before.times, *after.times])


@pytest.mark.parametrize(
    ("offsets", "shift_s"),
    [
        ([(50.0, 0.0), (55.0, 5e-6), (60.0, 1e-5)], 0),
        ([(1.7e9, -1.7e9), (1.7e9 + 5, -1.7e9), (1.7e9 + 10, -1.7e9)], -1.7e9),
        ([(1.7e9, 2.0), (1.7e9 + 1e-5, 2.001), (np.nan, np.inf)], 2),
    ],
    ids=["offsets on another clock", "offsets on the same", "offsets that allow no fit"],
)
def test_unix_time(load, offsets, shift_s):
    entries = [TRUNK]
    for n, offset in enumerate(offsets):
        entries += [ClockOffset(*offset), rows(500 * n, 500, start_s=1.7e9)]
    streams = load(("a", entry) for entry in [*entries, Marker(1.7e9 + 12, "cue")])
    expected = rows(0, 1500, start_s=1.7e9).times + shift_s
    np.testing.assert_allclose(streams["trunk"][0]["time_stamps"], expected, rtol=0, atol=1e-3)
    marker_time = streams["stream-lye markers (a)"][0]["time_stamps"][0]
    assert abs(marker_time - expected[1200]) < 0.002


def test_odd_names_and_stamps(load):
    stream = Stream("a\0<b>", (Channel("\x1b&"),), 100.0)
    chunk = Chunk(np.array([np.nan, 5, np.inf, 4, -np.inf]), np.ones((5, 1)))
    streams = load([("", stream), ("", chunk), ("", Stream("", ()))])
    assert streams["a\ufffd<b>"][0]["time_stamps"].tolist() == [5, 5, 5, 4, 4]
    assert len(streams["unnamed"][0]["time_stamps"]) == 0


def test_the_manuals_example(tmp_path, monkeypatch, pytestconfig):
    page = (pytestconfig.rootpath / "docs" / "logs.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    record("P07_fast_2026-03-14_093005.xdf", short_session())
    exec(re.search(r"```py\n(.*?)```", page, re.DOTALL)[1], names := {})
    assert names["settings"]["window"]["strides"] == 50
    assert (names["values"].shape, names["exponents"]) == ((3, 3), [0.1 + 0.2])
