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
GOOD_FIT = 0.6
POOR_FIT = 0.4
SMALLEST_SIZE = 0.35
REVIEW_STRIDES = 4


@dataclass
class Run:
    """An unbroken series of strides. `start` is where the one under way began, in frames."""

    start: float
    strides: int = 0
    poor_fits: int = 0
    objections: int = 0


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
        self._template: Template | None = None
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
        cycle, due = None, self._now + SEARCH_INTERVAL_S * self._rate_hz
        if self._run and self._template:
            cycle, due = self._follow(self._run, self._template)
        if not self._run:
            self._search()
        if self._run and self._template and (cycle or not self._run.strides):
            due = (
                min(due, self._run.start + 1.08 * self._template.period)
                if not cycle
                else (self._run.start + 1.08 * self._template.period)
            )
        self._now = max(self._now + 1, math.ceil(due))
        return cycle

    def _follow(self, run: Run, template: Template) -> tuple[Cycle | None, float]:
        """Settle the stride under way if its end has been seen; else say when it will be."""
        step, now = self._history.step, self._now
        if now < run.start + template.period:
            return None, run.start + 1.08 * template.period
        first, last = max(0, int(run.start)), now
        hole_start, hole_end = self._history.hole
        if broken := hole_end > run.start * step:
            last = hole_start // step - 1
        frames = self._history.frames.since(first)[: max(0, last + 1 - first)]
        fit = template.follow(
            frames, start=run.start - first, shortest=(now - run.start) / DEADLINE
        )
        margin = max(LOOK_AHEAD * fit.period, MARGIN_S * self._rate_hz)
        if run.start + fit.period + margin > last:
            if broken:
                self._run = None
            return None, run.start + fit.period + 1.2 * margin
        if not self._accept(run, fit):
            self._run = None
            return None, now + 1
        start, end = run.start, run.start + fit.period
        strike = self._strikes.nearest(end * step, period=fit.period * step, within=0.1)
        if strike is not None and now - start <= DEADLINE * (strike / step - start):
            end = strike / step
        if fit.correlation >= POOR_FIT:
            template.learn(frames, fit._replace(period=end - start))
        run.start = self._last_end = end
        run.strides += 1
        self._review(run, template)
        return Cycle(start * step, end * step, now * step), now + 1

    def _accept(self, run: Run, fit: Fit) -> bool:
        """Whether this is a stride. Steady walking earns the benefit of the doubt for a stumble."""
        run.poor_fits = run.poor_fits + 1 if fit.correlation < POOR_FIT else 0
        if not 0.9 * SHORTEST_STRIDE_S < fit.period / self._rate_hz < 1.1 * LONGEST_STRIDE_S:
            return False
        if fit.size < SMALLEST_SIZE:
            return False
        if not run.strides:
            return fit.correlation >= GOOD_FIT
        return run.poor_fits <= min(2, run.strides // 3) and (not run.poor_fits or fit.size > 0.6)

    def _review(self, run: Run, template: Template) -> None:
        """End a run whose stride time the longer view contradicts twice in a row."""
        if run.strides % REVIEW_STRIDES and not run.objections and run.strides > REVIEW_STRIDES:
            return
        span = min(self._unbroken(), round(WINDOWS_S[0] * self._rate_hz))
        period = self._rhythm.period(span)
        agreed = period is None or 0.72 < period / template.period < 1.4
        run.objections = 0 if agreed else run.objections + 1
        if run.objections >= 2:
            self._run = self._template = None

    def _unbroken(self) -> int:
        """How many frames have come since the last hole."""
        return self._now + 1 - -(-self._history.hole[1] // self._history.step)

    def _search(self) -> None:
        """Start a run on the remembered gait if it is back, or else on any new one."""
        if self._now - self._last_end > MEMORY_S * self._rate_hz:
            self._template = None
        if self._template and self._resume(self._template):
            return
        if rhythm := self._rhythm.find(self._unbroken()):
            self._adopt(rhythm)

    def _resume(self, template: Template) -> bool:
        span = math.ceil(RECOGNITION_STRIDES * template.period)
        if span > self._unbroken():
            return False
        first = self._now + 1 - span
        fit = template.recognise(self._history.frames.since(first), period=template.period)
        if fit.correlation < GOOD_FIT + 0.1 or fit.size < 1.3 * SMALLEST_SIZE:
            return False
        template.period = fit.period
        self._begin(first + fit.start, fit.period)
        return True

    def _adopt(self, rhythm: Rhythm) -> None:
        """Learn a gait from the last two strides."""
        period, step = rhythm.period, self._history.step
        first = self._now + 1 - rhythm.span
        frames = self._history.frames.since(first)
        latest = rhythm.span - 1 - period
        template = Template(frames, start=latest, period=period, floor=self._floor)
        before = template.recognise(
            frames[max(0, int(latest - period)) : int(latest) + 1], period=period
        )
        if before.correlation < POOR_FIT or not 0.4 < before.size < 2.5:
            return
        middle = (self._now - 0.6 * period) * step
        strike = self._strikes.nearest(middle, period=period * step, within=0.55)
        phase = (
            template.sharpest_phase()
            if strike is None
            else ((strike / step - first - latest) / period)
        )
        template.begin_at(phase)
        self._template = template
        self._begin(first + latest + phase * period, period)
        self._last_end = max(self._last_end, first + latest)

    def _begin(self, start: float, period: float) -> None:
        if start < self._last_end:
            start = self._last_end if start > self._last_end - 0.1 * period else start + period
        step = self._history.step
        strike = self._strikes.nearest(start * step, period=period * step, within=0.1)
        self._run = Run(start if strike is None else max(self._last_end, strike / step))


def warm_up() -> None:
    """Compile the kernels, or load them from the cache, so that no stride waits for it."""
    detector = StrideDetector(rate_hz=50.0, quantities=["angle"], site="leg")
    phase = 2 * np.pi * np.arange(400) / 50
    detector.update((np.sin(phase) + np.sin(2 * phase))[:, None])
