"""The lags at which a signal repeats itself."""

import math
from typing import NamedTuple

import numpy as np

from lye_core.arrays import Floats
from lye_core.compiled import kernel
from lye_core.strides.whiten import directions

SPECTRUM_POINTS = 512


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
