"""The feedback: each exponent against the walker's own baseline."""

from collections.abc import Sequence

from lye_core.feedback.baseline import COMPARABLE, Baseline, Comparison
from stream_lye.analysis import messages, methods
from stream_lye.analysis.exponents import Exponent, SignalReading
from stream_lye.analysis.quality import SensorFaults
from stream_lye.analysis.window import Window
from stream_lye.log.baseline import stored_value
from stream_lye.results import Estimate, Event, Measure
from stream_lye.settings import Settings


class Feedback:
    def __init__(self, source: str, measures: Sequence[Measure], settings: Settings) -> None:
        self._source, self._unit, size = source, methods.unit(settings), settings.window.size
        self._earlier = bool(settings.baseline.values)
        self._baselines = {
            measure: Baseline(
                strides=settings.baseline.strides,
                window_strides=size,
                span=measure.range,
                value=stored_value(measure, settings),
            )
            for measure in measures
            if size and measure.range in COMPARABLE
        }
        self._changes: dict[Measure, str] = {}

    @property
    def progress(self) -> float:
        return max((baseline.progress for baseline in self._baselines.values()), default=0.0)

    def introduction(self, time: float) -> list[Event]:
        """A caution, if the baseline is from an earlier session."""
        if not self._earlier:
            return []
        lacking = [measure.signal for measure, one in self._baselines.items() if one.value is None]
        message = messages.EARLIER_BASELINE_IN_PART if lacking else messages.EARLIER_BASELINE
        return [message.at(self._source, time, signals=lacking)]

    def start_baseline(self, first_stride: int, signal: str | None = None) -> None:
        """For one signal, or for all."""
        for measure, baseline in self._baselines.items():
            if signal in (None, measure.signal):
                self._changes.pop(measure, None)
                baseline.restart(first_stride)

    def end_baseline(self) -> bool:
        """Whether any measure got its baseline."""
        return any([baseline.close() for baseline in self._baselines.values()])  # noqa: C419

    def step(
        self,
        window: Window,
        readings: Sequence[SignalReading],
        statuses: dict[str, str],
        faults: SensorFaults,
    ) -> tuple[list[Estimate], list[Event]]:
        """The estimates with their changes, and an event for each change that is new."""
        estimates, notes = [], []
        # Body axes are found anew after a turn, but a sensor's own axes are then other signals.
        for signal in faults.turned:
            if any(part.recipe == "channel" for part in signal.parts):
                self.start_baseline(window.strides[0].number, signal.name)
                notes.append((signal.name, messages.BASELINE_AFTER_TURN.note()))
        for reading in readings:
            name = reading.signal.name
            status = statuses[name]
            for exponent in reading.exponents:
                measure = Measure(self._source, name, *exponent.variant)
                found = self._compare(measure, exponent, window, trusted=status == "ok")
                # A fall that more noise would explain is no improvement.
                if found and found.change == "more-stable" and "noisier" in faults.shown[name]:
                    status, found = "sensor-change", found._replace(change="none")
                if found and (news := self._news(measure, found, status)):
                    notes.append((name, news.note()))
                noise = faults.noise_percent[name]
                estimates.append(self._estimate(measure, exponent, window, status, found, noise))
        return estimates, messages.gathered(self._source, window.end, notes)

    def _compare(
        self, measure: Measure, exponent: Exponent, window: Window, *, trusted: bool
    ) -> Comparison | None:
        if measure not in self._baselines:
            return None
        return self._baselines[measure].update(
            exponent.lye, exponent.parts, first_stride=window.strides[0].number, trusted=trusted
        )

    def _news(self, measure: Measure, found: Comparison, status: str) -> messages.Message | None:
        was, self._changes[measure] = self._changes.get(measure), found.change
        if was is None:
            return messages.BASELINE_SET
        return messages.CHANGES[found.change] if was != found.change and status == "ok" else None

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
            quick=exponent.parts.quick if exponent.parts else None,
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
