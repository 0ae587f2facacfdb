"""Running a session for `demo` and `monitor`: in the window if possible, else in the terminal."""

import gc
import math
import sys
from collections.abc import Callable
from contextlib import nullcontext, suppress
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import typer
from rich.console import Console
from rich.live import Live

from lye_drivers.clock import host_time
from stream_lye.cli.interruptions import interruptions
from stream_lye.cli.talking import emit, say, worded
from stream_lye.display import terminal
from stream_lye.results import Event, Result, to_json
from stream_lye.session import Request, Session

_POLL_S = 0.05
_REDRAW_S = 0.25
_INTERRUPTED_PATIENCE_S = 0.4
_SLOW_START_S = 2.5


@dataclass(frozen=True)
class Showing:
    title: str
    as_json: bool
    headless: bool
    duration_s: float | None


def log_choice(record: Path | None, no_record: bool) -> Path | bool | None:
    if record and no_record:
        raise ValueError("--record and --no-record contradict each other. Give one of them.")
    return False if no_record else record


def run(request: Request, showing: Showing) -> None:
    # Once: a full garbage collection would stall a stride while it visits all that is loaded.
    request = replace(request, on_loaded=cache(gc.freeze))
    if showing.as_json:
        request = replace(request, on_result=_print_json)
    with interruptions() as interrupted:
        if showing.headless or not _ran_in_window(request, showing, interrupted):
            _run_in_terminal(request, showing, interrupted)


def _ran_in_window(request: Request, showing: Showing, interrupted: Callable[[], bool]) -> bool:
    from stream_lye.display.window.probe import why_no_window

    if reason := why_no_window():
        if sys.__stdout__ is None:
            raise OSError(f"The window cannot be opened: {reason}")
        if not request.sources:
            raise OSError(f"The window cannot be opened: {reason} Name a source to do without it.")
        say(f"Showing the terminal view: {reason}")
        return False
    from stream_lye.display.window.main import run_window

    last = run_window(
        request, title=showing.title, duration_s=showing.duration_s, interrupted=interrupted
    )
    if last:
        _conclude(last)
    return True


def _run_in_terminal(request: Request, showing: Showing, interrupted: Callable[[], bool]) -> None:
    console = Console()
    drawn = console.is_terminal and not showing.as_json
    if not drawn and not showing.as_json:
        request = replace(request, on_result=_print_line)
    session = request.session()
    started, told_slow, redraw_at = host_time(), drawn, 0.0
    duration_s = math.inf if showing.duration_s is None else showing.duration_s
    with session, Live(console=console, auto_refresh=False) if drawn else nullcontext() as live:
        while not session.wait(_POLL_S):
            elapsed_s, view = host_time() - started, session.view()
            if interrupted():
                session.stop(_INTERRUPTED_PATIENCE_S)
            elif session.running_s > duration_s or (sys.stdout.closed and not view.log):
                session.stop()
            if not told_slow and elapsed_s > _SLOW_START_S and view.sources[0].state == "preparing":
                told_slow = True
                say(view.sources[0].detail)
            if live and elapsed_s >= redraw_at:
                redraw_at = elapsed_s + _REDRAW_S
                live.update(terminal.render(session, console, showing.title), refresh=True)
        if live:
            live.update(terminal.render(session, console, showing.title), refresh=True)
    _conclude(session)


def _conclude(session: Session) -> None:
    view = session.view()
    if view.log:
        say(f"Log: {view.log.path}")
    for problem in (*dict.fromkeys(view.problems), *session.why_no_estimate()):
        say(problem)
    if isinstance(session.error, ValueError):
        raise session.error
    if session.error and str(session.error) not in view.problems:
        say(str(session.error))
    if session.error or (view.log and (view.log.problem or view.log.dropped_samples)):
        raise typer.Exit(1)


def _print_json(result: Result) -> None:
    _print(to_json(result))
    # A refusal ends the session with its own message, or shows in the JSON if others go on.
    if isinstance(result, Event) and result.kind not in ("failed", "not-analysed"):
        say(f"{result.source}: {worded(result)}")


def _print_line(result: Result) -> None:
    if line := terminal.line_of(result):
        _print(line)


def _print(line: str) -> None:
    if not sys.stdout.closed:
        try:
            emit(line)
        except OSError:
            # The reader has gone. A session that is being logged carries on without it.
            with suppress(OSError):
                sys.stdout.close()
