"""The verdict on both screens, the protocol's phases, and the controls that steer them."""

import pytest
from PySide6.QtCore import QEvent, QObject, Qt

from lye_drivers.clock import host_time
from lye_drivers.source import ClockOffset
from lye_drivers.walker import simulate
from stream_lye import Session, analyse
from stream_lye.display.window.live.page import LivePage
from tests.app.display.window.driving import Walking, click, pick, wait
from tests.app.walks import events, walk

PHASES = (
    'protocol.phases=[{name="<b>Settle</b>", kind="warm-up", seconds=100},'
    ' {name="Practice", kind="feedback", strides=40}]'
)


def reached(window, time_s):
    recent = window.session.view().sources[0].recent
    return recent and recent[-1].end > time_s


def test_a_stumble_shows_on_both_screens_and_late_data_withdraw_the_verdict(qtbot, open_window):
    source = Walking(simulate(90, stumbles_s=[40.0]), until_s=39)
    live = open_window(source).live
    card, display = live.verdict, live.walker.display
    wait(qtbot, lambda: card.title.text() == "Steady" and len(card.strip.strides) > 30)
    assert display.headline == "Steady"
    assert card.score.text() == f"Score {display.cue.score:.0f}"
    wait(qtbot, lambda: live.values.tiles[1].name.text() == "Lower back, side to side")
    assert "lumbar_acc_ml" in live.values.tiles[1].name.toolTip()

    source.until_s = 42
    wait(qtbot, lambda: card.title.text() == "Disturbed")
    assert display.headline == "Find your rhythm"
    source.until_s = 50
    wait(qtbot, lambda: card.title.text() == "Steady" and card.strip.strides[-1].end > 48)
    marked = [one.end for one in card.strip.strides if one.verdict == "disturbed"]
    assert 40 < min(marked) <= max(marked) < 45

    source.feed(ClockOffset(50.0, host_time() - 60))
    wait(qtbot, lambda: card.title.text() == "Feedback paused")
    assert (display.headline, display.position) == ("Feedback is paused", None)
    assert (card.score.text(), "late" in card.detail.text()) == ("", True)


def test_the_walker_follows_the_named_signal_and_changes_are_logged(qtbot, open_window):
    asked = ["feedback.signal=knee", "feedback.target_percent=-45"]
    source = Walking(walk(), until_s=35)
    window = open_window(source, overrides=asked)
    walker = window.live.walker
    wait(qtbot, lambda: reached(window, 33) and "no signal 'knee'" in window.live.caution.text())
    assert walker.display.position is None

    def walk_until(words):
        sent = source.sent
        wait(qtbot, lambda: source.sent > sent + 1)
        source.until_s += 3
        wait(qtbot, lambda: walker.display.headline == words)

    walker.signal.setCurrentIndex(walker.signal.findText("Lower back, forward and back"))
    qtbot.keyClick(walker.signal, Qt.Key.Key_Down)
    walk_until("Aim for the zone")
    walker.target.selectAll()
    qtbot.keyClicks(walker.target, "90\r")
    walk_until("On target")
    pick(qtbot, walker.signal, "Score and verdict")
    walk_until("Steady")
    assert not walker.target.isVisible()
    click(qtbot, window.live.header.stop)
    wait(qtbot, window.live.summary.isVisible)
    logged = [one.details for one in events(analyse(window.session.view().log.path), "feedback")]
    told = [(one["signal"], one["percent"]) for one in logged]
    assert (*told[:2], told[-1]) == (("lumbar_acc_ml", -45), ("lumbar_acc_ml", 90), (None, 15))


