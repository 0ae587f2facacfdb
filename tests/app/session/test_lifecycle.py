"""A session used in ways that its author did not foresee: too early, too late, twice or never."""

import gc
import threading
import time
from dataclasses import replace
from functools import partial

import pytest
from typer.testing import CliRunner

from stream_lye import Session, load_settings
from stream_lye.analysis import kernels
from stream_lye.cli.commands import app
from stream_lye.log import read_log
from stream_lye.results import Action
from tests.app.session.scripted import Scripted, chunks
from tests.app.walks import SHORT_WINDOW, events, save, wait_until, walk

SETTINGS = load_settings(None, SHORT_WINDOW)


def test_early_actions_wait_for_the_first_sample_and_late_ones_are_refused(tmp_path):
    late, source, results = replace(walk(), times=walk().times + 5000), Scripted("imu", []), []
    source.ends = False
    with Session(
        [source], SETTINGS, record=tmp_path / "a.xdf", on_result=results.append
    ) as session:
        session.mark(5)
        session.start_baseline()
        time.sleep(0.2)
        ending = partial(setattr, source, "ends", True)
        source.script.extend([late.stream, *chunks(late, 5000, 5005), ending])
        assert session.wait(120)
    actions = [one for _, one in read_log(tmp_path / "a.xdf").entries() if isinstance(one, Action)]
    assert actions == [Action(5000.0, "marker", "5"), Action(5000.0, "baseline")]
    assert events(results, "baseline")[0].time == 5000
    assert not session.view().problems
    for action in (lambda: session.mark("late"), session.start_baseline, session.end_baseline):
        with pytest.raises(ValueError, match="has ended"):
            action()


def test_a_session_that_never_started_leaves_nothing_behind(tmp_path):
    before, source = set(threading.enumerate()), Scripted("imu", [])
    session = Session([source], record=tmp_path / "a.xdf", osc="127.0.0.1:9")
    session.stop()
    assert session.wait(0)
    assert source.closed
    assert not list(tmp_path.iterdir())
    wait_until(lambda: set(threading.enumerate()) <= before)


def test_starting_twice_does_nothing_and_the_callers_objects_are_left_alone():
    frozen = gc.get_freeze_count()
    with Session([Scripted("imu", [walk().stream])], record=False).start() as session:
        assert session.wait(120)
    time.sleep(0.2)
    assert session.error is None
    assert gc.get_freeze_count() <= frozen


def test_a_duration_leaves_out_the_compile(monkeypatch):
    kernels.warm_up(SETTINGS)
    monkeypatch.setattr(kernels, "warm_up", lambda *_: time.sleep(2.5))
    done = CliRunner().invoke(app, ["demo", "--headless", "--json", "--duration", "2"])
    assert '"type":"stride"' in done.stdout


def test_a_run_without_an_estimate_says_why(tmp_path):
    path = save(walk(20), tmp_path / "short.csv")
    done = CliRunner().invoke(app, ["monitor", str(path), "--headless", "--speed", "1000"])
    assert done.exit_code == 0
    assert "No estimate from short: " in done.stderr
    assert "a window needs 50" in done.stderr
