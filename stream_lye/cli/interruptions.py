"""Requests to end that come from outside: Ctrl-C, a closed console, logging off."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

_LONGEST_DELAY_S = 20.0


@contextmanager
def interruptions() -> Iterator[Callable[[], bool]]:
    """They only raise a flag, so that none can land in the middle of closing the log."""
    received: list[int] = []
    over = threading.Event()

    def end_first() -> None:
        received.append(signal.SIGTERM)
        over.wait(_LONGEST_DELAY_S)

    names = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    # Under `nohup` a hang-up is meant to be ignored.
    numbers = [n for n in numbers if n == signal.SIGINT or signal.getsignal(n) != signal.SIG_IGN]
    before = {n: signal.signal(n, lambda number, _: received.append(number)) for n in numbers}
    with ExitStack() as stack:
        if sys.platform == "win32":
            from stream_lye.cli.windows import before_termination

            stack.enter_context(before_termination(end_first))
        try:
            yield lambda: bool(received)
        finally:
            over.set()
            for number, handler in before.items():
                signal.signal(number, signal.SIG_IGN if received else handler)
