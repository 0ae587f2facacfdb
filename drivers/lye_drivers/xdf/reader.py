"""One stream of an XDF file as a Recording."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from lye_drivers.source import Channel, Chunk, Marker, Recording, Stream
from lye_drivers.xdf.choice import Candidate, choose
from lye_drivers.xdf.foreign import read_foreign
from lye_drivers.xdf.logged import OTHER_CLOCK_S, LogFile, is_log


def read_xdf(path: str | Path, *, stream: str | None = None) -> Recording:
    """Read a stream and the file's markers, keeping every whole chunk of a damaged file.

    `stream` is a name, type, source id or `#number`. Without it, the file must have only one stream
    of numbers, or only one that looks like motion. Timestamps are never smoothed, so gaps stay.
    """
    path = Path(path)
    return _read_log(path, stream) if is_log(path) else read_foreign(path, stream)


def _read_log(path: Path, wanted: str | None) -> Recording:
    log = LogFile(path)
    candidates, streams = _connections(log)
    notes = log.notes()
    chosen = choose(path, list({id(c): c for c in candidates.values()}.values()), wanted, notes)
    times, values = np.empty(chosen.samples), np.empty((chosen.samples, chosen.width))
    markers = _Markers(chosen.source_id)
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
        notes.append(f"The {connections} connections to {chosen.name!r} were joined.")
    return Recording(streams[chosen.stream_id], times, values, tuple(markers.found), tuple(notes))


def _connections(log: LogFile) -> tuple[dict[int, Candidate], dict[int, Stream]]:
    """By stream id. The connections of one source with the same channels share a candidate."""
    shared: dict[tuple[str, tuple[Channel, ...]], Candidate] = {}
    candidates: dict[int, Candidate] = {}
    streams: dict[int, Stream] = {}
    for stream_id, source, _, entry in log.read({"samples", "journal"}):
        if isinstance(entry, Stream):
            width = len(entry.channels)
            new = Candidate(stream_id, entry.name, entry.type, source, width, entry.channels)
            candidates[stream_id] = shared.setdefault((source, entry.channels), new)
            if candidates[stream_id] is new:
                streams[stream_id] = entry
        elif isinstance(entry, Chunk):
            candidates[stream_id].samples += len(entry.times)
    return candidates, streams


class _Markers:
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
