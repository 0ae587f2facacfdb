"""Recorded items, handed out at the pace they were recorded."""

import math
import time
from collections.abc import Callable, Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from lye_drivers.clock import host_time
from lye_drivers.source import Chunk, Item, Recording, SourceError

Floats = NDArray[np.float64]

_LONGEST_WAIT_S = 5.0
_TICK_S = 0.01
_MOST_ROWS = 1000


def items_of(recording: Recording, most_rows: int = _MOST_ROWS) -> Iterator[Item]:
    """The recording's stream, then its samples with each marker in its place among them."""
    yield recording.stream
    reached = np.fmax.accumulate(np.nan_to_num(recording.times, nan=-np.inf))
    start = 0
    for marker in [*sorted(recording.markers, key=lambda marker: marker.time), None]:
        stop = len(reached) if marker is None else int(np.searchsorted(reached, marker.time))
        for at in range(start, stop, most_rows):
            rows = slice(at, min(stop, at + most_rows))
            yield Chunk(recording.times[rows], recording.values[rows])
        start = max(start, stop)
        if marker:
            yield marker


def check_speed(speed: float) -> None:
    if not speed > 0:
        raise SourceError(f"Cannot replay at speed {speed:g}. Give a number above 0.")


class Replay:
    """A source that plays `items`. Timestamps are not touched, whatever the speed.

    `speed` is a factor, or a function from seconds of recording to seconds of playing.
    """

    def __init__(
        self, name: str, items: Iterable[Item], *, speed: float | Callable[[Floats], Floats] = 1.0
    ) -> None:
        if not callable(speed):
            check_speed(speed)
        self.name = name
        self._items = iter(items)
        self._schedule = speed if callable(speed) else lambda played_s: played_s / speed
        self._started: float | None = None
        self._chunk: Chunk | None = None
        self._due = np.empty(0)
        self._last_stamp, self._played_s = math.nan, 0.0

    def read(self, timeout_s: float) -> list[Item] | None:
        if self._chunk is None:
            item = next(self._items, None)
            if not isinstance(item, Chunk):
                return None if item is None else [item]
            self._chunk, self._due = item, self._schedule(self._played_at(item.times))
        # Pacing against one starting moment keeps late wake-ups from adding up.
        self._started = self._started or host_time()
        if len(self._due) and (wait_s := self._started + self._due[0] - host_time()) > 0:
            time.sleep(min(timeout_s, max(wait_s, _TICK_S)))
        count = int(np.searchsorted(self._due, host_time() - self._started, side="right"))
        times, values = self._chunk.times, self._chunk.values
        self._due = self._due[count:]
        self._chunk = Chunk(times[count:], values[count:]) if len(self._due) else None
        return [Chunk(times[:count], values[:count])] if count else []

    def close(self) -> None:
        self._items, self._chunk = iter(()), None

    def _played_at(self, stamps: Floats) -> Floats:
        """Seconds from the start for each stamp. Long gaps are shortened and jumps ignored."""
        usable = np.isfinite(stamps)
        steps = np.zeros(len(stamps))
        steps[usable] = np.nan_to_num(np.diff(stamps[usable], prepend=self._last_stamp))
        played = self._played_s + np.cumsum(
            np.where(steps < -1, 0, np.minimum(steps, _LONGEST_WAIT_S))
        )
        if usable.any():
            self._last_stamp, self._played_s = stamps[usable][-1], played[-1]
        return np.maximum.accumulate(played)
