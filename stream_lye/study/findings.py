"""What a file gave, gathered in one pass and kept small: about 35 bytes an estimate."""

import math
from array import array
from collections import defaultdict
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple, get_args

import numpy as np

from lye_core.arrays import Floats
from lye_drivers.source import Chunk, ClockOffset, Marker, Stream
from stream_lye.analysis.messages import (
    BASELINE_SET,
    CHANNELS,
    PHASE,
    PROTOCOL_ENDED,
    RATE_CHANGED,
    Message,
)
from stream_lye.analysis.methods import variants
from stream_lye.channels.plan import Plan
from stream_lye.channels.selection import make_plan
from stream_lye.log import Entry
from stream_lye.results import (
    STATUSES,
    VERDICT_TEXT,
    Change,
    Estimate,
    Event,
    Measure,
    Result,
    Stride,
)
from stream_lye.settings import Settings
from stream_lye.study.identity import Identity

# The verdicts that speak of the baseline, where there is one.
AGAINST_BASELINE = {
    "steady": "about as stable as",
    "less-stable": "less stable than",
    "more-stable": "more stable than",
}
_VERDICTS = (None, *VERDICT_TEXT)
_CHANGES = (None, *get_args(Change))
_MOST_MESSAGES_OF_A_KIND = 1000
_LONGEST_STEP_S = 1.0
# A result that is this much older than the last stride comes from a clock that went back.
_LATEST_ARRIVAL_S = 5.0


# Puts a problem into words, with a display's own means to give the setting that would mend it.
Worded = Callable[[Exception | Event], str]


def plainly(problem: Exception | Event) -> str:
    return problem.message if isinstance(problem, Event) else str(problem)


class EstimateSeries:
    """One measure's estimates. `first_strides` and `last_strides` index the source's strides."""

    def __init__(self) -> None:
        self.lye, self.baselines, self.statuses = array("d"), array("d"), array("B")
        self.changes, self.rates_hz, self.noise_percents = array("B"), array("f"), array("f")
        self.first_strides, self.last_strides = array("i"), array("i")
        self.last: Estimate | None = None
        self.last_ok: Estimate | None = None

    @property
    def shown(self) -> Estimate | None:
        """The estimate whose divergence curve stands for all."""
        return self.last_ok or self.last

    def restore_curve(self, curve: Floats, fit: tuple[int, int]) -> None:
        """A log keeps that one curve apart from its estimates."""
        if self.last_ok:
            self.last_ok = replace(self.last_ok, curve=curve, fit=fit)
        elif self.last:
            self.last = replace(self.last, curve=curve, fit=fit)

    def add(self, estimate: Estimate, strides_seen: int) -> None:
        self.lye.append(estimate.lye)
        self.baselines.append(estimate.baseline or math.nan)
        self.statuses.append(STATUSES.index(estimate.status))
        self.changes.append(_CHANGES.index(estimate.change))
        self.rates_hz.append(_or_nan(estimate.rate_hz))
        self.noise_percents.append(_or_nan(estimate.noise_percent))
        self.first_strides.append(strides_seen - estimate.strides)
        self.last_strides.append(strides_seen - 1)
        self.last = estimate
        if estimate.status == "ok":
            self.last_ok = estimate

    def last_at(self, index: int) -> "LastValue":
        lye, baseline = self.lye[index], self.baselines[index]
        if math.isnan(baseline):
            return LastValue(lye)
        return LastValue(lye, baseline, _CHANGES[self.changes[index]], 100 * (lye / baseline - 1))


class LastValue(NamedTuple):
    """What a summary gives of its last "ok" estimate."""

    lye: float
    baseline: float | None = None
    change: Change | None = None
    change_percent: float | None = None


class PhaseStart(NamedTuple):
    """Without a `kind`, it is the end of the protocol."""

    time: float
    name: str
    kind: str


class BaselineOrigin(NamedTuple):
    """Of the baselines that `signals` got at a stride. `stretch_s` is its start and end, if any."""

    stride: int = 0
    signals: tuple[str, ...] = ()
    origin: str = ""
    stretch_s: tuple[float, ...] = ()


@dataclass
class Disturbance:
    """It was told at `time`. `recovery_strides` is None until the walker has recovered."""

    time: float
    size: float | None
    recovery_strides: int | None = None


@dataclass
class EventTally:
    """The events of one kind: how many, and the first with each message, timed from the start."""

    count: int = 0
    messages: dict[str, Event] = field(default_factory=dict)


