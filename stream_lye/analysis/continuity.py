"""Tells the operator, about once a second, of holes in the data and stops in the walking."""

from collections.abc import Sequence

import numpy as np

from lye_core.arrays import Floats
from lye_core.quality.missing import Hole, HoleCounter
from lye_core.window.grid import Span
from stream_lye.analysis.samples import Samples
from stream_lye.results import Event
from stream_lye.wording import listed

_LOST_AFTER_S = 2.0
_MOST_HELD = 0.4
_FIRST_STRIDE_WITHIN_S = 12.0
_BRIDGED_EVERY_S = 30.0


class Continuity:
    """Watches the columns that `names` has a name for."""

    def __init__(
        self, source: str, names: dict[int, str], samples: Samples, bridge_s: float
    ) -> None:
        self.bridged_samples = self.missing_samples = 0
        self._source, self._samples = source, samples
        self._columns, self._names = list(names), list(names.values())
        self._holes = HoleCounter(
            len(self._names), longest_bridged=round(bridge_s * samples.rate_hz)
        )
        self._checked = self._bridged_told = 0
        self._bridged_told_row = -np.inf
        self._lost: set[int] = set()
        self._stop_told = self._held_told = False

    def check(self, last: Span | None, *, filling_gap: bool) -> list[Event]:
        """Look at the rows since the last call. `last` is the latest stride."""
        values = self._samples.excerpt(self._checked, self._columns)[1]
        self._checked = self._samples.count
        bridged, holes = self._holes.update(np.isnan(values))
        self.bridged_samples += bridged
        events = self._gaps(holes) + self._bridged() + self._held(values, last)
        # Rows that stand for lost samples come all at once; the gap is told when they end.
        return events if filling_gap else events + self._newly_lost() + self._stopped(last)

    def stride_found(self, stride: Span) -> list[Event]:
        resumed, self._stop_told = self._stop_told, False
        return [self._event(stride.start_row, "walking", "Walking.")] if resumed else []

    def _gaps(self, holes: Sequence[Hole]) -> list[Event]:
        together: dict[tuple[int, int], list[int]] = {}
        for hole in holes:
            together.setdefault((hole.start, hole.length), []).append(hole.column)
            self._lost.discard(hole.column)
        events = []
        for (start, length), columns in sorted(together.items()):
            self.missing_samples += length * len(columns) // len(self._names)
            lasted = f"{length / self._samples.rate_hz:.2f} s"
            message = f"No data from {self._named(columns)} for {lasted}; left out of the window."
            events.append(self._event(start, "gap", message))
        return events

    def _bridged(self) -> list[Event]:
        count, row = self.bridged_samples - self._bridged_told, self._samples.count - 1
        if not count or row - self._bridged_told_row < _BRIDGED_EVERY_S * self._samples.rate_hz:
            return []
        self._bridged_told, self._bridged_told_row = self.bridged_samples, row
        message = (
            f"Missing samples bridged by interpolation: {count} ({self.bridged_samples} in all)."
        )
        return [self._event(row, "bridged", message)]

    def _held(self, values: Floats, last: Span | None) -> list[Event]:
        """A sender that polls a slower sensor repeats whole rows, even in mid-stride."""
        walking = last is not None and last.end_row > self._checked - len(values)
        if self._held_told or not walking or len(self._columns) < 3:
            return []
        if (np.diff(values, axis=0) == 0).all(axis=1).mean() < _MOST_HELD:
            return []
        self._held_told = True
        message = "Many samples repeat the last, which lowers the exponent. Send each only once."
        return [self._event(self._samples.count - 1, "rate", message)]

    def _newly_lost(self) -> list[Event]:
        lost = np.flatnonzero(self._holes.open_lengths > _LOST_AFTER_S * self._samples.rate_hz)
        new = sorted(set(lost.tolist()) - self._lost)
        self._lost.update(new)
        message = (
            f"Values from {self._named(new)} are missing or frozen. Check the sensor or marker."
        )
        return [self._event(self._samples.count - 1, "channel-lost", message)] if new else []

    def _stopped(self, last: Span | None) -> list[Event]:
        row, rate_hz = self._samples.count - 1, self._samples.rate_hz
        patience_s = max(3.0, 3.5 * last.duration_s) if last else _FIRST_STRIDE_WITHIN_S
        if self._stop_told or row - (last.end_row if last else 0) < patience_s * rate_hz:
            return []
        self._stop_told = True
        if last:
            return [self._event(row, "stop", "No strides: standing, or the signal is not gait.")]
        message = "No strides so far. If the person is walking, check the sensor and the channels."
        return [self._event(row, "no-strides", message)]

    def _named(self, columns: Sequence[int]) -> str:
        if len(columns) == len(self._names) > 1:
            return "all channels"
        return listed(self._names[column] for column in columns)

    def _event(self, row: float, kind: str, message: str) -> Event:
        return Event(self._source, self._samples.source_time_at(row), kind, message)
