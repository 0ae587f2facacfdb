"""The causal stride detector."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lye_core.arrays import Floats
from lye_core.strides.contact import HeelStrikes
from lye_core.strides.cycle import MARGIN_S, Cycle
from lye_core.strides.history import History
from lye_core.strides.rhythm import (
    LONGEST_STRIDE_S,
    SHORTEST_STRIDE_S,
    WINDOWS_S,
    Rhythm,
    RhythmFinder,
    Site,
)
from lye_core.strides.template import LOOK_AHEAD, RECOGNITION_STRIDES, Fit, Template
from lye_core.strides.whiten import variance_floor

LOWEST_RATE_HZ = 10.0
SEARCH_INTERVAL_S = 0.3
MEMORY_S = 60.0
# A stride is settled within this many of its own durations from its start.
DEADLINE = 1.48
SURE_FIT = 0.7
GOOD_FIT = 0.55
POOR_FIT = 0.4
SMALLEST_SIZE = 0.35
REVIEW_STRIDES = 4
KNOWN_AFTER_STRIDES = 3
PATIENCE_STRIDES = 3


@dataclass
class Run:
    """An unbroken series of strides. The one under way began at `start` and is judged at `due`."""

    template: Template
    start: float = 0.0
    due: float = 0.0
    strides: int = 0
    poor_fits: int = 0
    objections: int = 0

    def begin_stride(self, start: float) -> None:
        # Soon enough to meet the deadline of the quickest stride that is looked for.
        self.start, self.due = start, start + 1.08 * self.template.period


class StrideDetector:
    """Finds strides of 0.55 to 2.5 s in regular samples of any gait signal."""

    def __init__(self, *, rate_hz: float, quantities: Sequence[str], site: Site) -> None:
        if not LOWEST_RATE_HZ <= rate_hz < math.inf:
            raise ValueError(
                f"Strides cannot be found at {rate_hz:g} Hz: sample at 20 Hz or more, "
                "or give a fixed period."
            )
        if not quantities:
            raise ValueError("Strides cannot be found without a channel: choose at least one.")
        self._columns = len(quantities)
        self._history = History(rate_hz=rate_hz, quantities=quantities)
        self._rate_hz = self._history.frame_rate_hz
        self._rhythm = RhythmFinder(self._history, quantities=quantities, site=site)
        self._strikes = HeelStrikes(self._history.samples, quantities=quantities, site=site)
        self._floor = variance_floor(quantities)
        self._known: Template | None = None
        self._run: Run | None = None
        self._last_end = 0.0
        # Decisions fall only at frames that earlier decisions chose, so chunking cannot matter.
        self._now = 0

    def update(self, values: Floats) -> list[Cycle]:
        """The strides that these samples (n, channels) confirm. Lost samples are NaN."""
        if len(values) and values.shape[1:] != (self._columns,):
            raise ValueError(
                f"Samples of shape {values.shape} do not fit: give (n, {self._columns})."
            )
        samples, found = self._history.samples, []
        while len(values):
            wanted = self._now * self._history.step + 1 - samples.count
            taken, values = values[:wanted], values[wanted:]
            samples.grow(len(taken))[:] = taken
            if len(taken) == wanted and (cycle := self._look()):
                found.append(cycle)
        return found

    def _look(self) -> Cycle | None:
        """Decide what can be decided now, and when to look again."""
        self._history.make_frames()
        cycle = self._follow(self._run) if self._run else None
        if not self._run:
            self._run = self._search()
        due = self._run.due if self._run else self._now + SEARCH_INTERVAL_S * self._rate_hz
        self._now = max(self._now + 1, math.ceil(due))
        return cycle

    def _follow(self, run: Run) -> Cycle | None:
        """The stride under way, if its end has been seen."""
        step, now = self._history.step, self._now
        hole_start, hole_end = self._history.hole
        broken = hole_end > run.start * step
        first, last = int(run.start), hole_start // step - 1 if broken else now
        frames = self._history.frames.since(first)[: max(0, last + 1 - first)]
        shortest = (now - run.start) / DEADLINE
        fit = run.template.follow(frames, start=run.start - first, shortest=shortest)
        margin = max(LOOK_AHEAD * fit.period, MARGIN_S * self._rate_hz)
        if run.start + fit.period + margin <= last:
            if self._is_stride(run, frames, fit):
                return self._settle(run, frames, fit)
        elif not broken:
            run.due = run.start + fit.period + 1.2 * margin
            return None
        self._run = None
        return None

    def _is_stride(self, run: Run, frames: Floats, fit: Fit) -> bool:
        """Steady walking earns the benefit of the doubt for a stumble."""
        if not 0.9 * SHORTEST_STRIDE_S < fit.period / self._rate_hz < 1.1 * LONGEST_STRIDE_S:
            return False
        if run.template.least_size(frames, fit) < SMALLEST_SIZE:
            return False
        if fit.correlation >= (POOR_FIT if run.strides else GOOD_FIT):
            return True
        return run.poor_fits < min(2, run.strides // 3) and fit.size > 0.6

    def _settle(self, run: Run, frames: Floats, fit: Fit) -> Cycle:
        step, now, start = self._history.step, self._now, run.start
        end = self._heel_strike(start + fit.period, period=fit.period, within=0.1)
        if now - start > DEADLINE * (end - start):
            end = start + fit.period
        run.poor_fits = run.poor_fits + 1 if fit.correlation < POOR_FIT else 0
        if not run.poor_fits:
            run.template.learn(frames, fit._replace(period=end - start))
        run.strides += 1
        run.begin_stride(end)
        self._last_end = end
        if run.strides >= KNOWN_AFTER_STRIDES:
            self._known = run.template
        self._review(run)
        return Cycle(start * step, end * step, now * step)

    def _heel_strike(self, place: float, *, period: float, within: float) -> float:
        """The heel strike `within` that many periods of `place`, or else `place`; in frames."""
        step = self._history.step
        strike = self._strikes.nearest(place * step, period=period * step, within=within)
        return place if strike is None else strike / step

    def _review(self, run: Run) -> None:
        """End a run whose stride time the longer view contradicts twice in a row."""
        if run.strides % REVIEW_STRIDES and run.strides > REVIEW_STRIDES and not run.objections:
            return
        span = min(self._unbroken(), round(WINDOWS_S[0] * self._rate_hz))
        period = self._rhythm.period(span, followed=run.template.period)
        agreed = period is None or _alike(period, run.template.period)
        run.objections = 0 if agreed else run.objections + 1
        if run.objections >= 2:
            self._run = self._known = None

    def _unbroken(self) -> int:
        """How many frames have come since the last hole."""
        return self._now + 1 - math.ceil(self._history.hole[1] / self._history.step)

    def _search(self) -> Run | None:
        """A run of the remembered gait if that is back, or else of any new one."""
        if self._now - self._last_end > MEMORY_S * self._rate_hz:
            self._known = None
        known = self._known
        if known and (run := self._resume(known, period=known.period, least_fit=SURE_FIT)):
            return run
        rhythm = self._rhythm.find(self._unbroken())
        if rhythm is None:
            return None
        # The remembered gait keeps the boundaries on the same leg and phase.
        if known and _alike(rhythm.period, known.period):
            if run := self._resume(known, period=rhythm.period, least_fit=GOOD_FIT):
                return run
            if self._now - self._last_end < PATIENCE_STRIDES * known.period:
                return None
        return self._adopt(rhythm)

    def _resume(self, template: Template, *, period: float, least_fit: float) -> Run | None:
        span = math.ceil(RECOGNITION_STRIDES * period)
        if span > self._unbroken():
            return None
        first = self._now + 1 - span
        fit = template.recognise(self._history.frames.since(first), period=period)
        if fit.correlation < least_fit or fit.size < 1.3 * SMALLEST_SIZE:
            return None
        template.period = fit.period
        return self._begin(template, first + fit.start)

    def _adopt(self, rhythm: Rhythm) -> Run | None:
        """Learn a gait from the latest stride, if the one before was like it."""
        period, frames = rhythm.period, self._history.frames.since(self._now + 1 - rhythm.span)
        cut, start = rhythm.span - 1 - period, self._now - period
        template = Template(frames, start=cut, period=period, floor=self._floor)
        before = template.recognise(frames[max(0, int(cut - period)) : int(cut) + 1], period=period)
        if before.correlation < POOR_FIT or not 0.5 < before.size < 2:
            return None
        sharpest = start + template.sharpest_phase() * period
        boundary = self._heel_strike(sharpest, period=period, within=1)
        phase = (boundary - start) / period % 1
        template.begin_at(phase)
        return self._begin(template, start + phase * period)

    def _begin(self, template: Template, start: float) -> Run:
        """A run from the boundary near `start`, or the next if that lies in a reported stride."""
        period = template.period
        if start < self._last_end - 0.1 * period:
            start += period
        run = Run(template)
        run.begin_stride(max(self._last_end, self._heel_strike(start, period=period, within=0.1)))
        return run


def _alike(period: float, other: float) -> bool:
    return 0.72 < period / other < 1.4


def warm_up() -> None:
    """Compile the kernels, or load them from the cache, so that no stride waits for it."""
    detector = StrideDetector(rate_hz=50.0, quantities=["angle"], site="leg")
    phase = 2 * np.pi * np.arange(400) / 50
    detector.update((np.sin(phase) + np.sin(2 * phase))[:, None])
