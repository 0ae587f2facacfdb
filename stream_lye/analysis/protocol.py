"""The protocol: its phases begin at the first stride, and run on the source's clock."""

from typing import Literal, NamedTuple

from lye_core.window.grid import Span
from stream_lye.analysis import messages
from stream_lye.analysis.window import Samples
from stream_lye.results import Event
from stream_lye.settings import PhaseKind, ProtocolSettings

# A phase counted in strides ends where a stride does, and the next stride starts there.
_SAME_TIME_S = 1e-6


class PhaseProgress(NamedTuple):
    """Phase `number`, from 0, has `left` of its `length` to go, and has `begun` after a stride."""

    number: int
    name: str
    kind: PhaseKind
    left: float
    length: float
    unit: Literal["seconds", "strides"]
    begun: bool


class BaselineEdge(NamedTuple):
    """A baseline phase's first stride comes next, or the phase has ended."""

    starts: bool
    time: float


class Protocol:
    """Times are on the steady clock, which never goes back; events are on the source's."""

    def __init__(self, source: str, settings: ProtocolSettings) -> None:
        self._source, self._phases = source, settings.phases
        self._lengths = [float(one.seconds or one.strides or 0) for one in self._phases]
        self._number = self._strides = 0
        self._began: float | None = None
        self._now = self._shift_s = 0.0

    @property
    def finished(self) -> bool:
        return 0 < len(self._phases) <= self._number

    def progress(self) -> PhaseProgress | None:
        """None without a protocol, and after its last phase. Safe from any thread."""
        number, began = self._number, self._began
        if number >= len(self._phases):
            return None
        phase, length = self._phases[number], self._lengths[number]
        elapsed_s = 0.0 if began is None else self._now - began
        left = max(0.0, length - (elapsed_s if phase.seconds else self._strides))
        unit: Literal["seconds", "strides"] = "seconds" if phase.seconds else "strides"
        return PhaseProgress(number, phase.name, phase.kind, left, length, unit, began is not None)

    def step(self, samples: Samples) -> list[Event | BaselineEdge]:
        """End the phases whose time is up at the newest sample."""
        if self._number >= len(self._phases) or not samples.count:
            return []
        self._now = samples.time_at(samples.count - 1)
        self._shift_s = samples.source_time_at(samples.count - 1) - self._now
        return self._end_due(self._now)

    def before_stride(self, stride: Span, samples: Samples) -> list[Event | BaselineEdge]:
        news = self.step(samples)
        if self._phases and self._began is None:
            news += self._begin(stride.start_s) + self._end_due(stride.start_s)
        if self._began is None or self.finished or stride.start_s < self._began - _SAME_TIME_S:
            return news
        self._strides += 1
        if self._strides == 1 and self._phases[self._number].kind == "baseline":
            news.append(BaselineEdge(True, stride.start_s + self._shift_s))
        return news

    def after_stride(self, stride: Span) -> list[Event | BaselineEdge]:
        progress = self.progress()
        if progress and progress.unit == "strides" and progress.begun and not progress.left:
            return self._end(stride.end_s)
        return []

    def skip(self, number: int, time: float) -> list[Event | BaselineEdge]:
        """A phase is named by its number, so that a late click cannot skip the next one."""
        if not self._number <= number < len(self._phases):
            return []
        self._lengths[number] = 0.0
        told = messages.PHASE_SKIPPED.at(self._source, time, name=self._phases[number].name)
        running = number == self._number and self._began is not None
        return [told, *(self._end(self._now) if running else [])]

    def prolong(self, number: int, amount: float, time: float) -> list[Event]:
        if not self._number <= number < len(self._phases):
            return []
        phase = self._phases[number]
        self._lengths[number] += amount
        details = {"name": phase.name, "amount": amount}
        unit = "seconds" if phase.seconds else "strides"
        return [messages.PHASE_PROLONGED.at(self._source, time, **details, unit=unit)]

    def _end_due(self, now: float) -> list[Event | BaselineEdge]:
        news: list[Event | BaselineEdge] = []
        while self._began is not None and not self.finished:
            length = self._lengths[self._number]
            if length and not (self._phases[self._number].seconds and self._began + length <= now):
                break
            news += self._end(self._began + length)
        return news

    def _end(self, time: float) -> list[Event | BaselineEdge]:
        was_baseline = self._phases[self._number].kind == "baseline"
        self._number += 1
        ended = [BaselineEdge(False, time + self._shift_s)] if was_baseline else []
        return [*ended, *self._begin(time)]

    def _begin(self, time: float) -> list[Event | BaselineEdge]:
        self._began, self._strides, at = time, 0, (self._source, time + self._shift_s)
        if self.finished:
            return [messages.PROTOCOL_ENDED.at(*at)]
        phase = self._phases[self._number]
        return [messages.PHASE.at(*at, name=phase.name, index=self._number, kind=phase.kind)]
