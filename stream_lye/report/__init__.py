"""Reports: self-contained, printable HTML pages."""

from collections import deque
from pathlib import Path

from stream_lye.log import read_log
from stream_lye.log.naming import unused_paths
from stream_lye.recordings import from_log
from stream_lye.study.findings import Findings
from stream_lye.study.reading import gather

__all__ = ["report_for_log", "write_report"]

# File systems allow 255 bytes, and a number and the extension come after the name.
_LONGEST_NAME_BYTES = 200


def report_for_log(log_path: Path) -> Path:
    """Analyse a log with its own settings and write the page beside it. Safe on any thread.

    Raises ValueError if the log cannot be read, and OSError if the page cannot be written.
    """
    findings, results = gather(from_log(read_log(log_path)))
    deque(results, maxlen=0)
    return write_report(log_path.parent, log_path.stem, findings)


def write_report(folder: Path, name: str, findings: Findings) -> Path:
    """As `NAME.html`, or `NAME-2.html` and so on. Half a page is never left behind."""
    from stream_lye.report.page import render

    content = render(findings).encode()
    name = name.encode(errors="ignore")[:_LONGEST_NAME_BYTES].decode(errors="ignore")
    while True:
        (path,) = unused_paths(folder, [(name, ".html")])
        try:
            with path.open("xb") as file:
                file.write(content)
        except FileExistsError:  # another thread or process took the name first
            continue
        except BaseException:
            path.unlink(missing_ok=True)
            raise
        return path
