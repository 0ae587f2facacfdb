"""Whole visits, by mouse and keyboard, from the start screen to saved logs."""

import re

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QFileDialog

from lye_drivers.source import Chunk
from stream_lye.channels.naming import plain_name
from stream_lye.log import read_log
from stream_lye.results import Action, Estimate
from stream_lye.settings.loading import presets
from tests.app.display.window.driving import click, entries, fill, logged, tick, wait
from tests.app.walks import save, walk
from tests.drivers.phyphox.phone import Phone

CONTROL = Qt.KeyboardModifier.ControlModifier


def test_two_trials_on_a_scanned_stream(qtbot, open_window, sender, tmp_path, opened):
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
    wait(qtbot, lambda: window.session.view().sources[0].baseline_progress == 1)
    qtbot.keyClick(trial, Qt.Key.Key_B, CONTROL)
    click(qtbot, trial.header.question.yes)
    window.activateWindow()
    wait(qtbot, window.isActiveWindow)
    qtbot.keyClick(trial, Qt.Key.Key_S, CONTROL)
    wait(qtbot, trial.summary.isVisible)
    assert walker.headline == "Finished"

    first = read_log(*tmp_path.glob("P07_1_*.xdf"))
    # While the sender idles, its samples may rightly be called late.
    actions = [one for one in entries(first, Action) if one.kind not in ("stale", "current")]
    assert [(one.kind, one.text) for one in actions] == [
        ("marker", "marker 1"),
        ("marker", "belt faster"),
        ("baseline", ""),
    ]
    row = trial.summary.table.topLevelItem(0)
    logged = [one for one in entries(first, Estimate) if plain_name(one.signal) == row.text(0)]
    median = np.median([one.lye for one in logged if one.status == "ok"])
    assert float(row.text(1)) == pytest.approx(median, abs=6e-4)

    click(qtbot, trial.summary.log.report)
    wait(qtbot, lambda: opened or "failed" in trial.summary.outcome.text())
    assert opened == list(tmp_path.glob("*.html")) != []

    click(qtbot, trial.summary.next)
    sender.until = between = sender.sent + 1000
    wait(qtbot, lambda: sender.sent > between + 10 and start.check.session)
    wait(qtbot, lambda: "Nothing is saved" in start.verdict.text())
    assert sender.has_consumers
    click(qtbot, start.start)
    wait(qtbot, lambda: trial.isVisible() and window.session.view().elapsed_s > 0)
    click(qtbot, trial.header.stop)
    wait(qtbot, trial.summary.isVisible)
    second = read_log(*tmp_path.glob("P07_2_*.xdf"))
    assert entries(second, Chunk)[0].times[0] >= walk(300).times[between]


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
    wait(qtbot, start.problem.isHidden)
    click(qtbot, start.start)
    wait(qtbot, window.live.isVisible)
    assert window.live.header.badge.text() == "Simulated walker"


def test_every_preset_is_described_and_can_run_live(open_window, no_scan):
    form = open_window().setup.form
    preset = form.analysis.preset
    listed = [preset.itemText(at) for at in range(preset.count())]
    assert listed.index("lower-back-imu") < listed.index("bruijn")
    for name in presets():
        preset.setCurrentIndex(listed.index(name))
        assert len(form.analysis.about.text()) > 20
        assert form.for_trial(["lsl:trunk"]).settings.window.strides != "all"


def open_file(qtbot, window, monkeypatch, path):
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(path), ""))
    click(qtbot, window.setup.picker.open)


def test_the_box_the_words_and_space_all_toggle_a_sensor(qtbot, open_window, no_scan):
    picker = open_window().setup.picker
    states = []
    for on_box in (True, True, False, True, True, False, False, True):
        tick(qtbot, picker, "Simulated walker", on_box=on_box)
        states.append(bool(picker.chosen))
    qtbot.keyClick(picker.list, Qt.Key.Key_Space)
    assert [*states, bool(picker.chosen)] == [True, False] * 4 + [True]


def test_a_log_is_replayed_as_it_was_and_not_saved_again(
    qtbot, open_window, no_scan, tmp_path, monkeypatch
):
    log = logged(tmp_path / "first.xdf", "session.participant=P01", "window.strides=12")
    window = open_window(speed=1000.0)
    fill(qtbot, window.setup.form.participant, "P02")
    open_file(qtbot, window, monkeypatch, log)
    assert not window.setup.form.participant.isVisible()
    click(qtbot, window.setup.start)
    wait(qtbot, window.live.summary.isVisible)
    assert window.session.settings == read_log(log).settings
    assert list(tmp_path.iterdir()) == [log]
    click(qtbot, window.live.summary.next)
    assert window.setup.form.trial.text() == "1"


