"""The Qt event loop, from the first window to the last closed log."""

import gc
import math
from collections.abc import Callable

from PySide6.QtCore import QEventLoop, QTimer
from PySide6.QtWidgets import QApplication

from lye_drivers.clock import host_time
from stream_lye.display.window import theme
from stream_lye.display.window.main import MainWindow
from stream_lye.session import Session
from stream_lye.session.kept import KeptSources
from stream_lye.session.request import Request

_POLL_MS = 40
_INTERRUPTED_PATIENCE_S = 0.4
_HANG_UP_S, _INTERRUPTED_HANG_UP_S = 1.0, 0.5
_UNSEEN_PLATFORMS = ("offscreen", "minimal")


def run_window(
    request: Request, *, title: str, duration_s: float | None, interrupted: Callable[[], bool]
) -> Session | None:
    """Run trials until the window closes, and return the last one, finished.

    With sources in `request` the first trial starts at once, or raises ValueError before any
    window opens. With none, the operator chooses them. Call this on the main thread.
    """
    rig = KeptSources()
    first = rig.session(request) if request.sources else None
    application = QApplication.instance() or QApplication(["stream-lye"])
    theme.apply(application)
    window = MainWindow(request, rig, title=title, first=first)
    ends_at = host_time() + (math.inf if duration_s is None else duration_s)
    # Nobody could close a window that is on no screen.
    unseen = first is not None and QApplication.platformName() in _UNSEEN_PLATFORMS

    def watch() -> None:
        if interrupted():
            window.leave(_INTERRUPTED_PATIENCE_S)
        elif host_time() >= ends_at or (unseen and first and first.wait(0)):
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
        rig.close(_INTERRUPTED_HANG_UP_S if interrupted() else _HANG_UP_S)
    # Sweeping all of Qt and numba for garbage would add a second or more to the way out.
    gc.freeze()
    return window.session
