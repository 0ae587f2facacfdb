"""`analyse` as a user runs it."""

import csv
import errno
import io
import json
import os
import signal
import statistics
import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest
from typer.testing import CliRunner

from lye_drivers.replay import Replay, items_of
from lye_drivers.walker import simulate
from stream_lye import analyse
from stream_lye.cli.analysing import AnalyseFlags, analyse_files
from stream_lye.cli.commands import app
from stream_lye.cli.monitoring import Showing
from stream_lye.cli.monitoring import run as monitor
from stream_lye.cli.options import Choices
from stream_lye.log import Log
from stream_lye.recordings import read_file
from stream_lye.results import to_json
from stream_lye.session import Request
from stream_lye.study import run as work
from tests.app.log.sessions import record, wait_for
from tests.app.report.walks import QUICK, quick, save_walk

SET = [part for override in QUICK for part in ("--set", override)]
TABLES = ("strides", "estimates", "events", "summary")


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*arguments):
    return CliRunner().invoke(app, ["analyse", *map(str, arguments)], catch_exceptions=False)


def start(*arguments):
    command = [sys.executable, "-m", "stream_lye", "analyse", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, text=True, start_new_session=True, **pipes)


def table(name, folder="out"):
    with Path(folder, f"{name}.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def outcomes():
    return {row["file"]: row["outcome"] for row in table("summary")}


def test_json_is_the_analysers_results_and_the_tables_agree_with_it():
    path = save_walk(Path("walk.csv"))
    done = run(path, *SET, "--json", "--out", "out", "--no-report")
    assert done.exit_code == 0
    assert done.stdout.splitlines() == list(
        map(to_json, analyse(read_file(path, quick()), quick()))
    )
    records = list(map(json.loads, done.stdout.splitlines()))
    for name, column in (("stride", "end"), ("estimate", "lye"), ("event", "time")):
        expected = [one[column] for one in records if one["type"] == name]
        assert [float(row[column]) for row in table(f"{name}s")] == expected
    assert len(table("summary")) == 3
    for row in table("summary"):
        ok = [r["lye"] for r in records if r.get("signal") == row["signal"] and r["status"] == "ok"]
        assert int(row["windows_ok"]) == len(ok)
        assert float(row["lye_mean"]) == pytest.approx(statistics.mean(ok))
    assert not list(Path("out").glob("*.html"))


def test_the_summary_says_what_was_chosen_and_found():
    done = run(save_walk(Path("walk.csv")), *SET)
    assert "Analysing lumbar_acc_ap, lumbar_acc_ml, lumbar_acc_vt" in done.stdout
    assert "mean LyE (1/stride)" in done.stdout
    assert done.stderr == "[1/1] walk.csv\n"
    assert [path.name for path in Path().iterdir()] == ["walk.csv"]


def test_a_log_gives_the_live_numbers_unless_settings_are_changed(capsys, monkeypatch):
    sources = [Replay(f"s{n}", items_of(simulate(20, seed=n)), speed=1e4) for n in range(2)]
    monitor(Request(sources, quick(), Path("log.xdf")), Showing("", True, True, None))
    live = capsys.readouterr().out.splitlines()
    assert sum('"estimate"' in line for line in live) > 10
    assert sorted(run("log.xdf", "--json").stdout.splitlines()) == sorted(live)
    opened, init = [], Log.__init__
    monkeypatch.setattr(Log, "__init__", lambda log, path: opened.append(init(log, path)))
    afresh = run("log.xdf", "--json", "--recompute")
    assert sorted(afresh.stdout.splitlines()) == sorted(live)
    assert (len(opened), afresh.stderr) == (1, "[1/1] log.xdf\n")
    changed = run("log.xdf", "--json", "--set", "lye.methods=rosenstein").stdout.splitlines()
    estimates = [one for one in map(json.loads, changed) if one["type"] == "estimate"]
    assert {(one["method"], one["strides"]) for one in estimates} == {("rosenstein", 10)}


def test_bad_files_get_one_message_and_one_row_each_and_the_rest_goes_on():
    Path("junk.csv").write_bytes(bytes(range(256)) * 20)
    Path("cut.xdf").write_bytes(record(Path("whole.xdf"), []).read_bytes()[:300])
    save_walk(Path("other.csv"), 3, names=["a", "b", "c"])
    bad = ["junk.csv", "gone.csv", "cut.xdf", "other.csv", "*.c3d"]
    arguments = [*SET, "--channels", "lumbar_acc_x", "--out", "out", "--no-report"]
    done = run(*bad, save_walk(Path("walk.csv")), *arguments)
    assert done.exit_code == 2
    errors = [line for line in done.stderr.splitlines() if line.startswith("Error: ")]
    assert [line.split()[1].rstrip(":") for line in errors] == bad
    assert outcomes() == dict.fromkeys(bad, "failed") | {"walk.csv": "ok"}


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
@pytest.mark.parametrize(
    "arguments", [["summary.csv"], ["."], ["a.csv", "--config", "summary.csv"]]
)
def test_a_pipe_is_refused_and_not_waited_for(arguments):
    os.mkfifo("summary.csv")
    done = run(*arguments)
    assert done.exit_code == 2
    assert "is a pipe" in done.stderr


@pytest.mark.parametrize(
    "bad", ["window.strides=2", "embedding.delay=400", "baseline.log=gone.xdf", "nonsense"]
)
def test_bad_settings_are_reported_once_before_any_work(bad):
    done = run("a.csv", "b.csv", *SET, "--set", bad, "--out", "out")
    assert (done.exit_code, len(done.stderr.splitlines())) == (2, 1)
    assert not Path("out").exists()


@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_a_file_without_an_estimate_is_no_error_but_says_why(flags):
    still = np.random.default_rng(0).normal([0, 9.81, 0, 0], 0.02, (2000, 4))
    still[:, 0] = np.arange(2000) / 100
    np.savetxt("still.csv", still, delimiter=",", header="time,acc_x,acc_y,acc_z", comments="")
    done = run(save_walk(Path("short.csv")), "still.csv", "--out", "out", *flags)
    assert done.exit_code == 0
    said = done.stderr if flags else done.stdout
    assert "a window needs 50" in said
    assert "No strides found" in said
    assert outcomes() == {"short.csv": "no-estimate", "still.csv": "no-estimate"}
    assert all(row["message"] and not row["lye_mean"] for row in table("summary"))


def test_a_dead_channel_keeps_its_row_beside_the_others():
    walk = simulate(24)
    rows = np.column_stack([walk.times, walk.values[:, 0], np.zeros(len(walk.times))])
    np.savetxt("a.csv", rows, delimiter=",", header="time,acc_x,acc_y", comments="")
    run("a.csv", *SET, "--channels", "acc_x,acc_y", "--out", "out", "--no-report")
    good, dead = table("summary")
    assert (good["outcome"], dead["outcome"], dead["lye_mean"]) == ("ok", "no-estimate", "")
    assert "acc_y" in dead["message"]


def test_nothing_is_replaced_and_equal_stems_do_not_collide():
    for person in ("P1", "P2"):
        save_walk(Path("study", person, "walk.csv"), 3)
    assert run("study", "--out", "study").exit_code == 0
    before = {path: path.read_bytes() for path in Path("study").rglob("*.*")}
    assert run("study", "--out", "study").exit_code == 0
    assert all(path.read_bytes() == content for path, content in before.items())
    reports = {row["report"] for name in ("summary", "summary-2") for row in table(name, "study")}
    assert reports == {f"P{n}-walk{ending}.html" for n in (1, 2) for ending in ("", "-2")}
    assert reports == {path.name for path in Path("study").glob("P*.html")}


@pytest.mark.parametrize(
    ("step", "outcome"), [("study.run.open_recorded", "failed"), ("report.page.render", "ok")]
)
def test_a_fault_of_ours_costs_only_what_it_touched(monkeypatch, step, outcome):
    monkeypatch.setattr(f"stream_lye.{step}", lambda *arguments: 1 / 0)
    done = run(save_walk(Path("a.csv")), save_walk(Path("b.csv")), *SET, "--out", "out")
    assert (done.exit_code, done.stderr.count("ZeroDivisionError")) == (1, 2)
    assert outcomes() == {"a.csv": outcome, "b.csv": outcome}


def test_ctrl_c_keeps_what_is_done(monkeypatch):
    def interrupted(path, settings, real=work.open_recorded):
        if path.name == "b.csv":
            raise KeyboardInterrupt
        return real(path, settings)

    monkeypatch.setattr(work, "open_recorded", interrupted)
    done = run(save_walk(Path("a.csv")), "b.csv", "c.csv", *SET, "--out", "out", "--no-report")
    assert done.exit_code == 1
    assert outcomes() == {"a.csv": "ok", "b.csv": "stopped", "c.csv": "stopped"}
    assert table("estimates")


def test_a_drive_that_fails_under_one_file_stops_nothing(monkeypatch):
    def failing(path, settings, real=work.open_recorded):
        if path.name == "a.csv":
            raise OSError(errno.EIO, "Input/output error")
        return real(path, settings)

    monkeypatch.setattr(work, "open_recorded", failing)
    assert run("a.csv", save_walk(Path("b.csv"), 3), "--out", "out").exit_code == 2
    assert outcomes() == {"a.csv": "failed", "b.csv": "no-estimate"}


def test_a_full_disk_ends_the_run_with_one_message(monkeypatch):
    def full(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(work, "write_result", full)
    done = run(save_walk(Path("a.csv"), 3), "b.csv", "--out", "out")
    assert (done.exit_code, done.stderr.count("Error:")) == (1, 1)
    assert "No space left on device). Free some space" in done.stderr
    assert outcomes() == {"a.csv": "stopped", "b.csv": "stopped"}


@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_a_closed_pipe_as_windows_reports_it_is_no_full_disk(monkeypatch, flags):
    class Closed(io.StringIO):
        def write(self, text):
            raise OSError(errno.EINVAL, "Invalid argument")

    chosen = AnalyseFlags(bool(flags), None, True, 1, None, False)
    monkeypatch.setattr(sys, "stdout", Closed())
    with pytest.raises(BrokenPipeError):
        analyse_files([save_walk(Path("a.csv"), 3)], Choices(), chosen)


def test_errors_name_the_flag_that_mends_them():
    Path("untimed.csv").write_text("acc_x,acc_y,acc_z\n" + "1.5,2.5,3.5\n" * 500)
    assert "with --rate HZ" in run("untimed.csv").stderr
    assert "with --out DIR" in run("untimed.csv", "--out", "untimed.csv").stderr


def test_settings_for_a_source_are_reported_only_if_no_file_has_it():
    files = [save_walk(Path(f"{name}.csv"), 3) for name in "ab"]
    done = run(*files, "--set", "sources.a.rate_hz=100", "--set", "sources.c.rate_hz=100")
    assert (done.output.count("[sources.a]"), done.output.count("[sources.c]")) == (0, 1)


def test_jobs_change_nothing_but_the_time():
    files = [save_walk(Path("long.csv"), 60), "gone.csv", save_walk(Path("brief.csv"), 16, seed=1)]
    arguments = [*files, *SET, "--json", "--no-report", "--out"]
    with start(*arguments, "two", "--jobs", 2) as process:
        stdout, stderr = process.communicate()
    alone = run(*arguments, "one")
    assert (process.returncode, stdout) == (2, alone.stdout)
    assert stderr == alone.stderr.replace("Tables in one", "Tables in two")
    for name in TABLES:
        assert Path("two", f"{name}.csv").read_bytes() == Path("one", f"{name}.csv").read_bytes()


@pytest.mark.skipif(sys.platform == "win32", reason="signals a process group")
def test_ctrl_c_with_jobs_keeps_files_done_out_of_turn_and_leaves_no_process():
    slow = record(Path("slow.xdf"), [("s", item) for item in items_of(simulate(3600))])
    brief = [save_walk(Path(f"{name}.csv"), 3) for name in "abc"]
    with start(slow, *brief, "--jobs", 2, "--out", "out") as process:
        wait_for(Path("out", "c.html").exists)
        children = psutil.Process(process.pid).children()
        os.killpg(process.pid, signal.SIGINT)
        stderr = process.communicate()[1]
    assert process.returncode == 1
    assert stderr.endswith("Stopped.\n")
    assert "Traceback" not in stderr
    assert (outcomes()["slow.xdf"], outcomes()["a.csv"]) == ("stopped", "no-estimate")

    def alive(child):
        try:
            return child.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    wait_for(lambda: not any(map(alive, children)))
