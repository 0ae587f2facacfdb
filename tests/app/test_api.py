"""`analyse` and its results, as in a notebook."""

import csv
import pickle
import subprocess
import sys
from dataclasses import replace
from importlib import metadata
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import stream_lye as lye
from stream_lye.cli.commands import app
from tests.app.session.scripted import Scripted, chunks
from tests.app.walks import SHORT_WINDOW, estimates, events, save, strides, walk

SETTINGS = lye.load_settings(None, SHORT_WINDOW)
NAMES = [channel.name for channel in walk().stream.channels]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return save(walk(40), tmp_path_factory.mktemp("api") / "frame.csv")


@pytest.fixture(scope="module")
def results(path):
    return lye.analyse(path, SETTINGS)


@pytest.fixture(scope="module")
def logged(tmp_path_factory):
    """A log with settings of its own and a second baseline, and what was shown live."""
    path, live = tmp_path_factory.mktemp("api") / "log.xdf", []
    script = [walk().stream, *chunks(walk(), 0, 30), lambda: session.start_baseline()]
    source = Scripted("imu", [*script, *chunks(walk(), 30, 60)])
    with (session := lye.Session([source], SETTINGS, record=path, on_result=live.append)):
        session.wait()
    assert len({one.baseline for one in estimates(live, "lumbar_acc_ap")} - {None}) == 2
    return path, live


def test_a_path_a_recording_and_a_frame_give_the_same(path, results):
    assert isinstance(results, list)
    assert len(estimates(results)) > 30
    frame = pd.read_csv(path)
    for given in (str(path), lye.read_recording(path), frame, frame.set_index("time")):
        assert lye.analyse(given, SETTINGS) == results


def test_a_log_gives_what_was_shown_live_however_it_is_opened(logged):
    path, live = logged
    replayed = []
    with lye.Session([path], on_result=replayed.append, speed=1e6) as session:
        session.wait()
    assert lye.analyse(path) == lye.analyse(lye.read_recording(path)) == replayed == live
    assert lye.analyse(path).settings == session.settings == SETTINGS


def test_an_edited_recording_of_a_log_is_analysed_as_edited(logged):
    whole = lye.read_recording(logged[0])
    half = lye.analyse(replace(whole, times=whole.times[:2500], values=whole.values[:2500]))
    assert estimates(half) == estimates(logged[1])[: len(estimates(half))] != []
    assert strides(half)[-1].end < 25


def test_the_tables_are_those_of_the_command(path, results, tmp_path):
    short = [word for one in SHORT_WINDOW for word in ("--set", one)]
    CliRunner().invoke(app, ["analyse", str(path), "--out", str(tmp_path), "--no-report", *short])
    frames = {name: results.to_pandas(name) for name in ("estimates", "strides", "events")}
    for name, frame in (frames | {"summary": results.summary()}).items():
        header, *rows = csv.reader((tmp_path / f"{name}.csv").read_text("utf-8-sig").splitlines())
        assert (list(frame.columns), len(frame)) == (header, len(rows))
    assert frames["estimates"].lye.tolist() == [one.lye for one in estimates(results)]
    assert frames["estimates"].baseline.dtype == float
    np.testing.assert_allclose(
        results.summary().lye_mean, pd.read_csv(tmp_path / "summary.csv").lye_mean
    )
    with pytest.raises(ValueError, match="estimates, strides, events"):
        results.to_pandas("exponents")


def test_the_plot_shows_each_signal(results):
    titles = [axes.get_title("left") for axes in results.plot().axes]
    assert {one.signal for one in estimates(results)} <= set(titles)


def test_results_print_briefly_and_can_be_stored(results):
    assert len(repr(results).splitlines()) < 15
    assert f"{len(estimates(results))} estimates" in repr(results)
    assert repr(pickle.loads(pickle.dumps(results))) == repr(results)


def test_results_without_an_estimate_say_why():
    empty = lye.analyse(walk(40))
    assert "a window needs 50" in repr(empty)
    with pytest.raises(ValueError, match="a window needs 50"):
        empty.plot()


def test_events_carry_their_facts_as_fields(results):
    (chosen,) = events(results, "channels")
    assert chosen.details["rate_hz"] == pytest.approx(100)
    first = events(results, "baseline")[0]
    assert (first.reason, first.details["signals"][0]) == ("set", "lumbar_acc_ap")
    assert len({chosen, first}) == 2


def test_pandas_is_imported_only_when_asked_for(path):
    code = "import sys, stream_lye as l; l.analyse(sys.argv[1]); print('pandas' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code, path], text=True) == "False\n"


def test_the_package_states_its_version_its_types_and_what_it_imports():
    assert lye.__version__ == metadata.version("stream-lye")
    assert (Path(lye.__file__).parent / "py.typed").exists()
    assert {"llvmlite", "typer"} <= {one.split(">=")[0] for one in metadata.requires("stream-lye")}


def test_an_analyser_takes_the_columns_of_a_frame_by_name():
    recording = walk(40)
    frame = pd.DataFrame(recording.values, columns=NAMES)

    def fed(values):
        return lye.Analyser(NAMES, SETTINGS).update(recording.times, values)

    shuffled = frame[NAMES[::-1]].assign(other=1.0)
    assert fed(shuffled) == fed(pd.DataFrame(recording.values)) == fed(recording.values)
    with pytest.raises(ValueError, match="no column lumbar_acc_x"):
        fed(frame.rename(columns=lambda name: name.replace("acc", "gyr")))


def test_finishing_twice_gives_nothing_more():
    analyser = lye.Analyser(NAMES, lye.load_settings(None, ["window.strides=all"]))
    analyser.update(walk(40).times, walk(40).values)
    assert len(estimates(analyser.finish())) == 3
    assert analyser.finish() == []


def test_ending_a_baseline_says_whether_it_did():
    analyser = lye.Analyser(NAMES, SETTINGS)
    assert analyser.end_baseline() is False
    analyser.update(walk().times[:2100], walk().values[:2100])
    assert analyser.end_baseline() is True
