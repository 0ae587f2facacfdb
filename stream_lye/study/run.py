"""Many files through the analysis, in turn or several at once, with the same output either way."""

import os
import signal
import tempfile
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Protocol, TextIO

from stream_lye.analysis import methods
from stream_lye.log import is_log
from stream_lye.recordings import open_recorded
from stream_lye.results import Event, Stride, to_json
from stream_lye.settings import Settings
from stream_lye.study.findings import Findings
from stream_lye.study.inputs import StudyFile
from stream_lye.study.outcome import Outcome, failed, outcome_of, stopped
from stream_lye.study.reading import gather
from stream_lye.study.tables import write_result, write_rows

# Where results go as they come: "json", and the tables by name. Each is there only if wanted.
Sinks = Mapping[str, TextIO]


@dataclass(frozen=True)
class Study:
    """What holds for every file. Without `settings_for_log`, a log keeps its own."""

    settings: Settings
    settings_for_log: Callable[[Path], Settings] | None
    write_report: Callable[[str, Findings], Path] | None
    worded: Callable[[Exception | Event], str]


class RunListener(Protocol):
    def begin(self, label: str) -> None: ...

    def reach(self, seconds: float) -> None:
        """So much of the present file is analysed."""

    def finish(self, outcome: Outcome) -> None: ...


def analyse_inputs(
    inputs: Sequence[StudyFile], study: Study, sinks: Sinks, *, jobs: int, listener: RunListener
) -> None:
    """However the run ends, the summary accounts for every file. A failure to write raises."""
    unfinished = dict.fromkeys(given.path for given in inputs)

    def finish(outcome: Outcome) -> None:
        # The summary vouches for a file only once its other rows have left our hands.
        for sink in sinks.values():
            sink.flush()
        if "summary" in sinks:
            write_rows(sinks, "summary", outcome.rows)
            sinks["summary"].flush()
        unfinished.pop(outcome.path, None)
        listener.finish(outcome)

    try:
        if (jobs := min(jobs, len(inputs))) > 1:
            # Or on a first run every worker would compile the same kernels.
            listener.begin("preparing")
            methods.warm_up(study.settings)
            listener.begin(f"{jobs} at once")
            _at_once(inputs, study, sinks, jobs, finish)
        else:
            for given in inputs:
                listener.begin(given.path.name)
                finish(_analyse(given, study, sinks, listener.reach))
    finally:
        if "summary" in sinks:
            write_rows(sinks, "summary", map(stopped, unfinished))


def _analyse(
    given: StudyFile, study: Study, sinks: Sinks, reach: Callable[[float], None] | None = None
) -> Outcome:
    if given.problem:
        return failed(given.path, given.problem, 2)
    try:
        settings: Settings | None = study.settings
        if is_log(given.path):
            settings = study.settings_for_log(given.path) if study.settings_for_log else None
        findings, results = gather(open_recorded(given.path, settings))
        findings.worded = study.worded
        for result in results:
            if "json" in sinks:
                sinks["json"].write(to_json(result) + "\n")
            if "strides" in sinks:
                write_result(sinks, given.path, result)
            if reach and isinstance(result, Stride):
                reach(max(source.ends[-1] for source in findings.sources if source.ends))
        return _concluded(findings, given.name, study)
    except OSError:
        raise
    except ValueError as error:
        return failed(given.path, study.worded(error), 2)
    except Exception as error:  # one odd file must not end a study of thousands
        return failed(given.path, _our_fault("analysis", error), 1)


def _concluded(findings: Findings, name: str, study: Study) -> Outcome:
    try:
        report = study.write_report(name, findings) if study.write_report else None
    except OSError:
        raise
    except Exception as error:  # the numbers are sound without their page
        message = f"{findings.path}: {_our_fault('report', error)}"
        return replace(outcome_of(findings, None), error=message, status=1)
    return outcome_of(findings, report)


def _our_fault(what: str, error: Exception) -> str:
    if isinstance(error, MemoryError):
        return f"the {what} ran out of memory. Use fewer --jobs, or fewer channels."
    return f"the {what} failed ({error!r}). This is a fault in stream-lye: please report it."


def _at_once(
    inputs: Sequence[StudyFile],
    study: Study,
    sinks: Sinks,
    jobs: int,
    finish: Callable[[Outcome], None],
) -> None:
    """Each worker writes to files of its own, which are passed on in the order of the inputs.

    So memory holds no results, however long a file is or waits. A stop keeps those done early.
    """
    waiting: dict[int, Outcome] = {}
    with tempfile.TemporaryDirectory(prefix="stream-lye-", ignore_cleanup_errors=True) as folder:
        spools = [{name: Path(folder, f"{n}.{name}") for name in sinks} for n in range(len(inputs))]

        def pass_on(number: int) -> None:
            outcome = waiting.pop(number)
            for name, path in spools[number].items():
                with path.open(encoding="utf-8", newline="") as lines:
                    sinks[name].writelines(lines)
                path.unlink()
            finish(outcome)

        turn = 0
        try:
            with _workers(inputs, study, spools, jobs) as outcomes:
                for number, outcome in outcomes:
                    waiting[number] = outcome
                    while turn in waiting:
                        pass_on(turn)
                        turn += 1
        except (KeyboardInterrupt, ChildProcessError):
            for number in sorted(waiting):
                pass_on(number)
            raise


@contextmanager
def _workers(
    inputs: Sequence[StudyFile], study: Study, spools: list[dict[str, Path]], jobs: int
) -> Iterator[Iterator[tuple[int, Outcome]]]:
    """The outcomes as they come, each with its input's number. No process is left behind."""
    from joblib import Parallel, delayed
    from joblib.externals.loky import get_reusable_executor

    parallel = Parallel(jobs, return_as="generator_unordered", batch_size=1, max_nbytes=None)
    # Workers that start now inherit this, except on Windows, and so are deaf even while they load.
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        outcomes = parallel(
            delayed(_work)(number, given, study, spools[number], os.getpid())
            for number, given in enumerate(inputs)
        )
    finally:
        signal.signal(signal.SIGINT, handler)
    try:
        yield outcomes
    except BrokenProcessPool:
        raise ChildProcessError(
            "A worker process died, perhaps for lack of memory. Use fewer --jobs."
        ) from None
    finally:
        # joblib warns of the tasks that it cancels, and keeps its workers for five minutes.
        with warnings.catch_warnings(action="ignore"):
            outcomes.close()
        get_reusable_executor(reuse=True).shutdown()


def _work(
    number: int, given: StudyFile, study: Study, spool: dict[str, Path], parent: int
) -> tuple[int, Outcome]:
    if os.getpid() != parent:
        # Ctrl-C reaches every process of the terminal. The parent alone answers it.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    with ExitStack() as stack:
        own = {
            name: stack.enter_context(path.open("w", encoding="utf-8", newline=""))
            for name, path in spool.items()
        }
        return number, _analyse(given, study, own)
