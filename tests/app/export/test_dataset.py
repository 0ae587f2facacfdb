"""`export --bids`, judged by pandas and by the official validator."""

import json
import os
import re
import subprocess
from dataclasses import replace
from pathlib import Path

import bids_validator_deno
import deno
import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from lye_drivers.replay import items_of
from lye_drivers.source import Channel, Chunk, ClockOffset, Marker, Notice, Stream
from lye_drivers.walker import simulate
from stream_lye.cli.commands import app
from stream_lye.log import add_note
from stream_lye.results import Action, Event
from stream_lye.settings import Settings
from tests.app.log.sessions import TRUNK, record, rows

UNIX_S = 1_773_480_605.25
OLD_LOG = Path(__file__).parents[2] / "data" / "format-1.xdf"
MARKERS = [f"Smith:{name}:{axis}" for name in ("LPSI", "LHEE") for axis in "XYZ"]
VICON = Stream("Smith", (*(Channel(name, "mm") for name in MARKERS), Channel("t0"), Channel("utc")))


def log(path, entries=None, **session):
    entries = entries or [("a", TRUNK), ("a", rows(0, 50))]
    return record(path, entries, Settings.model_validate({"session": session}))


def export(root, *logs, status=0):
    done = CliRunner().invoke(app, ["export", *map(str, logs), "--bids", str(root)])
    assert done.exit_code == status, done.output
    return done.output


def recordings(root):
    return sorted(path.name.removesuffix("_motion.tsv") for path in root.rglob("*_motion.tsv"))


def table(root, name, header=0):
    return pd.read_csv(next(root.rglob(name)), sep="\t", header=header, keep_default_na=False)


