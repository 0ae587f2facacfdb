"""The way of a sample: intake, clock, strides, window, exponents, quality, feedback, verdict.

Whatever a stage does at a sample, it does when exactly the samples up to that one are in the ring.
That is why results never depend on how the samples were chunked, and why a log replays exactly.
"""

from collections.abc import Sequence
from contextlib import nullcontext
from typing import NamedTuple

from numpy.typing import ArrayLike

from lye_core.arrays import Floats
from lye_core.feedback.baseline import Origin
from lye_core.timing import Regular
from lye_core.window.grid import Span
from lye_drivers.source import Channel, Recording, Stream
from stream_lye.analysis import messages, methods
from stream_lye.analysis.clock import LOWEST_HZ, Clock, Restart
from stream_lye.analysis.exponents import Exponents
from stream_lye.analysis.feedback import Feedback
from stream_lye.analysis.gaps import Gaps
from stream_lye.analysis.intake import Intake
from stream_lye.analysis.protocol import BaselineEdge, Protocol
from stream_lye.analysis.quality import Quality
from stream_lye.analysis.strides import Strides, describe_stride
from stream_lye.analysis.target import Target
from stream_lye.analysis.verdicts import Verdicts, WindowResults
from stream_lye.analysis.window import Samples, SlidingWindow, Window
from stream_lye.channels.selection import make_plan
from stream_lye.log.baseline import with_earlier_baseline
from stream_lye.results import Action, Event, Measure, Result
from stream_lye.settings import Settings

# So much at once is a recording, or a backlog.
_BACKLOG_S = 0.5


class AnalysisProgress(NamedTuple):
    rate_hz: float | None = None
    loss_percent: float = 0.0
    strides: int = 0
    baseline: float = 0.0
    baseline_open: bool = False


