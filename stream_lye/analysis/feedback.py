"""The feedback: each exponent against the walker's own baseline."""

from collections.abc import Sequence
from typing import Any

from lye_core.feedback.baseline import COMPARABLE, Baseline, Comparison, Origin
from stream_lye.analysis import messages, methods
from stream_lye.analysis.protocol import BaselineEdge
from stream_lye.analysis.quality import Quality, SensorFaults
from stream_lye.analysis.signals import Exponent, SignalReading
from stream_lye.analysis.window import SlidingWindow, Window
from stream_lye.log.baseline import rates_alike, stored_rate, stored_value
from stream_lye.results import Action, Estimate, Event, Measure
from stream_lye.settings import Settings

# Unsure axes put only a signal's name in doubt, and not how it changes.
TRUSTED = ("ok", "axes-unsure")


class Feedback:
    """Where a protocol has a baseline phase, there is no baseline until one is started."""

    def __init__(
        self,
        source: str,
        measures: Sequence[Measure],
        settings: Settings,
        window: SlidingWindow,
        quality: Quality,
    ) -> None:
        self._window, self._quality = window, quality
        self._source, self._unit, size = source, methods.unit(settings), settings.window.size
        self._earlier = bool(settings.baseline.values)
        self._baseline_hz = stored_rate(source, settings)
        self._baselines = {
            measure: Baseline(
                strides=settings.baseline.strides,
                window_strides=size,
                span=measure.range,
                value=stored_value(measure, settings),
                automatic=not settings.protocol.has_baseline,
            )
            for measure in measures
            if size and measure.range in COMPARABLE
        }
        self._changes: dict[Measure, str] = {}

    @property
    def progress(self) -> float:
        return max((baseline.progress for baseline in self._baselines.values()), default=0.0)

    @property
    def baseline_open(self) -> bool:
        return any(baseline.open for baseline in self._baselines.values())

    def start_baseline(self, origin: Origin) -> None:
        self._changes.clear()
        self._quality.forget_usual()
        for baseline in self._baselines.values():
            baseline.restart(self._window.strides_seen, origin)

    def end_baseline(self) -> bool:
        """Whether any measure got its baseline by this."""
        closed = [measure for measure, baseline in self._baselines.items() if baseline.close()]
        for measure in closed:
            self._changes.pop(measure, None)
        return bool(closed)

    def act(self, action: Action) -> Event:
        """The operator starts or ends the baseline."""
        if action.kind == "baseline":
            return self._start_at(action.time, "operator")
        return self._end_at(action.time)

    def on_edge(self, edge: BaselineEdge) -> Event:
        """A protocol starts or ends the baseline."""
        return self._start_at(edge.time, "protocol") if edge.starts else self._end_at(edge.time)

    def on_clock(self, told: Event) -> list[Event]:
        """Take any event of the clock's. A baseline serves only the rate it was measured at."""
        first = messages.CHANNELS.matches(told)
        if not (first or messages.RATE_CHANGED.matches(told)):
            return []
        rate_hz, then_hz = told.details["rate_hz"], self._baseline_hz
        if then_hz is None or rates_alike(then_hz, rate_hz):
            self._baseline_hz = then_hz or rate_hz
            return [self._caution(told.time)] if first and self._earlier else []
        self._baseline_hz, had_one = rate_hz, self.progress > 0
        self.start_baseline("automatic")
        rates = {"origin": "automatic", "then_hz": then_hz, "rate_hz": rate_hz}
        return [messages.BASELINE_AT_OTHER_RATE.at(self._source, told.time, **rates)] * had_one

    def _caution(self, time: float) -> Event:
        """That the baseline is from an earlier session."""
        lacking = [measure.signal for measure, one in self._baselines.items() if one.value is None]
        message = messages.EARLIER_BASELINE_IN_PART if lacking else messages.EARLIER_BASELINE
        return message.at(self._source, time, signals=lacking, origin="earlier-log")

    def _start_at(self, time: float, origin: Origin) -> Event:
        self.start_baseline(origin)
        return messages.BASELINE_STARTED.at(self._source, time, origin=origin)

    def _end_at(self, time: float) -> Event:
        """End it, and say what that did."""
        every = self._baselines.values()
        if self.end_baseline():
            last = max(every, key=lambda one: one.stretch[::-1] if one.stretch else ())
            message = (
                messages.BASELINE_REACHES_BACK if last.reaches_back else messages.BASELINE_ENDED
            )
            return message.at(self._source, time, **_details(last))
        waiting = any(one.collecting for one in every)
        message = messages.BASELINE_TOO_SHORT if waiting else messages.BASELINE_NOT_OPEN
        return message.at(self._source, time)

    def step(
        self,
        window: Window,
        readings: Sequence[SignalReading],
        statuses: dict[str, str],
        faults: SensorFaults,
    ) -> tuple[list[Estimate], list[Event]]:
        """The estimates with their changes, and an event for each change that is new."""
        estimates: list[Estimate] = []
        notes: list[tuple[str, messages.Note]] = []
        # Body axes are found anew after a turn, but a sensor's own axes are then other signals.
        for signal in faults.turned:
            if any(part.recipe == "channel" for part in signal.parts):
                notes += self._after_turn(signal.name, window)
        for reading in readings:
            name = reading.signal.name
            status = statuses[name]
            for exponent in reading.exponents:
                measure = Measure(self._source, name, *exponent.variant)
                found = self._compare(measure, exponent, window, trusted=status in TRUSTED)
                # A fall that the sensor could explain is no improvement.
                if found and found.change == "more-stable" and "suspect" in faults.shown[name]:
                    status, found = "sensor-change", found._replace(change="none")
                if found and (news := self._news(measure, found, status)):
                    notes.append((name, news))
                noise = faults.noise_percent[name]
                estimates.append(self._estimate(measure, exponent, window, status, found, noise))
        return estimates, messages.gathered(self._source, window.end, notes)

    def _compare(
        self, measure: Measure, exponent: Exponent, window: Window, *, trusted: bool
    ) -> Comparison | None:
        if measure not in self._baselines:
            return None
        return self._baselines[measure].update(
            exponent.lye,
            first_stride=window.strides[0].number,
            times=(window.start, window.end),
            trusted=trusted,
        )

    def _after_turn(self, signal: str, window: Window) -> list[tuple[str, messages.Note]]:
        notes = []
        for measure, baseline in self._baselines.items():
            if measure.signal == signal and (baseline.collecting or baseline.value is not None):
                origin = baseline.origin if baseline.value is None else "automatic"
                self._changes.pop(measure, None)
                baseline.restart(window.strides[0].number, origin)
                notes.append((signal, messages.BASELINE_AFTER_TURN.note(origin=origin)))
        return notes

    def _news(self, measure: Measure, found: Comparison, status: str) -> messages.Note | None:
        was, self._changes[measure] = self._changes.get(measure), found.change
        if was is None:
            return messages.BASELINE_SET.note(**_details(self._baselines[measure]))
        is_new = was != found.change and status in TRUSTED
        return messages.CHANGES[found.change].note() if is_new else None

    def _estimate(
        self,
        measure: Measure,
        exponent: Exponent,
        window: Window,
        status: str,
        found: Comparison | None,
        noise_percent: float | None,
    ) -> Estimate:
        return Estimate(
            *measure,
            lye=exponent.lye,
            unit=self._unit,
            start=window.start,
            end=window.end,
            strides=len(window.strides),
            status=status,
            quick=exponent.quick,
            baseline=found.baseline if found else None,
            change=found.change if found else None,
            change_percent=found.percent if found else None,
            change_low=found.low if found else None,
            change_high=found.high if found else None,
            curve=exponent.result.curve,
            fit=exponent.result.fit,
            rate_hz=round(window.samples.rate_hz, 2),
            noise_percent=noise_percent,
        )


def _details(baseline: Baseline) -> dict[str, Any]:
    """One from an earlier log has no stretch in this one."""
    stretch = dict(zip(("start", "end"), baseline.stretch or (), strict=False))
    return {"origin": baseline.origin, **stretch}
