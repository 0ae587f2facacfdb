"""How stream-lye's own logs use XDF. The manual's page on logs describes the format.

XML cannot hold every character, and other readers cannot take every timestamp. So the standard
fields hold what other tools can use, and the exact originals stand beside them as JSON.
"""

import dataclasses
import json
from collections.abc import Container, Iterator
from pathlib import Path
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from lye_drivers.description import parse_info, text_of
from lye_drivers.source import Channel, Chunk, SourceError, Stream
from lye_drivers.xdf import chunks
from lye_drivers.xdf.chunks import Tag
from lye_drivers.xdf.scanner import Scanner

FORMAT_VERSION = 1
# Stamps this far from the times of the clock offsets are on another clock, such as Unix time.
OTHER_CLOCK_S = 86_400.0

Role = Literal["session", "samples", "journal", "results", "markers", "notes"]


class Logged(NamedTuple):
    """A Stream or Chunk of "samples", a line of "results", or another role's JSON record."""

    stream_id: int
    source: str
    role: Role
    entry: Stream | Chunk | str | dict[str, Any]


def is_log(path: str | Path) -> bool:
    """Whether the file starts like a log of ours."""
    try:
        if not Path(path).is_file():  # Opening a pipe would wait for its writer.
            return False
        with Path(path).open("rb") as file:
            start = file.read(256)
    except (OSError, ValueError):
        return False
    return start.startswith(chunks.MAGIC) and b"</version><stream_lye>" in start


def file_header(*, version: str, started: str, settings: str) -> bytes:
    own = {"format_version": FORMAT_VERSION, "product_version": version, "settings": settings}
    xml = chunks.info_xml({"version": "1.0", "stream_lye": own, "datetime": started})
    return chunks.MAGIC + chunks.encode_chunk(Tag.FILE_HEADER, None, xml)


def stream_header(stream_id: int, source: str, role: Role, stream: Stream | None = None) -> bytes:
    """The header of a source's samples, which `stream` describes, or of a stream of text."""
    exact: dict[str, object] = {"source": source, "role": role}
    desc: dict[str, object] = {}
    fields: dict[str, object] = {
        "name": f"stream-lye {role}" + (f" ({source})" if source else ""),
        "type": role.title(),
        "channel_count": 1,
        "nominal_srate": 0,
        "channel_format": "string",
    }
    if stream is not None:
        exact["stream"] = dataclasses.asdict(stream)
        name = stream.name.strip() or source.strip() or "unnamed"
        fields |= {"name": name, "type": stream.type, "source_id": source}
    if stream is not None and stream.channels:
        fields |= {"channel_count": len(stream.channels), "channel_format": "double64"}
        if stream.rate_hz is not None and 0 < stream.rate_hz < np.inf:
            fields["nominal_srate"] = float(stream.rate_hz)
        labels = [{"label": c.name, "unit": c.unit, "type": c.quantity} for c in stream.channels]
        desc["channels"] = {"channel": labels}
        # Without this, pyxdf spreads the samples evenly over short gaps.
        desc["synchronization"] = {"can_drop_samples": "true"}
    desc["stream_lye"] = json.dumps(exact, default=float)
    xml = chunks.info_xml(fields | {"desc": desc})
    return chunks.encode_chunk(Tag.STREAM_HEADER, stream_id, xml)


def finite_stamps(
    times: NDArray[np.float64], previous: float | None
) -> tuple[NDArray[np.float64], dict[str, Any]]:
    """`times` with the last finite stamp in place of NaN and infinity, and a record to undo it."""
    finite = np.isfinite(times)
    if previous is None:
        previous = times[finite][0] if finite.any() else 0.0
    last = np.maximum.accumulate(np.where(finite, np.arange(len(times)), -1))
    record = {
        "type": "stamps",
        "rows": np.flatnonzero(~finite).tolist(),
        "bytes": times[~finite].astype("<f8").tobytes().hex(),
    }
    return np.where(last < 0, previous, times[last]), record


