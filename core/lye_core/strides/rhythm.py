"""Whether a signal repeats like gait, and how long its stride is."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from lye_core.arrays import Floats
from lye_core.compiled import kernel
from lye_core.strides.history import History
from lye_core.strides.whiten import Whitener, variance_floor

Site = Literal["trunk", "leg", "unknown"]

# The promised 0.55 to 2.5 s, with room for single strides and a misjudged rate.
SHORTEST_STRIDE_S = 0.51
LONGEST_STRIDE_S = 2.8
WINDOWS_S = (14.0, 9.0, 6.0, 4.2, 3.0, 2.2)
LEAST_CORRELATION = 0.4
LEAST_EVIDENCE = 5.0
# A lag repeats the signal as well as the best one does if it reaches this share of its correlation.
AS_GOOD = 0.8
# Acceleration along gravity, in g. The slowest walking gives several times as much.
LEAST_BOUNCE = 0.012
RUNNING_BOUNCE = 0.45


class Rhythm(NamedTuple):
    """A stride time, and the stretch that showed it, both in frames."""

    period: float
    span: int


class Peak(NamedTuple):
    lag: float
    correlation: float


class RhythmFinder:
    """Finds the stride time from the autocorrelation of the whitened signal."""

    def __init__(self, history: History, *, quantities: Sequence[str], site: Site) -> None:
        self._history = history
        self._rate_hz = history.frame_rate_hz
        self._site = site
        self._floor = variance_floor(quantities)
        self._columns = len(quantities)
        self._accelerometer = set(quantities) == {"acceleration"}

    def find(self, available: int) -> Rhythm | None:
        """The rhythm in the longest window of the last `available` frames that shows one."""
        spans = {min(available, round(window_s * self._rate_hz)) for window_s in WINDOWS_S}
        if available < 1.6 * self._rate_hz or self._bounce(min(spans)) < LEAST_BOUNCE:
            return None
        for span in sorted(spans, reverse=True):
            if period := self.period(span):
                return Rhythm(period, span)
        return None

    def period(self, span: int) -> float | None:
        """The stride time that the last `span` frames show beyond doubt."""
        frames = self._history.frames.since(self._history.frames.count - span)
        frames = frames - frames.sum(axis=0) / span
        white = Whitener(frames.T @ frames / span, self._floor)(frames)
        correlation = np.zeros(min(int(0.68 * span), int(LONGEST_STRIDE_S * self._rate_hz)) + 2)
        _autocorrelate(np.ascontiguousarray(white.T), correlation)
        peaks = _peaks(correlation)
        best = max(peaks, key=lambda peak: peak.correlation, default=Peak(0, 0))
        if best.correlation < LEAST_CORRELATION:
            return None
        shortest = next(peak for peak in peaks if peak.correlation >= AS_GOOD * best.correlation)
        period = shortest.lag * (2 if self._is_step(shortest, peaks, span) else 1)
        stride = _near(peaks, period)
        if stride is None or not SHORTEST_STRIDE_S <= stride.lag / self._rate_hz:
            return None
        may_be_step = self._site != "leg" and 2 * stride.lag < LONGEST_STRIDE_S * self._rate_hz
        if span < stride.lag * (3.1 if may_be_step and not self._has_steps(stride, peaks) else 2):
            return None
        if _evidence(white, correlation, stride) < LEAST_EVIDENCE:
            return None
        return stride.lag

    def _is_step(self, peak: Peak, peaks: list[Peak], span: int) -> bool:
        """Whether the shortest repeat is one step of a signal that both legs move alike."""
        period_s = peak.lag / self._rate_hz
        if period_s < SHORTEST_STRIDE_S:
            return True
        if self._site == "leg" or 2 * period_s > LONGEST_STRIDE_S:
            return False
        if self._has_steps(peak, peaks):
            return False
        double = _near(peaks, 2 * peak.lag)
        if double and 1 - peak.correlation > 1.5 * (1 - double.correlation) + 0.05:
            return True
        if self._columns >= 3:
            return self._site == "trunk" and period_s < 0.66
        if self._site == "trunk":
            return period_s < 0.8 or self._bounce(span) < 0.3
        return period_s < (0.8 if self._bounce(span) < RUNNING_BOUNCE else 0.66)

    def _has_steps(self, peak: Peak, peaks: list[Peak]) -> bool:
        half = _near(peaks, peak.lag / 2)
        return half is not None and half.correlation > 0.25 * peak.correlation

    def _bounce(self, span: int) -> float:
        """An accelerometer's variation along its mean, over that mean; large without gravity."""
        if not self._accelerometer:
            return math.inf
        history = self._history
        samples = history.samples.since((history.frames.count - span) * history.step)
        samples = samples[:: history.step]
        samples = samples[np.isfinite(samples).all(axis=1)]
        if not len(samples):
            return math.inf
        gravity = samples.mean(axis=0)
        size = float(gravity @ gravity)
        along = history.frames.since(history.frames.count - span) @ gravity
        return float(along.std()) / size if size > 0 else math.inf


def _peaks(correlation: Floats) -> list[Peak]:
    middle = correlation[1:-1]
    lags = np.flatnonzero((middle > correlation[:-2]) & (middle >= correlation[2:])) + 1
    return [Peak(*summit(correlation, lag)) for lag in lags.tolist()]


def summit(values: Floats, index: int) -> tuple[float, float]:
    """The place and height of the parabola through a local maximum and its neighbours."""
    if 0 < index < len(values) - 1:
        before, top, after = values[index - 1 : index + 2].tolist()
        if before <= top >= after and (bend := 2 * top - before - after) > 0:
            shift = (after - before) / (2 * bend)
            return index + shift, top + shift * (after - before) / 4
    return index, float(values[index])


def _near(peaks: list[Peak], lag: float) -> Peak | None:
    near = [peak for peak in peaks if abs(peak.lag - lag) < 0.12 * lag]
    return max(near, key=lambda peak: peak.correlation, default=None)


def _evidence(white: Floats, correlation: Floats, peak: Peak) -> float:
    """How many standard errors the peak stands above what noise of the same colour gives.

    This is Fisher's z, with Bartlett's count of independent values in the overlap.
    """
    covariance = white.T @ white
    directions = covariance.trace() ** 2 / (covariance**2).sum()
    short = correlation[1 : int(0.35 * peak.lag)]
    independent = directions * (len(white) - peak.lag) / (1 + 2 * float(short @ short))
    return math.atanh(min(peak.correlation, 0.995)) * math.sqrt(max(independent - 2, 0))


@kernel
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
