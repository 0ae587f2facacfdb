"""Entries in, XDF chunks out. No disk or thread is involved."""

import dataclasses
import itertools
import json
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from lye_drivers.clock import host_time
from lye_drivers.source import Battery, Chunk, ClockOffset, Item, Marker, Notice, Stream
from lye_drivers.xdf import chunks, logged
from lye_drivers.xdf.chunks import Tag
from lye_drivers.xdf.logged import OTHER_CLOCK_S, Role
from lye_drivers.xdf.scanner import MAX_TEXT_BYTES
from stream_lye.results import Action, Estimate, Event, Measure, Result, Stride, to_json

_RUN_BYTES = 256 << 10
# Readers fit a line through the offsets; two taken close together would tilt it wildly.
_OFFSET_SPACING_S = 1.0
Entry = Item | Result | Action
JournalEntry = Marker | ClockOffset | Battery | Notice | Action

_TYPES: dict[str, type[JournalEntry]] = {
    "marker": Marker,
    "clock-offset": ClockOffset,
    "battery": Battery,
    "notice": Notice,
    "action": Action,
}
_NAMES = {kind: name for name, kind in _TYPES.items()}


def to_record(entry: JournalEntry) -> dict[str, Any]:
    known = {name: value for name, value in vars(entry).items() if value is not None}
    return {"type": _NAMES[type(entry)], **known}


def from_record(record: dict[str, Any]) -> JournalEntry:
    """The inverse of `to_record`. Raises if the type is unknown or a field is missing."""
    kind = _TYPES[record["type"]]
    known = {field.name for field in dataclasses.fields(kind)}
    return kind(**{name: value for name, value in record.items() if name in known})


class Block(NamedTuple):
    """Whole chunks for the file, and how many of a source's samples they hold."""

    data: bytes
    samples: int = 0


@dataclass
class _XdfStream:
    """One XDF stream. `channels` is 0 for text."""

    stream_id: int
    channels: int = 0
    count: int = 0
    first: float = 0.0
    last: float = 0.0
    offset_time: float | None = None


@dataclass
class _Source:
    """A source's streams, and the run of samples that is growing into its next chunk.

    There is only one run, so a source's entries reach the file in the order they came.
    """

    name: str
    streams: dict[Role, _XdfStream] = field(default_factory=dict)
    run: bytearray = field(default_factory=bytearray)
    run_stream: _XdfStream | None = None
    run_count: int = 0
    offset: ClockOffset | None = None
    offset_is_new: bool = False
    sampled_s: float = 0.0


