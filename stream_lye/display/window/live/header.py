"""The top of the trial's page: who is walking, the clock, the log, and the operator's buttons."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel, QLineEdit, QWidget

from stream_lye.display.window import theme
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
        self.note.setFixedWidth(150)
        self.note.returnPressed.connect(self._mark)
        self.mark = button("Add marker", self._mark, key="M")
        self.start_baseline = button(
            "New baseline",
            lambda: self._session.start_baseline(),
            key="Ctrl+B",
            tip="Drop the baseline, and measure a new one from here",
        )
        self.end_baseline = button(
            "End baseline",
            lambda: self._session.end_baseline(),
            key="Ctrl+E",
            tip="End the baseline's stretch here",
        )
        self.stop = button("Stop", self._stop, key="Ctrl+S", main=True)
        self.stop.setMinimumWidth(100)
        self._actions = holding(
            row(self.note, self.mark, self.start_baseline, self.end_baseline, self.stop)
        )
        names = column(row(self.who, self.badge, STRETCH), self.log, gap=1)
        self.setLayout(row(self.clock, names, self._actions, grow=(0, 1), gap=14))

    def begin(self, session: Session, *, badge: str) -> None:
        self._session, self._marks = session, 0
        named = session.settings.session
        trial = f"trial {named.trial}" if named.trial.isdecimal() else named.trial
        self.who.say("  ·  ".join(filter(None, (named.participant, trial))) or "Walking stability")
        self.badge.setText(badge)
        self.badge.setVisible(bool(badge))
        self.note.clear()
        self.stop.setText("Stop")
        self._actions.setEnabled(True)

    def draw(self, view: SessionView) -> None:
        self.clock.say(clock(view.elapsed_s))
        self._actions.setVisible(not view.finished)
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

    def _mark(self) -> None:
        self._marks += 1
        self._session.mark(self.note.text().strip() or f"marker {self._marks}")
        self.note.clear()
        self.note.clearFocus()

    def _stop(self) -> None:
        self._session.stop()
        self.show_stopping()
