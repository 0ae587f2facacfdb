"""The top of the trial's page: who is walking, the clock, the log, and the operator's buttons."""

from collections.abc import Callable
from contextlib import suppress

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel, QLineEdit, QWidget

from stream_lye.display.window import theme
from stream_lye.display.window.dialogs import Question
from stream_lye.display.window.widgets import STRETCH, Text, button, column, holding, row
from stream_lye.session import Session, SessionView
from stream_lye.wording import clock


class LiveHeader(QWidget):
    """It is hidden, and its keys with it, until a trial begins."""

    _session: Session

    def __init__(self) -> None:
        super().__init__()
        self.clock = Text(px=28, bold=True)
        self.clock.setMinimumWidth(self.clock.fontMetrics().horizontalAdvance("00:00"))
        self.who, self.log = Text(px=15, bold=True), Text(px=12)
        self.badge = QLabel(textFormat=Qt.TextFormat.PlainText)
        self.badge.setObjectName("badge")
        self.note = QLineEdit(placeholderText="Marker text", maxLength=200)
        self.note.setFixedWidth(120)
        self.note.returnPressed.connect(self._mark)
        self.mark = button("Add marker", self._mark, key="M")
        self.start_baseline = button(
            "New baseline",
            self._ask_for_baseline,
            key="Ctrl+B",
            tip="Drop the baseline, and measure a new one from here",
        )
        self.end_baseline = button(
            "End baseline",
            lambda: _unless_ended(self._session.end_baseline),
            key="Ctrl+E",
            tip="End the baseline's stretch here",
        )
        self.question = Question(
            self,
            "Replace the baseline?",
            "Until the new one is measured, nothing is compared with a baseline."
            " The present one cannot be brought back.",
            yes="Measure a new one",
            no="Keep it",
            act=lambda: _unless_ended(self._session.start_baseline),
        )
        self.stop = button("Stop", self._stop, key="Ctrl+S", main=True)
        self.stop.setMinimumWidth(100)
        self._actions = holding(
            row(self.note, self.mark, self.start_baseline, self.end_baseline, self.stop)
        )
        names = column(self.who, row(self.badge, self.log, STRETCH), gap=1)
        self.setLayout(row(self.clock, names, self._actions, grow=(0, 1), gap=14))

    def begin(self, session: Session, *, badge: str) -> None:
        self._session, self._marks = session, 0
        named = session.settings.session
        trial = f"trial {named.trial}" if named.trial.isdecimal() else named.trial
        visit = f"visit {named.visit}" if named.visit.isdecimal() else named.visit
        names = (named.participant, visit, named.condition, trial)
        self.who.say("  ·  ".join(filter(None, names)) or "Walking stability")
        self.badge.setText(badge)
        self.badge.setVisible(bool(badge))
        self.note.clear()
        self.stop.setText("Stop")
        self._actions.setEnabled(True)

    def draw(self, view: SessionView) -> None:
        self.clock.say(clock(view.elapsed_s))
        self._actions.setVisible(not view.finished)
        self.start_baseline.setEnabled(any(one.estimates for one in view.sources))
        self.end_baseline.setEnabled(any(one.baseline_open for one in view.sources))
        if view.finished:
            self.question.hide()
        if view.log is None:
            self.log.say("Not logged", theme.MUTED)
            return
        file = f"{view.log.path.name}  ·  {view.log.size_bytes / 1e6:.1f} MB"
        if view.log.problem:
            self.log.say(f"▲ Trouble saving {file}", theme.RED)
        else:
            self.log.say(f"{'Saved' if view.finished else '● Recording'} {file}", theme.MUTED)

    def show_stopping(self) -> None:
        self.stop.setText("Stopping…")
        self._actions.setEnabled(False)

    def _ask_for_baseline(self) -> None:
        if any(one.baseline_progress >= 1 for one in self._session.view().sources):
            self.question.open()
        else:
            _unless_ended(self._session.start_baseline)

    def _mark(self) -> None:
        self._marks += 1
        text = self.note.text().strip() or f"marker {self._marks}"
        _unless_ended(lambda: self._session.mark(text))
        self.note.clear()
        self.note.clearFocus()

    def _stop(self) -> None:
        self._session.stop()
        self.show_stopping()


def _unless_ended(act: Callable[[], None]) -> None:
    """A trial can end between the drawing of a button and the click on it."""
    with suppress(ValueError):
        act()