def test_the_walker_gets_feedback_only_in_its_phase(qtbot, open_window):
    window = open_window(Walking(walk(), until_s=30), overrides=[PHASES])
    live, phase = window.live, window.live.phase
    wait(qtbot, lambda: live.verdict.title.text() == "Steady" and phase.left.text() < "1:20")
    assert (phase.name.text(), phase.next.text()) == ("1 of 2: <b>Settle</b>", "Next: Practice")
    assert (live.walker.display.headline, live.walker.display.position) == ("Keep walking", None)
    click(qtbot, phase.prolong)
    wait(qtbot, lambda: phase.left.text() > "1:30")
    click(qtbot, phase.skip)
    wait(qtbot, lambda: phase.left.text().endswith("strides left"))
    wait(qtbot, lambda: live.walker.display.headline == "Steady")
    click(qtbot, phase.skip)
    wait(qtbot, lambda: live.summary.isVisible() and not phase.isVisible())
    assert live.walker.display.headline == "Finished"


def test_a_baseline_is_ended_only_while_open_and_replaced_only_when_asked(qtbot, open_window):
    source = Walking(walk(), until_s=5)
    window = open_window(source, overrides=["baseline.strides=70"])
    header = window.live.header
    wait(qtbot, lambda: reached(window, 1) or source.sent > 520)
    assert not header.end_baseline.isEnabled()
    source.until_s = 25
    wait(qtbot, header.end_baseline.isEnabled)
    qtbot.keyClick(window.live, Qt.Key.Key_E, Qt.KeyboardModifier.ControlModifier)
    wait(qtbot, lambda: not header.end_baseline.isEnabled())
    for answer in (header.question.no, header.question.yes):
        assert window.session.view().sources[0].baseline_progress == 1
        click(qtbot, header.start_baseline)
        click(qtbot, answer)
    wait(qtbot, lambda: window.session.view().sources[0].baseline_progress == 0)
    reasons = [event.reason for _, event in window.session.view().events]
    assert reasons.count("started") == 1


def test_a_click_just_after_the_end_does_nothing(qtbot, open_window):
    window = open_window(Walking(walk(), until_s=5), overrides=[PHASES])
    live = window.live
    wait(qtbot, live.header.start_baseline.isEnabled)
    window.session.stop()
    assert window.session.wait(60)
    with qtbot.captureExceptions() as raised:
        for one in (live.header.mark, live.header.start_baseline, live.phase.skip):
            one.click()
        live.phase.prolong.click()
        pick(qtbot, live.walker.sound, "Sound: cues")
    assert not raised


@pytest.mark.parametrize("finished", [False, True])
def test_the_page_fits_a_small_laptop_at_150_percent(qtbot, open_window, finished):
    window = open_window(Walking(walk(), until_s=30), overrides=[PHASES, "feedback.signal=all"])
    live = window.live
    window.resize(910, 480)
    wait(qtbot, lambda: reached(window, 25) and not live.orbit.isVisible())
    if finished:
        click(qtbot, live.header.stop)
        wait(qtbot, live.summary.isVisible)
    wait(qtbot, lambda: live.minimumSizeHint().height() <= 460)
    assert live.minimumSizeHint().width() <= 886


def test_making_the_page_shows_no_stray_window(qapp, qtbot):
    shown = []

    class Watcher(QObject):
        def eventFilter(self, target, event):
            if event.type() == QEvent.Type.Show and target.isWidgetType() and target.isWindow():
                shown.append(target)
            return False

    watcher = Watcher()
    qapp.installEventFilter(watcher)
    qtbot.addWidget(LivePage())
    qapp.removeEventFilter(watcher)
    assert not shown


def test_the_operators_choice_is_logged_again_in_the_next_trial_but_not_in_a_replay(
    qtbot, open_window
):
    window = open_window(Walking(walk(), until_s=5))
    walker, settings = window.live.walker, window.session.settings
    wait(qtbot, lambda: walker.signal.count() > 2)
    pick(qtbot, walker.signal, "All signals")
    for replayed, followed in ((True, None), (False, "all")):
        results = []
        with Session([Walking(walk(), 5)], settings, record=False, on_result=results.append) as one:
            walker.begin(one, footnote="", replayed=replayed)
            wait(qtbot, lambda one=one: one.view().elapsed_s > 5)
        assert one.feedback.followed == followed
        assert len(events(results, "feedback")) == (not replayed)
