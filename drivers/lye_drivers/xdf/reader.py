"""One stream of an XDF file as a Recording: from a log of ours, or through pyxdf."""

import io
import logging
import math
import re
import struct
import threading
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lye_drivers.description import channel_count, parse_info, stream_from_info, text_of
from lye_drivers.source import (
    MAX_CHANNELS,
    MAX_VALUES,
    Channel,
    Chunk,
    Marker,
    Recording,
    SourceError,
    Stream,
)
from lye_drivers.xdf import chunks
from lye_drivers.xdf.chunks import Tag
from lye_drivers.xdf.logged import OTHER_CLOCK_S, LogFile, is_log
from lye_drivers.xdf.scanner import Piece, Scanner, sound_file

_LISTED = 20
_MOTION = re.compile(
    r"mocap|motion|accel|gyro|kinemat|inertial|position|(?<![a-z])(?:acc|gyr|imu)(?![a-z])",
    re.IGNORECASE,
)
_MOTION_UNITS = {"m/s^2", "g", "mg", "rad/s", "deg/s"}
MAX_MARKERS = 100_000
_MARKER_TYPE = re.compile(r"marker|event|trigger", re.IGNORECASE)
# pyxdf reads lengths through one buffer for all threads.
_PYXDF = threading.Lock()


@dataclass
class _Candidate:
    """What a first pass learns about a stream. `width` counts channels, even past the limit."""

    stream_id: int
    stream: Stream
    source_id: str
    width: int
    holds_markers: bool = False
    samples: int = 0

    @property
    def is_usable(self) -> bool:
        return bool(self.samples) and not self.holds_markers

    @property
    def is_trigger(self) -> bool:
        """Motion capture also has "Markers", but never on a single channel."""
        return self.width == 1 and bool(_MARKER_TYPE.search(self.stream.type))

    @property
    def declared_s(self) -> float:
        return self.samples / (self.stream.rate_hz or math.inf)

    @property
    def looks_like_motion(self) -> bool:
        return bool(_MOTION.search(f"{self.stream.name} {self.stream.type}")) or any(
            c.quantity not in ("", "other") or c.unit in _MOTION_UNITS or _MOTION.search(c.name)
            for c in self.stream.channels
        )

    def __str__(self) -> str:
        holds = "markers" if self.holds_markers else f"samples of {self.width} channels"
        size = f"{self.samples} {holds}" if self.samples else "empty"
        return (
            f"#{self.stream_id} {self.stream.name[:80]!r} (type {self.stream.type[:40]!r}, {size})"
        )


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
    chosen = _choose(path, list({id(c): c for c in candidates.values()}.values()), wanted, notes)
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


def _connections(log: LogFile) -> dict[int, _Candidate]:
    """By stream id. The connections of one source with the same channels share a candidate."""
    shared: dict[tuple[str, tuple[Channel, ...]], _Candidate] = {}
    candidates: dict[int, _Candidate] = {}
    for stream_id, source, _, entry in log.read({"samples", "journal"}):
        if isinstance(entry, Stream):
            new = _Candidate(stream_id, entry, source, len(entry.channels))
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


def _choose(
    path: Path, candidates: Sequence[_Candidate], wanted: str | None, notes: list[str]
) -> _Candidate:
    """The stream called `wanted`, or else the only one that could be meant.

    `notes` say what is wrong with the file; a choice among several streams is added to them.
    """
    matches = candidates if wanted is None else _matching(candidates, wanted)
    usable = [c for c in matches if c.is_usable]
    chosen = usable
    if len(usable) > 1 and wanted is None:
        chosen = [c for c in usable if c.looks_like_motion]
    if len(chosen) != 1:
        raise _refusal(path, candidates, wanted, notes)
    if len(usable) > 1:
        notes.append(
            f"Using {chosen[0]}, the only stream that looks like motion. "
            "To read another, give its name as the source's stream."
        )
    if chosen[0].samples * (chosen[0].width + 1) > MAX_VALUES:
        raise SourceError(
            f"{path}: {chosen[0]} is too large to open at once; the limit is {MAX_VALUES:,} "
            "values. Split the recording."
        )
    return chosen[0]


def _matching(candidates: Sequence[_Candidate], wanted: str) -> list[_Candidate]:
    keys = [(c.stream.name, f"#{c.stream_id}", c.source_id, c.stream.type) for c in candidates]
    for fold in (str, str.casefold):
        for field in range(4):
            found = [
                candidate
                for candidate, key in zip(candidates, keys, strict=True)
                if fold(key[field]) == fold(wanted)
            ]
            if found:
                return found
    return []


def _refusal(
    path: Path, candidates: Sequence[_Candidate], wanted: str | None, notes: list[str]
) -> SourceError:
    def error(cause: str, advice: str, setting: str | None = None) -> SourceError:
        return SourceError(" ".join([f"{path} {cause}.", *notes, advice]), setting)

    if not candidates:
        return error("holds no streams", "Check that it is the file you meant.")
    listing = "; ".join(map(str, candidates[:_LISTED]))
    if len(candidates) > _LISTED:
        listing += f"; and {len(candidates) - _LISTED} more"
    if not any(c.is_usable for c in candidates):
        return error(f"has no samples to analyse, only {listing}", "Check what was recorded.")
    if wanted is None:
        cause = "has several streams that could be analysed"
    elif not (matches := _matching(candidates, wanted)):
        cause = f"has no stream called {wanted!r}"
    elif not any(c.is_usable for c in matches):
        cause = f"has no samples to analyse in {wanted!r}"
    else:
        cause = f"has several streams called {wanted!r}"
    advice = "Choose one by its name, type, source id or #number"
    return error(f"{cause}. It holds {listing}", advice, "source.stream")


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
        self.candidates: dict[int, _Candidate] = {}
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
    chosen = _choose(path, list(contents.candidates.values()), wanted, notes)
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


def _candidate(stream_id: int, header: bytes) -> _Candidate:
    info = parse_info(header)
    name, kind, source_id = (text_of(info, field) for field in ("name", "type", "source_id"))
    stream = Stream(name or "unnamed", (), type=kind)
    candidate = _Candidate(stream_id, stream, source_id, channel_count(info))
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
