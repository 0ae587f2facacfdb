"""Whole visits, by mouse and keyboard, from the start screen to saved logs."""

import threading

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QFileDialog

from lye_drivers.lsl import Publisher
from lye_drivers.source import Chunk
from stream_lye.display.window.setup import picker
from stream_lye.log import read_log
from stream_lye.results import Action, Estimate
from stream_lye.settings.loading import presets
from tests.app.display.window.driving import click, tick, wait
from tests.app.walks import save, walk

CONTROL = Qt.KeyboardModifier.ControlModifier


@pytest.fixture
def no_scan(monkeypatch):
    monkeypatch.setattr(picker, "scan", lambda _: [])


@pytest.fixture
def sender():
    """An LSL stream that idles at a sample every 50 ms, and hurries when `until` is raised."""
    recording, done = walk(200), threading.Event()
    publisher = Publisher(recording.stream, "trunk")
    publisher.sent = publisher.until = 0

    def send():
        while not done.wait(0.05):
            rows = slice(publisher.sent, max(publisher.sent + 1, publisher.until))
            publisher.push(Chunk(recording.times[rows], recording.values[rows]))
            publisher.sent = rows.stop

    thread = threading.Thread(target=send)
    thread.start()
    yield publisher
    done.set()
    thread.join()
    publisher.close()


def entries(log, kind):
    return [entry for _, entry in log.entries() if isinstance(entry, kind)]


def test_two_trials_on_a_scanned_stream(qtbot, open_window, sender, tmp_path, monkeypatch):
    window = open_window()
    start, trial, walker = window.setup, window.live, window.live.walker.display
    wait(qtbot, lambda: not start.start.isEnabled())
    tick(qtbot, start.picker, "trunk")
    qtbot.keyClicks(start.form.participant, "P07")
    sender.until = sender.sent + 100
    wait(qtbot, lambda: "Nothing is saved" in start.verdict.text())
    assert not list(tmp_path.iterdir())

    click(qtbot, start.start)
    wait(qtbot, lambda: trial.isVisible() and window.session.view().elapsed_s > 0)
    click(qtbot, trial.walker.toggle)
    assert walker.isFullScreen()
    assert walker.position is None
    sender.until = sender.sent + 4000
    wait(qtbot, lambda: walker.position is not None)
    wait(qtbot, walker.isActiveWindow)
    qtbot.keyClick(walker, Qt.Key.Key_M)
    qtbot.keyClick(walker, Qt.Key.Key_Escape)
    assert not walker.isVisible()
    assert not trial.walker.toggle.isChecked()
    wait(qtbot, window.isActiveWindow)
    qtbot.keyClicks(trial.header.note, "belt faster\r")
    qtbot.keyClick(trial, Qt.Key.Key_B, CONTROL)
    qtbot.keyClick(trial, Qt.Key.Key_E, CONTROL)
    qtbot.keyClick(trial, Qt.Key.Key_S, CONTROL)
    wait(qtbot, trial.summary.isVisible)
    assert walker.headline == "Finished"

    first = read_log(*tmp_path.glob("P07_1_*.xdf"))
    assert [(one.kind, one.text) for one in entries(first, Action)] == [
        ("marker", "marker 1"),
        ("marker", "belt faster"),
        ("baseline", ""),
        ("baseline-end", ""),
    ]
    row = trial.summary.table.topLevelItem(0)
    logged = [one for one in entries(first, Estimate) if one.signal == row.text(0)]
    median = np.median([one.lye for one in logged if one.status == "ok"])
    assert float(row.text(1)) == pytest.approx(median, abs=6e-4)

    opened = []
    monkeypatch.setattr(QDesktopServices, "openUrl", lambda url: opened.append(url.toLocalFile()))
    click(qtbot, trial.summary.report)
    wait(qtbot, lambda: opened or "failed" in trial.summary.outcome.text())
    assert opened == [page.as_posix() for page in tmp_path.glob("*.html")] != []

    click(qtbot, trial.summary.next)
    sender.until = between = sender.sent + 1000
    wait(qtbot, lambda: sender.sent > between + 10 and start.check)
    wait(qtbot, lambda: "Nothing is saved" in start.verdict.text())
    assert sender.has_consumers
    click(qtbot, start.start)
    wait(qtbot, lambda: trial.isVisible() and window.session.view().elapsed_s > 0)
    click(qtbot, trial.header.stop)
    wait(qtbot, trial.summary.isVisible)
    second = read_log(*tmp_path.glob("P07_2_*.xdf"))
    assert entries(second, Chunk)[0].times[0] >= walk(200).times[between]


def test_a_recording_and_an_earlier_baseline(qtbot, open_window, no_scan, tmp_path, monkeypatch):
    path = save(walk(40), tmp_path / "walk.csv")
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(path), ""))
    window = open_window(speed=1000.0)
    click(qtbot, window.setup.picker.open)
    click(qtbot, window.setup.start)
    wait(qtbot, window.live.summary.isVisible)
    assert window.live.header.badge.text() == "Replay of a recording"
    first = window.session.view()

    click(qtbot, window.live.summary.next)
    window.setup.form.earlier.setText(str(first.log.path))
    assert "between days" in window.setup.form.caution.text()
    click(qtbot, window.setup.start)
    wait(qtbot, lambda: window.live.summary.isVisible() and window.session.view().log != first.log)
    wait(qtbot, lambda: window.session.wait(0))
    baselines = {one.baseline for one in first.sources[0].estimates.values()}
    second = entries(read_log(window.session.view().log.path), Estimate)
    assert {one.baseline for one in second} == baselines


def test_bad_details_are_explained_and_can_be_mended(qtbot, open_window, no_scan, tmp_path):
    window = open_window()
    start = window.setup
    start.picker.tick(str(tmp_path / "absent.csv"))
    wait(qtbot, lambda: "no such file" in start.problem.text())
    tick(qtbot, start.picker, "absent.csv")
    tick(qtbot, start.picker, "Simulated walker")
    start.form.osc.setText("127.0.0.1:port")
    click(qtbot, start.start)
    wait(qtbot, lambda: "127.0.0.1:port" in start.problem.text())
    assert window.session is None
    assert not list(tmp_path.iterdir())

    start.form.osc.clear()
    click(qtbot, start.start)
    wait(qtbot, window.live.isVisible)
    assert window.live.header.badge.text() == "Simulated walker"


def test_every_preset_is_described_and_can_run_live(open_window, no_scan):
    form = open_window().setup.form
    listed = [form.preset.itemText(at) for at in range(form.preset.count())]
    assert listed.index("lower-back-imu") < listed.index("bruijn")
    for name in presets():
        form.preset.setCurrentIndex(listed.index(name))
        assert len(form.about.text()) > 20
        assert form.for_trial(["lsl:trunk"]).settings.window.strides != "all"