def test_a_file_without_times_asks_for_the_rate_field(
    qtbot, open_window, no_scan, tmp_path, monkeypatch
):
    path = tmp_path / "untimed.csv"
    np.savetxt(path, walk(40).values[:, :3], delimiter=",", header="acc_x,acc_y,acc_z", comments="")
    window = open_window()
    start, rate = window.setup, window.setup.form.analysis.entries["source.rate_hz"]
    open_file(qtbot, window, monkeypatch, path)
    wait(qtbot, lambda: "in the field “Rate”" in start.problem.text())
    assert "--" not in start.problem.text()
    fill(qtbot, rate, "fast\r")
    wait(qtbot, lambda: "“fast” cannot be used" in start.problem.text())
    fill(qtbot, rate, "100 Hz\r")
    wait(qtbot, lambda: "Nothing is saved" in start.verdict.text())
    assert start.problem.isHidden()


def test_channels_that_names_do_not_settle_are_offered(
    qtbot, open_window, no_scan, tmp_path, monkeypatch
):
    path, recording = tmp_path / "letters.csv", walk(40)
    table = np.column_stack([recording.times, np.tile(recording.values, 3)[:, :7]])
    np.savetxt(path, table, delimiter=",", header='time,a,"b, left",c,d,e,f,g', comments="")
    window = open_window()
    start, dialog = window.setup, window.setup.channel_dialog
    open_file(qtbot, window, monkeypatch, path)
    click(qtbot, start.check.choose)
    assert not re.search(r"--|source\.|signals\.", start.problem.text())
    tick(qtbot, dialog, "a")
    tick(qtbot, dialog, "b, left", on_box=True)
    click(qtbot, dialog.confirm)
    wait(
        qtbot,
        lambda: "Nothing is saved" in start.verdict.text() and not start.check.choose.isVisible(),
    )
    click(qtbot, start.start)
    wait(qtbot, window.live.isVisible)
    assert window.session.settings.signals.channels == ("a", "b, left")


def test_an_unlike_baseline_is_refused_by_its_field(qtbot, open_window, no_scan, tmp_path):
    log = logged(tmp_path / "first.xdf", "window.strides=12")
    start = open_window().setup
    tick(qtbot, start.picker, "Simulated walker")
    click(qtbot, start.form.more)
    fill(qtbot, start.form.earlier, str(log))
    click(qtbot, start.start)
    wait(qtbot, lambda: "in the field “Baseline”" in start.problem.text())
    assert "baseline.log" not in start.problem.text()


def test_a_phone_is_added_by_a_pasted_address(qtbot, open_window, no_scan):
    start, recording = open_window().setup, walk(40)
    dialog = start.picker.phone_dialog
    click(qtbot, start.picker.phone)
    fill(qtbot, dialog.address, "my phone?\r")
    assert dialog.problem.isVisible()
    with Phone(recording.times, recording.values[:, :3]) as phone:
        fill(qtbot, dialog.address, f" http://{phone.address}/ \r")
        assert start.picker.chosen == [f"phyphox:{phone.address}"]
        wait(qtbot, lambda: start.check.sources and start.check.sources[0].channels)
        tick(qtbot, start.picker, "Phone at 127.0.0.1")
        wait(qtbot, lambda: not start.check.session)


def test_the_next_person_s_trials_count_from_one(qtbot, open_window, no_scan):
    form = open_window().setup.form
    fill(qtbot, form.participant, "P07")
    fill(qtbot, form.trial, "walk 09")
    form.count_on()
    assert form.trial.text() == "walk 10"
    fill(qtbot, form.participant, "P08")
    assert form.trial.text() == "walk 01"


def test_tab_leads_down_the_form_and_the_wheel_changes_no_choice(qtbot, open_window, no_scan):
    window = open_window()
    form = window.setup.form
    for field in (form.visit, form.trial, form.condition, form.notes, form.protocol.list):
        qtbot.keyClick(window.focusWidget(), Qt.Key.Key_Tab)
        assert window.focusWidget() is field
    spot = form.protocol.list.mapTo(window, QPoint(20, 10))
    QTest.wheelEvent(window.windowHandle(), spot, QPoint(0, -120))
    assert not form.protocol.chosen.phases
