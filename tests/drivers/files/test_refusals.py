"""Files that are no recording, are too big or are damaged get one true message."""

import gzip
import io
import os
import pickle
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from lye_drivers.files import read_recording
from lye_drivers.source import MAX_CHANNELS, SourceError
from tests.drivers.files.samples import CLEAN, FORMATS, XYZ, columns, read


def zipped(name):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(name, CLEAN)
    return buffer.getvalue()


def wide(channels, separator=","):
    header = separator.join(["time", *(f"c{n}" for n in range(channels))])
    return "\n".join([header, *(f"0.0{n}" + f"{separator}1.5" * channels for n in range(3))])


REFUSED = {
    "the file is empty": b"",
    "zero bytes": bytes(5000),
    "no rows of numbers": "time,x,y\n",
    "no column of measurements": "time,side\n1.07,L\n2.2,R\n",
    "a spreadsheet": zipped("xl/workbook.bin"),
    "ZIP archive": zipped("Accelerometer.csv"),
    "compressed archive": gzip.compress(CLEAN.encode()),
    "binary file": np.random.default_rng(0).bytes(5000),
    "MATLAB file is damaged": b"MATLAB 5.0 MAT-file",
    "option '-v7'": b"MATLAB 7.3 MAT-file",
    "a Python pickle": pickle.dumps({"acc": [1.5, 2.5]}),
    "XML": '<?xml version="1.0"?><mvnx/>',
    "JSON": '[{"time": 0, "x": 1}]',
    "10,001 columns are over the limit": wide(10_000),
    "9,001 columns are over the limit": wide(9_000, " "),
    "4,097 columns are over the limit": wide(MAX_CHANNELS + 1),
    "line 2 is longer than the limit": "time,x\n" + "1" * 600_000,
}


@pytest.mark.parametrize("cause", REFUSED)
def test_the_true_reason(tmp_path, cause):
    with pytest.raises(SourceError, match=rf"walk\.csv: .*{cause}"):
        read(tmp_path, REFUSED[cause])


def test_the_most_channels(tmp_path):
    assert read(tmp_path, wide(MAX_CHANNELS)).values.shape == (3, MAX_CHANNELS)


def test_missing_files_and_folders(tmp_path):
    with pytest.raises(SourceError, match=r"nothing\.csv: there is no such file"):
        read_recording(tmp_path / "nothing.csv")
    with pytest.raises(SourceError, match="this is a folder"):
        read_recording(tmp_path)
    if hasattr(os, "mkfifo"):
        os.mkfifo(tmp_path / "pipe")
        with pytest.raises(SourceError, match="a pipe"):
            read_recording(tmp_path / "pipe")


def test_a_locked_file(tmp_path, monkeypatch):
    def locked(*args, **kwargs):
        raise PermissionError(13, "Permission denied")

    (tmp_path / "walk.csv").write_text(CLEAN)
    monkeypatch.setattr(Path, "open", locked)  # file modes stop neither root nor Windows
    with pytest.raises(SourceError, match="permission"):
        read_recording(tmp_path / "walk.csv")


@pytest.mark.parametrize(
    "limit", ["content.MAX_FILE_BYTES", "text.MAX_LINES", "content.MAX_VALUES"]
)
def test_limits_of_size(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(f"lye_drivers.files.{limit}", 20)
    with pytest.raises(SourceError, match="shorter stretch"):
        read(tmp_path, CLEAN)


def test_reading_a_table_imports_nothing_heavy(tmp_path):
    (tmp_path / "walk.csv").write_text(CLEAN)
    script = (
        "import sys; from lye_drivers.files import read_recording; read_recording(sys.argv[1]);"
        "print(*{'pyxdf', 'scipy', 'openpyxl', 'charset_normalizer'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", script, tmp_path / "walk.csv"]
    assert subprocess.check_output(command).strip() == b""


SAMPLES = [(CLEAN, ("x", "y", "z")), *((text, wanted) for text, wanted, _ in FORMATS.values())]
DEBRIS = [b"", b"\n", b"\r", b"\0", b'"', b",", b";", b"\t", b" ", b"-", b"1e999", b"nan", b"\xff"]
EDITS = st.tuples(
    st.floats(0, 1), st.integers(0, 60), st.sampled_from(DEBRIS) | st.binary(max_size=8)
)


def read_or_refuse(folder, data):
    """The recording, or None after a refusal that one of the readers wrote itself."""
    try:
        return read(folder, data, rate_hz=100)
    except SourceError as error:
        refusal = error
    assert isinstance(refusal.__cause__, SourceError)
    assert str(refusal).isprintable()
    return None


@settings(max_examples=300)
@given(sample=st.sampled_from(SAMPLES), edits=st.lists(EDITS, min_size=1, max_size=4))
def test_damage_gives_a_sound_recording_or_a_refusal(tmp_path, sample, edits):
    data = sample[0].encode()
    for place, removed, added in edits:
        at = int(place**2 * len(data))  # mostly in the header
        data = data[:at] + added + data[at + removed :]
    assume(not data.startswith(b"XDF:"))
    if recording := read_or_refuse(tmp_path, data):
        channels = recording.stream.channels
        assert recording.values.shape == (len(recording.times), len(channels))
        assert len({channel.name for channel in channels} - {""}) == len(channels) > 0
        assert not np.isinf(recording.values).any()
        assert not np.isinf(recording.times).any()


@settings(max_examples=100)
@given(sample=st.sampled_from(SAMPLES), lost=st.integers(1, 400))
def test_a_cut_file_gives_only_true_samples(tmp_path, sample, lost):
    text, wanted = sample
    kept = text[:-lost]
    values = columns(read(tmp_path, kept), *wanted)
    assert len(values) >= 30 - text[-lost:].count("\n")
    assert_array_equal(values, XYZ[: len(values)])
