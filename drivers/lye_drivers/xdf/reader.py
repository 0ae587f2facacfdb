"""One stream of an XDF file as a Recording: from a log of ours, or through pyxdf."""

import io
import logging
import math
import struct
import threading
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lye_drivers.description import channel_count, parse_info, stream_from_info, text_of
from lye_drivers.source import (
    MAX_CHANNELS,
    Channel,
    Chunk,
    Marker,
    Recording,
    SourceError,
    Stream,
)
from lye_drivers.xdf import chunks
from lye_drivers.xdf.choice import Candidate, choose
from lye_drivers.xdf.chunks import Tag
from lye_drivers.xdf.logged import OTHER_CLOCK_S, LogFile, is_log
from lye_drivers.xdf.scanner import Piece, Scanner, sound_file

MAX_MARKERS = 100_000
# pyxdf reads lengths through one buffer for all threads.
_PYXDF = threading.Lock()


def read_xdf(path: str | Path, *, stream: str | None = None) -> Recording:
    """Read a stream and the file's markers, keeping every whole chunk of a damaged file.

    `stream` is a name, type, source id or `#number`. Without it, the file must have only one stream
    of numbers, or only one that looks like motion. Timestamps are never smoothed, so gaps stay.
    """
    path = Path(path)
    return _read_log(path, stream) if is_log(path) else _read_foreign(path, stream)


def _read_log(path: Path, wanted: str | None) -> Recording:
    log = LogFile(path)
    candidates = _connections(log)
    notes = log.notes()
    chosen = choose(path, list({id(c): c for c in candidates.values()}.values()), wanted, notes)
    times, values = np.empty(chosen.samples), np.empty((chosen.samples, chosen.width))
    markers = _LoggedMarkers(chosen.source_id)
    filled = dropped = 0
    for stream_id, source, role, entry in log.read({"samples", "journal", "session"}):
        if isinstance(entry, Chunk) and candidates[stream_id] is chosen:
            rows = slice(filled, filled + len(entry.times))
            times[rows], values[rows], filled = entry.times, entry.values, rows.stop
        elif isinstance(entry, dict) and role == "journal":
            markers.add(source, entry)
        elif isinstance(entry, dict) and entry["type"] == "dropped":
            dropped += entry.get("samples", 0) if entry.get("source") == chosen.source_id else 0
    if dropped:
        notes.append(f"{dropped} samples could not be saved during the session, and are missing.")
    if (connections := sum(c is chosen for c in candidates.values())) > 1:
        notes.append(f"The {connections} connections to {chosen.stream.name!r} were joined.")
    origin = path.absolute(), chosen.source_id
    return Recording(chosen.stream, times, values, tuple(markers.found), tuple(notes), origin)


def _connections(log: LogFile) -> dict[int, Candidate]:
    """By stream id. The connections of one source with the same channels share a candidate."""
    shared: dict[tuple[str, tuple[Channel, ...]], Candidate] = {}
    candidates: dict[int, Candidate] = {}
    for stream_id, source, _, entry in log.read({"samples", "journal"}):
        if isinstance(entry, Stream):
            new = Candidate(stream_id, entry, source, len(entry.channels))
            candidates[stream_id] = shared.setdefault((source, entry.channels), new)
        elif isinstance(entry, Chunk):
            candidates[stream_id].samples += len(entry.times)
    return candidates


class _LoggedMarkers:
    """Gathers the markers of all sources on the clock of one."""

    def __init__(self, source: str) -> None:
        self.found: list[Marker] = []
        self._source = source
        self._offsets: dict[str, tuple[float, float]] = {}

    def add(self, source: str, record: dict[str, Any]) -> None:
        time = record.get("time", math.nan)
        if not math.isfinite(time):
            return
        if record["type"] == "clock-offset" and math.isfinite(record.get("offset", math.nan)):
            self._offsets[source] = time, record["offset"]
        # The operator's marker, an action, is logged once for each source.
        elif record["type"] == "marker" or (record.get("kind"), source) == ("marker", self._source):
            self.found.append(Marker(self._moved(source, time), record.get("text", "")))

    def _moved(self, source: str, time: float) -> float:
        if source == self._source or not {source, self._source} <= self._offsets.keys():
            return time
        (measured_at, theirs), (_, ours) = self._offsets[source], self._offsets[self._source]
        return time + theirs - ours if abs(time - measured_at) < OTHER_CLOCK_S else time


class _LoadedStream(NamedTuple):
    """A stream with its stamps on its own clock and on the recorder's."""

    own_times: NDArray[np.float64]
    recorder_times: NDArray[np.float64]
    values: Any
    clock_resets: int


class _Contents:
    """The first pass: which streams there are, and whether their clock offsets can be used."""

    def __init__(self, scanner: Scanner) -> None:
        self.headers: dict[int, bytes] = {}
        self.candidates: dict[int, Candidate] = {}
        self.closed: set[int] = set()
        self._first_stamps: dict[int, float] = {}
        self._offset_times: dict[int, list[float]] = defaultdict(list)
        for tag, stream_id, content in scanner:
            if stream_id is not None:
                self._add(tag, stream_id, content)
        # Some senders declare their amplifier's rate, yet send a code only when there is one.
        longest_s = max((one.declared_s for one in self.candidates.values()), default=0.0)
        for one in self.candidates.values():
            one.holds_markers |= one.is_trigger and one.declared_s < longest_s / 10

    def _add(self, tag: int, stream_id: int, content: bytes) -> None:
        if tag == Tag.STREAM_HEADER:
            self.headers[stream_id] = content
            self.candidates[stream_id] = _candidate(stream_id, content)
        elif tag == Tag.SAMPLES:
            count, at = chunks.read_varlen(content)
            self.candidates[stream_id].samples += count
            if count and content[at] == chunks.STAMPED:
                self._first_stamps.setdefault(stream_id, *struct.unpack_from("<d", content, at + 1))
        elif tag == Tag.CLOCK_OFFSET:
            self._offset_times[stream_id].append(chunks.OFFSET.unpack(content)[0])
        elif tag == Tag.STREAM_FOOTER:
            self.closed.add(stream_id)

    def offsets_apply(self, stream_id: int) -> bool:
        """False for a stream in Unix time, which pyxdf's line through the offsets would fling."""
        first = self._first_stamps.get(stream_id, 0.0)
        return any(abs(time - first) < OTHER_CLOCK_S for time in self._offset_times[stream_id])


