"""The stretch of walking that all the evidence comes from."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lye_core.arrays import Floats
from lye_core.estimators import largest_lyapunov, mean_period
from lye_drivers.source import Recording
from stream_lye.analysis import methods
from stream_lye.analysis.analyser import Analyser
from stream_lye.recordings import open_recorded
from stream_lye.results import STATUS_TEXT, Estimate, Event, Result, Stride
from stream_lye.settings import EmbeddingSettings, Settings, WindowSettings
from stream_lye.settings.loading import changed
from stream_lye.wording import listed

MOST_SIGNALS = 6
# Finding a window needs some estimate: this one is quick, and fits the shortest windows.
_CHEAPEST: dict[str, Any] = {
    "baseline": {"log": None},
    "embedding": EmbeddingSettings().model_dump(),
    "lye": {"methods": ["rosenstein"], "ranges": ["short"], "short": [0.0, 0.5]},
}


@dataclass(frozen=True, eq=False)
class WindowSignal:
    """One signal as the estimators see it: `x` (n,), NaN at breaks."""

    x: Floats
    points_per_stride: float
    stride_s: float

    @property
    def rate_hz(self) -> float:
        return self.points_per_stride / self.stride_s

    def theiler(self, settings: Settings) -> int:
        theiler = settings.lye.theiler
        return mean_period(self.x) if theiler == "mean-period" else theiler

    def exponent(self, settings: Settings, method: str, **others: Any) -> float:
        """The short-term exponent in the user's unit; NaN where the data give none."""
        keywords = methods.keywords(settings, (method, "short"), self.points_per_stride)
        try:
            found = largest_lyapunov(self.x, **{**keywords, **others})
        except ValueError:
            return np.nan
        return found.exponent * methods.scale(
            settings, points_per_stride=self.points_per_stride, stride_s=self.stride_s
        )


class SteadyStretch:
    """The last steady window of a recording, or all of a recording that is shorter than one.

    `settings` are the user's, with a window that can be used live. `notes` say what was left out
    and what to doubt.
    """

    def __init__(self, recording: Recording, settings: Settings) -> None:
        self.notes = list(recording.notes)
        if settings.window.strides == "all":
            settings = changed(settings, {"window": {"strides": WindowSettings().strides}})
            self.notes.append(
                f"The config has a window of {settings.window.strides} strides, so that it works"
                " live. For one value a file, add --set window.strides=all."
            )
        self.settings = settings
        sliding = changed(settings, _CHEAPEST)
        self._whole = changed(sliding, {"window": {"strides": "all"}})
        try:
            self.window, self.full = steady_window(recording, sliding), True
        except ValueError:
            self.window, self.full = steady_window(recording, self._whole), False
        self.signals = dict(list(_series(self.window).items())[:MOST_SIGNALS])
        self.strides = round(
            max(len(one.x) / one.points_per_stride for one in self.signals.values())
        )
        self.joined = [name for name in self.signals if self.window.series[name].ndim > 1]
        margin_s = self.window.stride_s
        times = recording.times
        inside = (times >= self.window.start - margin_s) & (times <= self.window.end + margin_s)
        self._excerpt = replace(recording, times=times[inside], values=recording.values[inside])
        self.notes += self._limits() + self._doubts()

    def again(self, *, lowpass_hz: float | None, raw: bool = False) -> dict[str, WindowSignal]:
        """The same stretch through the analyser with another filter; empty if it gives nothing."""
        time_base = "raw" if raw else self.settings.window.time_base
        changes = {"signals": {"lowpass_hz": lowpass_hz}, "window": {"time_base": time_base}}
        try:
            return _series(steady_window(self._excerpt, changed(self._whole, changes)))
        except ValueError:
            return {}

    def _limits(self) -> list[str]:
        notes = []
        if not self.full:
            notes.append(
                f"There is no full window of {self.settings.window.strides} strides, so all"
                f" {self.strides} are used. Dimension and scales depend on the length: tune on a"
                " longer walk if you can."
            )
        if others := [name for name in self.window.series if name not in self.signals]:
            notes.append(
                f"Only the first {MOST_SIGNALS} signals are examined, and not {listed(others, 3)}."
                " Choose others with --channels."
            )
        if self.joined:
            notes.append(f"{listed(self.joined)}: only the first coordinate is examined.")
        return notes

    def _doubts(self) -> list[str]:
        doubted: dict[str, list[str]] = {}
        missing = []
        for one in open_recorded(self._excerpt, self._whole).results():
            if isinstance(one, Estimate) and one.status != "ok" and one.signal in self.signals:
                doubted.setdefault(one.status, []).append(one.signal)
            elif isinstance(one, Event) and one.kind == "no-estimate":
                missing.append(one.message)
        doubts = [f"{listed(names)}: {STATUS_TEXT[status]}." for status, names in doubted.items()]
        return missing + doubts


@dataclass(frozen=True, eq=False)
class SteadyWindow:
    """Exactly what the estimators saw: each signal's points, (n,) or (n, parts), NaN at breaks."""

    series: dict[str, Floats]
    points_per_stride: float
    stride_s: float
    start: float
    end: float


def steady_window(recording: Recording, settings: Settings) -> SteadyWindow:
    """The last of the windows in which the most signals are "ok"."""
    analyser = Analyser(recording.stream, settings)
    best: tuple[int, SteadyWindow] | None = None
    durations: list[float] = []
    reason = ""
    for results in _in_small_steps(analyser, recording):
        durations += [one.end - one.start for one in results if isinstance(one, Stride)]
        doubts = [one for one in results if isinstance(one, Event) and one.kind == "no-estimate"]
        reason = doubts[-1].message if doubts else reason
        if estimates := [one for one in results if isinstance(one, Estimate)]:
            merit = sum(1 + (estimate.status == "ok") for estimate in estimates)
            if best is None or merit >= best[0]:
                best = merit, _window(analyser, estimates, durations)
    if best is None:
        raise ValueError(
            f"{recording.stream.name!r} gives no full window: {len(durations)} strides were found."
            f" {reason or 'Check the channels, or lower window.strides.'}"
        )
    return best[1]


def _in_small_steps(analyser: Analyser, recording: Recording) -> Iterator[list[Result]]:
    """Steps so short that none holds two strides."""
    span_s = np.nanmax(recording.times) - np.nanmin(recording.times)
    step = int(np.clip(np.nan_to_num(0.2 * len(recording.times) / max(span_s, 1)), 1, 500))
    for at in range(0, len(recording.times), step):
        yield analyser.update(recording.times[at : at + step], recording.values[at : at + step])
    yield analyser.finish()


def _window(analyser: Analyser, estimates: list[Estimate], durations: list[float]) -> SteadyWindow:
    last = estimates[-1]
    series = {one.signal: np.squeeze(analyser.points(one.signal)) for one in estimates}
    per_stride = len(series[estimates[0].signal]) / last.strides
    stride_s = float(np.mean(durations[-last.strides :]))
    return SteadyWindow(series, per_stride, stride_s, last.start, last.end)


def _series(window: SteadyWindow) -> dict[str, WindowSignal]:
    return {
        name: WindowSignal(
            x.reshape(len(x), -1)[:, 0].copy(), window.points_per_stride, window.stride_s
        )
        for name, x in window.series.items()
    }
