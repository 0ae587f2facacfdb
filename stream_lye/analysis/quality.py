"""The quality: every status is decided here, from the sensor, the window's points and the pace."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lye_core.quality import steadiness
from lye_core.quality.sensor import HINTS, ChannelHealth
from stream_lye.analysis import messages
from stream_lye.analysis.exponents import SignalReading
from stream_lye.analysis.window import Window
from stream_lye.channels.plan import Plan, Signal
from stream_lye.results import Estimate, Event
from stream_lye.settings import Settings

_MOST_MISSING = 0.15
# Slower sampling misses the heel strikes' harmonics, however long a stride lasts.
_FEWEST_SAMPLES_PER_STRIDE, _SLOWEST_HZ = 15, 19.5
_FIRST_CHECK = 8
_RETELL_AFTER_STRIDES = 25


class SensorFaults(NamedTuple):
    """What each signal's channels show, gravest first, by the signal's name.

    `turned` are the signals whose sensor was turned, once the turn has left the window.
    """

    shown: dict[str, list[str]]
    turned: list[Signal]
    noise_percent: dict[str, float | None]


class Quality:
    def __init__(self, source: str, plan: Plan, settings: Settings) -> None:
        self._source, self._signals, size = source, plan.signals, settings.window.size
        self._health = ChannelHealth(
            plan.quantities, plan.triads, strides=size or 50, grow=not size
        )
        self._turning: Counter[str] = Counter()
        self._told: dict[tuple[str, str], int] = {}

    def add_stride(self, window: Window) -> None:
        stride = window.strides[-1]
        end_row = stride.end_row if stride.seen else stride.start_row
        self._health.add_stride(window.samples.raw(math.ceil(stride.start_row), math.ceil(end_row)))

    def forget_usual(self) -> None:
        """The sensor as it is from now on is the one to compare with."""
        self._health.forget_usual()

    def sensor_faults(self, window: Window) -> SensorFaults:
        """These are told from the first strides on, long before the window is full."""
        count = len(window.strides)
        faults = self._health.faults(count) if window.full or count >= _FIRST_CHECK else {}
        faults = {fault: channels for fault, channels in faults.items() if channels.any()}
        noises, spreads = self._health.noise_and_spread(count)
        found = SensorFaults({}, [], {})
        for signal in self._signals:
            places = window.samples.places(signal.columns)
            shown = [fault for fault, channels in faults.items() if channels[places].any()]
            found.shown[signal.name] = shown
            noise = float(100 * np.linalg.norm(noises[places]) / np.linalg.norm(spreads[places]))
            found.noise_percent[signal.name] = round(noise, 2) if math.isfinite(noise) else None
            if "turned" in shown:
                self._turning[signal.name] += 1
            elif self._turning.pop(signal.name, 0) > count / 4:
                found.turned.append(signal)
        return found

    def step(
        self, window: Window, readings: Sequence[SignalReading], faults: SensorFaults
    ) -> dict[str, str]:
        """Each signal's status, by its name."""
        drifting = window.full and steadiness.cadence_drifts(window.strides)
        slow = window.samples.rate_hz < max(
            _SLOWEST_HZ, _FEWEST_SAMPLES_PER_STRIDE / window.stride_s
        )
        if window.full and not drifting:
            self._health.settle(len(window.strides))
        return {
            one.signal.name: _status(one, faults.shown[one.signal.name], drifting, slow)
            for one in readings
        }

    def events(
        self,
        window: Window,
        readings: Sequence[SignalReading],
        statuses: dict[str, str],
        estimates: Sequence[Estimate],
    ) -> list[Event]:
        """The signals' notes, and each doubt when it arises rather than at every stride."""
        statuses = statuses | {estimate.signal: estimate.status for estimate in estimates}
        stride, notes = window.strides[-1].number, []
        for reading in readings:
            name = reading.signal.name
            notes += [(name, note) for note in reading.notes]
            doubts = [messages.NO_ESTIMATE.note(cause=reading.problem)] if reading.problem else []
            if statuses[name] not in ("ok", "stale"):  # the session tells of stale samples
                doubts.append(messages.DOUBTS[statuses[name]].note())
            for doubt in doubts:
                key = name, doubt.message.kind
                if stride - self._told.get(key, -math.inf) > _RETELL_AFTER_STRIDES:
                    notes.append((name, doubt))
                self._told[key] = stride
        return messages.gathered(self._source, window.end, notes)


def _status(reading: SignalReading, faults: list[str], drifting: bool, slow: bool) -> str:
    """The gravest doubt. A change of pace explains much else, so it comes early."""
    estimated = bool(reading.exponents)
    doubts = [
        *(fault for fault in faults if fault not in (*HINTS, "sensor-change")),
        estimated and _doubt_of_points(reading),
        drifting and "cadence-drift",
        slow and "low-rate",
        estimated and "sensor-change" in faults and "sensor-change",
        estimated and not reading.axes_sure and "axes-unsure",
    ]
    return next((doubt for doubt in doubts if isinstance(doubt, str)), "ok")


def _doubt_of_points(reading: SignalReading) -> str | None:
    if round(reading.missing_share, 9) > _MOST_MISSING:
        return "missing-data"
    # Every third point is plenty for these, and they run for every signal at every stride.
    phase, *series = np.ascontiguousarray(reading.present[:, ::3])
    if any(steadiness.mean_drifts(x, phase) for x in series):
        return "mean-drift"
    return None if all(steadiness.repeats_each_stride(x, phase) for x in series) else "not-periodic"
