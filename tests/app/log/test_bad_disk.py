import errno
import os
import subprocess
import sys
import threading

import numpy as np
import pytest

from lye_drivers.source import Chunk, Marker, Stream
from lye_drivers.xdf import read_xdf
from stream_lye.log import SessionLog, disk, read_log
from stream_lye.results import Event
from stream_lye.settings import Settings
from tests.app.log.sessions import TRUNK, counted, rows, wait_for
from tests.drivers.xdf import files

QUEUE_BYTES = 1 << 20


@pytest.fixture
def path(tmp_path):
    return tmp_path / "log.xdf"


def limit_files(size_bytes):
    import resource

    hard = resource.getrlimit(resource.RLIMIT_FSIZE)[1]
    resource.setrlimit(resource.RLIMIT_FSIZE, (hard if size_bytes is None else size_bytes, hard))


def fill_the_disk(path):
    limit_files(20_000)
    log = SessionLog(path, Settings(), queue_bytes=QUEUE_BYTES)
    log.write("a", TRUNK)
    for n in range(0, 2000, 100):
        log.write("a", rows(n, 100))
        log.write("a", Marker(n, "step"))
    wait_for(lambda: "disk is full" in (log.status.problem or ""))
    return log


def space_returns(path):
    log = fill_the_disk(path)
    assert "held in memory" in log.status.problem
    limit_files(None)
    wait_for(lambda: log.status.problem is None)
    log.close(60)
    assert (log.status.dropped_samples, log.status.size_bytes) == (0, path.stat().st_size)
    assert (counted(read_log(path)), read_log(path).notes) == (list(range(1, 2001)), ())


def space_returns_too_late(path):
    log = fill_the_disk(path)
    for n in range(2000, 100_000, 100):
        log.write("a", rows(n, 100))
    log.write("a", Marker(0.0, "kept"))
    assert "being lost" in log.status.problem
    limit_files(None)
    wait_for(lambda: log.status.problem is None)
    log.write("a", rows(100_000, 1))
    log.close(60)
    dropped, saved = log.status.dropped_samples, read_log(path)
    assert 50_000 < dropped < 80_000
    assert counted(saved) == [*range(1, 100_001 - dropped), 100_001]
    assert ("a", Marker(0.0, "kept")) in saved.entries()
    assert f"{dropped} samples" in saved.notes[0]
    assert f"{dropped} samples" in read_xdf(path).notes[0]


def space_never_returns(path):
    log = fill_the_disk(path)
    log.close(1)
    assert "full: the log's end was not saved" in log.status.problem
    wait_for(lambda: threading.active_count() == 1)
    files.split(path.read_bytes())
    assert 0 < log.status.dropped_samples < 2000
    assert counted(read_log(path)) == list(range(1, 2001 - log.status.dropped_samples))


def full_from_the_start(path):
    limit_files(100)
    with pytest.raises(ValueError, match=r"the disk is full.*another folder"):
        SessionLog(path, Settings())
    assert not path.exists()


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot limit the size of a process's files")
@pytest.mark.parametrize(
    "story", [space_returns, space_returns_too_late, space_never_returns, full_from_the_start]
)
def test_a_full_disk(path, pytestconfig, story):
    script = f"from tests.app.log.test_bad_disk import *; {story.__name__}(Path(sys.argv[1]))"
    command = [sys.executable, "-B", "-c", f"from pathlib import Path; {script}", path]
    child = subprocess.run(command, cwd=pytestconfig.rootpath, capture_output=True, text=True)
    assert child.returncode == 0, child.stderr


class Drive:
    """Stands in for `os` in the log: writes can hang or fail, and are always short."""

    def __init__(self):
        self.answering = threading.Event()
        self.answering.set()
        self.error = None

    def __getattr__(self, name):
        return getattr(os, name)

    def write(self, descriptor, data):
        self.answering.wait()
        if self.error:
            raise self.error
        return os.write(descriptor, data[:1000])


@pytest.fixture
def drive(monkeypatch):
    monkeypatch.setattr(disk, "os", drive := Drive())
    return drive


@pytest.fixture
def log(path, drive):
    log = SessionLog(path, Settings(), queue_bytes=QUEUE_BYTES)
    log.write("a", TRUNK)
    yield log
    drive.answering.set()
    log.close(60)


