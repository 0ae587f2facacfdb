"""Slow work on another thread, so that the window never freezes."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from PySide6.QtCore import QObject, QTimer

Value = TypeVar("Value")
_COLLECT_MS = 20
_WRITER = "window writing"


def in_background(
    owner: QObject,
    work: Callable[[], Value],
    done: Callable[[Value], object],
    failed: Callable[[BaseException], object],
    *,
    writes: bool = False,
) -> None:
    """Run `work`, which must not touch Qt, and then `done` or `failed` on the thread that draws.

    `finish_writing` waits for work that `writes`, so that closing leaves no file in half.
    """
    future: Future[Value] = Future()
    timer = QTimer(owner, interval=_COLLECT_MS)

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    def collect() -> None:
        if future.done():
            timer.stop()
            timer.deleteLater()
            failed(error) if (error := future.exception()) else done(future.result())

    timer.timeout.connect(collect)
    timer.start()
    threading.Thread(target=run, name=_WRITER if writes else "window work", daemon=True).start()


def finish_writing() -> None:
    for thread in threading.enumerate():
        if thread.name == _WRITER:
            thread.join()
