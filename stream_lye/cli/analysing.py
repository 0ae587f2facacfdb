"""`analyse`: files in; a summary, JSON Lines, tables and reports out."""

import errno
import sys
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from io import StringIO
from pathlib import Path
from typing import NamedTuple

from rich import progress as bars
from rich.console import Console

from stream_lye.cli.options import Choices
from stream_lye.cli.talking import say, worded
from stream_lye.log.baseline import with_earlier_baseline
from stream_lye.report.folder import checked, write_study
from stream_lye.report.saving import report_of
from stream_lye.settings import Settings
from stream_lye.study.comparison import TrialComparison, compare_outcomes
from stream_lye.study.inputs import find_inputs
from stream_lye.study.outcome import Outcome
from stream_lye.study.output import new_study_files
from stream_lye.study.run import Study, StudyRun
from stream_lye.wording import clock, printable

_LINE_EVERY_S = 30.0
_LONGEST_LABEL = 30


class AnalyseFlags(NamedTuple):
    json: bool
    out: Path | None
    report: bool
    jobs: int
    pattern: str | None
    recompute: bool


def analyse_files(files: Sequence[Path], choices: Choices, flags: AnalyseFlags) -> int:
    """Returns the exit status. Raises ValueError, before any work, for bad settings or flags."""
    inputs = find_inputs(files, flags.pattern)
    settings = checked(choices.settings(), inputs)
    for_log = None if choices == Choices() else partial(_settings_for_log, choices)
    render = report_of if flags.out and flags.report else None
    study = Study(settings, for_log, render, worded, flags.recompute)
    json = _Stdout() if flags.json else None
    with _write_failures_explained(), ExitStack() as stack:
        if flags.out:
            written = stack.enter_context(new_study_files(flags.out, index=flags.report))
            names = ", ".join(path.name for path in written.paths)
            stack.callback(say, f"Tables in {flags.out}: {names}")
        console = stack.enter_context(_RunConsole(len(inputs), as_json=flags.json))
        if flags.out:
            comparison, warnings = write_study(
                inputs, study, written, console, jobs=flags.jobs, json=json
            )
        else:
            run = StudyRun(inputs, study, console, {"json": json} if json else {})
            run.analyse(jobs=flags.jobs)
            comparison, warnings = compare_outcomes(run.outcomes, unnamed=False), run.warnings
        console.conclude(comparison, warnings)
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


class _Stdout(StringIO):
    """Passes text on. Windows reports a reader that has gone as an invalid argument."""

    def write(self, text: str) -> int:
        with _closed_pipe_named():
            return sys.stdout.write(text)

    def flush(self) -> None:
        with _closed_pipe_named():
            sys.stdout.flush()


@contextmanager
def _closed_pipe_named() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno == errno.EINVAL:
            raise BrokenPipeError from None
        raise


def _show(lines: Sequence[str]) -> None:
    print("\n".join(map(printable, lines)), file=_Stdout(), flush=True)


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
        _Stdout().flush()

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
        self._tally[outcome.kind] += 1
        self._bar.advance(self._task)
        self._bar.live.stop()
        if self._bar.disable and not outcome.error:
            say(printable(f"[{self._tally.total()}/{self._files}] {outcome.path}"))
        if self._as_json:
            for caution in (*outcome.notes, *outcome.cautions):
                say(printable(f"{outcome.path}: {caution}"))
        elif outcome.lines:
            _show(outcome.lines)
        if outcome.error:
            say(printable(f"Error: {outcome.error}"))
        self._bar.start()

    def conclude(self, comparison: TrialComparison, warnings: Sequence[str]) -> None:
        """The change across people, or else each person's latest."""
        self._bar.live.stop()
        people = (person for person in comparison.people if len(person.walks) > 1)
        lines = [change.words for change in comparison.conditions] or [
            f"{person.participant}: {person.headline}" for person in people
        ]
        if lines and not self._as_json:
            _show(lines)
        for warning in warnings:
            say(warning)
