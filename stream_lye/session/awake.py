"""Nobody touches the keyboard during a trial, so the computer would go to sleep in it."""

import logging
import threading
from contextlib import suppress
from functools import cache


def keep_awake(until: threading.Event, *, warn: bool) -> None:
    """The screen stays on too, if it can. Returns at once, as a desktop may be slow to answer."""
    threading.Thread(target=_hold, args=(until, warn), name="awake", daemon=True).start()


def _hold(until: threading.Event, warn: bool) -> None:
    from wakepy import keep

    for mode in (keep.presenting, keep.running):
        # Whatever a desktop makes of the request, the trial must go on.
        with suppress(Exception), mode(on_fail="pass") as asked:
            if asked.active:
                until.wait()
        if until.is_set():
            return
    if warn:
        _warn_once()


@cache
def _warn_once() -> None:
    logging.getLogger(__name__).warning(
        "This computer cannot be kept awake. If it sleeps when idle, switch that off for the trial."
    )
