import threading
from datetime import UTC, datetime
from importlib import metadata

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lye_drivers.source import Channel, Chunk, ClockOffset, Marker, Notice, SourceError, Stream
from lye_drivers.xdf import read_xdf
from stream_lye.log import SessionLog, is_log, read_log
from stream_lye.results import Action, Event
from stream_lye.settings import Settings
from tests.app.log.sessions import TRUNK, by_source, record, rows, short_session
from tests.drivers.xdf import files

ODD = " <a>&amp;]]> \0\x1b\r\n\t\ud800\uffff é 🚶 "


@pytest.fixture
def path(tmp_path):
    return tmp_path / "log.xdf"


def test_everything_comes_back(path):
    settings = Settings.model_validate(
        {
            "session": {"participant": ODD},
            "sources": {"a b": {"rate_hz": 0.1 + 0.2}},
            "signals": {"angles": {"knee": ["a", "b", "c"]}},
            "window": {"strides": "all"},
        }
    )
    log = read_log(record(path, short_session(), settings))
    assert by_source(log.entries()) == by_source(short_session())
    assert (log.settings, log.sources, log.notes) == (settings, ("a", "b"), ())
    assert (log.version, log.format_version) == (metadata.version("stream-lye"), 1)
    assert abs((datetime.now(UTC) - log.started).total_seconds()) < 600
    assert is_log(path)


def test_any_text_comes_back(path):
    entries = [
        (ODD, Stream(ODD, (Channel(ODD, ODD, "angle"), Channel("", "meters")), None, ODD)),
        (ODD, Marker(1.0, ODD)),
        (ODD, Event("another", 1.0, ODD, ODD)),
        ("", Stream("", (), float("nan"))),
    ]
    assert by_source(read_log(record(path, entries)).entries()) == by_source(entries)


@st.composite
def chunks(draw):
    count = draw(st.integers(0, 5))
    bits = draw(st.binary(min_size=24 * count, max_size=24 * count))
    times = draw(st.lists(st.floats(), min_size=count, max_size=count))
    return Chunk(np.array(times), np.frombuffer(bits).reshape(count, 3))


ENTRIES = st.one_of(
    chunks(),
    chunks(),
    st.just(TRUNK),
    st.builds(Marker, st.floats(), st.text()),
    st.builds(ClockOffset, st.floats(), st.floats()),
    st.builds(Notice, st.just("lost"), st.text()),
    st.builds(Action, st.floats(), st.just("baseline")),
)


@given(st.lists(st.tuples(st.sampled_from("ab"), ENTRIES), min_size=10, max_size=40))
def test_any_bits_in_any_order_come_back(tmp_path_factory, entries):
    entries = [("a", TRUNK), ("b", TRUNK), *entries]
    log = read_log(record(tmp_path_factory.mktemp("log") / "log.xdf", entries))
    assert by_source(log.entries()) == by_source(entries)
    assert log.notes == ()


def test_a_huge_chunk_is_split_and_single_samples_are_merged(path):
    huge = rows(0, 50_000)
    huge.times[::7001] = np.inf
    entries = [("a", TRUNK), ("a", huge), *(("a", rows(n, 1)) for n in range(2000))]
    assert by_source(read_log(record(path, entries)).entries()) == by_source(entries)
    ends = [end for _, end in files.split(path.read_bytes())]
    assert len(ends) < 200
    assert np.diff(ends).max() < 1 << 20


def test_sources_on_several_threads_keep_their_order(path):
    def entries(source):
        yield source, TRUNK
        for n in range(2000):
            yield source, Marker(float(n), source) if n % 97 == 0 else rows(n, 1)

    log = SessionLog(path, Settings())
    threads = [
        threading.Thread(target=lambda s=source: [log.write(*entry) for entry in entries(s)])
        for source in "abc"
    ]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    log.close(60)
    expected = by_source(entry for source in "abc" for entry in entries(source))
    assert by_source(read_log(path).entries()) == expected


def test_a_reused_buffer_is_logged_as_it_was(path):
    def entries():
        chunk = rows(0, 3)
        yield from [("a", TRUNK), ("a", chunk)]
        chunk.values[:] = 0

    np.testing.assert_array_equal(read_xdf(record(path, entries())).values, rows(0, 3).values)


def rewrite_header(path, old, new):
    data = path.read_bytes()
    end = files.split(data)[0][1]
    xml = data[data.index(b"<?xml") : end]
    assert old in xml
    path.write_bytes(b"XDF:" + files.chunk(1, xml.replace(old, new)) + data[end:])


@pytest.mark.parametrize("reader", [read_log, read_xdf])
def test_a_newer_format_is_refused(path, reader):
    rewrite_header(record(path, short_session()), b"<format_version>1", b"<format_version>2")
    with pytest.raises(SourceError, match=r"log format 2.*Update stream-lye"):
        reader(path)


def test_a_setting_from_a_later_version_is_noted(path):
    rewrite_header(record(path, short_session()), b'"window": {', b'"window": {"taper": 1, ')
    log = read_log(path)
    assert log.settings == Settings()
    assert "'window.taper'" in log.notes[0]


def test_other_files_are_not_logs(path):
    assert not is_log(path)
    assert not is_log(path.parent)
    path.write_bytes(files.START)
    assert not is_log(path)
    with pytest.raises(SourceError, match="not a stream-lye log"):
        read_log(path)


def test_as_a_recording_reconnections_are_joined_and_markers_aligned(path):
    recording = read_xdf(record(path, short_session()))
    assert recording.stream == TRUNK
    assert recording.values[:, 0].tolist() == [1, 2, 3, 4, 5, 11, 12, 13]
    assert np.isnan(recording.times[3])
    assert recording.times[4] == 100.04
    markers = {marker.text: marker.time for marker in recording.markers}
    assert markers == pytest.approx({"trip": 100.02, "cue": 100.02})


def test_as_a_recording_other_sources_and_other_channels_must_be_chosen(path):
    narrow = [Stream("trunk", TRUNK.channels[:1]), Chunk(np.ones(1), np.ones((1, 1)))]
    sources = {"a": [TRUNK, rows(0, 2), *narrow], "b": [TRUNK, rows(5, 4)]}
    record(path, [(source, entry) for source in sources for entry in sources[source]])
    assert read_xdf(path, stream="b").values.shape == (4, 3)
    assert read_xdf(path, stream="#3").values.shape == (1, 1)
    for wanted in (None, "a"):
        with pytest.raises(SourceError, match="several streams"):
            read_xdf(path, stream=wanted)
