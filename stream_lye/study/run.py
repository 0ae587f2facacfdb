"""Many files through the analysis, in turn or several at once, with the same output either way."""

import gzip
import io
import os
import shutil
import signal
import tempfile
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Protocol, TextIO

from stream_lye.log import is_log
from stream_lye.recordings import open_recorded
from stream_lye.results import Stride, to_json
from stream_lye.settings import Settings
from stream_lye.study.findings import Findings, Worded, plainly
from stream_lye.study.inputs import StudyFile, identify
from stream_lye.study.outcome import Outcome, failed, outcome_of, stopped
from stream_lye.study.reading import gather
from stream_lye.study.tables import write_result, write_rows

# Where results go as they come: "json", and the tables by name. Each is there only if wanted.
Sinks = Mapping[str, TextIO]
# Hears how many files are done, of how many, and which one is being analysed.
Progress = Callable[[int, int, str], None]


@dataclass(frozen=True)
class Study:
    """What holds for every file. Without `settings_for_log`, a log keeps its own.

    `render` makes a file's page. `worded` names the setting that would mend a problem.
    A file that is not `alone` may leave the settings for a source to the others.
    """

    settings: Settings
    settings_for_log: Callable[[Path], Settings] | None = None
    render: Callable[[Findings], bytes] | None = None
    worded: Worded = plainly
    recompute: bool = False
    alone: bool = True


class Cancelled(BaseException):
    """A listener raises it to end the run. Like an interrupt, it is no file's failure."""


class RunListener(Protocol):
    def begin(self, label: str) -> None: ...

    def reach(self, seconds: float) -> None:
        """So much of the present file is analysed."""

    def finish(self, outcome: Outcome) -> None: ...


@dataclass
class Callbacks:
    """A listener for a caller that brings plain functions."""

    files: int
    progress: Progress | None
    cancelled: Callable[[], bool] | None
    done: int = 0

    def begin(self, label: str) -> None:
        if self.progress:
            self.progress(self.done, self.files, label)
        self.reach(0.0)

    def reach(self, seconds: float) -> None:
        if self.cancelled and self.cancelled():
            raise Cancelled

    def finish(self, outcome: Outcome) -> None:
        self.done += 1
        self.begin(outcome.path.name)


class StudyRun:
    """However the run ends, `outcomes` and the summary account for every file."""

    def __init__(
        self,
        inputs: Sequence[StudyFile],
        study: Study,
        listener: RunListener,
        sinks: Sinks | None = None,
        save_page: Callable[[StudyFile, Outcome], Path] | None = None,
    ) -> None:
        self._inputs, self._listener = inputs, listener
        self._study = replace(study, alone=len(inputs) == 1)
        self._sinks, self._save_page = sinks or {}, save_page
        self._finished: dict[int, Outcome] = {}

    @property
    def outcomes(self) -> list[Outcome]:
        numbered = enumerate(self._inputs)
        return [self._finished.get(at) or stopped(given) for at, given in numbered]

    @property
    def warnings(self) -> list[str]:
        """Of settings that fitted none of several files."""
        rows = (row for outcome in self.outcomes for row in outcome.rows)
        names = list(dict.fromkeys(str(row["source"]) for row in rows if "source" in row))
        return [] if self._study.alone else self._study.settings.unmatched_sources(names)

    def analyse(self, *, jobs: int | None) -> None:
        """Without `jobs`, as many at once as joblib is set to. A failure to write raises."""
        if jobs != 1:
            from joblib import effective_n_jobs

            jobs = min(effective_n_jobs(jobs), len(self._inputs))
        try:
            with suppress(Cancelled):
                self._at_once(jobs) if jobs > 1 else self._in_turn()
        finally:
            if "summary" in self._sinks:
                rows = (row for one in self.outcomes if one.stopped for row in one.rows)
                write_rows(self._sinks, "summary", rows)

    def _in_turn(self) -> None:
        for number, given in enumerate(self._inputs):
            self._listener.begin(given.path.name)
            outcome = _analyse(given, given.path, self._study, self._sinks, self._listener.reach)
            self._finish(number, self._saved(number, outcome))

    def _at_once(self, jobs: int) -> None:
        """Results wait on the disk for their turn. A stop keeps those that were done early."""
        from stream_lye.analysis import kernels

        # Or on a first run every worker would compile the same kernels.
        self._listener.begin("preparing")
        kernels.warm_up(self._study.settings)
        self._listener.begin(f"{jobs} at once")
        waiting: dict[int, Outcome] = {}
        with tempfile.TemporaryDirectory(prefix="stream-lye-", ignore_cleanup_errors=True) as spool:

            def pass_on(number: int) -> None:
                outcome = waiting.pop(number)
                for name, sink in self._sinks.items():
                    path = Path(spool, f"{number}.{name}")
                    with gzip.open(path, "rt", encoding="utf-8", newline="") as lines:
                        shutil.copyfileobj(lines, sink)
                    path.unlink()
                self._finish(number, outcome)

            try:
                with _workers(self._inputs, self._study, list(self._sinks), jobs) as done:
                    for number, outcome, packed in done:
                        for name, content in packed.items():
                            Path(spool, f"{number}.{name}").write_bytes(content)
                        waiting[number] = self._saved(number, outcome)
                        while len(self._finished) in waiting:
                            pass_on(len(self._finished))
                        self._listener.reach(0.0)
            except (KeyboardInterrupt, ChildProcessError, Cancelled):
                for number in sorted(waiting):
                    with suppress(Cancelled):
                        pass_on(number)
                raise

    def _saved(self, number: int, outcome: Outcome) -> Outcome:
        if outcome.page and self._save_page:
            return outcome.with_report(self._save_page(self._inputs[number], outcome))
        return outcome

    def _finish(self, number: int, outcome: Outcome) -> None:
        # The summary vouches for a file only once its other rows have left our hands.
        for sink in self._sinks.values():
            sink.flush()
        if "summary" in self._sinks:
            write_rows(self._sinks, "summary", outcome.rows)
            self._sinks["summary"].flush()
        self._finished[number] = replace(outcome, lines=())
        self._listener.finish(outcome)


