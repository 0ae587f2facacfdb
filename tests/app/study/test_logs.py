"""Logs: listed, compared, and reported from the results that they hold."""

import csv
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import stream_lye as lye
from lye_drivers.replay import Replay, items_of
from lye_drivers.walker import simulate
from lye_drivers.xdf import chunks
from stream_lye.analysis.analyser import Analyser
from stream_lye.log import add_note, read_log
from stream_lye.recordings import open_recorded
from stream_lye.report import report_for_log, write_comparison
from stream_lye.study.comparison import compare_trials
from stream_lye.study.reading import gather
from stream_lye.study.trials import list_trials
from tests.app.log.sessions import record
from tests.app.report.walks import Page, quick

ONE_AXIS = "signals.channels=lumbar_acc_x"


@pytest.fixture(scope="module")
def logs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("logs")
    for number, condition in enumerate(("slow", "fast")):
        about = "session.participant=P07", f"session.condition={condition}", "session.notes=rail"
        source, path = Replay("s", items_of(simulate(28, seed=number)), speed=1e4), f"{number}.xdf"
        with lye.Session([source], quick(ONE_AXIS, *about), record=folder / path) as session:
            session.wait()
    add_note(folder / "1.xdf", "tired")
    return folder


def notes_of(path, settings=None):
    findings, results = gather(open_recorded(path, settings), stored=True)
    assert any(isinstance(result, lye.Estimate) for result in list(results))
    assert not findings.stored
    return " ".join(findings.notes)


def test_stored_results_give_the_tables_and_pages_of_a_new_analysis(logs, tmp_path, monkeypatch):
    lye.analyse_folder(logs, tmp_path / "afresh", recompute=True)
    monkeypatch.delattr(Analyser, "update")
    assert not lye.analyse_folder(logs, tmp_path / "stored").failed
    for table in (tmp_path / "afresh").glob("*.csv"):
        assert (tmp_path / "stored" / table.name).read_bytes() == table.read_bytes()
    afresh, stored = (
        Page((tmp_path / name / "P07-1.html").read_text("utf-8")) for name in ("afresh", "stored")
    )
    assert stored.text == afresh.text.replace("computed afresh", "as stored in the log")
    assert stored.tags.count("svg") == 2
    with (tmp_path / "stored" / "summary.csv").open(encoding="utf-8-sig") as file:
        assert [row["notes"] for row in csv.DictReader(file)] == ["rail", "rail tired"]


def test_other_settings_or_a_cut_log_are_analysed_afresh_and_not_said_to_differ(logs, tmp_path):
    assert notes_of(logs / "0.xdf", quick(ONE_AXIS, "embedding.delay=12")) == ""
    content = (logs / "0.xdf").read_bytes()
    (tmp_path / "cut.xdf").write_bytes(content[:-200])
    assert "differ" not in notes_of(tmp_path / "cut.xdf")


def test_a_log_that_now_gives_other_values_says_so(logs, tmp_path):
    log = read_log(logs / "0.xdf")
    entries = [
        (source, replace(entry, lye=entry.lye / 1.25) if isinstance(entry, lye.Estimate) else entry)
        for source, entry in log.entries()
    ]
    note = notes_of(record(tmp_path / "old.xdf", entries, log.settings))
    assert "differ from what was shown live" in note
    assert "+25.0 %" in note


def test_a_folder_is_listed_newest_first_with_its_damaged_logs(logs, tmp_path):
    shutil.copytree(logs, tmp_path / "deeper")
    content = (logs / "0.xdf").read_bytes()
    for name, size in (("cut", len(content) // 2), ("headless", 400), ("empty", 0)):
        (tmp_path / f"{name}.xdf").write_bytes(content[:size])
    header = chunks.encode_chunk(chunks.Tag.FILE_HEADER, None, chunks.info_xml({"version": "1.0"}))
    (tmp_path / "foreign.xdf").write_bytes(chunks.MAGIC + header + bytes(300))
    trials = {trial.path.stem: trial for trial in list_trials(tmp_path)}
    assert [name for name in trials if name.isdecimal()] == ["1", "0"]
    newest = trials["1"]
    assert (newest.participant, newest.condition, newest.notes) == ("P07", "fast", "rail\ntired")
    assert newest.duration_s == pytest.approx(28, abs=0.5)
    damaged = {name: trial.repairable for name, trial in trials.items() if trial.damage}
    assert damaged == {"cut": True, "headless": True, "empty": False}
    assert (trials["cut"].participant, len(trials)) == ("P07", 5)
    assert list_trials(tmp_path / "gone") == []


def test_trials_are_compared_past_a_bad_file_and_saved_under_the_participant(logs, tmp_path):
    heard = []
    paths = [logs / "0.xdf", Path("gone.xdf"), logs / "1.xdf"]
    comparison = compare_trials(paths, progress=lambda *state: heard.append(state[:2]))
    (person,) = comparison.people
    means = {one.walk.path: next(iter(one.values.values())) for one in person.walks}
    assert means[paths[2]] == pytest.approx(lye.analyse(paths[2]).summary().lye_mean[0])
    assert "usual scatter" in person.headline
    assert (len(comparison.failed), heard[-1]) == (1, (3, 3))
    assert write_comparison(tmp_path, comparison).name == "comparison-P07.html"
    assert compare_trials(paths, cancelled=lambda: True).stopped


def test_the_report_of_a_log_is_named_and_titled_after_its_participant(logs, tmp_path):
    page = report_for_log(Path(shutil.copy(logs / "1.xdf", tmp_path / "walk.xdf")))
    assert page.name == "P07-walk.html"
    assert "<title>P07, fast, walk.xdf" in page.read_text("utf-8")


def test_a_report_from_stored_results_loads_nothing_that_it_does_not_use(logs, tmp_path):
    code = "import sys, stream_lye.cli as c; print(c._run(sys.argv[1:]), *sys.modules)"
    command = [sys.executable, "-c", code, "analyse", logs / "0.xdf", "--out", tmp_path]
    said = subprocess.run(command, capture_output=True, check=True, encoding="latin-1").stdout
    status, *loaded = said.splitlines()[-1].split()
    assert status == "0"
    assert "<svg" in (tmp_path / "P07-0.html").read_text("utf-8")
    libraries = {"numba", "llvmlite", "scipy", "matplotlib", "joblib", "pandas", "pyxdf", "PySide6"}
    ours = {"lye_drivers.files", "stream_lye.analysis.analyser", "stream_lye.session"}
    assert not (libraries | ours) & set(loaded)
