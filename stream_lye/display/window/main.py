"""The operator's window: the start screen and the trial's page in turn, drawn on one timer."""

import time

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import QApplication, QMessageBox, QStackedLayout, QWidget

from stream_lye.display.window.feedback import Feedback
from stream_lye.display.window.start import StartPage
from stream_lye.display.window.trial import TrialPage
from stream_lye.display.window.widgets import Paragraph, column
from stream_lye.session import Session
from stream_lye.session.kept import KeptSources, is_live
from stream_lye.session.request import Request

_FRAME_MS, _LONGEST_COST_MS = 25, 100
# Drawing holds the interpreter, so a slow computer gets fewer frames rather than a late analysis.
_MOST_DRAWING_SHARE = 0.45
_PATIENCE_S = 10.0
_WIDTH, _HEIGHT = 1366, 800


class MainWindow(QWidget):
    """Starts the trial `first`, if given. `session` is the running trial, or else the last."""

    closed = Signal()

    def __init__(
        self, request: Request, rig: KeptSources, *, title: str, first: Session | None
    ) -> None:
        super().__init__()
        self.setWindowTitle(title)
        self.session: Session | None = None
        self.start, self.trial = StartPage(request, rig), TrialPage()
        self.fault = Paragraph("alarm")
        self._pages = QStackedLayout()
        self._pages.addWidget(self.start)
        self._pages.addWidget(self.trial)
        layout = column(self.fault, self._pages, grow=(0, 1))
        layout.setContentsMargins(12, 10, 12, 10)
        self.setLayout(layout)
        room = self.screen().availableGeometry()
        self.resize(min(_WIDTH, room.width()), min(_HEIGHT, room.height() - 40))
        self.question = self._closing_question()
        self.trial.summary.next_wanted.connect(self._next_trial)
        self._leaving = False
        self._cpu_s, self._frame_cost_ms = time.thread_time(), 0.0
        self._timer = QTimer(self, interval=_FRAME_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._frame)
        self._timer.start()
        if first:
            self._begin(first, [one for one in request.sources if isinstance(one, str)])
        else:
            self.start.picker.start_scan()
            self.start.form.participant.setFocus()

    def leave(self, patience_s: float = _PATIENCE_S) -> None:
        """Stop without asking, and close once the log is closed."""
        self._leaving = True
        if dialog := QApplication.activeModalWidget():
            dialog.hide()
        self.start.end_check()
        if self.session:
            self.session.stop(patience_s)
            self.trial.header.show_stopping()

    def closeEvent(self, event: QCloseEvent) -> None:
        if self.session and not self.session.wait(0):
            event.ignore()
            if self.session.view().log and not self._leaving:
                self.question.open()
            else:
                self.leave()
            return
        self._timer.stop()
        self.start.end_check()
        self.trial.coaching.display.close()
        self.closed.emit()

    def _closing_question(self) -> QMessageBox:
        box = QMessageBox(self)
        box.setWindowTitle("Stop the trial?")
        box.setText("This trial is still being recorded.")
        box.setInformativeText("Closing stops it. Everything so far stays in the log.")
        stop = box.addButton("Stop and close", QMessageBox.ButtonRole.DestructiveRole)
        stop.clicked.connect(lambda: self.leave())
        box.setDefaultButton(box.addButton("Keep recording", QMessageBox.ButtonRole.RejectRole))
        return box

    def _frame(self) -> None:
        if self._leaving and (self.session is None or self.session.wait(0)):
            self.close()
            return
        self._pace()
        try:
            self._draw()
        except Exception as error:
            # The trial goes on, but what is on the screen may now be stale. Say so, and only once.
            self.trial.coaching.tell(Feedback(reason="Just a moment"))
            if not self.fault.text():
                self.fault.say(f"The display failed ({error!r}). Recording is not affected.")
                raise

    def _pace(self) -> None:
        before_s, self._cpu_s = self._cpu_s, time.thread_time()
        cost_ms = min(1000 * (self._cpu_s - before_s), _LONGEST_COST_MS)
        self._frame_cost_ms += 0.02 * (cost_ms - self._frame_cost_ms)
        wanted_ms = round(max(_FRAME_MS, self._frame_cost_ms / _MOST_DRAWING_SHARE))
        if wanted_ms != self._timer.interval():
            self._timer.setInterval(wanted_ms)

    def _draw(self) -> None:
        if self.session and self._pages.currentWidget() is self.trial:
            self.trial.draw(self.session)
        elif trial := self.start.draw():
            self._begin(trial, self.start.picker.chosen)

    def _begin(self, session: Session, sources: list[str]) -> None:
        self.session = session.start()
        self._pages.setCurrentWidget(self.trial)
        self.fault.say()
        self.trial.begin(session, replayed=bool(sources) and not any(map(is_live, sources)))

    def _next_trial(self) -> None:
        self.start.form.count_on()
        self.trial.coaching.tell(Feedback(reason="Getting ready"))
        self._pages.setCurrentWidget(self.start)
        self.start.form.trial.setFocus()
