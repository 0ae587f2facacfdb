"""The folders and side files of a Motion-BIDS data set. Nothing that is there is replaced."""

import csv
import filecmp
import itertools
import json
import re
import shutil
import uuid
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from lye_drivers.bids import DESCRIPTION
from stream_lye.export.channels import LATENCY, ChannelRow
from stream_lye.export.names import Labels, without_dates
from stream_lye.export.recordings import MISSING, LogContents, MotionFile
from stream_lye.log import Log
from stream_lye.settings import SessionSettings
from stream_lye.study.tables import inert

BIDS_VERSION = "1.10.0"
CHANNEL_TYPES = (
    "ACCEL",
    "ANGACCEL",
    "GYRO",
    "JNTANG",
    "LATENCY",
    "MAGN",
    "MISC",
    "ORNT",
    "POS",
    "VEL",
)
README = """\
Walking, recorded with stream-lye.

Each *_motion.tsv holds one sensor's samples as they arrived, neither filtered nor resampled. Its
last column is the time in seconds since its first sample: lost samples show as a step in it.
The *_events.tsv beside it holds the markers. Where several sensors ran together, the event "sync"
is the same moment in all of them.
"""
EVENTS = {"trial_type": {"Description": "The text of a marker, or the name of a phase."}}


class Exported(NamedTuple):
    """What became of one `log`: the `files` of samples by source, and `notes` for the user."""

    log: Path
    files: list[tuple[str, Path]]
    notes: list[str]


def export_bids(logs: Sequence[Log], root: Path) -> Iterator[Exported]:
    """Add `logs` to the data set at `root`, or start one. Raises ValueError if it is neither."""
    holds = [path for path in root.glob("*") if not path.name.startswith(".")]
    if root.is_file() or (holds and not (root / DESCRIPTION).is_file()):
        raise ValueError(f"{root} is neither empty nor a BIDS data set. Give a new folder.")
    root.mkdir(parents=True, exist_ok=True)
    dataset = DataSet(root, logs)
    for log in sorted(logs, key=lambda log: log.started.timestamp()):
        # A log's files take their places only once they are whole. On Windows, those made in
        # one of `tempfile`'s folders could be opened by nobody else.
        scratch = root / f".export-{uuid.uuid4().hex[:8]}"
        scratch.mkdir()
        try:
            exported = dataset.add(log, scratch)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
        yield exported


class DataSet:
    def __init__(self, root: Path, logs: Sequence[Log]) -> None:
        self._root = root
        self._earlier = sorted(root.glob("sub-*/**/*_motion.tsv"))
        self._subjects = Labels("unnamed", _labels_in(root, "sub"))
        self._tasks = Labels("condition")
        self._visits: dict[str, Labels] = {}
        sessions = [log.settings.session for log in logs]
        self._with_visits = {session.participant for session in sessions if session.visit}

    def add(self, log: Log, scratch: Path) -> Exported:
        contents = LogContents(log, scratch)
        files, notes, session = contents.files, list(log.notes), log.settings.session
        if not files:
            return Exported(log.path, [], notes)
        levels = self._levels(session)
        folder = self._root.joinpath(*levels, "motion")
        # A trial that is a mere number is told by the run.
        trial = "" if session.trial.strip().isdigit() else without_dates(session.trial).strip()
        task = self._tasks.of(session.condition or trial or "walk")
        prefix = "_".join([*levels, f"task-{task}"])
        # A stand-in gets another number at each export.
        alike = re.sub(r"-(unnamed|visit|condition)\d+", r"-\1*", f"{prefix}_*")
        if copies := _copies(files, [path for path in self._earlier if path.match(alike)]):
            return Exported(log.path, copies, [*notes, "It is in the data set already."])
        if levels[0].startswith("sub-unnamed"):
            notes.append(f"It names no participant in plain letters, so it is {levels[0]}.")
        run = next(n for n in itertools.count(1) if not any(folder.glob(f"{prefix}_*_run-{n}_*")))
        placed = []
        for file, system in zip(files, _tracking_systems(files), strict=True):
            name = f"{prefix}_tracksys-{system}_run-{run}"
            _write_recording(file, contents.events(file), scratch, name, task)
            placed.append((file.source, folder / f"{name}_motion.tsv"))
            if count := len(file.stream.channels) - len(file.channels):
                notes.append(f"Channels of {file.source} left out as a time or a place: {count}.")
        self._describe(levels[0])
        folder.mkdir(parents=True, exist_ok=True)
        for path in list(scratch.glob("sub-*")):
            path.rename(folder / path.name)
        return Exported(log.path, placed, notes)

    def _levels(self, session: SessionSettings) -> list[str]:
        """The participant's folder and the visit's. One person's logs all have a visit, or none."""
        person = session.participant
        subject = f"sub-{self._subjects.of(person) if person else self._subjects.new()}"
        present = _labels_in(self._root / subject, "ses")
        if not (session.visit or present or (person and person in self._with_visits)):
            return [subject]
        visits = self._visits.setdefault(subject, Labels("visit", present))
        return [subject, f"ses-{visits.of(session.visit or 'unnamed')}"]

    def _describe(self, subject: str) -> None:
        description = {
            "Name": "Walking stability",
            "BIDSVersion": BIDS_VERSION,
            "DatasetType": "raw",
            "GeneratedBy": [{"Name": "stream-lye", "Version": version("stream-lye")}],
        }
        participants = self._root / "participants.tsv"
        if not (self._root / DESCRIPTION).exists():
            _write_json(self._root / DESCRIPTION, description)
            (self._root / "README").write_text(README, encoding="utf-8")
            _write_rows(participants, [["participant_id"]])
        if participants.exists():
            text = participants.read_bytes()
            rows = [line.split(b"\t") for line in text.splitlines()] or [[]]
            if not any(subject.encode() in row for row in rows):
                added = [[subject, *[""] * (len(rows[0]) - 1)]]
                _write_rows(participants, added if text.endswith(b"\n") else [[], *added])


