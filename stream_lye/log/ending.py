"""The end of a log: how the trial closed, and the notes that were added behind that."""

import json
import os
import re
import struct
import time
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from lye_drivers.source import SourceError
from lye_drivers.xdf import chunks, logged
from lye_drivers.xdf.chunks import Tag
from lye_drivers.xdf.scanner import Scanner
from stream_lye.log.reader import read_log
from stream_lye.settings import Settings

_TAIL_BYTES = 1 << 17
_MOST_NOTE_BYTES = _TAIL_BYTES // 2
_STILL_RUNNING_S = 3.0
# The session's own stream is the first, and its footer is written last.
_CLOSED = re.compile(
    re.escape(struct.pack("<HI", Tag.STREAM_FOOTER, 1)) + rb"<\?xml.*?</info>", re.DOTALL
)
# A note's sample: a stamp of zero, its length, and its record.
_NOTE = re.compile(rb'\x08\0{8}(?:\x01.|\x04.{4})(\{"type": "note", [ -~]*"\})', re.DOTALL)
_DURATION = re.compile(rb"<duration_s>([\d.e+-]+)<")
_SPAN = re.compile(
    rb"<first_timestamp>([\d.e+-]+)</first_timestamp><last_timestamp>([\d.e+-]+)"
    rb"</last_timestamp><sample_count>(\d+)<"
)


@dataclass(frozen=True)
class Glance:
    """What both ends of a log tell. It is `whole` if it was closed; its middle is not read."""

    path: Path
    settings: Settings
    started: datetime
    whole: bool
    duration_s: float | None = None
    notes: tuple[str, ...] = ()


def glance(path: str | Path) -> Glance:
    """Quick for a log of any length. Raises SourceError if its header cannot be read."""
    log, tail = read_log(path), _tail(Path(path))
    closed = _CLOSED.search(tail)
    try:
        duration_s = _duration_s(tail, closed) if closed else None
        notes = tuple(json.loads(record)["text"] for record in _NOTE.findall(tail))
    except (ValueError, KeyError):
        return Glance(log.path, log.settings, log.started, whole=False)
    return Glance(log.path, log.settings, log.started, bool(closed), duration_s, notes)


def add_note(path: str | Path, text: str) -> None:
    """Append a note as an XDF stream of its own. Nothing that the log holds is rewritten."""
    path, now = Path(path), datetime.now().astimezone()
    seen, record = glance(path), {"type": "note", "written": now.isoformat(), "text": text}
    try:
        _require_room(seen, json.dumps(record))
        with path.open("r+b", buffering=0) as file:
            size = file.seek(0, os.SEEK_END)
            stream = _note_stream(2**30 + size % 2**30, json.dumps(record))
            try:
                if file.write(stream) != len(stream):
                    raise OSError(0, "the disk is full")
                os.fsync(file.fileno())
            except OSError:
                file.truncate(size)
                raise
    except OSError as error:
        raise SourceError(
            f"The note cannot be saved in {path} ({error.strerror})."
            " Close any program that has the log open, check the disk, and try again."
        ) from error


def _require_room(seen: Glance, record: str) -> None:
    if len(record) + sum(len(json.dumps(one)) + 1000 for one in seen.notes) > _MOST_NOTE_BYTES:
        raise SourceError(f"The notes of {seen.path} would be too long. Write a shorter one.")
    if seen.whole:
        return
    if abs(time.time() - seen.path.stat().st_mtime) < _STILL_RUNNING_S:
        raise SourceError(f"{seen.path} is still being written. Add the note after the trial.")
    # The note's bytes would be read as the missing samples of a chunk that is cut off.
    scanner = Scanner(seen.path)
    for _ in scanner:
        pass
    if scanner.damage.end_bytes:
        raise SourceError(f"{seen.path} is cut off. Repair it, and add the note to the copy.")


def _note_stream(stream_id: int, record: str) -> bytes:
    footer = chunks.info_xml({"first_timestamp": 0.0, "last_timestamp": 0.0, "sample_count": 1})
    return (
        logged.stream_header(stream_id, "", "notes")
        + chunks.offset_chunk(stream_id, 0.0, 0.0)
        + chunks.samples_chunk(stream_id, 1, chunks.pack_text(0.0, record))
        + chunks.encode_chunk(Tag.STREAM_FOOTER, stream_id, footer)
    )


def _tail(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            file.seek(max(0, file.seek(0, os.SEEK_END) - _TAIL_BYTES))
            return file.read()
    except OSError as error:
        raise SourceError(f"{path} cannot be read ({error.strerror}). Check the drive.") from error


def _duration_s(tail: bytes, closed: re.Match[bytes]) -> float | None:
    if stated := _DURATION.search(closed[0]):
        return float(stated[1])
    # Version 0.1.0 did not state it. The stream with the most entries holds the samples.
    spans = [(int(count), float(last) - float(first)) for first, last, count in _SPAN.findall(tail)]
    return max(spans)[1] if spans else None
