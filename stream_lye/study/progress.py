"""How far a run has come, on stderr: a bar in a terminal, and plain lines anywhere else."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich import progress as bars
from rich.console import Console

from stream_lye.wording import clock, printable

_LINE_EVERY_S = 30.0
_LONGEST_LABEL = 30


class Progress:
    """`bar` is False where results stream to the same terminal and would tear it."""

    def __init__(self, files: int, *, bar: bool) -> None:
        self._files, self._done = files, 0
        self._console = Console(stderr=True)
        self._drawn = bar and self._console.file.isatty() and self._console.is_interactive
        self._label, self._said_at = "", time.monotonic()
        self._bar = bars.Progress(
            bars.SpinnerColumn("line"),
            bars.BarColumn(20),
            bars.MofNCompleteColumn(),
            bars.TimeElapsedColumn(),
            bars.TextColumn("{task.description}", markup=False),
            console=self._console,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
            refresh_per_second=4,
        )
        self._task = self._bar.add_task("", total=files)

    def __enter__(self) -> "Progress":
        if self._drawn:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._drawn:
            self._bar.stop()

    @contextmanager
    def aside(self) -> Iterator[None]:
        """Take the bar away while something is printed."""
        self.__exit__()
        yield
        self.__enter__()

    def begin(self, label: str) -> None:
        self._label, self._said_at = printable(label), time.monotonic()
        self._bar.update(self._task, description=self._label[-_LONGEST_LABEL:])

    def reach(self, seconds: float) -> None:
        """So much of the present file is analysed."""
        done = f"{clock(seconds)} analysed"
        if self._drawn:
            self._bar.update(self._task, description=f"{self._label[-_LONGEST_LABEL:]}: {done}")
        elif time.monotonic() - self._said_at > _LINE_EVERY_S:
            self._said_at = time.monotonic()
            self._say(f"{self._label}: {done}")

    def finish(self, label: str | None) -> None:
        """Count a file. One that has a message of its own needs no `label`."""
        self._done += 1
        self._bar.advance(self._task)
        if label and not self._drawn:
            self._say(f"[{self._done}/{self._files}] {printable(label)}")

    def _say(self, line: str) -> None:
        print(line, file=self._console.file, flush=True)
