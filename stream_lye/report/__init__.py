"""The report: one self-contained, printable HTML page for a recording or a log."""

import itertools
from collections import deque
from pathlib import Path

from stream_lye.report.reading import from_log
from stream_lye.study.findings import Findings

__all__ = ["report_for_log", "write_report"]

# File systems allow 255 bytes, and a number and the extension come after the name.
_LONGEST_NAME_BYTES = 200


def report_for_log(log_path: Path) -> Path:
    """Analyse a log with its own settings and write the page beside it. Safe on any thread.

    Raises ValueError if the log cannot be read, and OSError if the page cannot be written.
    """
    findings, results = from_log(log_path)
    deque(results, maxlen=0)
    return write_report(findings, log_path.parent, log_path.stem)


def write_report(findings: Findings, folder: Path, name: str) -> Path:
    """As `NAME.html`, or `NAME-2.html` and so on if that is taken."""
    from stream_lye.report.page import render

    content = render(findings).encode()
    name = name.encode(errors="ignore")[:_LONGEST_NAME_BYTES].decode(errors="ignore")
    numbers = itertools.count(2)
    path = folder / f"{name}.html"
    while not _create(path, content):
        path = folder / f"{name}-{next(numbers)}.html"
    return path


def _create(path: Path, content: bytes) -> bool:
    """False if the name is taken. Half a page is never left behind."""
    # Windows answers "permission denied" for the name of a folder.
    if path.exists():
        return False
    try:
        with path.open("xb") as file:
            file.write(content)
    except FileExistsError:
        return False
    except BaseException:
        path.unlink(missing_ok=True)
        raise
    return True
