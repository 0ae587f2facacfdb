"""One source's present state, kept by its threads and read by the displays."""

from collections.abc import Sequence

import numpy as np

from lye_drivers.clock import host_time
from lye_drivers.source import Battery, Chunk, ClockOffset, Item, Marker, Notice, Stream
from stream_lye.analysis.analyser import AnalysisProgress
from stream_lye.analysis.source import SourceAnalysis
from stream_lye.results import Action, Estimate, Event, Measure, Result, Stride
from stream_lye.session.view import RECENT_STRIDES, SourceView, State, Traces
from stream_lye.settings import Settings

_SILENT_S = 1.5
_MOST_BEHIND_S = 2.0
_STALE_S, _CURRENT_S = 3.0, 2.0
_STALE_AFTER_STRIDES = 2.5


class SourceStatus:
    """Every field is replaced whole, never changed in place, so reading needs no lock."""

    def __init__(self, analysis: SourceAnalysis, settings: Settings, *, live: bool) -> None:
        self.failure: Exception | None = None
        self.ended = False
        self.has_data = False
        # On the source's clock; adding `offset_s` gives the host's.
        self.first_time: float | None = None
        self.source_time = 0.0
        self.offset_s: float | None = None
        self._analysis, self._live = analysis, live
        self._needed = settings.window.size or 0
        self._notice = Notice("waiting", "Waiting for data.")
        self._stream: Stream | None = None
        self._labels = settings.for_source(analysis.source).labels
        self._channels: tuple[str, ...] = ()
        self._heard_at: float | None = None
        self._battery: float | None = None
        self._latest: tuple[Stride | None, dict[Measure, Estimate]] = (None, {})
        self._progress = AnalysisProgress()
        self._recent: tuple[Stride, ...] = ()
        self._estimated, self._obstacle = False, ""
        self._analysed_to = 0.0
        self._offset_is_known = False
        self._late_s = 0.0

    @property
    def is_markers(self) -> bool:
        return self._stream is not None and not self._stream.channels

    @property
    def is_streaming(self) -> bool:
        heard_at = self._heard_at
        return not self.is_markers and heard_at is not None and host_time() - heard_at < _SILENT_S

    @property
    def now(self) -> float:
        """On the source's clock, which runs on while a live source is silent."""
        if self._live and not self.has_data and self.offset_s is not None:
            return host_time() - self.offset_s
        silent = self._live and self._heard_at is not None and not self.ended
        return self.source_time + (host_time() - (self._heard_at or 0.0) if silent else 0.0)

    def change_of_delay(self, chunk: Chunk) -> Action | None:
        """Call before `hear`: whether the samples begin to come late with `chunk`, or cease to."""
        newest = chunk.latest_time(self.source_time)
        # Stamps that stand still or go back say nothing of their age.
        if not (self._live and self._offset_is_known and newest > self.source_time):
            return None
        late_s, was_late = host_time() - (self.offset_s or 0.0) - newest, bool(self._late_s)
        self._late_s = late_s if late_s > (_CURRENT_S if was_late else _STALE_S) else 0.0
        if bool(self._late_s) == was_late:
            return None
        return Action(newest, "current") if was_late else Action(newest, "stale", f"{late_s:.1f}")

    def hear(self, entry: Item | Action) -> None:
        if isinstance(entry, Chunk | Marker):
            self.has_data, self._heard_at = True, host_time()
            self.source_time = (
                entry.latest_time(self.source_time) if isinstance(entry, Chunk) else entry.time
            )
            if self.offset_s is None:
                self.offset_s = self._heard_at - self.source_time
            if self.first_time is None:
                times = entry.times if isinstance(entry, Chunk) else np.empty(0)
                self.first_time = float(next(iter(times[np.isfinite(times)]), self.source_time))
        elif isinstance(entry, ClockOffset):
            self.offset_s, self._offset_is_known = entry.offset, True
        elif isinstance(entry, Battery):
            self._battery = entry.percent
        elif isinstance(entry, Stream):
            self._stream = entry
            names = tuple(channel.name for channel in entry.channels)
            self._channels = self._labels if len(self._labels) == len(names) else names
        elif isinstance(entry, Notice) and entry.kind != "warning":
            self._notice = entry

    def see(self, results: Sequence[Result]) -> None:
        stride, estimates = self._latest[0], dict(self._latest[1])
        for result in results:
            if isinstance(result, Stride):
                stride, estimates = result, {}
                self._recent = (*self._recent[1 - RECENT_STRIDES :], result)
            elif isinstance(result, Estimate):
                estimates[result.measure], self._estimated = result, True
            elif isinstance(result, Event) and result.kind == "no-estimate":
                self._obstacle = result.message
        self._latest, self._analysed_to = (stride, estimates), self._analysis.time
        # Taken here, so that a display never sees the analysis ahead of its results.
        analyser = self._analysis.analyser
        self._progress = analyser.progress() if analyser else AnalysisProgress()

    def view(self, *, ready: bool, behind_s: float) -> SourceView:
        progress = self._progress
        analyser, (stride, estimates) = self._analysis.analyser, self._latest
        state, detail = self._state(stride, progress.strides, ready, behind_s)
        walking = state in ("filling", "running")
        return SourceView(
            name=self._analysis.source,
            state=state,
            detail=detail,
            rate_hz=progress.rate_hz,
            loss_percent=progress.loss_percent,
            battery_percent=self._battery,
            strides=progress.strides,
            strides_needed=self._needed,
            baseline_progress=progress.baseline,
            baseline_open=progress.baseline_open,
            cadence_steps_min=stride.gait["cadence_steps_min"] if stride and walking else None,
            estimates={
                measure: estimates.get(measure) if walking or state == "ended" else None
                for measure in (analyser.measures if analyser else ())
            },
            error=self.failure or self._analysis.refusal,
            channels=self._channels,
            guessed=analyser.guessed if analyser else "",
            recent=self._recent,
        )

    def _state(
        self, stride: Stride | None, strides: int, ready: bool, behind_s: float
    ) -> tuple[State, str]:
        if self.failure:
            return "failed", str(self.failure)
        if self.ended:
            return "ended", "Ended."
        if not ready:
            return "preparing", "Preparing the analysis. The first time, this can take a minute."
        if self.is_markers and self._notice.kind != "lost":
            return "logging", "Receiving markers."
        if self._heard_at is None:
            return "waiting", self._notice.message
        silent_s = host_time() - self._heard_at
        if self._live and silent_s > _SILENT_S:
            return "dropout", f"No data for {silent_s:.0f} s. The strides so far are kept."
        if self._analysis.refusal:
            return "logging", str(self._analysis.refusal)
        if self._late_s:
            return "behind", f"The samples arrive {self._late_s:.0f} s late. Feedback is withdrawn."
        if behind_s > _MOST_BEHIND_S:
            advice = "If that lasts, choose fewer signals."
            return "behind", f"The analysis is {behind_s:.0f} s behind, and catching up. {advice}"
        if stride is None:
            return "standing", "Waiting for walking."
        since_s = abs(self._analysed_to - stride.end)
        if since_s > _STALE_AFTER_STRIDES * (stride.end - stride.start) + 1:
            return "standing", "No strides at the moment."
        if strides < self._needed:
            return "filling", f"Collecting strides: {strides} of {self._needed}."
        return "running", "Walking."

    def why_no_estimate(self) -> str | None:
        """Once the source has ended: why it gave no estimate, unless it did or was not meant to."""
        analyser = self._analysis.analyser
        if self._estimated or self.is_markers or self.failure or self._analysis.refusal:
            return None
        if not self.has_data or analyser is None:
            return f"no samples came. {self._notice.message}"
        if self._obstacle:
            return self._obstacle
        strides, seconds = analyser.progress().strides, self.source_time - (self.first_time or 0.0)
        found = f"{strides} strides were found in {seconds:.0f} s of data"
        return f"{found}, and a window needs {self._needed or 5}. Record for longer."

    def traces(self, duration_s: float, shift_s: float) -> Traces | None:
        analyser = self._analysis.analyser
        if analyser is None:
            return None
        names, times, values = analyser.recent(duration_s)
        if not len(times):
            return None
        edges = np.unique([(one.start, one.end) for one in self._recent])
        return Traces(names, times + shift_s, values, edges[edges >= times[0]] + shift_s)