class LogFile:
    """A log of ours on disk: the fields of its header, and passes over its content."""

    def __init__(self, path: str | Path) -> None:
        self._scanner = Scanner(path)
        self._unreadable = 0
        self._closed_cleanly = False
        first = next(iter(self._scanner), None)
        info = parse_info(first.content if first and first.tag == Tag.FILE_HEADER else "<info/>")
        written = text_of(info, "stream_lye/format_version")
        if not written.isdecimal() or len(written) > 9:
            raise SourceError(
                f"{path} is not a stream-lye log, or the header with its settings is cut off or "
                "damaged. If it holds samples, `stream-lye repair` saves them as plain XDF."
            )
        self.format_version = int(written)
        self.version = text_of(info, "stream_lye/product_version")
        self.settings = text_of(info, "stream_lye/settings")
        self.started = text_of(info, "datetime")
        if self.format_version > FORMAT_VERSION:
            raise SourceError(
                f"{path} has log format {self.format_version}, from stream-lye {self.version!r}; "
                f"this version reads formats up to {FORMAT_VERSION}. Update stream-lye to open it."
            )

    def read(self, roles: Container[Role]) -> Iterator[Logged]:
        """Every Stream, and the content of the streams with these roles, in file order."""
        decoder = _Decoder(roles)
        unreadable = 0
        for tag, stream_id, content in self._scanner:
            try:
                if stream_id is None:
                    continue
                if tag == Tag.STREAM_HEADER:
                    yield from decoder.declare(stream_id, content)
                elif tag == Tag.SAMPLES:
                    yield from decoder.decode(stream_id, content, self._scanner.damage.stretches)
                elif tag == Tag.STREAM_FOOTER and stream_id == decoder.session_id:
                    self._closed_cleanly = True
            except (ValueError, LookupError, TypeError, RecursionError):
                unreadable += 1
                self._unreadable = max(self._unreadable, unreadable)

    def notes(self) -> list[str]:
        """What is wrong with the file, as far as a whole pass has shown."""
        notes = self._scanner.damage.notes()
        if self._unreadable:
            notes.append(f"Chunks with damaged content were left out: {self._unreadable}.")
        if not self._closed_cleanly:
            notes.append(
                "The log was not closed: the session crashed, lost its disk or is still running."
            )
        return notes


class _Decoder:
    """The state of one pass. Damaged content raises whatever it leads to."""

    def __init__(self, roles: Container[Role]) -> None:
        self.session_id: int | None = None
        self._roles = roles
        self._headers: dict[int, tuple[str, Role, int]] = {}
        self._stamps: dict[str, tuple[int, dict[str, Any]]] = {}

    def declare(self, stream_id: int, content: bytes) -> Iterator[Logged]:
        exact = json.loads(text_of(parse_info(content), "desc/stream_lye"))
        source, role = exact["source"], exact["role"]
        if role not in get_args(Role):
            raise ValueError("an unknown role")
        channels: tuple[Channel, ...] = ()
        if role == "session":
            self.session_id = stream_id
        elif role == "samples":
            channels = tuple(Channel(**channel) for channel in exact["stream"]["channels"])
            stream = Stream(**exact["stream"] | {"channels": channels})
            yield Logged(stream_id, source, role, stream)
        self._headers[stream_id] = source, role, len(channels)

    def decode(self, stream_id: int, content: bytes, damaged_so_far: int) -> Iterator[Logged]:
        source, role, channels = self._headers[stream_id]
        if role not in self._roles:
            return
        if role == "samples":
            times, values = chunks.unpack_doubles(content, channels)
            damaged_then, record = self._stamps.pop(source, (-1, {}))
            # Damage since the record may have taken the chunk that it was meant for.
            if damaged_then == damaged_so_far:
                times[record["rows"]] = np.frombuffer(bytes.fromhex(record["bytes"]), "<f8")
            yield Logged(stream_id, source, role, Chunk(times, values))
            return
        for text in map(bytes.decode, chunks.unpack_texts(content)):
            if role == "results":
                yield Logged(stream_id, source, role, text)
            elif (record := json.loads(text))["type"] == "stamps":
                self._stamps[source] = damaged_so_far, record
            else:
                yield Logged(stream_id, source, role, record)
