"""Long work on many files, with a bar and a way to cancel it."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeVar

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QProgressBar, QWidget

from stream_lye.display.window import theme
from stream_lye.display.window.background import in_background
from stream_lye.display.window.widgets import Text, button, column, row

Value = TypeVar("Value")


@dataclass
class Job:
    """What the work's thread and the window share. It holds nothing of Qt's."""

    state: tuple[int, int, str] = (0, 0, "")
    cancelled: threading.Event = field(default_factory=threading.Event)

    def progress(self, done: int, total: int, name: str) -> None:
        self.state = done, total, name


class ProgressRow(QWidget):
    """Shows only while its work runs."""

    def __init__(self) -> None:
        super().__init__()
        self.bar, self.words = QProgressBar(textVisible=False), Text(colour=theme.MUTED)
        self.bar.setFixedHeight(8)
        self.cancel = button("Cancel", self._cancel)
        self.setLayout(row(column(self.words, self.bar, gap=4), self.cancel, grow=(1,), gap=14))
        self._job: Job | None = None
        self._timer = QTimer(self, interval=100)
        self._timer.timeout.connect(self._draw)
        self.hide()

    @property
    def running(self) -> bool:
        return self._job is not None

    def run(
        self,
        work: Callable[[Job], Value],
        done: Callable[[Value], None],
        failed: Callable[[BaseException], None],
        *,
        writes: bool = False,
    ) -> None:
        self.abandon()
        self._job = job = Job()

        def ending(tell: Callable[..., None]) -> Callable[[object], None]:
            def end(outcome: object) -> None:
                if job is self._job:
                    self.abandon()
                    tell(outcome)

            return end

        in_background(self, lambda: work(job), ending(done), ending(failed), writes=writes)
        self._timer.start()
        self._draw()
        self.show()

    def abandon(self) -> None:
        """Cancel, and tell nobody what comes of it."""
        self._cancel()
        self._job = None
        self._timer.stop()
        self.hide()

    def _cancel(self) -> None:
        if self._job:
            self._job.cancelled.set()

    def _draw(self) -> None:
        if self._job:
            (done, total, name), stopping = self._job.state, self._job.cancelled.is_set()
            self.bar.setRange(0, total if total > 1 else 0)
            self.bar.setValue(done)
            count = f"{done} of {total} done" if total > 1 else "Analysing…"
            self.words.say("Stopping…" if stopping else f"{count}    {name}")
            self.cancel.setEnabled(not stopping)
