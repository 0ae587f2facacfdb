"""The command line. Exit status: 0 on success, 2 for bad input or settings, 1 otherwise."""

import gc
import io
import os
import re
import signal
import sys
import threading
from collections.abc import Sequence
from typing import NoReturn

# Windows takes \" for a plain quote, so "my walks\" runs on into the arguments after it.
# A setting (KEY=VALUE) or a source (lsl:NAME) may hold a quote on purpose.
_RUN_ON_PATH = re.compile(r'(?:--[\w-]+=)?(?!\w{2,}:)([^"=]+)"(?: |$)')


def main() -> None:
    """The command `stream-lye`."""
    _start(sys.argv[1:], with_dialogs=sys.stderr is None)


def window() -> None:
    """`stream-lye-window`, for shortcuts. It takes the same arguments, by default `monitor`."""
    _start(sys.argv[1:] or ["monitor"], with_dialogs=True)


def _start(arguments: Sequence[str], *, with_dialogs: bool) -> NoReturn:
    # Imports and the compiler make objects by the million, and Python looks for cycles every 700.
    gc.set_threshold(20_000)
    _prepare_streams()
    for name in ("SIGTERM", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.default_int_handler)
    if with_dialogs:
        from stream_lye.cli.errors import run_with_dialogs

        status = run_with_dialogs(lambda: _run(arguments))
    else:
        status = _run(arguments)
    if threading.active_count() > 1:
        # Everything is closed by now. A thread that is stuck in a driver or in the compiler
        # would hold up or crash the interpreter's own shutdown.
        os._exit(status)
    gc.freeze()  # or the shutdown looks through them all once more
    sys.exit(status)


def _prepare_streams() -> None:
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:
            setattr(sys, name, open(os.devnull, "w", encoding="utf-8", errors="replace"))  # noqa: PTH123, SIM115
        elif isinstance(stream, io.TextIOWrapper):
            # For a pipe or a file Windows would choose its code page, which lacks most letters.
            chosen = stream.isatty() or os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding=None if chosen else "utf-8", errors="replace")


def _run(arguments: Sequence[str]) -> int:
    try:
        from stream_lye.cli.commands import app
        from stream_lye.cli.talking import say

        if sys.platform == "win32" and (problem := run_on_path(arguments)):
            say(f"Error: {problem}")
            return 2
        # Left to itself on Windows, typer expands them, and takes walk[1].csv for walk1.csv.
        app([os.path.expanduser(one) for one in arguments], prog_name="stream-lye")  # noqa: PTH111 (not all paths)
    except SystemExit as stop:
        return stop.code if isinstance(stop.code, int) else 0
    except KeyboardInterrupt:
        pass
    return 1


def run_on_path(arguments: Sequence[str]) -> str | None:
    """What to tell a Windows user who ended a quoted path with a backslash."""
    for found in filter(None, map(_RUN_ON_PATH.match, arguments)):
        return (
            f'Windows misreads the backslash before the closing quote in "{found[1]}\\".'
            f' Leave it out: "{found[1]}".'
        )
    return None
