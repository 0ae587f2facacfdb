"""`analyse`: files in; a summary, JSON Lines, tables and reports out."""

import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

from stream_lye.analysis import methods
from stream_lye.cli.options import Choices
from stream_lye.cli.talking import emit, say
from stream_lye.log import is_log
from stream_lye.log.baseline import with_earlier_baseline
from stream_lye.settings import Settings
from stream_lye.study.inputs import Input, find_inputs
from stream_lye.study.outcome import Outcome, stopped
from stream_lye.study.progress import Progress
from stream_lye.study.tables import new_tables, write_rows
from stream_lye.study.work import Sinks, Study, analyse_input
from stream_lye.wording import printable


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
    study = Study(settings, for_log, out if report else None)
    with _write_failures_explained(), ExitStack() as stack:
        tables = stack.enter_context(new_tables(out)) if out else {}
        run = _Run(inputs, tables, as_json=as_json)
        try:
            run.analyse(study, min(jobs, len(inputs)))
        finally:
            run.conclude()
    return run.status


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


class _Run:
    """Takes each file's outcome to the user and the summary table."""

    def __init__(self, inputs: Sequence[Input], tables: Sinks, *, as_json: bool) -> None:
        self.status = 0
        self._inputs, self._tables, self._as_json = inputs, tables, as_json
        self._unfinished = dict.fromkeys(given.path for given in inputs)
        self._tally: Counter[str] = Counter()
        self._progress = Progress(len(inputs), bar=not (as_json and sys.stdout.isatty()))

    def analyse(self, study: Study, jobs: int) -> None:
        sinks = {name: table for name, table in self._tables.items() if name != "summary"}
        sinks |= {"json": sys.stdout} if self._as_json else {}
        with self._progress as progress:
            if jobs == 1:
                for given in self._inputs:
                    progress.begin(given.path.name)
                    self._finished(analyse_input(given, study, sinks, progress.reach))
                return
            from stream_lye.study.parallel import analyse_at_once

            # Or on a first run every worker would compile the same kernels.
            progress.begin("preparing")
            methods.warm_up(study.settings)
            progress.begin(f"{jobs} at once")
            analyse_at_once(self._inputs, study, sinks, jobs=jobs, finished=self._finished)

    def conclude(self) -> None:
        """However the run ended, the summary table accounts for every file."""
        if self._tables:
            write_rows(self._tables, "summary", map(stopped, self._unfinished))
        self._tally["not finished"] = len(self._unfinished)
        if len(self._inputs) > 1:
            counts = ", ".join(f"{count} {what}" for what, count in self._tally.items() if count)
            say(f"{len(self._inputs)} files: {counts}.")
        if self._tables:
            paths = [Path(table.name) for table in self._tables.values()]
            say(f"Tables in {paths[0].parent}: {', '.join(path.name for path in paths)}")
        sys.stdout.flush()

    def _finished(self, outcome: Outcome) -> None:
        # The summary vouches for a file only once its other rows have left our hands.
        for file in (*self._tables.values(), sys.stdout):
            file.flush()
        if self._tables:
            write_rows(self._tables, "summary", outcome.rows)
            self._tables["summary"].flush()
        self._unfinished.pop(outcome.path, None)
        self.status = max(self.status, outcome.status)
        verdict = "gave values" if outcome.has_value else "gave no value to trust"
        self._tally["failed" if outcome.error else verdict] += 1
        self._progress.finish(None if outcome.error else str(outcome.path))
        with self._progress.aside():
            self._tell(outcome)

    def _tell(self, outcome: Outcome) -> None:
        if self._as_json:
            for caution in outcome.cautions:
                say(printable(f"{outcome.path}: {caution}"))
        elif outcome.lines:
            emit("\n".join(map(printable, outcome.lines)))
        if outcome.error:
            say(printable(f"Error: {outcome.error}"))
