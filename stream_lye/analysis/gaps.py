"""The gaps: tells the operator, once a second, of holes in the data and stops in the walking."""

from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np

from lye_core.quality.missing import Hole, HoleCounter
from lye_core.window.grid import Span
from stream_lye.analysis import messages
from stream_lye.analysis.window import Samples, Window
from stream_lye.channels.plan import Plan
from stream_lye.results import Event
from stream_lye.settings import Settings

_LOST_AFTER_S = 2.0
_FIRST_STRIDE_WITHIN_S = 12.0
_BRIDGED_EVERY_S = 30.0
# In percent of the exponent of 50 strides. A window stays in doubt until the lower is reached.
_MOST_DOUBT, _LITTLE_DOUBT = 3.0, 2.0


class Gaps:
    """Watches the analysed channels and the leading stride sensor."""

    def __init__(self, source: str, plan: Plan, settings: Settings, samples: Samples) -> None:
        self._source, self._samples = source, samples
        leading = [column for sensor in plan.stride_sensors[:1] for column in sensor.columns]
        self._columns = sorted({*plan.analysed_columns, *leading})
        self._names = plan.names(self._columns)
        self._holes = HoleCounter(
            len(self._names), longest_bridged=round(settings.window.bridge_s * samples.rate_hz)
        )
        self._bridged_samples = self._missing_samples = 0
        self._last: Span | None = None
        self._checked = self._bridged_told = 0
        self._bridged_told_row = -np.inf
        self._lost: set[int] = set()
        self._stop_told = self._spoilt = False
        self._doubts: deque[tuple[int, float]] = deque()

    @property
    def loss_percent(self) -> float:
        return 100 * (self._bridged_samples + self._missing_samples) / max(1, self._samples.count)

    def step(self, *, filling_gap: bool) -> list[Event]:
        """Look at the last second of rows, if it is complete."""
        if self._samples.count % round(self._samples.rate_hz):
            return []
        last = self._last
        values = self._samples.excerpt(self._checked, self._columns)[1]
        self._checked = self._samples.count
        bridged, holes = self._holes.update(np.isnan(values))
        self._bridged_samples += bridged
        events = self._gaps(holes) + self._bridged()
        # Rows that stand for lost samples come all at once; the gap is told when they end.
        return events if filling_gap else events + self._newly_lost() + self._stopped(last)

    def add_doubt(self, percent: float) -> None:
        """Note what the clock makes of the losses before the next row."""
        if percent:
            self._doubts.append((self._samples.count, percent))
        while self._doubts and self._doubts[0][0] < self._samples.first:
            self._doubts.popleft()

    def spoil(self, window: Window) -> bool:
        """Whether lost packets may have moved the window's exponents too far to be trusted."""
        start, end = window.strides[0].start_row, window.strides[-1].end_row
        doubt = sum(percent for row, percent in self._doubts if start <= row <= end)
        # One gap weighs more among fewer strides, but is no reason to doubt them.
        doubt *= 50 / max(len(window.strides), 25)
        self._spoilt = doubt > (_LITTLE_DOUBT if self._spoilt else _MOST_DOUBT)
        return self._spoilt

    def on_stride(self, stride: Span) -> list[Event]:
        resumed, self._stop_told, self._last = self._stop_told, False, stride
        return [self._event(messages.WALKING, stride.start_row)] if resumed else []

    def _gaps(self, holes: Sequence[Hole]) -> list[Event]:
        together: dict[tuple[int, int], list[int]] = {}
        for hole in holes:
            together.setdefault((hole.start, hole.length), []).append(hole.column)
            self._lost.discard(hole.column)
        events = []
        for (start, length), columns in sorted(together.items()):
            self._missing_samples += length * len(columns) // len(self._names)
            hole_s, names = length / self._samples.rate_hz, self._named(columns)
            events.append(self._event(messages.GAP, start, channels=names, duration_s=hole_s))
        return events

    def _bridged(self) -> list[Event]:
        count, row = self._bridged_samples - self._bridged_told, self._samples.count - 1
        if not count or row - self._bridged_told_row < _BRIDGED_EVERY_S * self._samples.rate_hz:
            return []
        self._bridged_told, self._bridged_told_row = self._bridged_samples, row
        return [self._event(messages.BRIDGED, row, count=count, total=self._bridged_samples)]

    def _newly_lost(self) -> list[Event]:
        lost = np.flatnonzero(self._holes.open_lengths > _LOST_AFTER_S * self._samples.rate_hz)
        new = sorted(set(lost.tolist()) - self._lost)
        self._lost.update(new)
        row = self._samples.count - 1
        return [self._event(messages.CHANNEL_LOST, row, channels=self._named(new))] if new else []

    def _stopped(self, last: Span | None) -> list[Event]:
        row, rate_hz = self._samples.count - 1, self._samples.rate_hz
        patience_s = max(3.0, 3.5 * last.duration_s) if last else _FIRST_STRIDE_WITHIN_S
        if self._stop_told or row - (last.end_row if last else 0) < patience_s * rate_hz:
            return []
        self._stop_told = True
        return [self._event(messages.STOPPED if last else messages.NO_STRIDES, row)]

    def _named(self, columns: Sequence[int]) -> list[str]:
        every = len(columns) == len(self._names) > 1
        return [messages.ALL_CHANNELS] if every else [self._names[column] for column in columns]

    def _event(self, message: messages.Message, row: float, **details: Any) -> Event:
        return message.at(self._source, self._samples.source_time_at(row), **details)
