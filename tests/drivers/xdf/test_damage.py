import contextlib
import struct
import tracemalloc
from itertools import accumulate

import numpy as np
import pytest
import pyxdf

from lye_drivers.source import SourceError
from lye_drivers.xdf import read_xdf, repair
from lye_drivers.xdf.scanner import Scanner
from tests.drivers.xdf import files

PARTS = [part for part, _ in files.small_file()]
WHOLE = b"".join(PARTS)
ENDS = list(accumulate(map(len, PARTS)))
TIMES, VALUES = files.ramp(20)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "recording.xdf"


def scanned(path, data):
    path.write_bytes(data)
    scanner = Scanner(path)
    return list(scanner), scanner.damage


@pytest.mark.parametrize("filler", [b"", bytes(500)], ids=["cut", "cut and zero-filled"])
def test_a_cut_at_any_byte_keeps_exactly_the_whole_chunks(path, filler):
    everything, _ = scanned(path, WHOLE)
    for size in range(4, len(WHOLE) + 1):
        pieces, damage = scanned(path, WHOLE[:size] + filler)
        kept = [end for end in ENDS if end <= size]
        assert pieces == everything[: len(kept)]
        assert damage.end_bytes == size + len(filler) - max(kept, default=4)


@pytest.mark.parametrize(
    "junk",
    [bytes(3000), b"\xff" * 9, np.random.default_rng(1).bytes(5000), files.chunk(99, b"unknown")],
    ids=["zeros", "ones", "random", "unknown tag"],
)
def test_junk_between_any_chunks_costs_no_chunk(path, junk):
    everything, _ = scanned(path, WHOLE)
    for at in ENDS[:-1]:
        pieces, damage = scanned(path, WHOLE[:at] + junk + WHOLE[at:])
        assert pieces == everything
        assert (damage.stretches, damage.first_byte, damage.skipped_bytes) == (1, at, len(junk))


@pytest.mark.parametrize("length", [b"\x08" + b"\xff" * 8, b"\x04\xff\xff\xff\x7f", b"\x01\xff"])
def test_an_oversized_length_costs_only_its_chunk(path, length):
    path.write_bytes(b"".join([*PARTS[:3], length, PARTS[3][2:], *PARTS[4:]]))
    recording = read_xdf(path)
    np.testing.assert_array_equal(recording.values, VALUES[4:])
    assert f"first at byte {ENDS[2]}" in recording.notes[0]


def test_an_oversized_sample_count_costs_only_its_chunk(path):
    liar = files.chunk(3, struct.pack("<IBQ", 1, 8, 2**60) + b"\x08" * 33)
    path.write_bytes(b"".join([*PARTS[:3], liar, *PARTS[3:]]))
    np.testing.assert_array_equal(read_xdf(path).values, VALUES)


def test_a_large_file_of_nothing_takes_little_memory(path):
    with path.open("wb") as file:
        file.write(WHOLE + struct.pack("<BIHI", 4, 20 << 20, 2, 7))
        file.truncate(24 << 20)
    tracemalloc.start()
    pieces = list(Scanner(path))
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(pieces) == len(PARTS)
    assert peak_bytes < 4 << 20


def test_junk_made_of_false_starts_is_given_up_on(path):
    junk = struct.pack("<BIHI", 4, 2 << 20, 2, 7) * 400_000
    pieces, damage = scanned(path, WHOLE + junk)
    assert (len(pieces), damage.end_bytes) == (len(PARTS), len(junk))


def test_a_repeated_stream_id_loses_nothing(path):
    again = files.header(1, "other", channels=1) + files.samples(1, [7.0], [[8.0]])
    path.write_bytes(WHOLE + again)
    assert read_xdf(path, stream="walk").values.shape == (20, 3)
    assert read_xdf(path, stream="other").values.tolist() == [[8.0]]


def test_randomly_damaged_files_open_or_are_refused(path):
    # One offset is applied as a constant, which spares pyxdf its slow fit.
    data = b"".join(part for at, part in enumerate(PARTS) if at not in (7, 10, 13, 16))
    rng, opened = np.random.default_rng(4), 0
    for _ in range(600):
        path.write_bytes(files.damaged(data, rng))
        with contextlib.suppress(SourceError):
            recording = read_xdf(path)
            assert recording.values.shape == (len(recording.times), len(recording.stream.channels))
            assert len(recording.times) >= 20 or recording.notes
            opened += 1
    assert opened > 300


def test_repair_makes_cut_files_open_in_pyxdf(path, tmp_path):
    for size in range(ENDS[2], ENDS[6], 3):
        path.write_bytes(WHOLE[:size])
        copy = tmp_path / f"{size}.xdf"
        said = repair(path, copy)
        kept = max(end for end in ENDS if end <= size)
        assert (copy.read_bytes(), path.read_bytes()) == (WHOLE[:kept], WHOLE[:size])
        assert (f"last {size - kept} bytes" if size > kept else "nothing was cut") in said
        walk = pyxdf.load_xdf(copy)[0][0]
        np.testing.assert_array_equal(walk["time_series"], VALUES[: 4 * (size >= ENDS[3])])


@pytest.mark.parametrize(
    "header",
    [files.header(1, ""), files.header(1, "a\x01b"), files.header(1, "a", rate="59,94")],
    ids=["no name", "control character", "decimal comma"],
)
def test_repair_mends_headers_that_stop_pyxdf(path, tmp_path, header):
    path.write_bytes(b"XDF:" + header + PARTS[3] + files.footer(1, "many"))
    repair(path, tmp_path / "copy.xdf")
    (stream,), file_header = pyxdf.load_xdf(tmp_path / "copy.xdf")
    assert file_header["info"]["version"] == ["1.0"]
    np.testing.assert_array_equal(stream["time_series"], VALUES[:4])


def test_repair_never_overwrites(path, tmp_path):
    path.write_bytes(WHOLE[:-5])
    with pytest.raises(SourceError, match="will not be overwritten"):
        repair(path, path)
    with pytest.raises(SourceError, match="cannot be written"):
        repair(path, tmp_path / "absent" / "copy.xdf")
    assert path.read_bytes() == WHOLE[:-5]


@pytest.mark.parametrize(
    ("data", "cause"),
    [(None, "cannot be read"), (b"", "is empty"), (b"time,x", "not an XDF"), (b"XDF:", "no str")],
)
def test_what_is_no_recording_is_refused(path, data, cause):
    if data is not None:
        path.write_bytes(data)
    with pytest.raises(SourceError, match=cause):
        read_xdf(path)
