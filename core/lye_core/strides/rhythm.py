"""Whether a signal repeats like gait, and how long its stride is."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from lye_core.arrays import Floats
from lye_core.compiled import tight_kernel
from lye_core.strides.body_axes import is_offset
from lye_core.strides.frames import (
    LARGEST_VALUE,
    RecentSignal,
    Whitener,
    directions,
    variance_floor,
)

SPECTRUM_POINTS = 512
Site = Literal["trunk", "leg", "unknown"]

# The promised 0.55 to 2.5 s, with room for single strides and a misjudged rate.
SHORTEST_STRIDE_S = 0.51
LONGEST_STRIDE_S = 2.8
# Quicker strides are running; most walking steps are quicker still.
QUICKEST_WALK_S = 0.8
USUAL_STEP_S = 0.66
FASTEST_STEPS_HZ = 3.85
WINDOWS_S = (14.0, 9.0, 6.0, 4.2, 3.0, 2.2)
LEAST_CORRELATION = 0.4
CLEAR_CORRELATION = 0.55
LEAST_EVIDENCE = 5.0
# A lag repeats the signal as well as the best one does if it reaches this share of its correlation.
AS_GOOD = 0.8
# Acceleration along gravity, in g. The slowest walking gives several times as much.
LEAST_BOUNCE = 0.012
RUNNING_BOUNCE = 0.45
# Any more means that gravity was removed or is hidden, so that the bounce tells nothing.
MOST_BOUNCE = 2.0


class Peak(NamedTuple):
    lag: float
    correlation: float


class Repeats:
    """The peaks of the autocorrelation of whitened frames (n, columns), up to lag `longest`."""

    def __init__(self, white: Floats, *, longest: float) -> None:
        self._white = white
        self.columns = int(white.any(axis=0).sum())
        self._curve = curve = np.zeros(int(longest) + 2)
        _autocorrelate(np.ascontiguousarray(white.T), curve)
        middle = curve[1:-1]
        lags = np.flatnonzero((middle > curve[:-2]) & (middle >= curve[2:])) + 1
        self._peaks = [Peak(*summit(curve, lag)) for lag in lags.tolist()]
        self.best = max((peak.correlation for peak in self._peaks), default=0.0)

    def at(self, lag: float) -> float:
        return float(np.interp(lag, np.arange(len(self._curve)), self._curve))

    def near(self, lag: float) -> Peak | None:
        near = [peak for peak in self._peaks if abs(peak.lag - lag) < 0.12 * lag]
        return max(near, key=lambda peak: peak.correlation, default=None)

    def reaching(self, share: float) -> list[Peak]:
        """The peaks that reach this share of the best correlation, shortest first."""
        return [peak for peak in self._peaks if peak.correlation >= share * self.best]

    def is_faster_than(self, frequency: float) -> bool:
        """Whether most of what repeats, and its strongest line, is above `frequency` per frame."""
        if self.reaching(0.35)[0].lag > 1.1 / frequency:
            return False
        tail = self._curve[round(0.5 / frequency) :]
        power = abs(np.fft.rfft(tail, SPECTRUM_POINTS)) ** 2
        edge = round(frequency * SPECTRUM_POINTS)
        return bool(power.argmax() >= edge and power[edge:].sum() > power[:edge].sum())

    def extremes(self, lag: float) -> tuple[float, float]:
        """The lowest and highest correlation at `lag` along any direction."""
        early, late = self._white[: -round(lag)], self._white[round(lag) :]
        shared, own = early.T @ late, early.T @ early + late.T @ late
        own.flat[:: len(own) + 1] += 1e-3 * len(early)
        along = np.linalg.eigvals(np.linalg.solve(own, shared + shared.T)).real.tolist()
        return min(along), max(along)

    def evidence(self, peak: Peak) -> float:
        """How many standard errors the peak stands above what noise of the same colour gives.

        This is Fisher's z with Bartlett's count of independent values, cut down where the energy
        sits in a few bursts: two knocks are no rhythm.
        """
        white, short = self._white, self._curve[1 : int(0.35 * peak.lag)]
        energy = (white**2).sum(axis=1)
        spread = min(1.0, float(2.5 * energy.sum() ** 2 / (energy @ energy) / len(white)))
        independent = (
            spread * directions(white) * (len(white) - peak.lag) / (1 + 2 * (short @ short))
        )
        return math.atanh(min(peak.correlation, 0.995)) * math.sqrt(max(float(independent) - 2, 0))


def summit(values: Floats, index: int) -> tuple[float, float]:
    """The place and height of the parabola through a local maximum and its neighbours."""
    if 0 < index < len(values) - 1:
        before, top, after = values[index - 1 : index + 2].tolist()
        if before <= top >= after and (bend := 2 * top - before - after) > 0:
            shift = (after - before) / (2 * bend)
            return index + shift, top + shift * (after - before) / 4
    return index, float(values[index])


@tight_kernel
def _autocorrelate(signals: Floats, correlation: Floats) -> None:
    """Fill the zeroed `correlation` by lag, summed over `signals` (columns, n), from -1 to 1."""
    columns, count = signals.shape
    energy = 0.0
    for column in range(columns):
        for start in range(count):
            value, later = signals[column, start], signals[column, start:]
            energy += value * value
            for lag in range(min(len(correlation), len(later))):
                correlation[lag] += value * later[lag]
    for lag in range(len(correlation)):
        correlation[lag] = correlation[lag] / energy if energy > 0 else 0.0
        for column in range(columns):
            energy -= (signals[column, lag] ** 2 + signals[column, count - 1 - lag] ** 2) / 2


class Periodicity(NamedTuple):
    """A stride time and the stretch that showed it, both in frames, and how well it repeats."""

    period: float
    span: int
    correlation: float


# A rhythm too fast for gait, which no stride time agrees with.
TREMOR = Periodicity(0.0, 0, 0.0)


class RhythmFinder:
    """Finds the stride time from the autocorrelation of the whitened signal.

    Whitening gives the small sideways sway the weight of the large vertical bounce. Sway reverses
    from step to step, so the first lag that repeats well is the stride.
    """

    def __init__(self, history: RecentSignal, *, quantities: Sequence[str], site: Site) -> None:
        self._history = history
        self._rate_hz = history.frame_rate_hz
        self._site = site
        self._floor = variance_floor(quantities)
        self._feels_gravity = set(quantities) in ({"acceleration"}, {"force"})
        self._marker = set(quantities) == {"position"}

    def find(self, available: int) -> Periodicity | None:
        """The gait in the longest window of the last `available` frames that shows a rhythm."""
        spans = {min(available, round(window_s * self._rate_hz)) for window_s in WINDOWS_S}
        if available < 1.6 * self._rate_hz or self._bounce(min(spans)) < LEAST_BOUNCE:
            return None
        for span in sorted(spans, reverse=True):
            if rhythm := self.measure(span):
                return None if rhythm is TREMOR else rhythm
        return None

    def measure(self, span: int, *, followed: float = 0.0) -> Periodicity | None:
        """The rhythm that the last `span` frames show beyond doubt.

        A stride time that is being `followed` gets the benefit of the doubt.
        """
        frames = self._history.frames.since(self._history.frames.count - span)
        frames = frames - frames.sum(axis=0) / span
        white = Whitener(frames.T @ frames / span, self._floor)(frames)
        repeats = Repeats(white, longest=min(0.68 * span, LONGEST_STRIDE_S * self._rate_hz))
        if repeats.best < LEAST_CORRELATION / 2:
            return None
        if repeats.is_faster_than(FASTEST_STEPS_HZ / self._rate_hz):
            return TREMOR
        stride = self._stride(repeats, span=span, followed=followed)
        if stride is None or stride.lag < SHORTEST_STRIDE_S * self._rate_hz:
            return None
        if 0 < 1.5 * followed < stride.lag and stride.correlation < CLEAR_CORRELATION:
            return None
        # Only a third cycle can show that two alike were a left and a right step.
        cycles = 3.1 if self._may_be_step(stride, repeats) else 2
        if span < cycles * stride.lag or repeats.evidence(stride) < LEAST_EVIDENCE:
            return None
        return Periodicity(stride.lag, span, stride.correlation)

    def _stride(self, repeats: Repeats, *, span: int, followed: float) -> Peak | None:
        if repeats.best < LEAST_CORRELATION:
            return None
        shortest = next(peak for peak in repeats.reaching(0.55) if self._is_whole(peak, repeats))
        is_step = self._is_step(shortest, repeats, span=span, followed=followed)
        stride = repeats.near(2 * shortest.lag) if is_step else shortest
        # A strong third harmonic, as sideways, also repeats after two thirds of a stride.
        longer = repeats.near(1.5 * stride.lag) if stride else None
        if stride and longer and longer.correlation > stride.correlation + 0.15:
            return longer
        return stride

    def _is_whole(self, peak: Peak, repeats: Repeats) -> bool:
        """Whether a longer lag repeats better only by chance."""
        if peak.correlation >= AS_GOOD * repeats.best:
            return True
        period_s, triad = peak.lag / self._rate_hz, repeats.columns >= 3
        # Half a stride on, a leg swings the other way, so some direction clearly reverses.
        if self._site == "leg" and triad and period_s > SHORTEST_STRIDE_S:
            return repeats.extremes(peak.lag)[0] > -0.3
        walking_leg = self._site == "unknown" and triad and period_s > QUICKEST_WALK_S
        plausible = walking_leg or _holds_two_steps(peak, repeats)
        return plausible and repeats.extremes(peak.lag)[0] > 0.1

    def _may_be_step(self, peak: Peak, repeats: Repeats) -> bool:
        if self._site == "leg" or 2 * peak.lag > LONGEST_STRIDE_S * self._rate_hz:
            return False
        return not _holds_two_steps(peak, repeats)

    def _is_step(self, peak: Peak, repeats: Repeats, *, span: int, followed: float) -> bool:
        """Whether the shortest repeat is one step of a signal that both legs move alike."""
        period_s = peak.lag / self._rate_hz
        if period_s < SHORTEST_STRIDE_S:
            return True
        if not self._may_be_step(peak, repeats):
            return False
        # Timing errors add up, so only unlike steps make two cycles repeat better than one.
        if double := repeats.near(2 * peak.lag):
            needed = 0.02 if followed > 1.5 * peak.lag else (1 - double.correlation) / 2 + 0.05
            if double.correlation - peak.correlation > needed and (
                repeats.columns < 3 or repeats.extremes(peak.lag)[0] < 0.3
            ):
                return True
        # Otherwise physiology decides. Three axes on the trunk would have shown the sway.
        bounce = self._bounce(span)
        walking_vertical = bounce < RUNNING_BOUNCE
        if repeats.columns >= 3:
            trunk = self._site == "trunk"
            if trunk and self._feels_gravity and bounce > MOST_BOUNCE:
                return period_s < USUAL_STEP_S
            return walking_vertical and period_s < (QUICKEST_WALK_S if trunk else USUAL_STEP_S)
        if walking_vertical:
            return self._site == "trunk" or period_s < QUICKEST_WALK_S
        # Sway is smooth, but so is a marker's path along any axis.
        sideways = not self._marker and repeats.at(peak.lag / 2) < -0.8 * peak.correlation
        if self._site == "trunk" and not sideways:
            return period_s < QUICKEST_WALK_S
        return period_s < USUAL_STEP_S

    def _bounce(self, span: int) -> float:
        """The variation along the mean, over that mean; large without gravity.

        A force under both feet bounces as the trunk does, and one under a single foot far more.
        """
        if not self._feels_gravity:
            return math.inf
        history = self._history
        samples = history.samples.since((history.frames.count - span) * history.step)
        samples = samples[:: history.step]
        known = abs(samples) < LARGEST_VALUE
        gravity = np.where(known, samples, 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
        if is_offset(gravity):
            return math.inf
        size = float(gravity @ gravity)
        along = history.frames.since(history.frames.count - span) @ gravity
        return float(along.std()) / size if size > 0 else math.inf


def _holds_two_steps(peak: Peak, repeats: Repeats) -> bool:
    """Whether some direction repeats half way, and the signal as a whole does not reverse."""
    half, whole = peak.lag / 2, peak.correlation
    return repeats.at(half) > -0.3 * whole and repeats.extremes(half)[1] > 0.5 * whole