def test_a_stalled_disk_is_shown_and_loses_nothing(path, drive, log):
    drive.answering.clear()
    log.write("a", rows(0, 100))
    wait_for(lambda: "slow" in (log.status.problem or ""))
    log.write("a", rows(100, 100))
    drive.answering.set()
    wait_for(lambda: log.status.problem is None)
    log.close(60)
    assert counted(read_log(path)) == list(range(1, 201))


def test_close_returns_while_the_disk_hangs(drive, log):
    drive.answering.clear()
    log.write("a", rows(0, 100))
    log.close(0.1)
    assert "did not answer" in log.status.problem
    assert log.status.dropped_samples == 100


def test_a_reconnection_is_never_dropped(path, drive, log):
    drive.answering.clear()
    for _ in range(30):
        log.write("a", Marker(0.0, "x" * 50_000))
    log.write("a", narrow := Stream("trunk", TRUNK.channels[:1]))
    drive.answering.set()
    wait_for(lambda: "missing from the log" in log.status.problem)
    log.write("a", Chunk(np.ones(1), np.ones((1, 1))))
    log.close(60)
    saved = read_log(path)
    *markers, (_, stream), (_, chunk) = list(saved.entries())[1:]
    assert (stream, chunk.values.shape) == (narrow, (1, 1))
    assert f"{30 - len(markers)} other entries" in saved.notes[0]


def test_a_failing_disk_is_tried_again(path, drive, log):
    drive.error = OSError(errno.EIO, "Input/output error")
    log.write("a", rows(0, 100))
    wait_for(lambda: "failing (Input/output error)" in (log.status.problem or ""))
    drive.error = None
    log.close(60)
    assert (log.status.problem, len(counted(read_log(path)))) == (None, 100)


@pytest.mark.skipif(os.name == "nt", reason="Windows does not let an open file be deleted")
def test_a_log_that_is_deleted_with_its_folder_comes_back_whole(tmp_path):
    path = tmp_path / "logs" / "log.xdf"
    log = SessionLog(path, Settings())
    log.write("a", TRUNK)
    log.write("a", rows(0, 100))
    wait_for(lambda: read_log(path).sources)
    path.parent.rename(tmp_path / "bin")
    (tmp_path / "bin" / path.name).unlink()
    log.write("a", rows(100, 100))
    wait_for(path.exists)
    log.write("a", rows(200, 100))
    log.close(60)
    assert (log.status.problem, log.status.size_bytes) == (None, path.stat().st_size)
    assert (counted(read_log(path)), read_log(path).notes) == (list(range(1, 301)), ())


@pytest.mark.skipif(os.name == "nt", reason="Windows does not let an open file be replaced")
def test_a_log_that_another_file_replaces_is_shown_and_comes_back_when_that_goes(path, log):
    other = path.with_name("other")
    other.write_text("precious")
    other.replace(path)
    log.write("a", rows(0, 100))
    wait_for(lambda: "another file" in (log.status.problem or ""))
    path.rename(other)
    log.close(60)
    assert (log.status.problem, other.read_text()) == (None, "precious")
    assert counted(read_log(path)) == list(range(1, 101))


def test_the_death_of_the_writer_is_shown(drive, log):
    drive.error = MemoryError("none left")
    log.write("a", rows(0, 100))
    wait_for(lambda: "has stopped (MemoryError" in (log.status.problem or ""))
    log.write("a", rows(100, 50))
    assert log.status.dropped_samples == 150


@pytest.mark.parametrize(
    "entry", [Chunk(np.ones(2), np.ones((2, 4))), Event("a", np.nan, "gap", ""), "no entry"]
)
def test_a_malformed_entry_is_reported_and_the_log_goes_on(path, log, entry):
    log.write("a", entry)
    log.write("a", rows(0, 2))
    log.close(60)
    assert "could not be logged" in log.status.problem
    assert counted(read_log(path)) == [1, 2]
    assert "could not be saved" in read_log(path).notes[0]


def test_writing_after_close_is_counted_and_harmless(path, log):
    log.close(60)
    log.write("a", rows(0, 5))
    assert (log.status.dropped_samples, read_log(path).notes) == (5, ())
