"""The operator's window: its pages in turn, drawn on one timer, and the Qt event loop."""

import gc
import math
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QEventLoop, Qt, QTimer, Signal
from PySide6.QtGui import QCloseEvent, QKeySequence, QShortcut
from PySide6.QtWidgets import (
    QApplication,
    QMessageBox,
    QSizePolicy,
    QStackedWidget,
    QTabBar,
    QWidget,
)

from lye_drivers.clock import host_time
from stream_lye.display.window import theme
from stream_lye.display.window.background import finish_writing
from stream_lye.display.window.dialogs import Question
from stream_lye.display.window.help import HelpWindow
from stream_lye.display.window.live.page import LivePage
from stream_lye.display.window.probe import UNSEEN_PLATFORMS
from stream_lye.display.window.review.comparison import ComparisonPage
from stream_lye.display.window.review.folder import FolderPage
from stream_lye.display.window.review.page import ReviewPage
from stream_lye.display.window.setup.page import SetupPage
from stream_lye.display.window.widgets import (
    STRETCH,
    Paragraph,
    button,
    column,
    row,
)
from stream_lye.session import Request, Session
from stream_lye.session.cue import GETTING_READY, PAUSED, WalkerCue
from stream_lye.session.kept import KeptSources
from stream_lye.settings import SessionSettings
from stream_lye.settings.loading import changed
from stream_lye.settings.remembered import first_log_folder, recall
from stream_lye.wording import printable

_USUAL_FOLDER = SessionSettings().log_folder
_POLL_MS = 40
_INTERRUPTED_PATIENCE_S = 0.4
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
    if sys.__stdout__ is None and request.settings.session.log_folder == _USUAL_FOLDER:
        # Started by a shortcut that names its sources, so that no form suggests a folder.
        folder = recall().folder or str(first_log_folder(_USUAL_FOLDER))
        request = replace(
            request, settings=changed(request.settings, {"session": {"log_folder": folder}})
        )
    first = kept.session(request) if request.sources else None
    application = QApplication.instance() or QApplication(["stream-lye"])
    theme.apply(application)
    try:
        window = MainWindow(request, kept, title=title, first=first)
    except Exception:
        _finish(first)
        raise
    opened_at, limit_s = host_time(), math.inf if duration_s is None else duration_s
    # Nobody could close a window that is on no screen.
    on_screen = QApplication.platformName() not in UNSEEN_PLATFORMS

    def watch() -> None:
        running_s = first.running_s if first else host_time() - opened_at
        if interrupted():
            window.leave(_INTERRUPTED_PATIENCE_S)
        elif running_s > limit_s or (not on_screen and first and first.wait(0)):
            window.leave()

    # Once the application's own loop has ended, Qt runs no other in this process.
    loop, timer = QEventLoop(), QTimer(interval=_POLL_MS)
    timer.timeout.connect(watch)
    window.closed.connect(loop.quit)
    # At a log-off, the process may be ended as soon as Qt has said so.
    application.aboutToQuit.connect(window.end_trial_now)
    try:
        timer.start()
        window.show()
        loop.exec()
    finally:
        timer.stop()
        # The desktop can end the loop too, as at a log-out.
        _finish(window.session)
        window.study.progress.abandon()
        advice = printable(" ".join(kept.close()))
        finish_writing()
    if advice and on_screen and not interrupted() and duration_s is None:
        box = QMessageBox(QMessageBox.Icon.Warning, title, advice)
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.exec()
    elif advice:
        print(advice, file=sys.stderr)
    # Sweeping all of Qt and numba for garbage would add a second or more to the way out.
    gc.freeze()
    return window.session


