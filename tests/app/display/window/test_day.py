"""A clinic's day, by clicks and keys alone."""

import numpy as np
import pytest

from stream_lye.log import glance, read_log
from stream_lye.results import Estimate, Event
from stream_lye.settings import Settings
from stream_lye.settings.loading import load_settings
from tests.app.display.window.driving import click, entries, fill, open_tab, pick, tick, wait


def run_trial(qtbot, window, sender):
    """One click starts it, and the protocol ends it."""
    wait(qtbot, lambda: "Nothing is saved" in window.setup.verdict.text())
    click(qtbot, window.setup.start)
    wait(qtbot, lambda: window.live.isVisible() and window.session.view().elapsed_s > 0)
    sender.until = sender.sent + 10_000
    wait(qtbot, window.live.summary.isVisible)


def mean_in_walk_phase(log):
    """By signal, over the trusted windows that lie inside the phase."""
    events = entries(read_log(log), Event)
    (start,) = (one.time for one in events if (one.kind, one.message) == ("marker", "Walk"))
    (end,) = (one.time for one in events if one.kind == "protocol")
    values = {}
    for one in entries(read_log(log), Estimate):
        if one.status == "ok" and start <= one.start and one.end <= end:
            values.setdefault(one.signal, []).append(one.lye)
    return sorted(map(np.mean, values.values()))


def test_from_the_first_start_to_a_comparison(qtbot, open_window, sender, home, opened):
    window = open_window(settings=Settings())
    form, editor, summary = (
        window.setup.form,
        window.setup.form.protocol.editor,
        window.live.summary,
    )
    tick(qtbot, window.setup.picker, "trunk", on_box=True)
    qtbot.keyClicks(form.participant, "P07")
    fill(qtbot, form.visit, "week 1")
    fill(qtbot, form.condition, "usual shoes")
    fill(qtbot, form.notes, "slept badly")
    click(qtbot, form.protocol.edit)
    fill(qtbot, editor.name, "Short walk")
    fill(qtbot, editor.rows[0].length, "1.25")
    click(qtbot, editor.add)
    fill(qtbot, editor.rows[1].name, "Settle")
    pick(qtbot, editor.rows[1].kind, "Warm-up")
    pick(qtbot, editor.rows[1].unit, "seconds")
    click(qtbot, editor.rows[1].up)
    click(qtbot, editor.confirm)
    run_trial(qtbot, window, sender)

    wait(qtbot, summary.phases.isVisible)
    _, name, *values, _ = (cell.text() for cell in summary.phases.rows[1])
    expected = mean_in_walk_phase(window.session.view().log.path)
    assert (name, sorted(map(float, values))) == ("Walk", pytest.approx(expected, abs=6e-4))
    click(qtbot, summary.log.note)
    qtbot.keyClicks(summary.log.note_dialog.text, "held the rail")
    click(qtbot, summary.log.note_dialog.confirm)
    wait(qtbot, lambda: "note is saved" in summary.outcome.text())
    click(qtbot, summary.next)
    fill(qtbot, form.condition, "insoles")
    run_trial(qtbot, window, sender)

    click(qtbot, summary.review)
    wait(qtbot, lambda: window.review.compare.text() == "Compare 2 trials")
    click(qtbot, window.review.compare)
    page = window.comparison
    wait(qtbot, page.table.isVisible)
    logs = [*home.rglob("P07_*shoes*.xdf"), *home.rglob("P07_*insoles*.xdf")]
    _, first, second = ([cell.text() for cell in cells] for cells in page.table.rows)
    assert "usual shoes" in first[1]
    assert "insoles" in second[1]
    assert "within the usual scatter" in second[-1].lower()
    for cells, log in zip((first, second), logs, strict=True):
        assert sorted(map(float, cells[2:-1])) == pytest.approx(mean_in_walk_phase(log), abs=6e-4)
    assert page.plot.points.getData()[0].tolist() == [1, 2]
    click(qtbot, page.page)
    wait(qtbot, lambda: opened)
    assert "insoles" in opened[0].read_text(encoding="utf-8")

    sessions = [read_log(log).settings.session for log in logs]
    assert [(one.visit, one.trial) for one in sessions] == [("week 1", "1"), ("week 1", "2")]
    assert [one.notes for one in sessions] == ["slept badly", ""]
    assert [glance(log).notes for log in logs] == [("held the rail",), ()]

    open_tab(qtbot, window, "New trial")
    assert form.trial.text() == "3"


def test_a_returning_user_needs_one_click(qtbot, open_window, sender, tmp_path):
    before = open_window(settings=Settings())
    form = before.setup.form
    tick(qtbot, before.setup.picker, "trunk")
    fill(qtbot, form.participant, "P07")
    pick(qtbot, form.analysis.preset, "lower-back-imu")
    pick(qtbot, form.protocol.list, protocol := form.protocol.list.itemText(2))
    fill(qtbot, form.folder, str(tmp_path / "clinic"))
    before.close()

    window = open_window(settings=Settings())
    assert window.setup.form.participant.text() == ""
    qtbot.keyClicks(window.focusWidget(), "P08")
    click(qtbot, window.setup.start)
    wait(qtbot, lambda: window.live.isVisible() and window.session.view().elapsed_s > 0)
    settings, view = window.session.settings, window.session.view()
    assert (settings.session.participant, settings.protocol.name) == ("P08", protocol)
    assert settings.signals == load_settings("lower-back-imu").signals
    assert [one.name for one in view.sources] == ["trunk"]
    assert view.log.path.parent == tmp_path / "clinic"