class SourceFindings:
    """Times are seconds from the first sample, and carry on where the source's clock went back.

    `verdicts` number those of `VERDICT_TEXT` from 1. `last_compared` is the last stride that was
    judged against a baseline, with its place.
    """

    def __init__(self, name: str, settings: Settings) -> None:
        self.name = name
        self.stream: Stream | None = None
        self.plan: Plan | None = None
        self.series: dict[Measure, EstimateSeries] = defaultdict(EstimateSeries)
        self.starts, self.ends = array("d"), array("d")
        self.gait: dict[str, array[float]] = {}
        self.verdicts, self.scores = array("B"), array("f")
        self.last_compared: tuple[int, Stride] | None = None
        self.disturbances: list[Disturbance] = []
        self.baseline_origins: list[BaselineOrigin] = []
        self.phases: list[PhaseStart] = []
        self.events: dict[str, EventTally] = defaultdict(EventTally)
        self.markers: list[Marker] = []
        self.clock_offset: float | None = None
        self.latest_stamp = math.nan
        self._settings = settings
        self._origin = math.nan
        self._steps, self._steps_s = 0, 0.0
        self._last_kind = ""

    @property
    def holds_samples(self) -> bool:
        return bool(self.stream and self.stream.channels)

    @property
    def duration_s(self) -> float:
        return float(np.nanmax([0.0, self.latest_stamp - self._origin, *self.ends[-1:]]))

    @property
    def received_hz(self) -> float | None:
        """Samples a second, dropouts aside."""
        return self._steps / self._steps_s if self._steps_s > 0 else None

    @property
    def changing_hz(self) -> str:
        """The lowest and highest rate, in words, if the rate changed: no sample had their mean."""
        rates = [round(one.details["rate_hz"], 1) for one in self.told(CHANNELS, RATE_CHANGED)]
        return f"{min(rates):g} to {max(rates):g} Hz" if len(set(rates)) > 1 else ""

    def messages(self, *kinds: str) -> list[str]:
        return [
            text for kind in kinds if kind in self.events for text in self.events[kind].messages
        ]

    def told(self, *wanted: Message) -> list[Event]:
        every = (one for tally in self.events.values() for one in tally.messages.values())
        return [event for event in every if any(message.matches(event) for message in wanted)]

    def connect(self, stream: Stream) -> None:
        if self.plan or not stream.channels:
            return
        self.stream = stream
        # The analyser meets the same refusal, and reports it.
        with suppress(ValueError):
            self.plan = make_plan(stream, self._settings, self.name)
            self.stream = self.plan.stream
            for signal in self.plan.signals:
                for variant in variants(self._settings):
                    self.series[Measure(self.name, signal.name, *variant)] = EstimateSeries()

    def count(self, chunk: Chunk) -> None:
        stamps = chunk.times[np.abs(chunk.times) < 1e15]
        if not len(stamps):
            return
        steps = stamps - np.concatenate(([self.latest_stamp], stamps[:-1]))
        steps = steps[np.abs(steps) < _LONGEST_STEP_S]
        self._steps, self._steps_s = self._steps + len(steps), self._steps_s + float(steps.sum())
        self.latest_stamp = float(stamps[-1])
        if math.isnan(self._origin):
            self._origin = float(stamps[0])

    def mark(self, stamp: float, text: str) -> None:
        self.markers.append(Marker(self._elapsed_s(stamp), text))

    def start_phase(self, event: Event) -> None:
        """Each source runs the protocol on its own clock."""
        kind = event.details.get("kind", "")
        self.phases.append(PhaseStart(self._elapsed_s(event.time), event.message, kind))

    def add_stride(self, stride: Stride) -> None:
        if self.ends and stride.start - self._origin < self.ends[-1] - 0.1:
            self._origin = stride.start - self.ends[-1]
        for name in stride.gait.keys() - self.gait.keys():
            self.gait[name] = array("f", [math.nan]) * len(self.ends)
        for name, values in self.gait.items():
            values.append(stride.gait.get(name, math.nan))
        self.verdicts.append(_VERDICTS.index(stride.verdict))
        if stride.change_percent is not None and stride.verdict in AGAINST_BASELINE:
            self.last_compared = len(self.ends), stride
        self.scores.append(_or_nan(stride.score))
        self.starts.append(stride.start - self._origin)
        self.ends.append(stride.end - self._origin)

    def add_event(self, event: Event) -> None:
        if event.kind == "channels" and not self.ends:
            # The analyser has weeded out stray stamps by now.
            self._origin = event.time
        elif BASELINE_SET.matches(event):
            self._add_baseline(event.details)
        elif event.kind == "disturbance":
            time_s = self.ends[-1] if self.ends else 0.0
            self.disturbances.append(Disturbance(time_s, event.details.get("size")))
        elif event.kind == "recovery" and self.disturbances:
            last = self.disturbances[-1]
            last.size = event.details.get("size", last.size)
            last.recovery_strides = event.details.get("strides")
        told = self.events[event.kind]
        told.count += 1
        if len(told.messages) < _MOST_MESSAGES_OF_A_KIND:
            # A gap is told at its end but dated at its start, however long ago that was.
            # The one that stands for a jump of the clock is dated by the new clock.
            earlier = event.kind == "gap" and self._last_kind != "clock"
            elapsed_s = event.time - self._origin if earlier else self._elapsed_s(event.time)
            told.messages.setdefault(event.message, replace(event, time=elapsed_s))
        self._last_kind = event.kind

    def _add_baseline(self, details: Mapping[str, Any]) -> None:
        edges = details.get("start"), details.get("end")
        stretch_s = tuple(edge - self._origin for edge in edges if edge is not None)
        named = tuple(details["signals"]), details.get("origin", "")
        self.baseline_origins.append(BaselineOrigin(len(self.ends) - 1, *named, stretch_s))

    def _elapsed_s(self, stamp: float) -> float:
        elapsed_s, walked_s = stamp - self._origin, self.ends[-1] if self.ends else 0.0
        return elapsed_s if walked_s - _LATEST_ARRIVAL_S < elapsed_s < math.inf else walked_s