def _labels_in(folder: Path, entity: str) -> list[str]:
    return [path.name.removeprefix(f"{entity}-") for path in folder.glob(f"{entity}-*")]


def _copies(files: Sequence[MotionFile], earlier: Sequence[Path]) -> list[tuple[str, Path]]:
    """Where an earlier export put the same samples, if it has them all."""
    copies = []
    for file in files:
        same = (path for path in earlier if filecmp.cmp(file.path, path, shallow=False))
        if (copy := next(same, None)) is None:
            return []
        copies.append((file.source, copy))
    return copies


def _tracking_systems(files: Sequence[MotionFile]) -> list[str]:
    """By what they measure, since a source's own name may be a person's, or a serial number."""
    types = [{row.type for row in file.channels.values()} for file in files]
    kinds = [
        "imu" if one & {"ACCEL", "GYRO"} else "omc" if "POS" in one else "other" for one in types
    ]
    return [
        f"{kind}{kinds[: at + 1].count(kind)}" if kinds.count(kind) > 1 else kind
        for at, kind in enumerate(kinds)
    ]


def _write_recording(
    file: MotionFile, events: Sequence[tuple[float, str]], folder: Path, name: str, task: str
) -> None:
    rows = list(file.channels.values())
    named = any(row.name == LATENCY.name for row in rows)
    rows.append(LATENCY._replace(name=LATENCY.name + "_since_start" * named))
    counts = Counter(row.type for row in rows)
    sidecar = {
        "TaskName": task,
        "SamplingFrequency": file.rate_hz,
        "SamplingFrequencyEffective": file.measured_hz or file.rate_hz,
        "MissingValues": MISSING,
        "MotionChannelCount": len(rows),
        "TrackedPointsCount": len({row.tracked_point for row in rows} - {""}),
        **{f"{kind}ChannelCount": counts[kind] for kind in CHANNEL_TYPES},
    }
    file.path.rename(folder / f"{name}_motion.tsv")
    _write_json(folder / f"{name}_motion.json", sidecar)
    described = ([_shared(text) for text in row] for row in rows)
    _write_rows(folder / f"{name}_channels.tsv", [ChannelRow._fields, *described])
    if events:
        lines = ([f"{onset:z.6f}", "0", _shared(text)] for onset, text in events)
        _write_rows(folder / f"{name}_events.tsv", [("onset", "duration", "trial_type"), *lines])
        _write_json(folder / f"{name}_events.json", EVENTS)


def _shared(text: str) -> str:
    """Text from the user or a sender. A numeric code, such as -1, is no formula."""
    text = without_dates(text, "[date]").strip()
    return text if re.fullmatch(r"[-+]?[\d.]+", text) else inert(text)


def _write_rows(path: Path, rows: Iterable[Sequence[str]]) -> None:
    with path.open("a", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter="\t", lineterminator="\n")
        writer.writerows([cell or MISSING for cell in row] for row in rows)


def _write_json(path: Path, content: object) -> None:
    path.write_text(json.dumps(content, indent=2) + "\n", encoding="utf-8")
