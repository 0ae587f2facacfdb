"""What the operator sees while a trial runs."""

from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel

from lye_core.feedback.baseline import usual_range
from lye_drivers.source import Battery, Channel, Chunk, Marker, SourceError, Stream
from stream_lye.display.window.live.tiles import reading
from stream_lye.display.window.plots import TrendPlot
from stream_lye.log import SessionLog, read_log
from stream_lye.results import STATUS_TEXT, Estimate
from stream_lye.session.view import Trend
from tests.app.display.window.driving import Fed, Walking, click, wait
from tests.app.session.views import source_view
from tests.app.walks import changed, walk


def current(window):
    return window.session.view().sources[0].estimates.get(window.live.values.chosen)


def shows_current_value(window):
    estimate = current(window)
    return estimate and window.live.values.tiles[0].value.text() == f"{estimate.lye:.3f}"


def test_filling_running_and_dropout(qtbot, open_window):
    source = Walking(walk(), until_s=10)
    source.feed(Battery(9))
    window = open_window(source)
    trial, tile = window.live, window.live.values.tiles[0]
    row = trial.sources.rows[0]
    wait(qtbot, lambda: row.progress.isVisible() and row.cadence.text())
    assert 0 < row.progress.value() < 100
    assert (tile.value.text(), row.rate.text()) == ("–", "100.0 Hz")
    assert row.battery.text() == "▲ battery 9 %"

    source.until_s = 40
    wait(qtbot, lambda: shows_current_value(window) and trial.trend.band.isVisible())
    estimate = current(window)
    assert trial.trend.band.getRegion() == pytest.approx(usual_range(estimate.baseline, 15))
    assert len(trial.traces.edges.getData()[0]) >= 2 * 4
    assert trial.orbit.canvas.isVisible()
    wait(qtbot, lambda: np.array_equal(trial.divergence.line.getData()[1], current(window).curve))
    strides, logs = trial.divergence.fitted.getData()
    assert np.diff(logs)[0] / np.diff(strides)[0] == pytest.approx(estimate.lye, rel=0.1)

    source.silent = True
    wait(qtbot, lambda: trial.caution.isVisible() and tile.value.text() == "–")
    assert not any(one.canvas.isVisible() for one in (trial.traces, trial.divergence, trial.orbit))
    assert trial.trend.band.isVisible()
    assert trial.walker.display.headline == "Waiting for the sensor"
    source.silent = False
    wait(qtbot, lambda: shows_current_value(window) and trial.caution.isHidden())


def test_a_doubtful_value_is_muted_and_never_reaches_the_walker(qtbot, open_window):
    noise = np.random.default_rng(0).normal
    loose = changed(walk(), 30, 100, lambda values: noise(9.8, 1.5, values.shape), 1)
    window = open_window(
        Walking(loose, until_s=60),
        overrides=["signals.channels=lumbar_acc_y,lumbar_acc_x,lumbar_acc_z"],
    )
    sound, doubtful = window.live.values.tiles[2], window.live.values.tiles[0]
    wait(qtbot, lambda: shows_current_value(window) and current(window).end > 55)
    assert current(window).status != "ok"
    wait(qtbot, lambda: STATUS_TEXT[current(window).status] in doubtful.status.text())
    assert doubtful.value.colour != sound.value.colour
    assert not doubtful.change.text()
    assert window.live.walker.display.position is None


def test_99_signals_fit_a_small_screen_and_can_be_searched(qtbot, open_window):
    names = [f"a_rather_long_marker_name_{at}_{axis}" for at in range(33) for axis in "xyz"]
    stream = Stream("lab", tuple(Channel(name, "mm", "position") for name in names), 100.0)
    source = Fed(stream, Chunk(walk().times[:300], np.tile(walk().values[:300], 33)))
    window = open_window(source, overrides=["signals.sensors=*"])
    values = window.live.values
    wait(qtbot, lambda: values.table.topLevelItemCount() == 99 and window.live.caution.isVisible())
    assert window.minimumSizeHint().width() <= 1200
    assert window.minimumSizeHint().height() <= 660
    qtbot.keyClicks(values.filter, "NAME_27")
    qtbot.keyClick(values.filter, Qt.Key.Key_Down)
    qtbot.keyClick(values.filter, Qt.Key.Key_Down)
    wait(qtbot, lambda: values.tiles[0].name.text().endswith("name_27, side to side"))
    assert window.live.trend.title.text().endswith("name_27, side to side")


def test_users_text_stays_text(qtbot, open_window):
    markup = "<b>{0}</b>&amp;"
    channels = tuple(Channel(f"{markup}{axis}") for axis in "abc")
    source = Walking(replace(walk(), stream=Stream("s", channels, 100.0)), 30, name=markup)
    source.feed(Marker(5.0, markup))
    window = open_window(source, overrides=[f"session.participant={markup}"])
    trial = window.live
    wait(qtbot, lambda: shows_current_value(window) and trial.trend.canvas.isVisible())
    showing = [label for label in window.findChildren(QLabel) if markup in label.text()]
    assert len(showing) >= 6
    assert {label.textFormat() for label in showing} == {Qt.TextFormat.PlainText}
    assert not any("<b>" in label.toolTip() for label in showing)
    assert trial.trend.labels[0].toPlainText() == markup
    assert trial.traces.labels[0].toPlainText().startswith(markup)
    assert markup in trial.messages.toPlainText()


