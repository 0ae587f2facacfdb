"""`analyse`: files in; a summary, JSON Lines, tables and reports out."""

import sys
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

from rich import progress as bars
from rich.console import Console

from stream_lye.analysis import methods
from stream_lye.cli.options import Choices
from stream_lye.cli.talking import emit, say, worded
from stream_lye.log import is_log
from stream_lye.log.baseline import with_earlier_baseline
from stream_lye.report import write_report
from stream_lye.settings import Settings
from stream_lye.study.inputs import find_inputs
from stream_lye.study.outcome import Outcome
from stream_lye.study.run import Study, analyse_inputs
from stream_lye.study.tables import new_tables
from stream_lye.wording import clock, printable

_LINE_EVERY_S = 30.0
_LONGEST_LABEL = 30


def analyse_files(
    files: Sequence[Path],
    choices: Choices,
    *,
    as_json: bool,
    out: Path | None,
    report: bool,
    jobs: int,
) -> int:
    """Returns the exit status. Raises ValueError, before any work, for bad settings or `out`."""
    settings, inputs = choices.settings(), find_inputs(files)
    # A log brings settings of its own, with which the same choices may be sound.
    if not all(is_log(given.path) for given in inputs):
        methods.check(settings)
        settings = with_earlier_baseline(settings)
    for_log = None if choices == Choices() else partial(_settings_for_log, choices)
    study = Study(settings, for_log, partial(write_report, out) if out and report else None, worded)
    with _write_failures_explained(), ExitStack() as stack:
        tables = stack.enter_context(new_tables(out)) if out else {}
        if tables:
            names = ", ".join(Path(table.name).name for table in tables.values())
            stack.callback(say, f"Tables in {out}: {names}")
        console = stack.enter_context(_RunConsole(len(inputs), as_json=as_json))
        sinks = tables | ({"json": sys.stdout} if as_json else {})
        analyse_inputs(inputs, study, sinks, jobs=jobs, listener=console)
    return console.status


def _settings_for_log(choices: Choices, path: Path) -> Settings:
    return with_earlier_baseline(choices.settings(path))


@contextmanager
def _write_failures_explained() -> Iterator[None]:
    try:
        yield
    except (BrokenPipeError, ChildProcessError):
        raise
    except OSError as error:
        raise OSError(
            f"Cannot write {error.filename or 'the results'} ({error.strerror or error})."
            " Free some space, or give another folder with --out."
        ) from None


class _RunConsole:
    """Each file's outcome, and the progress on stderr: a bar in a terminal, else plain lines."""

    def __init__(self, files: int, *, as_json: bool) -> None:
        self.status = 0
        self._files, self._as_json = files, as_json
        self._tally: Counter[str] = Counter()
        self._label, self._said_at = "", time.monotonic()
        console = Console(stderr=True)
        # Results that stream to the same terminal would tear a bar.
        torn = as_json and sys.stdout.isatty()
        self._bar = bars.Progress(
            bars.SpinnerColumn("line"),
            bars.BarColumn(20),
            bars.MofNCompleteColumn(),
            bars.TimeElapsedColumn(),
            bars.TextColumn("{task.description}", markup=False),
            console=console,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
            refresh_per_second=4,
            disable=torn or not (console.file.isatty() and console.is_interactive),
        )
        self._task = self._bar.add_task("", total=files)

    def __enter__(self) -> "_RunConsole":
        self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._bar.live.stop()
        self._tally["not finished"] = self._files - self._tally.total()
        if self._files > 1:
            counts = ", ".join(f"{count} {what}" for what, count in self._tally.items() if count)
            say(f"{self._files} files: {counts}.")
        sys.stdout.flush()

    def begin(self, label: str) -> None:
        self._label, self._said_at = printable(label), time.monotonic()
        self._bar.update(self._task, description=self._label[-_LONGEST_LABEL:])

    def reach(self, seconds: float) -> None:
        done = f"{clock(seconds)} analysed"
        self._bar.update(self._task, description=f"{self._label[-_LONGEST_LABEL:]}: {done}")
        if self._bar.disable and time.monotonic() - self._said_at > _LINE_EVERY_S:
            self._said_at = time.monotonic()
            say(f"{self._label}: {done}")

    def finish(self, outcome: Outcome) -> None:
        self.status = max(self.status, outcome.status)
        verdict = "gave values" if outcome.has_value else "gave no value to trust"
        self._tally["failed" if outcome.error else verdict] += 1
        self._bar.advance(self._task)
        self._bar.live.stop()
        if self._bar.disable and not outcome.error:
            say(printable(f"[{self._tally.total()}/{self._files}] {outcome.path}"))
        if self._as_json:
            for caution in outcome.cautions:
                say(printable(f"{outcome.path}: {caution}"))
        elif outcome.lines:
            emit("\n".join(map(printable, outcome.lines)))
        if outcome.error:
            say(printable(f"Error: {outcome.error}"))
        self._bar.start()
