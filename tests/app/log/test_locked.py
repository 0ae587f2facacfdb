"""Another program, such as a sync client or a virus scanner, keeps the log from being written."""

import errno
import os
from contextlib import contextmanager
from pathlib import Path

import pytest

from lye_drivers.xdf import read_xdf
from stream_lye.log import SessionLog, add_note, glance, read_log, writer
from stream_lye.settings import Settings
from stream_lye.settings.loading import load_settings
from tests.app.log.sessions import TRUNK, counted, record, rows, wait_for

ALL = list(range(1, 201))


@contextmanager
def locked():
    def refuse(*_):
        raise PermissionError(errno.EACCES, "Permission denied")

    def open_unless_to_update(path, mode="r", *others, opener=Path.open, **named):
        return (refuse if mode == "r+b" else opener)(path, mode, *others, **named)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "write", refuse)
        patch.setattr(os, "fsync", refuse)
        patch.setattr(Path, "open", open_unless_to_update)
        yield patch


@pytest.fixture
def path(tmp_path):
    return tmp_path / "log.xdf"


@pytest.fixture
def log(path, monkeypatch):
    monkeypatch.setattr(writer, "_FLUSH_EVERY_S", 0.01)
    log = SessionLog(path, Settings())
    log.write("a", TRUNK)
    log.write("a", rows(0, 100))
    wait_for(lambda: counted(read_log(path)))
    return log


@pytest.fixture
def rest(log):
    """Of a session that ended under the lock."""
    with locked():
        log.write("a", rows(100, 100))
        log.close(0.1)
        wait_for(lambda: not log._thread.is_alive())
    return log.status.rest


def test_a_lock_that_goes_during_the_trial_loses_nothing(path, log):
    with locked():
        log.write("a", rows(100, 100))
        wait_for(lambda: "OneDrive" in (log.status.problem or ""))
        log._disk._sync()
    log.close(60)
    assert log.status.problem is None
    assert (counted(read_log(path)), read_log(path).notes) == (ALL, ())


def test_a_lock_that_goes_while_the_log_closes_leaves_one_file(path, log):
    with locked() as patch:
        join = writer.join_rest
        patch.setattr(writer, "join_rest", lambda path: patch.undo() or join(path))
        log.write("a", rows(100, 100))
        log.close(60)
    assert (log.status.problem, log.status.size_bytes) == (None, path.stat().st_size)
    assert list(path.parent.iterdir()) == [path]
    assert counted(read_log(path)) == ALL


def test_a_lock_that_outlasts_the_session_loses_nothing(path, log, rest):
    assert "locked the log, so its end is saved in log.xdf.rest" in log.status.problem
    assert log.status.dropped_samples == 0
    with locked():
        assert "end is in log.xdf.rest" in read_log(path).notes[0]
    assert read_xdf(path).values[:, 0].tolist() == ALL
    assert (glance(path).whole, read_log(path).notes, rest.exists()) == (True, (), False)


def test_a_join_that_was_interrupted_is_finished_and_never_repeated(path, rest):
    saved = rest.read_bytes()
    read_log(path)
    whole = path.read_bytes()
    path.write_bytes(whole[:-500])
    rest.write_bytes(saved)
    add_note(path, "tired")
    noted = path.read_bytes()
    rest.write_bytes(saved)
    assert read_log(path).added_notes == ("tired",)
    assert noted.startswith(whole)
    assert (path.read_bytes(), rest.exists()) == (noted, False)


@pytest.mark.parametrize("mishap", ["another log", "cut log", "cut rest", "empty rest"])
def test_an_end_that_does_not_fit_changes_nothing(path, rest, mishap):
    if mishap == "another log":
        path.unlink()
        other = load_settings(None, ["session.participant=P07"])
        record(path, [("a", TRUNK), ("a", rows(0, 900))], other)
    else:
        victim = path if mishap == "cut log" else rest
        victim.write_bytes(victim.read_bytes()[: 0 if mishap == "empty rest" else -9])
    before = path.read_bytes(), rest.read_bytes()
    assert any("could not be added" in note for note in read_log(path).notes)
    assert (path.read_bytes(), rest.read_bytes()) == before
