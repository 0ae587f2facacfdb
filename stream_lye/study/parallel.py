"""Several files at once, with the same output as one at a time.

Each worker writes its results to files of its own, which are passed on in the order of the inputs.
So memory holds no results, however long a file is or however long it waits for its turn.
"""

import os
import signal
import tempfile
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, contextmanager
from pathlib import Path

from joblib import Parallel, delayed
from joblib.externals.loky import get_reusable_executor

from stream_lye.study.inputs import Input
from stream_lye.study.outcome import Outcome
from stream_lye.study.work import Sinks, Study, analyse_input


def analyse_at_once(
    inputs: Sequence[Input],
    study: Study,
    sinks: Sinks,
    *,
    jobs: int,
    finished: Callable[[Outcome], None],
) -> None:
    """Call `finished` for each file in turn. A stop keeps those done out of turn too."""
    waiting: dict[int, Outcome] = {}
    with tempfile.TemporaryDirectory(prefix="stream-lye-", ignore_cleanup_errors=True) as folder:
        spool = Path(folder)

        def pass_on(number: int) -> None:
            outcome = waiting.pop(number)
            for name, sink in sinks.items():
                path = spool / f"{number}.{name}"
                with path.open(encoding="utf-8", newline="") as lines:
                    sink.writelines(lines)
                path.unlink()
            finished(outcome)

        turn = 0
        try:
            with _workers(inputs, study, list(sinks), spool, jobs) as outcomes:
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
    inputs: Sequence[Input], study: Study, sinks: list[str], spool: Path, jobs: int
) -> Iterator[Iterator[tuple[int, Outcome]]]:
    """The outcomes as they come, each with its input's number. No process is left behind."""
    parallel = Parallel(jobs, return_as="generator_unordered", batch_size=1, max_nbytes=None)
    # Workers that start now inherit this, except on Windows, and so are deaf even while they load.
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        outcomes = parallel(
            delayed(_work)(number, given, study, sinks, spool, os.getpid())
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
    number: int, given: Input, study: Study, sinks: list[str], spool: Path, parent: int
) -> tuple[int, Outcome]:
    if os.getpid() != parent:
        # Ctrl-C reaches every process of the terminal. The parent alone answers it.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    with ExitStack() as stack:
        paths = {name: spool / f"{number}.{name}" for name in sinks}
        own = {
            name: stack.enter_context(path.open("w", encoding="utf-8", newline=""))
            for name, path in paths.items()
        }
        return number, analyse_input(given, study, own)
