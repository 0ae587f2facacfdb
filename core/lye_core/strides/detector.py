"""The causal stride detector, and cycles of a fixed length.

It searches until the autocorrelation shows a gait (`rhythm`), learns that stride's shape
(`template`), and then ends each stride where the signal fits the shape best, or at the heel strike
where the signal shows one (`contact`). After a stop or a hole it looks for the same shape first.
A force under one foot whose strides are too uneven for that is followed by its `loadings` alone.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lye_core.arrays import Floats
from lye_core.strides.contact import HeelStrikes
from lye_core.strides.frames import RecentSignal, variance_floor
from lye_core.strides.loadings import find_loadings
from lye_core.strides.rhythm import (
    LEAST_CORRELATION,
    LONGEST_STRIDE_S,
    SHORTEST_STRIDE_S,
    WINDOWS_S,
    Periodicity,
    RhythmFinder,
    Site,
)
from lye_core.strides.template import LOOK_AHEAD, RECOGNITION_STRIDES, Fit, Template

# A cycle is confirmed no sooner than this after its end, so that samples beyond it exist.
MARGIN_S = 0.1
LOWEST_RATE_HZ = 10.0
SEARCH_INTERVAL_S = 0.3
MEMORY_S = 60.0
# A stride is settled within this many of its own durations from its start.
DEADLINE = 1.48
# Fits are judged against a fair fit, which noise seldom reaches. Shortfalls add up to a run's
# doubt and surpluses pay it off, so steady walking earns the credit for a stumble.
MOST_DOUBT = 0.55
FIRST_DOUBT = MOST_DOUBT + 0.08
SURE_SURPLUS = 0.25
GOOD_SURPLUS = 0.1
SMALLEST_SIZE = 0.35
# Reviews that agree earn credit, which spaces them out; with enough, only a sure objection counts.
MOST_CREDIT = 6
# Credit is for one stride time. Far from it, the shape may have locked on to another gait.
CREDITED_WITHIN = 0.15
SUDDEN_DROP = 0.3
SURE_CORRELATION = 0.7
KNOWN_AFTER_STRIDES = 3
# Longer than a turn stays in view. There are one or two looks to a stride.
UNEVEN_LOOKS = 20


@dataclass(frozen=True)
class Cycle:
    """One stride, in sample positions counted from the first sample ever given.

    `confirmed` is the sample whose arrival settled it. Consecutive cycles share their boundary
    exactly; anything else is a break.
    """

    start: float
    end: float
    confirmed: int


class FixedPeriod:
    """Cycles of one length, end to end, whatever the samples hold."""

    def __init__(self, *, rate_hz: float, period_s: float) -> None:
        self._period = rate_hz * period_s
        if not (rate_hz > 0 and 1 <= self._period < math.inf):
            raise ValueError(
                f"A period of {period_s} s holds no sample at {rate_hz} Hz: give a longer period."
            )
        self._margin = MARGIN_S * rate_hz
        self._samples = 0
        self._cycles = 0

    def update(self, values: Floats) -> list[Cycle]:
        """The cycles that these samples (n, channels) confirm."""
        self._samples += len(values)
        found: list[Cycle] = []
        while True:
            end = (self._cycles + 1) * self._period
            confirmed = math.ceil(end + self._margin)
            if confirmed >= self._samples:
                return found
            found.append(Cycle(self._cycles * self._period, end, confirmed))
            self._cycles += 1


@dataclass
class Run:
    """An unbroken series of strides. The one under way began at `start` and is judged at `due`."""

    template: Template
    start: float = 0.0
    due: float = 0.0
    strides: int = 0
    doubt: float = FIRST_DOUBT
    last_fit: float = 0.0
    credit: int = 0
    credited_period: float = 0.0
    next_review: int = 1
    watched_until: float = 0.0

    def begin_stride(self, start: float) -> None:
        # Soon enough to meet the deadline of the quickest stride that is looked for.
        self.start, self.due = start, start + 1.08 * self.template.period


class StrideDetector:
    """Finds strides of 0.55 to 2.5 s in regular samples of any gait signal.

    `quantities` names what each column holds: "acceleration", "angular-velocity", "position",
    "angle", "force", or "" if unknown. Units and orientation do not matter. `site` only helps to
    tell a step from a stride where the signal cannot. Boundaries are heel strikes for a foot marker
    or a vertical force, and otherwise a sharp moment of the stride, the same each time.
    """

    def __init__(self, *, rate_hz: float, quantities: Sequence[str], site: Site) -> None:
        if not LOWEST_RATE_HZ <= rate_hz < math.inf:
            raise ValueError(
                f"Strides cannot be found at {rate_hz:g} Hz: sample at 20 Hz or more, "
                "or give a fixed period."
            )
        if not quantities:
            raise ValueError("Strides cannot be found without a channel: choose at least one.")
        self._columns = len(quantities)
        self._history = RecentSignal(rate_hz=rate_hz, quantities=quantities)
        self._rate_hz = self._history.frame_rate_hz
        self._rhythm = RhythmFinder(self._history, quantities=quantities, site=site)
        self._strikes = HeelStrikes(self._history.samples, quantities=quantities, site=site)
        self._floor = variance_floor(quantities)
        self._is_force = list(quantities) == ["force"]
        self._load_sign: float | None = None
        self._uneven_looks = 0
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
            samples.append(taken)
            if len(taken) == wanted and (cycle := self._look()):
                found.append(cycle)
        return found

    def _look(self) -> Cycle | None:
        """Decide what can be decided now, and when to look again."""
        before_hole = self._history.make_frames()
        last = self._now if before_hole is None else before_hole
        cycle = self._follow(self._run, last=last) if self._run else None
        if before_hole is not None:
            self._run = None
        if not self._run:
            self._run = self._search()
        due = self._run.due if self._run else self._now + SEARCH_INTERVAL_S * self._rate_hz
        self._now = max(self._now + 1, math.ceil(due))
        return cycle

    def _follow(self, run: Run, *, last: int) -> Cycle | None:
        """The stride under way, if the frames up to `last` show its end."""
        if (loadings := self._uneven_loadings()) is not None:
            return self._follow_loadings(run, loadings[loadings <= last - MARGIN_S * self._rate_hz])
        first = int(run.start)
        frames = self._history.frames.since(first)[: max(0, last + 1 - first)]
        shortest = (self._now - run.start) / DEADLINE
        white = run.template.whiten(frames)
        fit = run.template.follow(white, start=run.start - first, shortest=shortest)
        margin = max(LOOK_AHEAD * fit.period, MARGIN_S * self._rate_hz)
        if run.start + fit.period + margin > last:
            run.due = run.start + fit.period + 1.2 * margin
            return None
        run.doubt = max(0.0, run.doubt - self._surplus(run.template, fit))
        if (
            run.doubt <= MOST_DOUBT
            and self._is_possible(fit.period)
            and run.template.least_size(white, fit) >= SMALLEST_SIZE
        ):
            return self._settle(run, frames, fit)
        self._run = None
        return None

    def _uneven_loadings(self) -> Floats | None:
        """The recent loadings, in frames, once they have been seen to be uneven."""
        if not self._is_force:
            return None
        samples, step = self._history.samples, self._history.step
        found = find_loadings(samples.since(samples.first)[:, 0], self._load_sign)
        if self._load_sign is None:
            uneven = found.are_uneven(self._rate_hz * step)
            self._uneven_looks = self._uneven_looks + 1 if uneven else 0
            if self._uneven_looks > UNEVEN_LOOKS:
                self._load_sign = found.sign
        return (samples.first + found.rows) / step if self._load_sign else None

    def _follow_loadings(self, run: Run, loadings: Floats) -> Cycle | None:
        """The stride from one loading to the next. Quicker ones are scuffs."""
        step, near = self._history.step, MARGIN_S * self._rate_hz
        run.due = self._now + near
        later = loadings[loadings > run.start - near]
        if len(later) and later[0] > run.start + near:
            run.start = float(later[0])
        ends = later[later > run.start + SHORTEST_STRIDE_S * self._rate_hz]
        if not len(ends) or not self._is_possible(ends[0] - run.start):
            if self._now - run.start > 1.1 * LONGEST_STRIDE_S * self._rate_hz:
                self._run = None
            return None
        start, run.start = run.start, float(ends[0])
        self._last_end, run.due = run.start, run.start + SHORTEST_STRIDE_S * self._rate_hz + near
        return Cycle(start * step, run.start * step, self._now * step)

    def _surplus(self, template: Template, fit: Fit) -> float:
        """How far a fit is above fair. Noise matches longer and richer strides less well."""
        richness = template.directions() * max(1.0, fit.period / self._rate_hz)
        return fit.correlation - max(LEAST_CORRELATION, 0.15 + 0.45 / math.sqrt(richness))

    def _is_possible(self, period: float) -> bool:
        return 0.9 * SHORTEST_STRIDE_S < period / self._rate_hz < 1.1 * LONGEST_STRIDE_S

    def _settle(self, run: Run, frames: Floats, fit: Fit) -> Cycle:
        step, now, start = self._history.step, self._now, run.start
        end = self._heel_strike(start + fit.period, period=fit.period, within=0.1)
        if now - start > DEADLINE * (end - start):
            end = start + fit.period
        if fit.correlation >= LEAST_CORRELATION:
            run.template.learn(frames, fit._replace(period=end - start))
        run.strides += 1
        run.begin_stride(end)
        self._last_end = end
        if run.strides >= KNOWN_AFTER_STRIDES:
            self._known = run.template
        self._review(run, fit)
        return Cycle(start * step, end * step, now * step)

    def _heel_strike(self, place: float, *, period: float, within: float) -> float:
        """The heel strike `within` that many periods of `place`, or else `place`; in frames."""
        step = self._history.step
        strike = self._strikes.nearest(place * step, period=period * step, within=within)
        return place if strike is None else strike / step

    def _review(self, run: Run, fit: Fit) -> None:
        """End a run whose stride time the longer view contradicts more often than it confirms."""
        period = run.template.period
        if run.credit > 0 and abs(period / run.credited_period - 1) > CREDITED_WITHIN:
            run.strides = run.next_review = run.credit = 0
        if fit.correlation < run.last_fit - SUDDEN_DROP:  # A stumble, or another gait.
            run.next_review = min(run.next_review, run.strides + 3)
            run.watched_until = self._now + WINDOWS_S[0] * self._rate_hz
        run.last_fit = fit.correlation
        if run.strides < run.next_review:
            return
        span = int(min(self._unbroken(), WINDOWS_S[0] * self._rate_hz, (run.strides + 3) * period))
        rhythm = self._rhythm.measure(span, followed=period)
        run.next_review = run.strides + 1
        if rhythm and not _alike(rhythm.period, period):
            if rhythm.correlation > SURE_CORRELATION:
                run.credit = min(run.credit - 1, 0)
            elif run.credit < MOST_CREDIT / 2:
                run.credit -= 1
        else:
            if rhythm and run.strides > KNOWN_AFTER_STRIDES:
                run.credit, run.credited_period = min(run.credit + 1, MOST_CREDIT), rhythm.period
            run.next_review += 1 if self._now < run.watched_until else 2 * max(run.credit, 0)
        if run.credit <= -2:
            self._run = self._known = None

    def _unbroken(self) -> int:
        """How many frames have come since the last hole."""
        return self._now + 1 - self._history.after_holes

    def _search(self) -> Run | None:
        """A run of the remembered gait if that is back, or else of any new one."""
        if self._now - self._last_end > MEMORY_S * self._rate_hz:
            self._known = None
        known = self._known
        if known and (run := self._resume(known, period=known.period, surplus=SURE_SURPLUS)):
            return run
        rhythm = self._rhythm.find(self._unbroken())
        if known and rhythm:
            # The remembered gait keeps the boundaries on the same leg and phase.
            if _alike(rhythm.period, known.period) and (
                run := self._resume(known, period=rhythm.period, surplus=GOOD_SURPLUS)
            ):
                return run
            # A new gait must prove itself without the help of the old one's strides.
            rhythm = self._rhythm.find(min(self._unbroken(), int(self._now - self._last_end)))
        return self._adopt(rhythm) if rhythm else None

    def _resume(self, template: Template, *, period: float, surplus: float) -> Run | None:
        span = math.ceil(RECOGNITION_STRIDES * period)
        if span > self._unbroken():
            return None
        first = self._now + 1 - span
        fit = template.recognise(self._history.frames.since(first), period=period)
        if self._surplus(template, fit) < surplus or fit.size < 1.3 * SMALLEST_SIZE:
            return None
        if not self._is_possible(fit.period):
            return None
        template.period = fit.period
        return self._begin(template, first + fit.start)

    def _adopt(self, rhythm: Periodicity) -> Run | None:
        """Learn a gait from the latest stride, if the one before was like it."""
        period, frames = rhythm.period, self._history.frames.since(self._now + 1 - rhythm.span)
        cut, start = rhythm.span - 1 - period, self._now - period
        if frames[int(cut) :].var(axis=0).sum() < SMALLEST_SIZE**2 * frames.var(axis=0).sum():
            return None
        template = Template(frames, start=cut, period=period, floor=self._floor)
        before = template.recognise(frames[max(0, int(cut - period)) : int(cut) + 1], period=period)
        if before.correlation < LEAST_CORRELATION or not 0.5 < before.size < 2:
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
        start = self._heel_strike(start, period=period, within=0.1)
        run.begin_stride(max(start, self._last_end, self._history.after_holes))
        return run


def _alike(period: float, other: float) -> bool:
    return 0.72 < period / other < 1.4


def warm_up() -> None:
    """Compile the kernels, or load them from the cache, so that no stride waits for it."""
    detector = StrideDetector(rate_hz=50.0, quantities=["angle"], site="leg")
    phase = 2 * np.pi * np.arange(400) / 50
    detector.update((np.sin(phase) + np.sin(2 * phase))[:, None])
