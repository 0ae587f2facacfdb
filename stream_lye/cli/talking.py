"""How commands talk: results on stdout, everything else on stderr."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import typer

from stream_lye.wording import printable

if TYPE_CHECKING:
    from stream_lye.results import Event

_FLAGS = {
    "source.rate_hz": "with --rate HZ",
    "source.stream": "with --set source.stream=NAME",
    "signals.channels": "with --channels",
    "out": "with --out DIR",
    "session.log_folder": "with --record PATH",
    "baseline.log": "with --set baseline.log=PATH or baseline.log=none",
}


def say(message: str) -> None:
    lines = "\n".join(printable(line) for line in message.split("\n"))
    print(lines, file=sys.stderr, flush=True)


def emit(line: str) -> None:
    print(line, flush=True)


def worded(problem: "Exception | Event") -> str:
    """The message, with a flag for the setting that would mend it."""
    from stream_lye.results import Event

    event = problem if isinstance(problem, Event) else Event.of_error("", 0.0, "failed", problem)
    setting = event.details.get("setting", "")
    return event.worded({setting: f"with --set {setting}=VALUE"} | _FLAGS)


@contextmanager
def exit_status(*, interrupted: int = 1) -> Iterator[None]:
    """Bad input ends the command with its one message and status 2."""
    try:
        yield
    except ValueError as error:
        say(f"Error: {worded(error)}")
        raise typer.Exit(2) from None
    except KeyboardInterrupt:
        say("Stopped.")
        raise typer.Exit(interrupted) from None
    except BrokenPipeError:
        # Whoever read our output has gone; Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise typer.Exit(1) from None
    except OSError as error:
        say(f"Error: {error}")
        raise typer.Exit(1) from None