def test_closing_asks_only_while_recording(qtbot, open_window):
    source = Walking(walk(), until_s=5)
    window = open_window(source)
    wait(qtbot, lambda: source.sent)
    answers = {one.text(): one for one in window.question.buttons()}
    window.close()
    click(qtbot, answers["Keep recording"])
    sent = source.sent
    wait(qtbot, lambda: source.sent > sent + 3)
    window.close()
    click(qtbot, answers["Stop and close"])
    wait(qtbot, window.isHidden)
    log = read_log(window.session.view().log.path)
    assert sum(len(one.times) for _, one in log.entries() if isinstance(one, Chunk)) == source.sent

    unlogged = open_window(Fed(), record=False)
    unlogged.close()
    wait(qtbot, unlogged.isHidden)


def test_a_full_disk_catches_the_eye_on_both_displays(qtbot, open_window, monkeypatch):
    window = open_window(Walking(walk(), until_s=5))
    full = replace(window.session.view().log, problem="The disk is full.")
    monkeypatch.setattr(SessionLog, "status", full)
    wait(qtbot, window.live.alarm.isVisible)
    assert window.live.alarm.text() == "The disk is full."
    assert "Operator" in window.live.walker.display.footnote
    click(qtbot, window.live.header.stop)
    wait(qtbot, lambda: "Not everything" in window.live.summary.outcome.text())
    assert "Saved" not in window.live.header.log.text()


def test_a_failed_source_is_shown_and_an_unlogged_trial_says_how_to_get_a_report(
    qtbot, open_window
):
    trial = open_window(Fed(SourceError("The sensor refuses.")), record=False).live
    wait(qtbot, trial.summary.isVisible)
    assert trial.alarm.text() == "The sensor refuses."
    assert not trial.summary.log.report.isEnabled()
    assert "Save a log" in trial.summary.outcome.text()


def test_the_summary_keeps_signals_from_before_a_change_of_channels(qtbot, open_window):
    source = Walking(walk(), until_s=40)
    window = open_window(source)
    wait(qtbot, lambda: shows_current_value(window))
    source.silent = True
    source.feed(Stream("belt", (Channel("other", "m/s^2", "acceleration"),), 100.0))
    wait(qtbot, lambda: list(window.live.values.labels.values()) == ["other"])
    click(qtbot, window.live.header.stop)
    table = window.live.summary.table
    wait(qtbot, table.isVisible)
    trusted = [table.topLevelItem(at).text(4) for at in range(table.topLevelItemCount())]
    assert trusted == ["no values", "100 %", "100 %", "100 %"]


def test_a_fault_in_drawing_is_shown_once_and_the_recording_goes_on(qtbot, open_window):
    source = Walking(walk(), until_s=40)
    window = open_window(source)
    wait(qtbot, lambda: window.live.walker.display.position is not None)
    with qtbot.captureExceptions() as raised:
        window.live.traces.draw = lambda *_: 1 / 0
        wait(qtbot, window.fault.isVisible)
        sent = source.sent
        wait(qtbot, lambda: source.sent > sent + 3)
    assert len(raised) == 1
    assert window.live.walker.display.position is None


def test_the_trend_of_eight_hours_breaks_at_gaps_and_doubts(qtbot):
    times = np.delete(np.linspace(60, 8 * 3600, 4100), [1000, 1001, 1002, 1003])
    ok = np.arange(4096) != 2000
    plot = TrendPlot()
    qtbot.addWidget(plot)
    plot.draw(Trend(times, 1 + 0.1 * np.sin(times), ok), None, (), times[-1])
    assert np.flatnonzero(~plot.trusted.opts["connect"]).tolist() == [999, 1999, 2000, 4095]
    assert np.flatnonzero(plot.doubtful.opts["connect"]).tolist() == [1999, 2000]
    assert plot.area.viewRange()[0][1] >= 8 * 3600


def test_the_trend_draws_no_line_back_to_where_the_clock_jumped(qtbot):
    times = np.array([60.0, 61, 62, 10, 11, 12])
    plot = TrendPlot()
    qtbot.addWidget(plot)
    plot.draw(Trend(times, np.ones(6), np.full(6, True)), None, (), times[-1])
    assert np.flatnonzero(~plot.trusted.opts["connect"]).tolist() == [2, 5]


@pytest.mark.parametrize(
    ("change", "low", "words"),
    [
        ("less-stable", 0.3, "Less stable (likely +0.3 to +44 %)"),
        ("none", 1.2, "Borderline (likely +1 to +44 %)"),
        ("none", -0.01, "No clear change (likely −0.1 to +44 %)"),
    ],
)
def test_a_tiles_words_agree_with_its_interval(change, low, words):
    estimate = Estimate("belt", "x", "kantz", "short", 1.2, "", 0, 55, 50, "ok", None, 1.0, change)
    estimate = replace(estimate, change_percent=20, change_low=low, change_high=44)
    assert reading(estimate, source_view()).status == words
