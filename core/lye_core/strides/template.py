"""The shape of this person's stride, and where a signal fits it."""

import math
from typing import NamedTuple

import numpy as np

from lye_core.arrays import Floats
from lye_core.compiled import tight_kernel
from lye_core.strides.frames import Whitener, directions
from lye_core.strides.rhythm import summit

POINTS = 40
LEARNING_RATE = 0.15
# The part of the next stride that is seen before a stride's end is settled.
LOOK_AHEAD = 0.2
# Durations tried for a stride, as the log of their ratio to the expected one.
STRETCH_STEP = 0.025
STRETCHES = STRETCH_STEP * np.arange(-13, 15)
STRETCH_COST = 2.5
RATIOS, PACE_RATIOS = np.exp(STRETCHES), np.exp(STRETCHES / 2)
COSTS = STRETCH_COST * STRETCHES**2
# A gait is recognised from this many strides, at any phase and at these paces.
RECOGNITION_STRIDES = 1.25
PACES = np.exp(0.06 * np.arange(-3, 4))


class Fit(NamedTuple):
    """A stride in frames, its correlation with the template, and its size relative to it."""

    start: float
    period: float
    correlation: float
    size: float


class Template:
    """A running mean of recent strides, `POINTS` phases by columns."""

    def __init__(self, frames: Floats, *, start: float, period: float, floor: Floats) -> None:
        """Begin with the one stride of `frames` that starts at `start`."""
        self.period = period
        self._floor = floor
        self._strides = 1
        self._shape = _cut(frames, start, period)
        self._covariance = self._shape.T @ self._shape / POINTS
        self._refresh()

    def _refresh(self) -> None:
        self.whiten = Whitener(self._covariance, self._floor)
        self._white = self.whiten(self._shape)

    def learn(self, frames: Floats, fit: Fit) -> None:
        """Blend in the stride of `frames` that `fit` marks."""
        self._strides += 1
        rate = max(LEARNING_RATE, 1 / self._strides)
        stride = _cut(frames, fit.start, fit.period)
        self._shape += rate * (stride - self._shape)
        self._covariance += rate * (stride.T @ stride / POINTS - self._covariance)
        self.period += 0.4 * (fit.period - self.period)
        self._refresh()

    def directions(self) -> float:
        return directions(self._white)

    def sharpest_phase(self) -> float:
        """The phase, from 0 to 1, about which the shape changes fastest."""
        change = ((np.roll(self._white, -1, axis=0) - np.roll(self._white, 1, axis=0)) ** 2).sum(1)
        around = sum(np.roll(change, shift) * (4 - abs(shift)) for shift in range(-3, 4))
        return float(np.argmax(around)) / POINTS

    def begin_at(self, phase: float) -> None:
        """Make strides start at what is now `phase`."""
        self._shape = _cut(np.tile(self._shape, (3, 1)), phase % 1 * POINTS, POINTS)
        self._refresh()

    def follow(self, white: Floats, *, start: float, shortest: float) -> Fit:
        """The likeliest stride from `start`, judged on as much of it as the `white` frames hold."""
        periods = self.period * RATIOS
        # Only half of a stretch is spread over the stride. Held to its start, the fit would turn
        # an error there into an opposite one at the end.
        paces = self.period * PACE_RATIOS
        scores = self._score(white, start + periods - paces, paces, 0.3, 1 + LOOK_AHEAD)
        first = min(int(periods.searchsorted(shortest)), len(periods) - 1)
        merit = (scores[0] - COSTS)[first:]
        best = int(merit.argmax())
        period = periods[first] * math.exp(STRETCH_STEP * summit(merit, best)[0])
        return Fit(start, float(period), *scores[:, first + best].tolist())

    def least_size(self, white: Floats, fit: Fit) -> float:
        """The relative size of the weaker end of a stride: small where walking starts or stops."""
        trial = white, np.array([fit.start]), np.array([fit.period])
        early, late = self._score(*trial, 0.0, 0.5), self._score(*trial, 0.8, 1 + LOOK_AHEAD)
        return float(min(early[1, 0], late[1, 0]))

    def recognise(self, frames: Floats, *, period: float) -> Fit:
        """The stride under way at the last of `frames`, if they end with this gait."""
        periods = np.repeat(period * PACES, POINTS)
        starts = len(frames) - 1 - periods * np.tile(np.arange(POINTS) / POINTS, len(PACES))
        scores = self._score(self.whiten(frames), starts, periods, -RECOGNITION_STRIDES - 1, 1)
        best = int(scores[0].argmax())
        return Fit(float(starts[best]), float(periods[best]), *scores[:, best].tolist())

    def _score(
        self, white: Floats, starts: Floats, periods: Floats, first: float, last: float
    ) -> Floats:
        scores = np.zeros((2, len(starts)))
        points = round(first * POINTS), round(last * POINTS)
        _correlate(white, self._white, starts, periods, *points, scores)
        return scores


def _cut(frames: Floats, start: float, period: float) -> Floats:
    stride = np.empty((POINTS, frames.shape[1]))
    _resample(frames, float(start), float(period), stride)
    return stride


@tight_kernel
def _resample(frames: Floats, start: float, period: float, stride: Floats) -> None:
    """Fill `stride` with one period of `frames`, less its mean."""
    for column in range(frames.shape[1]):
        mean = 0.0
        for point in range(POINTS):
            place = start + period * point / POINTS
            row = max(0, min(int(place), len(frames) - 2))
            before = frames[row, column]
            stride[point, column] = before + (place - row) * (frames[row + 1, column] - before)
            mean += stride[point, column] / POINTS
        for point in range(POINTS):
            stride[point, column] -= mean


@tight_kernel
def _correlate(
    frames: Floats,
    shape: Floats,
    starts: Floats,
    periods: Floats,
    first: int,
    last: int,
    scores: Floats,
) -> None:
    """For each start and period, the correlation with `shape` and the size relative to it.

    It covers the points from `first` to `last` of the repeated shape that fall within `frames`.
    The correlation is that of the values or of their slopes, whichever is higher: values forgive
    uneven timing, and slopes see through a slow disturbance.
    """
    for trial in range(len(starts)):
        start, spacing = starts[trial], periods[trial] / POINTS
        low = max(first, math.ceil(-start / spacing))
        high = min(last + 1, math.ceil((len(frames) - 1 - start) / spacing))
        if high - low < POINTS / 8:
            continue
        shared = own = model = shared_slope = own_slope = model_slope = 0.0
        for column in range(frames.shape[1]):
            own_sum = model_sum = last_value = last_expected = 0.0
            for point in range(low, high):
                place = start + spacing * point
                row = min(int(place), len(frames) - 2)
                before = frames[row, column]
                value = before + (place - row) * (frames[row + 1, column] - before)
                expected = shape[point % POINTS, column]
                own_sum += value
                model_sum += expected
                shared += value * expected
                own += value * value
                model += expected * expected
                if point > low:
                    shared_slope += (value - last_value) * (expected - last_expected)
                    own_slope += (value - last_value) ** 2
                    model_slope += (expected - last_expected) ** 2
                last_value, last_expected = value, expected
            shared -= own_sum * model_sum / (high - low)
            own -= own_sum * own_sum / (high - low)
            model -= model_sum * model_sum / (high - low)
        if own * model > 0 and own_slope * model_slope > 0:
            scores[0, trial] = max(
                shared / math.sqrt(own * model), shared_slope / math.sqrt(own_slope * model_slope)
            )
            scores[1, trial] = math.sqrt(own / model)
