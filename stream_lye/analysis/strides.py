"""The strides: from the leading sensor, or from one that stands by when it fails."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lye_core.arrays import Floats
from lye_core.strides import Cycle, FixedPeriod, StrideDetector
from lye_core.strides.gait_parameters import gait_parameters
from lye_core.window.grid import Span
from stream_lye.analysis import messages
from stream_lye.analysis.window import Samples, Window
from stream_lye.channels.plan import Plan
from stream_lye.results import Event, Stride
from stream_lye.settings import Settings

# Another sensor takes over from a healthy one only after it alone has seen this many strides.
_PATIENCE_STRIDES = 6
_METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001}


class Proposal(NamedTuple):
    detector: int
    cycle: Cycle


class Detection(NamedTuple):
    """A stride, not yet numbered, and the columns that gave the one before it."""

    stride: Span
    led_by: Sequence[int]
    events: list[Event]


class Strides:
    """Runs a detector on each stride sensor, and takes its strides from one at a time."""

    def __init__(self, source: str, plan: Plan, settings: Settings, samples: Samples) -> None:
        self._source, self._samples, self._sensors = source, samples, plan.stride_sensors
        self._period_s = settings.strides.period_s or math.nan
        self._places = [samples.places(sensor.columns) for sensor in self._sensors] or [[0]]
        self.restart()

    def restart(self) -> None:
        """Forget the gait so far."""
        samples = self._samples
        self._first_row = samples.count
        self._detectors: Sequence[StrideDetector | FixedPeriod] = [
            StrideDetector(
                rate_hz=samples.rate_hz,
                quantities=[sensor.quantity.replace("other", "")] * len(sensor.columns),
                site=sensor.site,
            )
            for sensor in self._sensors
        ] or [FixedPeriod(rate_hz=samples.rate_hz, period_s=self._period_s)]
        self._leader = 0
        self._last_end = -math.inf
        self._unseen = [0] * len(self._detectors)

    def propose(self, values: Floats) -> list[Proposal]:
        """Every detector's cycles in the next rows, in the order they were confirmed."""
        row = self._first_row
        found = [
            Proposal(which, Cycle(row + cycle.start, row + cycle.end, row + cycle.confirmed))
            for which, detector in enumerate(self._detectors)
            for cycle in detector.update(np.ascontiguousarray(values[:, self._places[which]]))
        ]
        return sorted(found, key=lambda one: (one.cycle.confirmed, one.detector))

    def propose_last(self) -> list[Proposal]:
        """At the end of the data, a cycle of fixed length needs no later sample to confirm it."""
        count = self._samples.count
        beyond = np.full((math.ceil(self._samples.rate_hz), len(self._samples.columns)), np.nan)
        return (
            [] if self._sensors else [one for one in self.propose(beyond) if one.cycle.end <= count]
        )

    def step(self, proposal: Proposal) -> Detection | None:
        """Call once the samples reach the row that confirmed the cycle, and no further."""
        (which, cycle), leader, samples = proposal, self._leader, self._samples
        if not self._accepts(which, cycle):
            return None
        times = samples.time_at(cycle.start), samples.time_at(cycle.end)
        events = []
        if which != leader:
            at = self._source, samples.source_time_at(cycle.start)
            events.append(messages.STRIDE_SOURCE.at(*at, sensor=self._sensors[which].name))
        led_by = self._sensors[leader].columns if self._sensors else ()
        return Detection(Span(*times, cycle.start, cycle.end, number=-1), led_by, events)

    def _accepts(self, which: int, cycle: Cycle) -> bool:
        if which != self._leader:
            if cycle.start < self._last_end + (cycle.end - cycle.start) / 2:
                return False
            self._unseen[which] += 1
            if self._unseen[which] < _PATIENCE_STRIDES and not self._leader_is_lost(cycle):
                return False
        elif cycle.start < self._last_end:
            return False
        self._leader, self._last_end = which, cycle.end
        self._unseen = [0] * len(self._unseen)
        return True

    def _leader_is_lost(self, cycle: Cycle) -> bool:
        values = self._samples.excerpt(int(cycle.start), self._sensors[self._leader].columns)[1]
        return bool(np.isnan(values).all(axis=1).mean() > 0.1)


def describe_stride(source: str, plan: Plan, window: Window) -> Stride:
    """The window's newest stride, with its gait parameters."""
    samples, stride = window.samples, window.strides[-1]
    gait = {"stride_time_s": stride.duration_s, "cadence_steps_min": 120 / stride.duration_s}
    if len(window.strides) >= 5:
        durations = np.array([one.duration_s for one in window.strides if one.seen])
        for name, series in (("stride_time", durations), ("cadence", 1 / durations)):
            gait[f"{name}_cv_percent"] = float(100 * series.std(ddof=1) / series.mean())
    if plan.feet:
        start = int(stride.start_row - 2 * (stride.end_row - stride.start_row))
        times, values = samples.excerpt(start, [c for marker in plan.feet for c in marker.columns])
        # Without a unit: a foot travels less than 10 m in three strides, and more than 10 mm.
        travel = np.fmax.reduce(np.fmax.reduce(values) - np.fmin.reduce(values))
        metres = _METRES.get(plan.feet[0].unit, 0.001 if travel > 10 else 1.0)
        left_heel, left_toe, right_heel, right_toe = np.hsplit(metres * values, 4)
        gait |= gait_parameters(
            times,
            left_heel=left_heel,
            left_toe=left_toe,
            right_heel=right_heel,
            right_toe=right_toe,
            start_s=stride.start_s,
            end_s=stride.end_s,
        )
    return Stride(source, samples.source_time_at(stride.start_row), window.end, gait)