def _finish(session: Session | None, patience_s: float = _PATIENCE_S) -> None:
    if session:
        session.stop(patience_s)
        session.wait()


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
        self.review, self.comparison = ReviewPage(), ComparisonPage()
        self.study = FolderPage(request.settings)
        self.fault = Paragraph("alarm")
        self.tabs = QTabBar(expanding=False, drawBase=False)
        self._tabbed = {
            "New trial": self.setup,
            "Review": self.review,
            "Analyse a folder": self.study,
        }
        for name in self._tabbed:
            self.tabs.addTab(name)
        self._pages = QStackedWidget()
        self.help = button("Help", self.show_manual, tip="Open the manual (F1)")
        self.manual: HelpWindow | None = None
        layout = column(self.fault, row(self.tabs, STRETCH, self.help), self._pages, grow=(0, 0, 1))
        layout.setContentsMargins(12, 8, 12, 10)
        self.setLayout(layout)
        for page in (self.setup, self.live, self.review, self.comparison, self.study):
            self._pages.addWidget(page)
        room = self.screen().availableGeometry()
        self.resize(min(_WIDTH, room.width()), min(_HEIGHT, room.height() - 40))
        self.question = Question(
            self,
            "Stop the trial?",
            "It is still being recorded. Closing stops it, and everything so far stays in the log.",
            yes="Stop and close",
            no="Keep recording",
            act=self.leave,
        )
        self._connect()
        self._leaving = False
        self._cpu_s, self._frame_cost_ms = time.thread_time(), 0.0
        self._timer = QTimer(self, interval=_FRAME_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._frame)
        self._timer.start()
        if first:
            self._begin(first)
        else:
            self._show(self.setup)
            self.setup.picker.start_scan()
            self.setup.form.participant.setFocus()

    def _connect(self) -> None:
        QShortcut(QKeySequence("F1"), self).activated.connect(self.show_manual)
        self.tabs.currentChanged.connect(self._show_tab)
        self.tabs.tabBarClicked.connect(self._show_tab)
        self.setup.trial_opened.connect(self._begin)
        self.setup.form.folder.textChanged.connect(self.review.folder.setText)
        self.review.folder.setText(self.setup.form.folder.text())
        self.live.summary.next_wanted.connect(lambda: self._leave_trial(self.setup))
        self.live.summary.review_wanted.connect(self._review_trial)
        self.review.replay_opened.connect(self._begin)
        self.review.comparison_wanted.connect(self._compare)
        self.comparison.back_wanted.connect(lambda: self._show(self.review))

    def leave(self, patience_s: float = _PATIENCE_S) -> None:
        """Stop without asking, and close once the log is closed."""
        self._leaving = True
        if dialog := QApplication.activeModalWidget():
            dialog.hide()
        self.setup.end_check()
        if self.session:
            self.session.stop(patience_s)
            self.live.header.show_stopping()

    def end_trial_now(self) -> None:
        _finish(self.session, _INTERRUPTED_PATIENCE_S)

    def show_manual(self) -> None:
        self.manual = self.manual or HelpWindow(self)
        self.manual.present()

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
        self.study.progress.abandon()
        self.comparison.progress.abandon()
        self.live.walker.display.close()
        if self.manual:
            self.manual.close()
        self.closed.emit()

    def _frame(self) -> None:
        if self._leaving and (self.session is None or self.session.wait(0)):
            self.close()
            return
        self._pace()
        try:
            self._draw()
        except Exception as error:
            # The trial goes on, but what is on the screen may now be stale. Say so, and only once.
            self.live.walker.tell(WalkerCue(PAUSED))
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
        page = self._pages.currentWidget()
        self.tabs.setEnabled(not self.setup.starting)
        if self.session and page is self.live:
            self.live.draw(self.session)
        elif isinstance(page, SetupPage | ReviewPage | FolderPage):
            page.draw()

    def _show_tab(self, at: int) -> None:
        if at >= 0:
            self._show(list(self._tabbed.values())[at])

    def _show(self, page: QWidget) -> None:
        """A trial has the whole window, so that no click can hide it."""
        self.comparison.progress.abandon()
        self.tabs.setVisible(page is not self.live)
        self.help.setVisible(page is not self.live)
        # Or the window would need room for the trial's page and the tabs together.
        policy = QSizePolicy.Policy.Preferred if page is self.live else QSizePolicy.Policy.Ignored
        self.live.setSizePolicy(policy, policy)
        self._pages.setCurrentWidget(page)
        if page in (tabbed := list(self._tabbed.values())):
            self.tabs.setCurrentIndex(tabbed.index(page))

    def _begin(self, session: Session, replayed: Path | None = None) -> None:
        """`replayed` is a log from the Review page."""
        self.session = session.start()
        log = replayed or self.setup.picker.log
        self.live.summary.replayed = Path(log).absolute() if log else None
        self._show(self.live)
        self.fault.say()
        self.live.begin(session, replayed=bool(log) or not self.setup.picker.sensors)

    def _leave_trial(self, page: QWidget) -> None:
        if not self.live.summary.replayed:
            self.setup.form.count_on()
        self.live.walker.tell(WalkerCue(GETTING_READY))
        self._show(page)
        if page is self.setup:
            self.setup.form.condition.setFocus()

    def _review_trial(self, log: Path | None) -> None:
        if log:
            self.review.point_to(log)
        self._leave_trial(self.review)

    def _compare(self, logs: list[Path]) -> None:
        self._show(self.comparison)
        self.comparison.begin(logs, self.review.shown_folder)
