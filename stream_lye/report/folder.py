"""A study written out: tables, a workbook, a report for each file and an index of them."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TextIO

from stream_lye.analysis import methods
from stream_lye.log import is_log
from stream_lye.log.baseline import with_earlier_baseline
from stream_lye.report.saving import report_of, save_report
from stream_lye.settings import Settings
from stream_lye.study.comparison import TrialComparison, compare_outcomes
from stream_lye.study.findings import Worded, plainly
from stream_lye.study.inputs import StudyFile, find_inputs
from stream_lye.study.outcome import Outcome
from stream_lye.study.output import StudyFiles, new_study_files
from stream_lye.study.run import Callbacks, Progress, RunListener, Study, StudyRun
from stream_lye.study.workbook import workbook


@dataclass(frozen=True)
class StudyOutput:
    """Where the results are. `failed` has a message for each file that could not be analysed.

    `stopped` says that the run was cancelled early. Without reports, `index` is the folder.
    """

    index: Path
    workbook: Path
    summary: Path
    failed: tuple[str, ...]
    stopped: bool


def analyse_folder(
    folder: str | PathLike[str],
    out: str | PathLike[str],
    *,
    settings: Settings | None = None,
    pattern: str | None = None,
    report: bool = True,
    recompute: bool = False,
    jobs: int | None = None,
    progress: Progress | None = None,
    cancelled: Callable[[], bool] | None = None,
    worded: Worded = plainly,
) -> StudyOutput:
    """What `stream-lye analyse FOLDER --out OUT` does. It prints nothing, and runs on any thread.

    Parameters
    ----------
    settings
        For the recordings; by default the defaults. Logs keep their own.
    pattern, report, recompute
        As `--pattern`, `--report` and `--recompute`.
    jobs
        How many files to analyse at once. By default one, or as `joblib.parallel_config` says,
        whose backend is used too. Its workers must see the files under the same paths.
    progress
        Is called with how many files are done, how many there are, and a file's name.
    cancelled
        Is asked at every stride, or with several jobs after each file. Once it answers True, what
        is finished is written, and the other files are marked as stopped.
    worded
        Puts an error or event into words, for a display with its own names for the settings.

    Raises ValueError before any work if there is no recording, or an argument is bad, and OSError
    if the disk fails. A bad file raises nothing.
    """
    source, target = (Path(os.path.expanduser(one)) for one in (folder, out))  # noqa: PTH111
    if not os.path.isdir(source):  # noqa: PTH112 (Path's can raise)
        raise ValueError(f"There is no folder {source}. Choose the one that holds the recordings.")
    if jobs == 0 or not isinstance(settings, Settings | None):
        raise ValueError("Give settings from load_settings, and at least one job.")
    inputs = find_inputs([source], pattern)
    if inputs[0].problem:
        raise ValueError(f"{source}: {inputs[0].problem}")
    settings = checked(settings or Settings(), inputs)
    study = Study(settings, None, report_of if report else None, worded, recompute)
    with new_study_files(target, index=report) as files:
        listener = Callbacks(len(inputs), progress, cancelled)
        comparison, _ = write_study(inputs, study, files, listener, jobs=jobs)
    index = Path(files.index.name) if files.index else target
    paths = Path(files.workbook.name), Path(files.tables["summary"].name)
    return StudyOutput(index, *paths, comparison.failed, comparison.stopped)


def checked(settings: Settings, inputs: Sequence[StudyFile]) -> Settings:
    """The settings, ready for use. Raises ValueError for what would fail every recording."""
    # A log brings settings and names of its own, with which the same choices may be sound.
    if all(is_log(given.path) for given in inputs):
        return settings
    readable = [given for given in inputs if not given.problem]
    if readable and all(given.identity is None for given in readable):
        raise ValueError(
            f"The pattern fits none of the files, such as {readable[0].path}. It must describe the"
            " end of the path, as {participant}/{condition} does for P07/fast.csv."
        )
    methods.check(settings)
    return with_earlier_baseline(settings)


def write_study(
    inputs: Sequence[StudyFile],
    study: Study,
    files: StudyFiles,
    listener: RunListener,
    *,
    jobs: int | None,
    json: TextIO | None = None,
) -> tuple[TrialComparison, list[str]]:
    """Also gives the run's warnings. The workbook and the index are written however it ends."""

    def save(given: StudyFile, outcome: Outcome) -> Path:
        return save_report(Path(files.workbook.name).parent, given, outcome.identity, outcome.page)

    run = StudyRun(inputs, study, listener, files.tables | ({"json": json} if json else {}), save)
    try:
        run.analyse(jobs=jobs)
    finally:
        comparison = compare_outcomes(run.outcomes, unnamed=False)
        files.workbook.write(workbook(run.outcomes, comparison))
        if files.index:
            from stream_lye.report.overview import render_index

            page = render_index(run.outcomes, comparison, files.paths[:-1], run.warnings)
            files.index.write(page.encode())
    return comparison, run.warnings
