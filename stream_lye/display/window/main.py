"""The operator's window: its pages in turn, drawn on one timer, and the Qt event loop."""

import gc
import math
import time
from collections.abc import Callable

from PySide6.QtCore import QEventLoop, Qt, QTimer, Signal
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import QApplication, QMessageBox, QStackedWidget, QWidget

from lye_drivers.clock import host_time
from stream_lye.display.window import theme
from stream_lye.display.window.live.page import LivePage
from stream_lye.display.window.setup.page import SetupPage
from stream_lye.display.window.walker.display import WalkerCue
from stream_lye.display.window.widgets import Paragraph, column
from stream_lye.session import Request, Session
from stream_lye.session.kept import KeptSources

_POLL_MS = 40
_INTERRUPTED_PATIENCE_S = 0.4
_HANG_UP_S, _INTERRUPTED_HANG_UP_S = 1.0, 0.5
_UNSEEN_PLATFORMS = ("offscreen", "minimal")
_FRAME_MS, _LONGEST_COST_MS = 25, 100
# Drawing holds the interpreter, so a slow computer gets fewer frames rather than a late analysis.
_MOST_DRAWING_SHARE = 0.45
_PATIENCE_S = 10.0
_WIDTH, _HEIGHT = 1366, 800


def run_window(
    request: Request, *, title: str, duration_s: float | None, interrupted: Callable[[], bool]
) -> Session | None:
    """Run trials until the window closes, and return the last one, finished.

    With sources in `request` the first trial starts at once, or raises ValueError before any
    window opens. With none, the operator chooses them. Call this on the main thread.
    """
    kept = KeptSources()
    first = kept.session(request) if request.sources else None
    application = QApplication.instance() or QApplication(["stream-lye"])
    theme.apply(application)
    window = MainWindow(request, kept, title=title, first=first)
    opened_at, limit_s = host_time(), math.inf if duration_s is None else duration_s
    # Nobody could close a window that is on no screen.
    unseen = first is not None and QApplication.platformName() in _UNSEEN_PLATFORMS

    def watch() -> None:
        running_s = first.running_s if first else host_time() - opened_at
        if interrupted():
            window.leave(_INTERRUPTED_PATIENCE_S)
        elif running_s > limit_s or (unseen and first and first.wait(0)):
            window.leave()

    # Once the application's own loop has ended, Qt runs no other in this process.
    loop, timer = QEventLoop(), QTimer(interval=_POLL_MS)
    timer.timeout.connect(watch)
    window.closed.connect(loop.quit)
    try:
        timer.start()
        window.show()
        loop.exec()
    finally:
        timer.stop()
        # The desktop can end the loop too, as at a log-out.
        if window.session:
            window.session.stop()
            window.session.wait()
        kept.close(_INTERRUPTED_HANG_UP_S if interrupted() else _HANG_UP_S)
    # Sweeping all of Qt and numba for garbage would add a second or more to the way out.
    gc.freeze()
    return window.session


class MainWindow(QWidget):
    """Starts the trial `first`, if given. `session` is the running trial, or else the last."""

    closed = Signal()

    def __init__(
        self, request: Request, kept: KeptSources, *, title: str, first: Session | None
    ) -> None:
        super().__init__()
        self.setWindowTitle(title)
        self.session: Session | None = None
        self.setup, self.live = SetupPage(request, kept), LivePage()
        self.fault = Paragraph("alarm")
        self._pages = QStackedWidget()
        self._pages.addWidget(self.setup)
        self._pages.addWidget(self.live)
        layout = column(self.fault, self._pages, grow=(0, 1))
        layout.setContentsMargins(12, 10, 12, 10)
        self.setLayout(layout)
        room = self.screen().availableGeometry()
        self.resize(min(_WIDTH, room.width()), min(_HEIGHT, room.height() - 40))
        self.question = self._closing_question()
        self.live.summary.next_wanted.connect(self._next_trial)
        self.setup.trial_opened.connect(self._begin)
        self._leaving = False
        self._cpu_s, self._frame_cost_ms = time.thread_time(), 0.0
        self._timer = QTimer(self, interval=_FRAME_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._frame)
        self._timer.start()
        if first:
            self._begin(first)
        else:
            self.setup.picker.start_scan()
            self.setup.form.participant.setFocus()

    def leave(self, patience_s: float = _PATIENCE_S) -> None:
        """Stop without asking, and close once the log is closed."""
        self._leaving = True
        if dialog := QApplication.activeModalWidget():
            dialog.hide()
        self.setup.end_check()
        if self.session:
            self.session.stop(patience_s)
            self.live.header.show_stopping()

    def closeEvent(self, event: QCloseEvent) -> None:
        if self.session and not self.session.wait(0):
            event.ignore()
            if self.session.view().log and not self._leaving:
                self.question.open()
            else:
                self.leave()
            return
        self._timer.stop()
        self.setup.end_check()
        self.live.walker.display.close()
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
            self.live.walker.tell(WalkerCue(reason="Just a moment"))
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
        if self.session and self._pages.currentWidget() is self.live:
            self.live.draw(self.session)
        else:
            self.setup.draw()

    def _begin(self, session: Session) -> None:
        self.session = session.start()
        self._pages.setCurrentWidget(self.live)
        self.fault.say()
        self.live.begin(session, replayed=self.setup.picker.only_recordings)

    def _next_trial(self) -> None:
        self.setup.form.count_on()
        self.live.walker.tell(WalkerCue(reason="Getting ready"))
        self._pages.setCurrentWidget(self.setup)
        self.setup.form.trial.setFocus()
