"""`analyse`: files in, results out."""

from collections.abc import Sequence
from pathlib import Path

from stream_lye.analysis.offline import analyse, analyse_log
from stream_lye.cli.options import Choices
from stream_lye.cli.talking import emit, say
from stream_lye.display.terminal import line_of
from stream_lye.files import read_file
from stream_lye.log import is_log, read_log
from stream_lye.results import to_json


def analyse_files(
    files: Sequence[Path],
    choices: Choices,
    *,
    as_json: bool,
    out: Path | None,
    report: bool,
    jobs: int,
) -> int:
    """Returns the exit status."""
    for path in files:
        settings = choices.settings(path)
        opened = read_log(path) if is_log(path) else read_file(path, settings)
        for note in opened.notes:
            say(note)
        results = analyse_log(opened, settings) if is_log(path) else analyse(opened, settings)  # type: ignore[arg-type]
        for result in results:
            if line := to_json(result) if as_json else line_of(result):
                emit(line)
    return 0