def _read_foreign(path: Path, wanted: str | None) -> Recording:
    scanner = Scanner(path)
    contents = _Contents(scanner)
    notes = scanner.damage.notes()
    chosen = choose(path, list(contents.candidates.values()), wanted, notes)
    stream = stream_from_info(parse_info(contents.headers[chosen.stream_id]))
    if chosen.stream_id not in contents.closed:
        notes.append("The recording was not closed: the recorder crashed or is still running.")
    ids = {chosen.stream_id}
    for other in contents.candidates.values():
        if other.holds_markers and other.samples * other.width > MAX_MARKERS:
            notes.append(f"{other} has too many to be markers, and was left out.")
        elif other.holds_markers and other.samples:
            ids.add(other.stream_id)
        elif other.is_trigger and other.samples and other is not chosen:
            notes.append(f"{other} is sampled steadily, so it was not read as markers.")
    loaded = _load(path, _pieces(scanner, contents, ids))
    samples = loaded.pop(chosen.stream_id)
    times = samples.own_times
    if samples.clock_resets:
        times = samples.recorder_times
        notes.append(
            f"The clock of {stream.name!r} was reset during the recording, "
            "so times are on the recorder's clock."
        )
    with np.errstate(all="ignore"):
        markers = _markers(list(loaded.values()), samples.recorder_times, times)
        values = samples.values.astype(np.float64, copy=False)
    if markers and not any(abs(m.time - float(times[0])) < OTHER_CLOCK_S for m in markers):
        notes.append("The markers are on another clock than the samples, and do not line up.")
    return Recording(stream, times, values, markers, tuple(notes))


def _candidate(stream_id: int, header: bytes) -> Candidate:
    info = parse_info(header)
    name, kind, source_id = (text_of(info, field) for field in ("name", "type", "source_id"))
    stream = Stream(name or "unnamed", (), type=kind)
    candidate = Candidate(stream_id, stream, source_id, channel_count(info))
    if candidate.width > MAX_CHANNELS and text_of(info, "channel_format") != "string":
        return candidate
    candidate.stream = stream = stream_from_info(info)
    candidate.holds_markers = not stream.channels or (candidate.is_trigger and not stream.rate_hz)
    return candidate


def _pieces(scanner: Scanner, contents: _Contents, ids: set[int]) -> Iterator[Piece]:
    synchronised = set(filter(contents.offsets_apply, ids))
    for piece in scanner:
        if piece.stream_id in (synchronised if piece.tag == Tag.CLOCK_OFFSET else ids):
            yield piece


def _load(path: Path, pieces: Iterator[Piece]) -> dict[int, _LoadedStream]:
    import pyxdf

    file = io.BytesIO()
    file.writelines(sound_file(pieces))
    file.seek(0)
    own: dict[int, list[NDArray[np.float64]]] = defaultdict(list)

    def keep_stamps(values: Any, stamps: Any, header: Any, stream_id: int) -> tuple[Any, Any, Any]:
        own[stream_id].append(stamps)
        return values, stamps, header

    try:
        with _PYXDF, _silenced("pyxdf.pyxdf"), np.errstate(all="ignore"):
            streams, _ = pyxdf.load_xdf(file, on_chunk=keep_stamps, dejitter_timestamps=False)
    except Exception as error:
        raise SourceError(
            f"{path} is damaged beyond what can be read ({type(error).__name__} in pyxdf). "
            "Use another copy of the recording."
        ) from error
    loaded = {}
    for stream in streams:
        info, stamps = stream["info"], stream["time_stamps"]
        own_times = np.concatenate(own[info["stream_id"]])[: len(stamps)]
        resets = max(len(info["clock_segments"]) - 1, 0)
        loaded[info["stream_id"]] = _LoadedStream(own_times, stamps, stream["time_series"], resets)
    return loaded


@contextmanager
def _silenced(name: str) -> Iterator[None]:
    """pyxdf warns about its own bookkeeping; what matters to the user is in our notes."""
    logger = logging.getLogger(name)
    was_disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was_disabled


def _markers(
    streams: list[_LoadedStream], recorder_times: NDArray[np.float64], times: NDArray[np.float64]
) -> tuple[Marker, ...]:
    """The markers, moved from the recorder's clock to that of `times`."""
    shift = times - recorder_times
    known = np.flatnonzero(np.isfinite(shift))
    if not streams or not len(known):
        return ()
    known = known[np.argsort(recorder_times[known], kind="stable")]
    markers = []
    for stream in streams:
        moved = stream.recorder_times + np.interp(
            stream.recorder_times, recorder_times[known], shift[known]
        )
        for time, values in zip(moved.tolist(), stream.values, strict=True):
            if np.isfinite(time):
                texts = (v if isinstance(v, str) else f"{v:.15g}" for v in values)
                markers.append(Marker(time, ", ".join(texts)))
    return tuple(sorted(markers, key=lambda marker: marker.time))
