"""The logs in a folder, listed from their own two ends, with no second store to go stale."""

import os
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from stream_lye.log import glance, is_log
from stream_lye.study.identity import Identity
from stream_lye.study.inputs import files_in

_NOT_CLOSED = (
    "This log was not closed: its trial is still running, or was cut short by a crash or a lost"
    " disk. What it holds can still be opened. Repair saves a copy that other programs can read."
)
_NO_HEADER = (
    "The start of this log is damaged, or is from a later version of stream-lye, so its participant"
    " and settings cannot be read. Repair saves whatever samples it holds."
)
_XDF_START = b"XDF:"
_HEADER_BYTES = 256


@dataclass(frozen=True)
class LoggedTrial:
    """`notes` has one to a line. `damage` is empty if both ends of the log are whole."""

    path: Path
    participant: str = ""
    visit: str = ""
    condition: str = ""
    trial: str = ""
    protocol: str = ""
    notes: str = ""
    started: datetime | None = None
    duration_s: float | None = None
    damage: str = ""
    repairable: bool = False


def list_trials(folder: Path) -> list[LoggedTrial]:
    """At any depth, the newest first. Other programs' XDF files are left out. Never raises."""
    paths = (path for path in files_in(folder, (".xdf",)) if os.path.isfile(path))  # noqa: PTH113
    trials = filter(None, map(_trial, paths))
    return sorted(trials, key=_age)


def _age(trial: LoggedTrial) -> tuple[float, float]:
    """A log's start is given to the second, and its file was last written as it ended."""
    try:
        written = trial.path.stat().st_mtime
    except OSError:
        written = 0.0
    return -trial.started.timestamp() if trial.started else 0.0, -written


def _trial(path: Path) -> LoggedTrial | None:
    if not is_log(path):
        return _unrecognised(path)
    try:
        seen = glance(path)
    except ValueError:
        return LoggedTrial(path, damage=_NO_HEADER, repairable=True)
    return LoggedTrial(
        path,
        *Identity.of(seen.settings),
        protocol=seen.settings.protocol.name,
        notes="\n".join(filter(None, (seen.settings.session.notes, *seen.notes))),
        started=seen.started,
        duration_s=seen.duration_s,
        damage="" if seen.whole else _NOT_CLOSED,
        repairable=not seen.whole,
    )


def _unrecognised(path: Path) -> LoggedTrial | None:
    """None for a sound file of another program's. Anything else may have been a log."""
    try:
        with path.open("rb") as file:
            start = file.read(_HEADER_BYTES)
    except OSError as error:
        damage = f"This file cannot be read ({error.strerror}). Check that it is on this computer."
        return LoggedTrial(path, damage=damage)
    if len(start) < _HEADER_BYTES:
        return LoggedTrial(path, damage="This file is cut off before its first sample.")
    if start.startswith(_XDF_START) and b"<version>" in start and b"stream_lye" not in start:
        return None
    return LoggedTrial(path, damage=_NO_HEADER, repairable=True)
