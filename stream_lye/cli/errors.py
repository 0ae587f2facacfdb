"""Errors where there is no console: a dialog, and a file that the user can send us.

An error may be a failure to import Qt or numba, so nothing heavy is imported up here.
"""

import faulthandler
import io
import os
import platform
import sys
import tempfile
import threading
import traceback
from collections import deque
from collections.abc import Callable
from contextlib import redirect_stderr, suppress
from datetime import datetime
from importlib import metadata
from pathlib import Path
from typing import TextIO

import platformdirs

_TITLE = "stream-lye"
_KEPT_WRITES = 400
_SHOWN_LINES = 12
_MOST_ERRORS = 20


def run_with_dialogs(command: Callable[[], int]) -> int:
    """Run `command` and return its exit status. What goes wrong is shown, whatever the thread."""
    said = _Transcript(sys.stderr)
    errors = ErrorFile(said.text)
    untold: list[str] = []

    def carry_on(error: BaseException | None) -> None:
        if error and errors.add(error):
            message = errors.message(error, "Check that any trial is still being recorded.")
            if not _show(message, wait=False):
                untold.append(message)

    sys.excepthook = lambda _, error, __: carry_on(error)
    threading.excepthook = lambda failure: carry_on(failure.exc_value)
    try:
        with redirect_stderr(said):
            status = command()
    except Exception as error:
        # On its way here it has passed through whatever closes the log.
        errors.add(error)
        status, untold[:] = 1, [errors.message(error, "It has saved any log, and must close.")]
    finally:
        errors.close()
    if alert := sys.modules.get("stream_lye.display.window.alert"):
        alert.wait_for_alerts()
    if untold:
        said.write(f"{untold[0]}\n")
        _show(untold[0], wait=True)
    elif status and (last_lines := said.text().splitlines()[-_SHOWN_LINES:]):
        _show("\n".join(last_lines), wait=True)
    return status


class ErrorFile:
    """One for each start, which stays only if something is written to it.

    It is opened beforehand, since a crash inside a library can only write to an open file.
    """

    def __init__(self, messages: Callable[[], str]) -> None:
        self._messages = messages
        self._seen: set[object] = set()
        self._lock = threading.Lock()
        self._file = _new_error_file()
        if self._file:
            self._write(_versions())
            faulthandler.enable(self._file)

    def add(self, error: BaseException) -> bool:
        """Returns whether it is the first. One that recurs at every frame is written once."""
        steps = traceback.extract_tb(error.__traceback__)
        origin = type(error), *((step.filename, step.lineno) for step in steps)
        with self._lock:
            if origin in self._seen or len(self._seen) >= _MOST_ERRORS:
                return False
            self._seen.add(origin)
            details = "".join(traceback.format_exception(error))
            self._write(f"\n{datetime.now():%X}\n{details}\nLast messages:\n{self._messages()}\n")
            return len(self._seen) == 1

    def message(self, error: BaseException, outcome: str) -> str:
        cause = "".join(traceback.format_exception_only(error)).strip()[:400]
        where = (
            f"Please send this file to its developers:\n{self._file.name}"
            if self._file
            else "The details could not be saved. Please send its developers a picture of this."
        )
        return f"stream-lye met an unexpected error. {outcome}\n\n{cause}\n\n{where}"

    def close(self) -> None:
        if self._file:
            faulthandler.disable()
            with suppress(OSError):
                self._file.close()
                if not self._seen:
                    Path(self._file.name).unlink()

    def _write(self, text: str) -> None:
        if self._file:
            with suppress(OSError, ValueError):
                self._file.write(text)
                self._file.flush()


def _new_error_file() -> TextIO | None:
    home = os.environ.get("STREAM_LYE_HOME")
    usual = Path(home) if home else platformdirs.user_data_path(_TITLE, appauthor=False)
    name = f"stream-lye-error_{datetime.now():%Y-%m-%d_%H%M%S}_{os.getpid()}.txt"
    for folder in (usual / "errors", Path(tempfile.gettempdir())):
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            return (folder / name).open("x", encoding="utf-8", errors="backslashreplace")
    return None


def _versions() -> str:
    lines = [f"{platform.platform()} {platform.machine()}", f"Python {sys.version}"]
    # The names of their folders hold the versions. Reading each package's metadata takes seconds.
    with suppress(metadata.PackageNotFoundError):
        ours = metadata.distribution("stream-lye")
        folders = Path(str(ours.locate_file(""))).glob("*.dist-info")
        packages = sorted(folder.stem.replace("-", " ") for folder in folders)
        lines = [f"stream-lye {ours.version}", *lines, ", ".join(packages)]
    return "\n".join(lines) + "\n"


class _Transcript(io.StringIO):
    """Passes text on, and keeps the end of it."""

    def __init__(self, stream: TextIO) -> None:
        super().__init__()
        self._stream = stream
        self._last: deque[str] = deque(maxlen=_KEPT_WRITES)

    def write(self, text: str) -> int:
        self._last.append("" + text)  # Libraries tell a stream of text by its refusing bytes.
        with suppress(OSError, ValueError):
            self._stream.write(text)
            self._stream.flush()
        return len(text)

    def text(self) -> str:
        return "".join(self._last.copy())


def _show(message: str, *, wait: bool) -> bool:
    """Returns whether it could."""
    with suppress(Exception):  # Qt may be the very thing that is broken.
        from stream_lye.display.window.alert import show_alert

        if show_alert(_TITLE, message, wait=wait):
            return True
    if sys.platform == "win32" and wait:
        import ctypes

        error_icon = 0x10
        return bool(ctypes.windll.user32.MessageBoxW(None, message, _TITLE, error_icon))
    return False
