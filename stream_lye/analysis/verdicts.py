"""The verdict: one answer for each stride, from its deviation and the combined exponent."""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from statistics import fmean

import numpy as np

from lye_core.feedback.baseline import COMPARABLE, called, scatter
from lye_core.feedback.deviation import StrideShape, stride_shape
from lye_core.feedback.disturbances import Disturbances, Judged
from lye_core.feedback.score import score
from stream_lye.analysis import messages
from stream_lye.analysis.feedback import TRUSTED
from stream_lye.analysis.window import Window
from stream_lye.channels.plan import Plan
from stream_lye.results import DATA_FAULTS, Change, Estimate, Event, Stride, Verdict

# A knock or a gap stays in the window long after its stride, which is judged by itself.
_LASTING_FAULTS = DATA_FAULTS - {"sensor-knocked", "missing-data"}
_MOST_FAULTY_SIGNALS = 0.25
# For this many strides after a disturbed one, the signal's noise may seem changed.
_UNSETTLED_STRIDES = 3
# A disturbance this long moves the exponent for as long as it lies in the window.
_LONG_STRIDES = 5
# Praise needs a deviation this low, and as low a mean over so many strides: lurching has lulls.
_MOST_PRAISED, _CALM_STRIDES = 1.2, 4


@dataclass(frozen=True)
class WindowResults:
    """What the stages before gave at a stride. `suspect` is an early sign of a failing sensor."""

    estimates: Sequence[Estimate] = ()
    events: Sequence[Event] = ()
    statuses: Mapping[str, str] = field(default_factory=dict)
    suspect: bool = False


@dataclass
class _Disturbance:
    """`first` and `last` are the numbers of its strides; `start` and `end` are their times."""

    first: int
    start: float
    last: int = 0
    end: float = 0.0
    size: float = 0.0


class Verdicts:
    def __init__(self, source: str, plan: Plan) -> None:
        self._source, self._columns = source, plan.analysed_columns
        quantity = dict(zip(plan.columns, plan.quantities, strict=True))
        self._quantities = [quantity[column] for column in self._columns]
        self._positions = np.array(self._quantities) == "position"
        self._recovered_at = self._disturbed_at = self._failed_at = -math.inf
        self.restart()

    def restart(self) -> None:
        """Learn the usual stride anew."""
        self._disturbances = Disturbances(self._quantities)
        self._under_way: _Disturbance | None = None
        self._change: Change = "none"
        self._deviations: deque[float] = deque(maxlen=_CALM_STRIDES)

    def prepare(self) -> None:
        self._disturbances.prepare()

    def add_stride(self, window: Window) -> None:
        """Measure the deviation of the window's newest stride."""
        self._judged = self._disturbances.step(self._shape(window))
        if self._disturbances.failed:
            self._failed_at = window.strides[-1].number
        if self._judged.state == "disturbed":
            self._disturbed_at = window.strides[-1].number

    def step(
        self, stride: Stride, window: Window, found: WindowResults, *, stale: bool
    ) -> tuple[Stride, list[Event]]:
        """The window's newest `stride` with its verdict, and the events that it gives rise to."""
        judged, faults = self._judged, self._faults(window)
        faulty = sum(status in faults for status in found.statuses.values())
        if stale or faulty > _MOST_FAULTY_SIGNALS * len(found.statuses):
            judged = Judged("faulty", renewed=judged.renewed)
        events = self._events(stride, window.strides[-1].number, judged)
        moved, scatters = self._combined(found.estimates)
        percent = None if moved is None else 100 * math.expm1(moved)
        if judged.deviation is None:
            waiting: Verdict = "learning" if judged.state == "learning" else "unsure"
            return replace(stride, verdict=waiting, change_percent=percent), events
        # The exponent then speaks of strides that are over, and not of how the walker is now.
        outdated = window.strides[0].number <= self._recovered_at
        self._deviations.append(judged.deviation)
        calm = max(judged.deviation, fmean(self._deviations)) <= _MOST_PRAISED
        # Noise lowers the exponent, and so may lurching: neither may be rewarded.
        if outdated or (scatters < 0 and (found.suspect or not calm)):
            scatters = 0.0
        verdict: Verdict = "steady"
        if judged.state == "disturbed":
            verdict = "disturbed"
        elif scatters and self._change != "none":
            verdict = self._change
        points = score(verdict, judged.deviation if calm else max(judged.deviation, 1.0), scatters)
        return replace(
            stride,
            deviation=judged.deviation,
            change_percent=percent,
            verdict=verdict,
            score=points,
        ), events

    def _faults(self, window: Window) -> set[str]:
        """The statuses that blame the data, less those that single strides explain."""
        faults = set(_LASTING_FAULTS)
        if self._failed_at >= window.strides[0].number:
            faults -= {"dead-channel", "repeated-samples"}
        if self._disturbed_at >= window.strides[0].number:
            faults.discard("strides-unsure")
        if self._disturbed_at >= window.strides[-1].number - _UNSETTLED_STRIDES:
            faults.discard("sensor-change")
        return faults

    def _shape(self, window: Window) -> StrideShape:
        samples, stride = window.samples, window.strides[-1]
        first = max(int(stride.start_row) - 2, samples.first)
        values = samples.excerpt(first, self._columns)[1]
        # A walker may wander on the belt, so positions are judged as velocities.
        values[:, self._positions] = np.diff(values[:, self._positions], axis=0, prepend=np.nan)
        rows = stride.start_row - first, stride.end_row - first
        return stride_shape(values, *rows, rate_hz=samples.rate_hz)

    def _combined(self, estimates: Sequence[Estimate]) -> tuple[float | None, float]:
        """The signals' mean log(exponent / baseline) by the first method; and that in scatters."""
        compared = [one for one in estimates if one.range in COMPARABLE]
        logs = [
            math.log(one.lye / one.baseline)
            for one in compared
            if one.method == compared[0].method
            and one.status in TRUSTED
            and one.baseline
            and one.lye > 0
        ]
        if not logs:
            self._change = "none"
            return None, 0.0
        moved, usual = fmean(logs), scatter(compared[0].strides, compared[0].range)
        self._change = called(moved, self._change, scatter=usual, signals=len(logs))
        return moved, moved / usual

    def _events(self, stride: Stride, number: int, judged: Judged) -> list[Event]:
        at, events = (self._source, stride.end), []
        if judged.renewed and self._under_way:
            self._under_way = None
            events.append(messages.NEW_USUAL.at(*at))
        now = self._under_way
        if judged.state == "disturbed" and judged.deviation:
            if now is None:
                now = self._under_way = _Disturbance(number, stride.start)
                events.append(messages.DISTURBANCE.at(*at, size=judged.deviation, start=now.start))
            now.last, now.end, now.size = number, stride.end, max(now.size, judged.deviation)
        elif judged.state == "usual" and now:
            self._under_way, strides = None, now.last - now.first + 1
            if strides >= _LONG_STRIDES:
                self._recovered_at = now.last
            message = messages.RECOVERY if strides > 1 else messages.RECOVERY_AT_ONCE
            events.append(
                message.at(*at, size=now.size, strides=strides, start=now.start, end=now.end)
            )
        return events