def _analyse(
    given: StudyFile,
    path: Path,
    study: Study,
    sinks: Sinks,
    reach: Callable[[float], None] | None = None,
) -> Outcome:
    """`path` leads to the given file from where this process works."""
    if given.problem:
        return failed(given, given.problem, 2)
    writing = False
    try:
        settings: Settings | None = study.settings
        if is_log(path):
            settings = study.settings_for_log(path) if study.settings_for_log else None
        recorded = open_recorded(path, settings)
        findings, results = gather(recorded, stored=not study.recompute)
        findings.worded = study.worded
        identify(findings, given)
        for result in results:
            writing = True
            if "json" in sinks:
                sinks["json"].write(to_json(result) + "\n")
            if "strides" in sinks:
                write_result(sinks, given.path, result)
            if reach and isinstance(result, Stride):
                reach(max(source.ends[-1] for source in findings.sources if source.ends))
            writing = False
        if not study.alone:
            unmatched = set(recorded.notes) - set(recorded.file_notes)
            findings.notes = [note for note in findings.notes if note not in unmatched]
        return _concluded(findings, study)
    except OSError as error:
        if writing:
            raise
        return failed(given, f"it cannot be read ({error.strerror or error}). Check the drive.", 2)
    except ValueError as error:
        return failed(given, study.worded(error).replace(str(path), str(given.path)), 2)
    except Exception as error:  # one odd file must not end a study of thousands
        return failed(given, _our_fault("analysis", error), 1)


def _concluded(findings: Findings, study: Study) -> Outcome:
    outcome = outcome_of(findings)
    try:
        return replace(outcome, page=study.render(findings)) if study.render else outcome
    except Exception as error:  # the numbers are sound without their page
        return replace(outcome, error=f"{findings.path}: {_our_fault('report', error)}", status=1)


def _our_fault(what: str, error: Exception) -> str:
    if isinstance(error, MemoryError):
        return f"the {what} ran out of memory. Analyse fewer files at once, or fewer channels."
    return f"the {what} failed ({error!r}). This is a fault in stream-lye: please report it."


_Done = tuple[int, Outcome, dict[str, bytes]]


@contextmanager
def _workers(
    inputs: Sequence[StudyFile], study: Study, sinks: list[str], jobs: int
) -> Iterator[Iterator[_Done]]:
    """What `_work` gives for each file, as it comes. No process of ours is left behind."""
    from joblib import Parallel, delayed
    from joblib.externals.loky import get_reusable_executor
    from joblib.parallel import LokyBackend, get_active_backend

    backend, _ = get_active_backend()
    form = "generator_unordered" if backend.supports_return_generator else "list"
    parallel = Parallel(jobs, return_as=form, batch_size=1, max_nbytes=None)
    tasks = (
        delayed(_work)(number, given, study, sinks, os.getpid(), Path.cwd())
        for number, given in enumerate(inputs)
    )
    ours = isinstance(backend, LokyBackend)
    # Workers that start now inherit this, except on Windows, and so are deaf even while they load.
    handler = _on_interrupt(signal.SIG_IGN) if ours else None
    try:
        done = parallel(tasks)
    finally:
        if handler is not None:
            _on_interrupt(handler)
    try:
        yield done
    except BrokenProcessPool:
        raise ChildProcessError(
            "A worker process died, perhaps for lack of memory. Analyse fewer files at once."
        ) from None
    finally:
        # joblib warns of the tasks that it cancels, and keeps its workers for five minutes.
        if form != "list":
            with warnings.catch_warnings(action="ignore"):
                done.close()
        if ours:
            get_reusable_executor(reuse=True).shutdown()


def _on_interrupt(handler: Any) -> Any:
    """Returns the handler so far. Only the main thread hears signals, and may set one."""
    if threading.current_thread() is threading.main_thread():
        return signal.signal(signal.SIGINT, handler)
    return None


def _work(
    number: int, given: StudyFile, study: Study, sinks: list[str], parent: int, folder: Path
) -> _Done:
    """Writes nothing, since it may run on another computer: each sink's text comes back packed."""
    if os.getpid() != parent:
        # Ctrl-C reaches every process of the terminal. The parent alone answers it.
        _on_interrupt(signal.SIG_IGN)
    path = given.path if Path.cwd() == folder else folder / given.path
    packed = {name: io.BytesIO() for name in sinks}
    with ExitStack() as stack:
        own = {
            name: stack.enter_context(gzip.open(to, "wt", 1, encoding="utf-8", newline=""))
            for name, to in packed.items()
        }
        outcome = _analyse(given, path, study, own)
    return number, outcome, {name: content.getvalue() for name, content in packed.items()}
