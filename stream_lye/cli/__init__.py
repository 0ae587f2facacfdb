"""The command line. Exit status: 0 on success, 2 for bad input or settings, 1 otherwise."""

import io
import os
import signal
import sys
import threading


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A Windows console or pipe may lack a character of a user's label.
            stream.reconfigure(errors="replace")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    status = 1
    try:
        from stream_lye.cli.commands import app

        # Left to itself on Windows, typer expands them, and takes walk[1].csv for walk1.csv.
        arguments = [os.path.expanduser(one) for one in sys.argv[1:]]  # noqa: PTH111 (not all paths)
        app(arguments, prog_name="stream-lye")
    except SystemExit as stop:
        status = stop.code if isinstance(stop.code, int) else 0
    except KeyboardInterrupt:
        pass
    if threading.active_count() > 1:
        # Everything is closed by now. A thread that is stuck in a driver or in the compiler
        # would hold up or crash the interpreter's own shutdown.
        os._exit(status)
    sys.exit(status)
