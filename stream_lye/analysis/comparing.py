"""Each measure's baseline, and what the operator is told about it."""

from collections.abc import Sequence
from dataclasses import replace

from lye_core.feedback.baseline import COMPARABLE, Baseline
from lye_core.feedback.contributions import Split
from stream_lye.results import Estimate, Event, Measure
from stream_lye.settings import Settings
from stream_lye.wording import listed

_CHANGE_TEXT = {
    "less-stable": "less stable than the baseline",
    "more-stable": "more stable than the baseline",
    "none": "no longer clearly different from the baseline",
}


def stored_name(measure: Measure) -> str:
    """A measure's key in the setting `baseline.values`."""
    return "/".join(measure)


class Baselines:
    def __init__(self, measures: Sequence[Measure], settings: Settings) -> None:
        size = settings.window.strides
        self._baselines = {
            measure: Baseline(
                strides=settings.baseline.strides,
                window_strides=size,
                span=measure.range,
                value=_stored(measure, settings),
            )
            for measure in measures
            if size != "all" and measure.range in COMPARABLE
        }
        self._changes: dict[Measure, str] = {}
        self._news: dict[tuple[str, str], list[str]] = {}

    @property
    def progress(self) -> float:
        return max((baseline.progress for baseline in self._baselines.values()), default=0.0)

    @property
    def without_value(self) -> list[str]:
        return [measure.signal for measure, one in self._baselines.items() if one.value is None]

    def restart(self, first_stride: int, signal: str | None = None) -> None:
        """For one signal, or for all."""
        for measure, baseline in self._baselines.items():
            if signal in (None, measure.signal):
                self._changes.pop(measure, None)
                baseline.restart(first_stride)

    def close(self) -> bool:
        """Whether any measure got its baseline."""
        return any([baseline.close() for baseline in self._baselines.values()])  # noqa: C419

    def compare(
        self, estimate: Estimate, parts: Split | None, first_stride: int, noisier: bool
    ) -> Estimate:
        """`estimate` with its change. A fall that more noise would explain is no improvement."""
        baseline = self._baselines.get(estimate.measure)
        if baseline is None:
            return estimate
        trusted = estimate.status == "ok"
        found = baseline.update(estimate.lye, parts, first_stride=first_stride, trusted=trusted)
        if found is None:
            return estimate
        if noisier and found.change == "more-stable":
            estimate, found = (
                replace(estimate, status="sensor-change"),
                found._replace(change="none"),
            )
        was = self._changes.get(estimate.measure)
        if was is None:
            self._note("baseline", "baseline set", estimate)
        elif was != found.change and estimate.status == "ok":
            self._note("change", _CHANGE_TEXT[found.change], estimate)
        self._changes[estimate.measure] = found.change
        return replace(
            estimate,
            baseline=found.baseline,
            change=found.change,
            change_percent=found.percent,
            change_low=found.low,
            change_high=found.high,
        )

    def news(self, source: str, time: float) -> list[Event]:
        news, self._news = self._news, {}
        return [
            Event(source, time, kind, f"{listed(dict.fromkeys(names), most=4)}: {text}.")
            for (kind, text), names in news.items()
        ]

    def _note(self, kind: str, text: str, estimate: Estimate) -> None:
        self._news.setdefault((kind, text), []).append(estimate.signal)


def _stored(measure: Measure, settings: Settings) -> float | None:
    """A lone source may have had another name on the earlier day."""
    values, ending = settings.baseline.values, "/" + "/".join(measure[1:])
    alike = [value for name, value in values.items() if name.endswith(ending)]
    alone = len(alike) == 1 and not settings.signals.skip_absent
    return values.get(stored_name(measure), alike[0] if alone else None)