class Analyser:
    """Finds strides in one source and estimates the exponent of each signal at every stride.

    Parameters
    ----------
    stream
        A recording's `stream`, or just the channels' names.
    settings
        The defaults if None. ValueError names any that do not fit the stream.
    source
        The name that results carry; by default the stream's.
    """

    def __init__(
        self,
        stream: Stream | Sequence[str],
        settings: Settings | None = None,
        *,
        source: str | None = None,
    ) -> None:
        if isinstance(stream, str | Recording) or not isinstance(settings, Settings | None):
            raise ValueError("Call it as Analyser([CHANNEL, ...], load_settings(PRESET)).")
        if not isinstance(stream, Stream):
            stream = Stream(source or "source", tuple(Channel(name) for name in stream))
        self._source = source = source or stream.name
        self._settings = settings = with_earlier_baseline(settings or Settings())
        methods.check(settings)
        self._plan = plan = make_plan(stream, settings, source)
        self.measures = [
            Measure(source, signal.name, *variant)
            for signal in plan.signals
            for variant in methods.variants(settings)
        ]
        self._intake = Intake(plan, stream)
        self._clock = Clock(source, plan, settings)
        self._window = SlidingWindow(settings.window)
        self._exponents = Exponents(source, plan, settings)
        self._quality = Quality(source, plan, settings)
        self._feedback = Feedback(source, self.measures, settings, self._window, self._quality)
        self._verdicts = Verdicts(source, plan)
        self.target = Target(source, self.measures, settings.feedback)
        self.protocol = Protocol(source, settings.protocol)
        self.stale = self.on_one_thread = False
        self._start_at_rate(LOWEST_HZ)  # until the clock has measured it
        self._finished = False

    def update(self, times: ArrayLike, values: ArrayLike) -> list[Result]:
        """Take `times` (n,) in seconds and `values` (n, channels), NaN where missing.

        A data frame's columns are taken by name. Returns the strides, estimates and events that
        these samples settle, in order.
        """
        stamps, used, counts = self._intake.step(times, values)
        if not len(stamps):
            return []
        self._finished = False
        hurried = not self.on_one_thread and len(stamps) > _BACKLOG_S * self._samples.rate_hz
        with self._exponents.on_all_cores() if hurried else nullcontext():
            return self._on_clock(self._clock.step(stamps, used, counts))

    def finish(self) -> list[Result]:
        """The source has ended: settle what was waiting for later samples."""
        finished, self._finished = self._finished, True
        return [] if finished else self._on_clock(self._clock.finish()) + self._on_end()

    def start_baseline(self, *, origin: Origin = "operator") -> None:
        """Take the strides from here on as the baseline. A protocol's is set only by its end."""
        self._feedback.start_baseline(origin)

    def end_baseline(self) -> bool:
        """End the baseline's stretch here. False if none is open, or it holds no steady window."""
        return self._feedback.end_baseline()

    def act(self, action: Action) -> list[Result]:
        """Carry out a logged action, at the newest sample. Serves sessions, and may change."""
        at = self._source, action.time
        match action.kind, action.text.split():
            case "baseline" | "baseline-end", _:
                return [self._feedback.act(action)]
            case "skip-phase", [number]:
                return self._on_phases(self.protocol.skip(int(number), action.time))
            case "prolong-phase", [number, amount]:
                return [*self.protocol.prolong(int(number), float(amount), action.time)]
            case "stale", [late_s]:
                self.stale = True
                return [messages.STALE.at(*at, late_s=float(late_s))]
            case "current", _:
                self.stale = False
                return [messages.CURRENT.at(*at)]
        return []

    def _on_clock(self, pieces: Sequence[Regular | Restart | Event]) -> list[Result]:
        results: list[Result] = []
        for piece in pieces:
            if isinstance(piece, Regular):
                results += self._on_samples(piece)
            elif isinstance(piece, Restart):
                results += self._on_end()
                self._window.clear()
                self._strides.restart()
                self._verdicts.restart()
                if piece.rate_hz:
                    self._start_at_rate(piece.rate_hz)
            else:
                results += [piece, *self._feedback.on_clock(piece)]
        return results

    def _on_phases(self, news: Sequence[Event | BaselineEdge]) -> list[Result]:
        return [self._feedback.on_edge(x) if isinstance(x, BaselineEdge) else x for x in news]

    def _start_at_rate(self, rate_hz: float) -> None:
        self._samples = Samples(self._plan, self._settings, rate_hz)
        self._strides = Strides(self._source, self._plan, self._settings, self._samples)
        self._gaps = Gaps(self._source, self._plan, self._settings, self._samples)
        self._regrid_row: int | None = None

    def _on_samples(self, piece: Regular) -> list[Result]:
        results: list[Result] = []
        self._gaps.add_doubt(piece.doubt)
        for first, part in self._samples.by_second(piece):
            for proposal in self._strides.propose(part.values):
                self._fill_ring(part, first, proposal.cycle.confirmed + 1)
                if found := self._strides.step(proposal):
                    results += self._on_stride(*found)
            self._fill_ring(part, first, first + len(part.times))
            results += self._on_phases(self.protocol.step(self._samples))
            results += self._gaps.step(filling_gap=piece.lost)
        return results

    def _fill_ring(self, piece: Regular, first: int, stop: int) -> None:
        """The next stride is prepared for once this one's results are out, so as to delay none."""
        if self._regrid_row is not None and self._regrid_row <= stop:
            self._samples.append(piece, first, self._regrid_row)
            self._exponents.regrid(self._window.over(self._samples))
            self._verdicts.prepare()
            self._regrid_row = None
        self._samples.append(piece, first, stop)

    def _on_stride(self, stride: Span, led_by: Sequence[int], news: list[Event]) -> list[Result]:
        for unseen in self._window.lost_before(stride, self._samples, led_by):
            self._quality.add_stride(self._slide(unseen))
        results = self._on_phases(self.protocol.before_stride(stride, self._samples))
        results += [*self._gaps.on_stride(stride), *news]
        if self._window.ends_before(stride):
            start = self._samples.source_time_at(stride.start_row)
            results += [*self._on_whole_window(), messages.LONG_PAUSE.at(self._source, start)]
            self._window.clear()
            self._verdicts.restart()
        window = self._slide(stride)
        self._regrid_row = self._regrid_row or self._samples.row_in(0.2)
        # What needs no exponent comes between their two steps, when other cores may be at them.
        self._exponents.begin(window)
        self._quality.add_stride(window)
        self._verdicts.add_stride(window)
        described = describe_stride(self._source, self._plan, window)
        found = self._on_window(window) if window.slides else WindowResults()
        judged, events = self._verdicts.step(described, window, found, stale=self.stale)
        results += [
            self.target.step(judged, found.estimates),
            *found.estimates,
            *found.events,
            *events,
        ]
        return results + self._on_phases(self.protocol.after_stride(stride))

    def _slide(self, stride: Span) -> Window:
        window = self._window.step(stride, self._samples)
        if not window.full:
            self._exponents.clear()
        return window

    def _on_window(self, window: Window) -> WindowResults:
        faults = self._quality.sensor_faults(window)
        readings = self._exponents.step(window, faults.turned)
        statuses = self._quality.step(window, readings, faults, lossy=self._gaps.spoil(window))
        if self.stale and window.slides:
            statuses = dict.fromkeys(statuses, "stale")
        estimates, changes = self._feedback.step(window, readings, statuses, faults)
        events = self._quality.events(window, readings, statuses, estimates) + changes
        suspect = any("suspect" in shown for shown in faults.shown.values())
        return WindowResults(estimates, events, statuses, suspect)

    def _on_end(self) -> list[Result]:
        last = filter(None, map(self._strides.step, self._strides.propose_last()))
        results = [result for found in last for result in self._on_stride(*found)]
        return results + self._on_whole_window()

    def _on_whole_window(self) -> list[Result]:
        """A window of "all" strides is estimated once, when it ends."""
        window = self._window.whole(self._samples)
        found = self._on_window(window) if window else WindowResults()
        return [*found.estimates, *found.events]

    # What follows serves sessions and their displays. Any thread may look.

    def reconnect(self, stream: Stream) -> bool:
        """Carry on with a new layout, if it still has every channel in use."""
        return self._intake.reconnect(stream)

    @property
    def guessed(self) -> str:
        """Why these channels were chosen, if their names did not settle it."""
        return self._plan.guess.reason if self._plan.guess else ""

    def align(self, offset_s: float) -> None:
        """From here on, adding `offset_s` to a stamp gives the host's time."""
        self._clock.align(offset_s)

    def progress(self) -> AnalysisProgress:
        return AnalysisProgress(
            self._clock.rate_hz,
            self._gaps.loss_percent,
            len(self._window),
            self._feedback.progress,
            self._feedback.baseline_open,
        )

    def recent(self, duration_s: float) -> tuple[list[str], Floats, Floats]:
        """The names, times and values of the analysed channels' newest samples."""
        columns = self._plan.analysed_columns
        return self._plan.names(columns), *self._samples.recent(duration_s, columns)

    def points(self, signal: str) -> Floats:
        """Exactly what the estimators see of a signal: shape (n, parts), NaN at breaks."""
        return self._exponents.points(signal)

    def orbit(self, signal: str, count: int) -> Floats:
        return self._exponents.orbit(signal, count)
