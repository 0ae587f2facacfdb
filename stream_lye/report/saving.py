"""Pages given their names, and saved. The code that draws them is loaded only when needed."""

import hashlib
import os
import re
from collections import deque
from contextlib import suppress
from pathlib import Path

from stream_lye.log import read_log
from stream_lye.log.naming import file_name_part
from stream_lye.recordings import from_log
from stream_lye.study.comparison import TrialComparison
from stream_lye.study.findings import Findings
from stream_lye.study.identity import Identity
from stream_lye.study.inputs import StudyFile, folders_of
from stream_lye.study.output import allowed_name, save_page
from stream_lye.study.reading import gather

_ORIGIN = re.compile(rb'<meta name="origin" content="(\w+)">')


def report_for_log(log_path: Path) -> Path:
    """Write the page of a log, with its own settings, beside it. Safe on any thread.

    Raises ValueError if the log cannot be read, and OSError if the page cannot be written.
    """
    findings, results = gather(from_log(read_log(log_path)), stored=True)
    deque(results, maxlen=0)
    given = StudyFile(log_path, (log_path.stem,))
    return save_report(log_path.parent, given, findings.identity, report_of(findings))


def write_comparison(folder: Path, comparison: TrialComparison) -> Path:
    """As `comparison-P07.html`, or without a name for several people. Raises OSError."""
    from stream_lye.report.overview import render_comparison

    who = comparison.people[0].participant if len(comparison.people) == 1 else ""
    name = f"comparison-{file_name_part(who)}".rstrip("-")
    return save_page(folder, name, render_comparison(comparison).encode())


def report_of(findings: Findings) -> bytes:
    from stream_lye.report.page import render

    return render(findings, _origin(findings.opened)).encode()


def save_report(folder: Path, given: StudyFile, identity: Identity, page: bytes) -> Path:
    """The name holds the participant, or else as many folders as tell the file from others."""
    name = "-".join(given.parts)
    if who := file_name_part(identity.participant):
        if not _holds(name, who):
            visit = "" if _holds(name, identity.visit) else file_name_part(identity.visit)
            name = "-".join(filter(None, (who, visit, name)))
        return save_page(folder, name, page)
    parts = (*folders_of(given.path), given.path.stem)
    longer = ("-".join(parts[-count:]) for count in range(len(given.parts), len(parts) + 1))
    free = (one for one in longer if not _is_of_another(folder, one, given.path))
    return save_page(folder, next(free, name), page)


def _holds(name: str, part: str) -> bool:
    """Whether the words of `part` stand in `name`, whatever parts them."""
    name, part = ("-".join(["", *re.findall(r"[^\W_]+", text), ""]) for text in (name, part))
    return part in name


def _origin(path: Path) -> str:
    """Tells one file's report from another's, without giving away where the file lies."""
    return hashlib.sha256(os.fsencode(os.path.realpath(path))).hexdigest()[:16]


def _is_of_another(folder: Path, name: str, recording: Path) -> bool:
    """Whether an earlier run gave this name to the report of another file."""
    page = folder / f"{allowed_name(folder, name)}.html"
    with suppress(OSError):
        if page.is_file():
            with page.open("rb") as file:
                found = _ORIGIN.search(file.read(512))
            return bool(found and found[1].decode() != _origin(recording))
    return False
