"""The quality: every status is decided here, from the sensor, the window's points and the pace."""

import math
from collections import Counter, defaultdict, deque
from collections.abc import Sequence
from typing import Any, NamedTuple

from lye_core.quality import steadiness
from lye_core.quality.sensor import ChannelHealth
from lye_core.quality.shape import may_be_no_strides
from lye_core.window.resampling import guard_hz
from stream_lye.analysis import messages
from stream_lye.analysis.signals import SignalReading
from stream_lye.analysis.window import Window
from stream_lye.channels.plan import Plan, Signal
from stream_lye.log.baseline import stored_noise_percent
from stream_lye.results import Estimate, Event
from stream_lye.settings import Settings

_MOST_MISSING = 0.15
# Slower sampling misses the heel strikes' harmonics, however long a stride lasts.
_FEWEST_SAMPLES_PER_STRIDE, _SLOWEST_HZ = 15, 19.5
_FIRST_CHECK = 8
_RETELL_AFTER_STRIDES = 25
# A suspect sensor is blamed once the exponent has fallen by more than windows usually differ.
# Suspicion takes some strides to arise, so the fall is counted from that much earlier.
_FALL_TO, _SUSPECT_AFTER_STRIDES = 0.92, 12
# Against the noise floor of an earlier session that gives the baseline.
_NOISIER_THAN_EARLIER = 1.3
# Gravest first. A change of pace explains much else, so it comes before the lesser doubts.
_DOUBTS = (
    *("dead-channel", "repeated-samples", "coarse", "clipped", "sensor-knocked", "packet-loss"),
    *("missing-data", "not-periodic", "cadence-drift", "strides-unsure", "low-rate"),
    *("sensor-change", "mean-drift", "noisy", "axes-unsure"),
)
# These can be told of a signal that has no exponent yet.
_EARLY_DOUBTS = {*_DOUBTS[:6], "cadence-drift", "low-rate"}


class SensorFaults(NamedTuple):
    """By the signal's name, the statuses that its channels show, and the hints of `Health`.

    The hints are "turned", "polled" and "suspect". `turned` are the signals whose sensor was
    turned, once the turn has left the window. The doubts `of_strides` hold for all signals.
    """

    shown: dict[str, list[str]]
    turned: list[Signal]
    noise_percent: dict[str, float | None]
    of_strides: set[str]


