"""A quick look at a log, and notes added after the trial."""

import os
import shutil
from pathlib import Path

import pytest
import pyxdf

from lye_drivers.xdf import repair
from stream_lye import load_settings, read_recording
from stream_lye.log import SessionLog, add_note, glance, read_log
from tests.app.session.scripted import chunks
from tests.app.walks import walk

NOTES = ('Held the rail </info> "twice"', "Paweł\n=1+1")


@pytest.fixture
def log(tmp_path):
    writer = SessionLog(tmp_path / "a.xdf", load_settings(None, ["session.visit=2"]))
    for start_s in (0, 30):
        for entry in (walk().stream, *chunks(walk(), start_s, start_s + 30)):
            writer.write("imu", entry)
    writer.close()
    return tmp_path / "a.xdf"


def test_notes_are_added_behind_all_that_a_log_holds(log):
    before = log.read_bytes()
    for note in NOTES:
        add_note(log, note)
    seen = glance(log)
    assert (seen.whole, seen.notes, seen.settings.session.visit) == (True, NOTES, "2")
    assert seen.duration_s == pytest.approx(60, abs=0.1)
    assert (read_log(log).added_notes, read_log(log).notes) == (NOTES, ())
    assert log.read_bytes().startswith(before)
    assert [one["info"]["type"] for one in pyxdf.load_xdf(log)[0]].count(["Notes"]) == 2


def test_a_log_of_the_first_release_has_a_length_and_takes_a_note(tmp_path):
    old = shutil.copy(Path(__file__).parents[2] / "data" / "format-1.xdf", tmp_path)
    add_note(old, "later")
    assert glance(old).notes == ("later",)
    assert glance(old).duration_s > 0
    assert not read_log(old).results_whole


def test_a_cut_log_takes_a_note_only_once_it_is_repaired(log, tmp_path):
    log.write_bytes(log.read_bytes()[:-5000])
    assert not glance(log).whole
    with pytest.raises(ValueError, match="still being written"):
        add_note(log, "fell")
    repair(log, copy := tmp_path / "b.xdf")
    for path in (log, copy):
        os.utime(path, (1e9, 1e9))
    with pytest.raises(ValueError, match="Repair it"):
        add_note(log, "fell")
    add_note(copy, "fell")
    assert read_log(copy).added_notes == glance(copy).notes == ("fell",)
    assert (read_recording(copy).values == read_recording(log).values).all()
