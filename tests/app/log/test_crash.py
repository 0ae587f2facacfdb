import contextlib
import subprocess
import sys

import numpy as np
import pytest
import pyxdf

from lye_drivers.source import SourceError
from lye_drivers.xdf import read_xdf, repair
from stream_lye.log import read_log
from tests.app.log.sessions import by_source, counted, record, short_session
from tests.drivers.xdf import files

RECORDER = """
import sys, time
from stream_lye.log import SessionLog
from stream_lye.settings import Settings
from tests.app.log.sessions import TRUNK, rows

log = SessionLog(sys.argv[1], Settings())
log.write("a", TRUNK)
for n in range(60_000):
    log.write("a", rows(n, 1))
    time.sleep(0.01)
    if n == 149:
        print("the first 50 samples are over a second old", flush=True)
"""


def test_a_killed_recorder_has_saved_all_but_the_last_second(tmp_path, pytestconfig):
    path = tmp_path / "log.xdf"
    command = [sys.executable, "-c", RECORDER, path]
    with subprocess.Popen(command, cwd=pytestconfig.rootpath, stdout=subprocess.PIPE) as recorder:
        recorder.stdout.readline()
        recorder.kill()
    log = read_log(path)
    numbers = counted(log)
    assert len(numbers) >= 50
    assert numbers == list(range(1, len(numbers) + 1))
    assert "not closed" in log.notes[-1]
    repair(path, tmp_path / "copy.xdf")
    assert pyxdf.load_xdf(tmp_path / "copy.xdf")[0][1]["time_series"][:, 0].tolist() == numbers


@pytest.fixture
def whole(tmp_path):
    return record(tmp_path / "whole.xdf", short_session()).read_bytes()


def test_a_log_cut_at_every_byte(tmp_path):
    entries = [(source, entry) for source, entry in short_session()[:11] if source == "a"]
    whole = record(tmp_path / "whole.xdf", entries).read_bytes()
    path = tmp_path / "cut.xdf"
    ends = [end for _, end in files.split(whole)]
    written = by_source(entries)
    with path.open("wb", buffering=0) as file:
        for size in range(len(whole)):
            if size < ends[0]:
                with pytest.raises(SourceError, match=r"is empty|cut off"):
                    read_log(path)
            else:
                log = read_log(path)
                found = by_source(log.entries())
                if size in ends:
                    last_whole, at_last_whole = size, found
                assert found == at_last_whole
                assert all(kept == written["a"][: len(kept)] for kept in found.values())
                assert "not closed" in log.notes[-1]
                assert size == last_whole or f"last {size - last_whole} bytes" in log.notes[0]
            file.write(whole[size : size + 1])
    assert found == written
    assert path.read_bytes() == whole


def test_a_log_that_is_still_growing_reads_the_same_each_time(tmp_path, whole):
    path = tmp_path / "growing.xdf"
    path.write_bytes(whole[: len(whole) // 2])
    log = read_log(path)
    before = by_source(log.entries())
    path.write_bytes(whole)
    assert by_source(log.entries()) == before != by_source(short_session())


def test_randomly_damaged_logs_open_or_are_refused(tmp_path, whole):
    path, rng, opened = tmp_path / "damaged.xdf", np.random.default_rng(7), 0
    written = by_source(short_session())
    for _ in range(400):
        path.write_bytes(files.damaged(whole, rng))
        with contextlib.suppress(SourceError):
            recording = read_xdf(path)
            assert recording.values.shape == (len(recording.times), len(recording.stream.channels))
        with contextlib.suppress(SourceError):
            log = read_log(path)
            found = by_source(log.entries())
            assert sum(map(len, found.values())) >= sum(map(len, written.values())) or log.notes
            opened += 1
    assert opened > 200


def test_samples_survive_the_loss_of_the_header(tmp_path, whole):
    path = tmp_path / "damaged.xdf"
    path.write_bytes(whole[:400] + b"<<<" + whole[403:])
    with pytest.raises(SourceError, match="stream-lye repair"):
        read_log(path)
    repair(path, tmp_path / "copy.xdf")
    assert read_xdf(tmp_path / "copy.xdf", stream="#3").values[:, 0].tolist() == [1, 2, 3, 4, 5]