class Findings:
    """Give it each of the file's entries with `see`, and each result with `add`.

    `path` is as the user gave it, and `opened` as this process reaches it.
    `started` and `recorded_with` (a version) are known only for a log. `notes` speak of the file,
    and `remarks` are the operator's. `stored` says that the results are those kept in the log.
    """

    def __init__(self, path: Path, settings: Settings) -> None:
        self.path, self.opened, self.settings = path, path, settings
        self.identity = Identity.of(settings)
        self.short_path = path.name
        self.notes: list[str] = []
        self.remarks: list[str] = []
        self.stored = False
        self.started: datetime | None = None
        self.recorded_with: str | None = None
        self.worded: Worded = plainly
        self._sources: dict[str, SourceFindings] = {}
        self._last_marker: str | None = None

    @property
    def sources(self) -> list[SourceFindings]:
        """Those with samples. Where there is none, all: their events may say why."""
        every = list(self._sources.values())
        return [source for source in every if source.holds_samples] or every

    def see(self, name: str, entry: Entry) -> None:
        source = self._source(name)
        if isinstance(entry, Stream):
            source.connect(entry)
        elif isinstance(entry, Chunk):
            if math.isnan(source.latest_stamp) and self._last_marker is not None:
                source.markers = [Marker(0.0, self._last_marker)]
            source.count(entry)
        elif isinstance(entry, ClockOffset):
            source.clock_offset = entry.offset

    def add(self, result: Result) -> None:
        source = self._sources.get(result.source) or self._source(result.source)
        if isinstance(result, Estimate):
            source.series[result.measure].add(result, len(source.ends))
        elif isinstance(result, Stride):
            source.add_stride(result)
        elif PHASE.matches(result) or PROTOCOL_ENDED.matches(result):
            source.start_phase(result)
        elif result.kind == "marker":
            self._last_marker = result.message
            for other in self._sources.values():
                other.mark(_on_clock_of(other, result.time, source), result.message)
        else:
            source.add_event(replace(result, message=self.worded(result)))

    def _source(self, name: str) -> SourceFindings:
        if name not in self._sources:
            self._sources[name] = SourceFindings(name, self.settings)
        return self._sources[name]


def _or_nan(value: float | None) -> float:
    return math.nan if value is None else value


def _on_clock_of(target: SourceFindings, stamp: float, source: SourceFindings) -> float:
    """A marker holds for every source of a session, and each source has a clock of its own."""
    if target is source:
        return stamp
    if source.clock_offset is None or target.clock_offset is None:
        # A log is written as things happen, so the sample before the marker dates it.
        return target.latest_stamp
    return stamp + source.clock_offset - target.clock_offset