def events(root, name):
    found = table(root, f"{name}_events.tsv")
    return list(zip(found.onset.round(3), found.trial_type, strict=True))


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Three sources on three clocks in one log, and logs of every other kind; in two exports."""
    folder = tmp_path_factory.mktemp("study")
    times = UNIX_S + np.arange(200) / 100
    positions = np.c_[np.random.default_rng(0).normal(size=(200, 6)), times * 1000, times % 60]
    positions[5, :2] = np.nan, -np.inf
    entries = [
        ("Anna's iPhone", Notice("connected", "Connected to Anna's iPhone.")),
        ("Anna's iPhone", TRUNK),
        ("Anna's iPhone", ClockOffset(100.0, 900.0)),
        ("Anna's iPhone", rows(0, 120)),
        ("Anna's iPhone", Event("Anna's iPhone", 100.2, "marker", "Settle", "phase")),
        ("Anna's iPhone", Action(101.0, "marker", '=cue\t"loud"\non 14.3.2026')),
        ("Anna's iPhone", rows(150, 50)),
        ("Smith", VICON),
        ("Smith", ClockOffset(UNIX_S, 1000.5 - UNIX_S)),
        ("Smith", Chunk(times, positions)),
        ("belt", Stream("belt", ())),
        ("belt", ClockOffset(7.0, 994.0)),
        ("belt", Marker(7.25, "-1")),
    ]
    session = {"participant": "P 07", "visit": "pre", "condition": "fast walk", "notes": "Dizzy."}
    add_note(log(folder / "a.xdf", entries, **session), "Lives in Leeds.")
    restarted = [("a", TRUNK), ("a", rows(0, 50)), ("a", TRUNK), ("a", rows(0, 50, start_s=3.0))]
    log(folder / "b.xdf", restarted, participant="P 07", visit="2026-03-14", trial="2")
    log(folder / "c.xdf", participant="P 07")
    log(folder / "d.xdf", participant="p-07", trial="slow")
    (folder / "walk.csv").write_text("time,x\n0,1\n")
    root = tmp_path_factory.mktemp("shared") / "set"
    export(root, folder)
    export(root, OLD_LOG, log(folder / "e.xdf", participant="p-07x2", visit="late"))
    return root


def test_the_official_validator_accepts_it(study):
    """Its own launcher would allow it to use the network."""
    script = Path(bids_validator_deno.__file__).with_name("bids-validator.js")
    allowed = ["--allow-read", "--allow-env", "--allow-sys=osRelease", "--no-prompt"]
    done = subprocess.run(
        [deno.find_deno_bin(), "run", *allowed, script, study, "--json", "--max-rows=-1"],
        capture_output=True,
        encoding="utf-8",
        env=os.environ | {"DENO_NO_UPDATE_CHECK": "1"},
    )
    if done.returncode == 0xC0000135:
        pytest.skip("Wine lacks a library that Deno needs")
    report = json.loads(done.stdout)
    assert [one for one in report["issues"]["issues"] if one["severity"] == "error"] == []
    assert report["summary"]["dataTypes"] == ["motion"]
    assert done.returncode == 0


def test_names_come_from_the_session_and_keep_people_apart(study):
    assert [name for name in recordings(study) if name.startswith("sub-P07")] == [
        "sub-P07_ses-pre_task-fastwalk_tracksys-imu_run-1",
        "sub-P07_ses-pre_task-fastwalk_tracksys-omc_run-1",
        "sub-P07_ses-unnamed_task-walk_tracksys-imu_run-1",
        "sub-P07_ses-visit1_task-walk_tracksys-imu1_run-1",
        "sub-P07_ses-visit1_task-walk_tracksys-imu2_run-1",
    ]
    assert "sub-p07x2_task-slow_tracksys-imu_run-1" in recordings(study)


def test_samples_keep_their_values_and_their_gaps(study):
    name = "*fastwalk_tracksys-imu_run-1"
    sent = [rows(0, 120), rows(150, 50)]
    found = table(study, f"{name}_motion.tsv", header=None).to_numpy()
    assert np.array_equal(found[:, :3], np.concatenate([one.values for one in sent]))
    assert np.allclose(found[:, 3] + 100, np.concatenate([one.times for one in sent]), 0, 1e-6)
    assert table(study, f"{name}_channels.tsv").to_numpy().tolist() == [
        *([axis, axis, "ACCEL", "n/a", "m/s^2"] for axis in "xyz"),
        ["latency", "n/a", "LATENCY", "n/a", "s"],
    ]
    assert (
        json.loads(next(study.rglob(f"{name}_motion.json")).read_text())["SamplingFrequency"] == 100
    )
    assert table(study, "*omc*_motion.tsv", header=None).iloc[5, :2].tolist() == ["n/a", "n/a"]
    first = table(study, "*omc*_channels.tsv").iloc[0].tolist()
    assert first == ["LPSI:X", "x", "POS", "LPSI", "mm"]


def test_every_source_gets_the_markers_on_its_own_clock(study):
    cue = '\'=cue "loud" on [date]'
    imu = [(0.2, "Settle"), (0.5, "sync"), (1.0, cue), (1.25, "-1")]
    assert events(study, "*fastwalk_tracksys-imu_run-1") == imu
    assert events(study, "*fastwalk_tracksys-omc_run-1") == [(0, "sync"), (0.5, cue), (0.75, "-1")]


def test_nothing_tells_who_or_when(study):
    for path in study.rglob("*"):
        text = str(path.relative_to(study)) + (path.read_text("utf-8") if path.is_file() else "")
        assert not re.search(r"Anna|Smith|Dizzy|Leeds|(?<![\d.])(2026|17734|14\.3\.)", text), path
    assert len(table(study, "*omc*_channels.tsv")) == len(MARKERS) + 1


def test_two_people_in_one_stream_are_numbered(tmp_path):
    names = [f"{person}:LPSI:{axis}" for person in ("Smith", "Jones") for axis in "XYZ"]
    stream = Stream("two", tuple(Channel(name, "mm") for name in names))
    entries = [("a", stream), ("a", Chunk(np.arange(9) / 100, np.ones((9, 6))))]
    export(tmp_path / "set", log(tmp_path / "a.xdf", entries))
    found = table(tmp_path / "set", "*_channels.tsv").name.tolist()
    assert found[:6:3] == ["subject1:LPSI:X", "subject2:LPSI:X"]


def test_the_data_set_is_analysed_as_its_log_is(tmp_path):
    session = {"participant": "P07", "visit": "pre", "condition": "fast"}
    walked = replace(simulate(66.0), markers=(Marker(30.0, "trip"),))
    path = log(tmp_path / "a.xdf", [("a", item) for item in items_of(walked)], **session)
    export(tmp_path / "set", path)
    for what, out in ((path, "log"), (tmp_path / "set", "bids")):
        arguments = ["analyse", str(what), "--no-report", "--out", str(tmp_path / out)]
        assert CliRunner().invoke(app, arguments).exit_code == 0

    def both(name, *columns):
        return [pd.read_csv(tmp_path / out / name)[list(columns)] for out in ("log", "bids")]

    pd.testing.assert_frame_equal(*both("estimates.csv", "signal", "end", "lye"))
    pd.testing.assert_frame_equal(*both("summary.csv", *session))
    assert "trip" in both("events.csv", "message")[1].message.tolist()


def test_a_second_export_adds_only_what_is_new(tmp_path):
    first, root = log(tmp_path / "a.xdf", participant="1", visit="3 May 2026"), tmp_path / "set"
    export(root, first, log(tmp_path / "nobody.xdf"))
    (root / "participants.tsv").write_text("participant_id\tage\nsub-1\t61\nsub-unnamed1\t70")
    again = log(tmp_path / "b.xdf", [("a", TRUNK), ("a", rows(9, 50))], participant="2")
    assert export(root, *tmp_path.glob("*.xdf")).count("already") == 2
    export(root, log(again.with_stem("c"), participant="2"))
    assert recordings(root) == [
        "sub-1_ses-visit1_task-walk_tracksys-imu_run-1",
        "sub-2_task-walk_tracksys-imu_run-1",
        "sub-2_task-walk_tracksys-imu_run-2",
        "sub-unnamed1_task-walk_tracksys-imu_run-1",
    ]
    assert table(root, "participants.tsv").age.tolist() == ["61", "70", "n/a"]


def test_bad_input_is_told_and_writes_nothing(tmp_path):
    good, root, other = log(tmp_path / "a.xdf"), tmp_path / "set", tmp_path / "walk.csv"
    other.write_text("time,x\n0,1\n")
    assert "not a stream-lye log" in export(root, good, other, status=2)
    assert "no such file" in export(root, good, tmp_path / "b.xdf", status=2)
    assert "neither empty nor a BIDS" in export(tmp_path, good, status=2)
    assert "no samples" in export(root, log(tmp_path / "empty.xdf", [("a", TRUNK)]), status=1)
    assert not list(root.iterdir())