class Encoder:
    """Encodes a session for `emit`, merging small chunks until `flush`. Not thread-safe."""

    def __init__(self, emit: Callable[[Block], None]) -> None:
        self._emit = emit
        self._ids = itertools.count(1)
        self._sources: dict[str, _Source] = {}
        self._session = _Source("")
        self._with_curves: dict[Measure, Estimate] = {}
        self.note({"type": "start"})

    def add(self, name: str, entry: Entry) -> None:
        """Raises, leaving the file consistent, if the entry is malformed."""
        source = self._sources.get(name) or self._sources.setdefault(name, _Source(name))
        if isinstance(entry, Chunk):
            self._samples(source, entry)
        elif isinstance(entry, Stream):
            self._connect(source, entry)
        elif isinstance(entry, Stride | Estimate | Event):
            time = entry.time if isinstance(entry, Event) else entry.end
            self._text(source, "results", time, to_json(entry))
            if isinstance(entry, Estimate) and entry.curve is not None:
                kept = self._with_curves.get(entry.measure, entry)
                if entry.status == "ok" or kept.status != "ok" or kept is entry:
                    self._with_curves[entry.measure] = entry
        else:
            self._journal(source, entry)

    def note(self, record: dict[str, Any]) -> None:
        """Record something about the log itself."""
        self._text(self._session, "session", None, json.dumps(record))
        self._end_run(self._session)

    def flush(self) -> None:
        for source in self._sources.values():
            self._end_run(source)

    def finish(self, *, analysed: bool = False) -> None:
        """Write the footers. The session's comes last, and so marks a clean end.

        If every sample was `analysed`, a report needs only the results and each last good curve.
        """
        self.flush()
        if analysed:
            for measure, one in self._with_curves.items():
                curve = [value if math.isfinite(value) else None for value in one.curve.tolist()]
                self.note({"type": "curve", "measure": measure, "curve": curve, "fit": one.fit})
            self.note({"type": "analysed"})
        for source in self._sources.values():
            for xdf in source.streams.values():
                self._footer(source, xdf)
        longest_s = max((source.sampled_s for source in self._sources.values()), default=0.0)
        for xdf in self._session.streams.values():
            self._footer(self._session, xdf, duration_s=longest_s)

    def _connect(self, source: _Source, stream: Stream) -> None:
        self._end_run(source)
        if previous := source.streams.pop("samples", None):
            self._footer(source, previous)
        xdf = _XdfStream(next(self._ids), len(stream.channels))
        self._emit(Block(logged.stream_header(xdf.stream_id, source.name, "samples", stream)))
        source.streams["samples"] = xdf
        source.offset_is_new = False

    def _samples(self, source: _Source, chunk: Chunk) -> None:
        times, values = np.asarray(chunk.times, np.float64), np.asarray(chunk.values, np.float64)
        if not len(times):
            return
        xdf = source.streams.get("samples")
        if not xdf or not xdf.channels or values.shape != (*times.shape, xdf.channels):
            raise ValueError("its samples do not match the channels that it announced")
        step = _RUN_BYTES // (8 * xdf.channels) + 1
        for start in range(0, len(times), step):
            stamps = times[start : start + step]
            if not np.isfinite(stamps).all():
                stamps, record = logged.finite_stamps(stamps, xdf.last if xdf.count else None)
                self._text(source, "journal", None, json.dumps(record))
            packed = chunks.pack_numbers(stamps, values[start : start + step])
            self._extend(source, xdf, packed, len(stamps), float(stamps[0]), float(stamps[-1]))
        if source.offset_is_new:
            self._offset(source, xdf)

    def _journal(self, source: _Source, entry: JournalEntry) -> None:
        time = getattr(entry, "time", None)
        text = json.dumps(to_record(entry), default=float, separators=(",", ":"))
        if isinstance(entry, ClockOffset) and math.isfinite(entry.time + entry.offset):
            source.offset, source.offset_is_new = entry, True
        self._text(source, "journal", time, text)
        if isinstance(entry, Marker):
            self._text(source, "markers", time, entry.text)
        elif isinstance(entry, Action):
            named = entry.text if entry.kind == "marker" else f"{entry.kind} {entry.text}".strip()
            self._text(source, "markers", time, named or entry.kind)

    def _offset(self, source: _Source, xdf: _XdfStream) -> None:
        """Give other readers the latest offset, unless it would mislead them."""
        offset, source.offset_is_new = source.offset, False
        if offset is None or abs(offset.time - xdf.last) > OTHER_CLOCK_S:
            return
        if xdf.offset_time is None or abs(offset.time - xdf.offset_time) >= _OFFSET_SPACING_S:
            self._emit(Block(chunks.offset_chunk(xdf.stream_id, offset.time, offset.offset)))
            xdf.offset_time = offset.time

    def _text(self, source: _Source, role: Role, time: float | None, text: str) -> None:
        time = _on_host_clock(source, time)
        packed = chunks.pack_text(time, text)
        if len(packed) > MAX_TEXT_BYTES - 2 * _RUN_BYTES:
            raise ValueError("its text is too long")
        xdf = source.streams.get(role)
        if xdf is None:
            xdf = source.streams[role] = _XdfStream(next(self._ids), offset_time=time)
            self._emit(Block(logged.stream_header(xdf.stream_id, source.name, role)))
            self._emit(Block(chunks.offset_chunk(xdf.stream_id, time, 0.0)))
        self._extend(source, xdf, packed, 1, time, time)

    def _extend(
        self, source: _Source, xdf: _XdfStream, packed: bytes, count: int, first: float, last: float
    ) -> None:
        if source.run_stream is not xdf or len(source.run) >= _RUN_BYTES:
            self._end_run(source)
        source.run_stream = xdf
        source.run += packed
        source.run_count += count
        if not xdf.count:
            xdf.first = first
        xdf.count += count
        xdf.last = last

    def _end_run(self, source: _Source) -> None:
        if xdf := source.run_stream:
            data = chunks.samples_chunk(xdf.stream_id, source.run_count, source.run)
            self._emit(Block(data, source.run_count if xdf.channels else 0))
            source.run, source.run_stream, source.run_count = bytearray(), None, 0

    def _footer(self, source: _Source, xdf: _XdfStream, **more: float) -> None:
        if xdf.channels:
            source.sampled_s += max(0.0, xdf.last - xdf.first)
        if xdf.offset_time is None:
            # pyxdf warns about a stream without offsets.
            self._emit(Block(chunks.offset_chunk(xdf.stream_id, xdf.first, 0.0)))
        fields = {
            "first_timestamp": xdf.first,
            "last_timestamp": xdf.last,
            "sample_count": xdf.count,
        }
        xml = chunks.info_xml(fields | more)
        self._emit(Block(chunks.encode_chunk(Tag.STREAM_FOOTER, xdf.stream_id, xml)))


def _on_host_clock(source: _Source, time: float | None) -> float:
    """Text streams outlive a source's connections, so they cannot be on its clock."""
    if time is None or not math.isfinite(time):
        return host_time()
    if source.offset is not None and abs(source.offset.time - time) <= OTHER_CLOCK_S:
        return float(time + source.offset.offset)
    return float(time)