class Quality:
    def __init__(self, source: str, plan: Plan, settings: Settings) -> None:
        self._source, self._plan, self._settings = source, plan, settings
        size = settings.window.size
        self._health = ChannelHealth(
            plan.quantities, plan.triads, strides=size or 50, grow=not size
        )
        self._earlier_noise = {
            one.name: stored_noise_percent(source, one.name, settings) for one in plan.signals
        }
        self._signs: dict[str, set[int]] = {}
        self._turning: Counter[str] = Counter()
        self._told: dict[tuple[str, str], int] = {}
        self._polled = self._polling_told = False
        self._unsuspected: dict[str, deque[float]] = defaultdict(_lately)
        self._suspected: dict[str, deque[bool]] = defaultdict(_lately)

    def add_stride(self, window: Window) -> None:
        stride, samples = window.strides[-1], window.samples
        end_row = stride.end_row if stride.seen else stride.start_row
        values = samples.raw(math.ceil(stride.start_row), math.ceil(end_row))
        self._health.add_stride(values, samples.rate_hz)

    def forget_usual(self) -> None:
        """The sensor as it is from now on is the one to compare with."""
        self._health.forget_usual()
        self._unsuspected.clear()
        self._earlier_noise.clear()

    def sensor_faults(self, window: Window) -> SensorFaults:
        """These are told from the first strides on, long before the window is full."""
        count, found = (
            len(window.strides),
            SensorFaults({}, [], {}, self._doubts_of_strides(window)),
        )
        noises = spreads = [math.nan] * len(self._plan.columns)
        self._signs = {}
        if window.full or count >= _FIRST_CHECK:
            health = self._health.judge(count, band=self._band(window))
            hints = {"turned": health.turned, "polled": health.polled, "suspect": health.suspect}
            signs = (health.faults | hints).items()
            self._signs = {sign: set(at.nonzero()[0].tolist()) for sign, at in signs if at.any()}
            noises, spreads = health.noise.tolist(), health.spread.tolist()
        for signal in self._plan.signals:
            places = window.samples.places(signal.columns)
            shown = [sign for sign, at in self._signs.items() if not at.isdisjoint(places)]
            found.shown[signal.name] = shown
            noise, spread = (math.hypot(*[one[at] for at in places]) for one in (noises, spreads))
            noise = 100 * noise / (spread or math.nan)
            found.noise_percent[signal.name] = round(noise, 2) if math.isfinite(noise) else None
            if noise > _NOISIER_THAN_EARLIER * (self._earlier_noise.get(signal.name) or math.inf):
                shown.append("suspect")
            self._polled |= "polled" in shown
            if "turned" in shown:
                self._turning[signal.name] += 1
            elif self._turning.pop(signal.name, 0) > count / 4:
                found.turned.append(signal)
                self._unsuspected.pop(signal.name, None)
        return found

    def step(
        self,
        window: Window,
        readings: Sequence[SignalReading],
        faults: SensorFaults,
        *,
        lossy: bool = False,
    ) -> dict[str, str]:
        """Each signal's status, by its name. A `lossy` window has lost too many packets."""
        shared = faults.of_strides | ({"packet-loss"} if lossy else set())
        if window.full and "cadence-drift" not in shared:
            self._health.settle(len(window.strides))
        statuses = {}
        for reading in readings:
            shown = faults.shown[reading.signal.name]
            doubts = {*shared, *shown}
            # An axis that hardly moves is all noise, which harms only a signal that is made of it.
            for doubt in doubts & {"noisy", "coarse"}:
                if self._signs[doubt].isdisjoint(window.samples.places(reading.main_columns)):
                    doubts.remove(doubt)
            if reading.exponents:
                doubts |= _doubts_of_points(reading)
                if self._fell_under_suspicion(reading, suspect="suspect" in shown):
                    doubts |= set() if "mean-drift" in doubts else {"sensor-change"}
            else:
                doubts &= _EARLY_DOUBTS
            statuses[reading.signal.name] = min(
                doubts & {*_DOUBTS}, key=_DOUBTS.index, default="ok"
            )
        return statuses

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
        events = messages.gathered(self._source, window.end, notes)
        if self._polled and not self._polling_told:
            self._polling_told = True
            events.append(messages.REPEATED_SAMPLES.at(self._source, window.end))
        return events

    def _band(self, window: Window) -> float:
        """The share of the source's band, and so of its noise, that reaches the estimators."""
        settings, rate_hz = self._settings, window.samples.rate_hz
        grid_hz = settings.window.points_per_stride / window.stride_s
        guard = None if settings.window.time_base == "raw" else guard_hz(rate_hz, grid_hz)
        return min(1.0, 2 * min(guard or rate_hz, settings.signals.lowpass_hz or rate_hz) / rate_hz)

    def _doubts_of_strides(self, window: Window) -> set[str]:
        slowest_hz = max(_SLOWEST_HZ, _FEWEST_SAMPLES_PER_STRIDE / window.stride_s)
        doubts = {
            "low-rate": window.samples.rate_hz < slowest_hz,
            "cadence-drift": window.full and steadiness.cadence_drifts(window.strides),
            "strides-unsure": window.full and self._strides_unsure(window),
        }
        return {doubt for doubt, holds in doubts.items() if holds}

    def _strides_unsure(self, window: Window) -> bool:
        """Of a signal that the labels say nothing about, any cycle may be the one that is meant."""
        if not self._plan.stride_sensors:
            return False
        sensor = self._plan.stride_sensors[0]
        sees_sway = sensor.site == "leg" or len(sensor.columns) >= 3
        if not (sees_sway or sensor.site == "trunk" or sensor.quantity == "acceleration"):
            return False
        shapes = self._health.shapes(window.samples.places(sensor.columns))
        return may_be_no_strides(shapes, window.stride_s, sees_sway=sees_sway)

    def _fell_under_suspicion(self, reading: SignalReading, *, suspect: bool) -> bool:
        # The long-term exponent lies too near 0 for ratios.
        lye = next((one.lye for one in reading.exponents if one.variant[1] != "long"), math.nan)
        before, lately = (
            self._unsuspected[reading.signal.name],
            self._suspected[reading.signal.name],
        )
        # One stride's suspicion is often chance.
        again = suspect and any(lately)
        lately.append(suspect)
        if not suspect:
            before.append(lye)
        return again and bool(before) and lye < _FALL_TO * before[0]


def _lately() -> deque[Any]:
    return deque(maxlen=_SUSPECT_AFTER_STRIDES)


def _doubts_of_points(reading: SignalReading) -> set[str]:
    if round(reading.missing_share, 9) > _MOST_MISSING:
        return {"missing-data"}
    # Every third point is plenty for these, and they run for every signal at every stride.
    phase, series = reading.phase[::3].copy(), reading.points[:, ::3].copy()
    if any(steadiness.mean_drifts(x, phase) for x in series):
        return {"mean-drift"}
    if not all(steadiness.repeats_each_stride(x, phase) for x in series):
        return {"not-periodic"}
    return set() if reading.axes_sure else {"axes-unsure"}
