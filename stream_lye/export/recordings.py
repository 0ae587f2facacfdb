"""One log's samples and markers, sorted into BIDS recordings."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lye_core.arrays import Floats
from lye_drivers.source import Chunk, ClockOffset, Marker, Stream
from stream_lye.channels.selection import with_labels
from stream_lye.export.channels import ChannelRow, channel_rows
from stream_lye.log import Entry, Log
from stream_lye.results import Action, Event
from stream_lye.settings import Settings

MISSING = "n/a"
_BREAK_S = 1.0  # a longer step between stamps is a gap, or a clock that was reset
_MOST_WAITING_VALUES = 200_000


class MotionFile:
    """The samples of one source while its channels and its clock last, written as they are read.

    Its last column is the time since its first sample, whose own stamp may be a date.
    """

    def __init__(self, source: str, stream: Stream, path: Path, settings: Settings) -> None:
        self.source, self.stream, self.path = source, stream, path
        self.channels: dict[int, ChannelRow] = {}
        self.first = self.latest = math.nan
        self.offsets: list[ClockOffset] = []
        self._settings = settings
        self._waiting: list[Chunk] = []
        self._waiting_values = self._steps = 0
        self._stepped_s = 0.0

    @property
    def measured_hz(self) -> float | None:
        return round(self._steps / self._stepped_s, 6) if self._stepped_s > 0 else None

    @property
    def rate_hz(self) -> float | None:
        return self.stream.rate_hz or self.measured_hz

    def continues_with(self, stream: Stream, chunk: Chunk) -> bool:
        """Whether samples that come after a reconnection belong in this file."""
        went_back = bool(np.any(chunk.times[:1] < self.latest - _BREAK_S))
        return stream.channels == self.stream.channels and not went_back

    def add(self, chunk: Chunk) -> None:
        stamps = chunk.times[np.isfinite(chunk.times)]
        if len(stamps):
            steps = np.diff(stamps, prepend=self.latest)
            steps = steps[np.abs(steps) < _BREAK_S]
            self._steps, self._stepped_s = (
                self._steps + len(steps),
                self._stepped_s + float(steps.sum()),
            )
            self.first = self.first if math.isfinite(self.first) else float(stamps[0])
            self.latest = float(stamps[-1])
        self._waiting.append(chunk)
        self._waiting_values += chunk.values.size
        if self._waiting_values > _MOST_WAITING_VALUES:
            self.flush()

    def flush(self) -> None:
        if not self._waiting:
            return
        times = np.concatenate([chunk.times for chunk in self._waiting])
        values = np.concatenate([chunk.values for chunk in self._waiting])
        self._waiting, self._waiting_values = [], 0
        if not self.path.exists():
            largest = np.fmax.reduce(values, axis=0)
            self.channels = channel_rows(self.stream, self._settings.signals, largest)
        with self.path.open("a", encoding="utf-8", newline="") as file:
            file.writelines(_lines(values[:, list(self.channels)], times - self.first))

    def onset(self, host_time: float) -> float:
        """Seconds from the first sample to a moment on the computer's clock."""
        nearest = min(
            self.offsets, key=lambda one: abs(one.time + one.offset - host_time), default=None
        )
        return host_time - (nearest.offset if nearest else 0.0) - self.first

    @property
    def host_start(self) -> float:
        return self.first + (self.offsets[0].offset if self.offsets else 0.0)


class Occurrence(NamedTuple):
    """A marker. It came with the samples of `motion`, if any; a phase is no other source's."""

    time: float
    text: str
    motion: MotionFile | None
    offset: float | None
    is_phase: bool


@dataclass
class _SourceState:
    stream: Stream | None = None
    reconnected: bool = False
    offset: ClockOffset | None = None
    files: list[MotionFile] = field(default_factory=list)
    moments: list[Occurrence] = field(default_factory=list)

    def mark(self, time: float, text: str, *, is_phase: bool) -> None:
        motion = self.files[-1] if self.files else None
        offset = self.offset.offset if self.offset else None
        self.moments.append(Occurrence(time, text, motion, offset, is_phase))


class LogContents:
    """Reads `log` once, and leaves a headerless table in `folder` for each of its `files`."""

    def __init__(self, log: Log, folder: Path) -> None:
        self._settings, self._folder = log.settings, folder
        self._sources: dict[str, _SourceState] = {}
        self.files: list[MotionFile] = []
        for source, entry in log.entries():
            self._take(source, self._sources.setdefault(source, _SourceState()), entry)
        for file in self.files:
            file.flush()
        usable = (file for file in self.files if file.channels and file.rate_hz)
        self.files = sorted(usable, key=lambda file: file.source)

    def events(self, file: MotionFile) -> list[tuple[float, str]]:
        """Every source's markers, as seconds since the first sample of `file`, and text."""
        events = []
        for source, state in self._sources.items():
            for time, text, motion, offset, is_phase in state.moments:
                if source == file.source and (motion or state.files[0]) is file:
                    events.append((time - file.first, text))
                elif source == file.source or not is_phase:
                    if offset is None:
                        offset = state.offset.offset if state.offset else 0.0
                    events.append((file.onset(time + offset), text))
        if len(self.files) > 1:  # BIDS lines recordings up by their dates, or by a shared event
            events.append((file.onset(max(one.host_start for one in self.files)), "sync"))
        return sorted((one for one in events if math.isfinite(one[0])), key=lambda one: one[0])

    def _take(self, source: str, state: _SourceState, entry: Entry) -> None:
        if isinstance(entry, Stream):
            state.stream, state.reconnected = entry, True
            with contextlib.suppress(ValueError):  # the labels may be meant for another source
                state.stream = with_labels(entry, self._settings.for_source(source))
        elif isinstance(entry, ClockOffset):
            state.offset = entry
        elif isinstance(entry, Chunk) and state.stream and len(entry.times):
            file = self._file_for(source, state, state.stream, entry)
            if state.offset and file.offsets[-1:] != [state.offset]:
                file.offsets.append(state.offset)
            file.add(entry)
        elif isinstance(entry, Marker) or (isinstance(entry, Action) and entry.kind == "marker"):
            state.mark(entry.time, entry.text, is_phase=False)
        elif isinstance(entry, Event) and (entry.kind, entry.reason) == ("marker", "phase"):
            state.mark(entry.time, entry.message, is_phase=True)

    def _file_for(
        self, source: str, state: _SourceState, stream: Stream, chunk: Chunk
    ) -> MotionFile:
        if not state.files or (
            state.reconnected and not state.files[-1].continues_with(stream, chunk)
        ):
            path = self._folder / f"{len(self.files)}.tsv"
            self.files.append(MotionFile(source, stream, path, self._settings))
            state.files.append(self.files[-1])
        state.reconnected = False
        return state.files[-1]


def _lines(values: Floats, latencies: Floats) -> Iterator[str]:
    for row, latency in zip(values.tolist(), latencies.tolist(), strict=True):
        line = "\t".join([*map(repr, row), f"{latency:.6f}\n"])
        yield line.replace("-inf", MISSING).replace("inf", MISSING).replace("nan", MISSING)
