"""One source's stages, joined up: intake, timing, strides, estimates."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lye_core.arrays import Floats
from lye_core.timing import ClockNews, Regular, SampleClock
from lye_drivers.source import MAX_CHANNELS, Stream
from stream_lye.analysis import methods
from stream_lye.analysis.estimating import Estimating
from stream_lye.analysis.intake import Intake
from stream_lye.analysis.track import Track
from stream_lye.analysis.walk import Walk
from stream_lye.channels.selection import make_plan, with_labels
from stream_lye.results import Event, Measure, Result
from stream_lye.settings import Settings
from stream_lye.wording import listed

_LOWEST_HZ, _HIGHEST_HZ, _ADVISED_HZ = 10.0, 10_500.0, 45.0
_LOWEST_SAFE_CUTOFF_HZ = 10.0


class Progress(NamedTuple):
    rate_hz: float | None
    loss_percent: float
    strides: int
    baseline: float


class Pipeline:
    """What `Analyser` does, and what a session needs besides. Any thread may look at it."""

    def __init__(self, stream: Stream, settings: Settings, source: str) -> None:
        if len(stream.channels) > MAX_CHANNELS:
            raise ValueError(f"{stream.name!r} has more than {MAX_CHANNELS} channels. Send fewer.")
        methods.check(settings)
        self.source, self._settings = source, settings
        stream = with_labels(stream, settings.for_source(source))
        self._plan = make_plan(stream, settings)
        self._first_stream = stream
        self._names = [channel.name for channel in stream.channels]
        self._intake = Intake(self._plan, stream, stream)
        self._estimating = Estimating(self.source, self._plan, settings)
        self._clock = SampleClock(
            declared_hz=stream.rate_hz,
            pause_s=settings.window.pause_s,
            break_s=settings.window.bridge_s + 0.2,
        )
        self._walk: Walk | None = None
        self._introduced = False

    @property
    def measures(self) -> list[Measure]:
        return self._estimating.measures

    @property
    def tracks(self) -> dict[str, Track]:
        return {track.signal.name: track for track in self._estimating.tracks}

    def update(self, times: Floats, values: Floats) -> list[Result]:
        if not len(times):
            return []
        stamps = np.array(times, dtype=np.float64)
        return self._follow(self._clock.update(stamps, self._intake.take(values)))

    def finish(self) -> list[Result]:
        """The source has ended: settle what was waiting for later samples."""
        results = self._follow(self._clock.finish())
        return results + (self._walk.finish() if self._walk else [])

    def start_baseline(self) -> str:
        """Take the strides from here on as the baseline. Returns what to tell the operator."""
        self._estimating.baselines.restart(self._estimating.strides_seen)
        self._estimating.health.forget_usual()
        return "A new baseline starts here."

    def end_baseline(self) -> str:
        """End the baseline's stretch here, be it short or long."""
        if self._estimating.baselines.close():
            return "The baseline ends here."
        return "The baseline cannot end yet: it needs one whole window of steady walking."

    def progress(self) -> Progress:
        walk, baseline = self._walk, self._estimating.baselines.progress
        if walk is None:
            return Progress(self._clock.rate_hz, 0.0, 0, baseline)
        lost = walk.continuity.bridged_samples + walk.continuity.missing_samples
        return Progress(
            self._clock.rate_hz, 100 * lost / max(1, walk.samples.count), len(walk.window), baseline
        )

    def recent(self, duration_s: float) -> tuple[list[str], Floats, Floats] | None:
        walk, columns = self._walk, self._plan.analysed_columns
        if walk is None or not walk.samples.count:
            return None
        return [self._names[column] for column in columns], *walk.samples.recent(
            duration_s, columns
        )

    def reconnect(self, stream: Stream) -> bool:
        """Carry on with a new layout, if it still has every channel in use."""
        stream = with_labels(stream, self._settings.for_source(self.source))
        if not {self._first_stream.channels[one] for one in self._plan.columns} <= set(
            stream.channels
        ):
            return False
        self._intake = Intake(self._plan, self._first_stream, stream)
        return True

    def _follow(self, pieces: Sequence[Regular | ClockNews]) -> list[Result]:
        results: list[Result] = []
        for piece in pieces:
            if isinstance(piece, Regular):
                results += self._walk.update(piece) if self._walk else []
                continue
            if self._walk and piece.kind in ("rate", "pause"):
                results += self._walk.interrupt()
            results += [Event(self.source, piece.time, *news) for news in self._hear(piece)]
        return results

    def _hear(self, news: ClockNews) -> list[tuple[str, str]]:
        """Act on news from the clock, and put it into words."""
        if news.kind == "rate":
            return self._start_walk(round(news.amount, 6))
        if news.kind == "pause":
            return [("gap", f"No data for {news.amount:.0f} s: the window starts afresh.")]
        if news.kind == "back":
            return [
                ("clock", f"The source's clock went back by {news.amount:.2f} s; taken as a break.")
            ]
        if news.amount:
            return [
                ("clock", f"The timestamps do not advance; counting samples at {news.amount:g} Hz.")
            ]
        return [("clock", "The timestamps do not advance. Give the sampling rate with --rate.")]

    def _start_walk(self, rate_hz: float) -> list[tuple[str, str]]:
        said = [("rate", f"The rate is now {rate_hz:.1f} Hz: the window starts afresh.")]
        if not self._introduced:
            said, self._introduced = self._introduction(), True
        self._walk = None
        if not _LOWEST_HZ <= rate_hz <= _HIGHEST_HZ:
            limits = f"only {_LOWEST_HZ:g} to 10,000 Hz can be analysed. Are the times in seconds?"
            return [*said, ("no-estimate", f"The timestamps give {rate_hz:.3g} Hz, but {limits}")]
        try:
            self._walk = Walk(
                self._plan, self._settings, self._estimating, names=self._names, rate_hz=rate_hz
            )
        except ValueError as error:
            return [*said, ("no-estimate", str(error))]
        declared_hz, cutoff_hz = self._clock.declared_hz, self._settings.signals.lowpass_hz
        if declared_hz and abs(rate_hz / declared_hz - 1) > 0.02:
            said.append(
                ("rate", f"Samples come at {rate_hz:.1f} Hz, not the {declared_hz:g} Hz declared.")
            )
        if rate_hz < _ADVISED_HZ:
            advice = "compare it only with values at this rate, and use 50 Hz or more if you can"
            said.append(
                ("low-rate", f"{rate_hz:.0f} Hz is too slow for a trustworthy exponent: {advice}.")
            )
        if cutoff_hz and cutoff_hz >= rate_hz / 2:
            said.append(
                ("filter", f"No low-pass is applied: {cutoff_hz:g} Hz is above half the rate.")
            )
        return said

    def _introduction(self) -> list[tuple[str, str]]:
        said = [("channels", self._plan.description)]
        cutoff_hz = self._settings.signals.lowpass_hz
        if cutoff_hz and cutoff_hz < _LOWEST_SAFE_CUTOFF_HZ:
            effect = "changes the exponent (Raffalt 2020). Use 10 Hz or more, or no filter"
            said.append(("filter", f"A low-pass at {cutoff_hz:g} Hz {effect}."))
        if self._settings.baseline.values:
            caution = "The exponent varies far more between days than within a session."
            missing = self._estimating.baselines.without_value
            rest = f" It has nothing for {listed(missing)}." if missing else ""
            said.append(("baseline", f"The baseline is from an earlier session. {caution}{rest}"))
        return said
