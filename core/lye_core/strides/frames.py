"""The recent past of a signal as band-passed frames, and their whitening.

Whitening weighs all directions alike, so that neither orientation nor unit matters.
"""

import math
from collections.abc import Sequence

import numpy as np

from lye_core.arrays import Floats, Ints
from lye_core.compiled import tight_kernel
from lye_core.window.ring import Ring

KEPT_S = 16.0
LONGEST_BRIDGE_S = 0.105
LEAST_FRAME_RATE_HZ = 32.0
DRIFT_HZ = 0.3
SMOOTHING_HZ = 7.0
# Leaking this fast turns a position into its velocity, which stays put overground too.
VELOCITY_LEAK_HZ = 4.0
LARGEST_VALUE = 1e30
# Directions with less than this share of their quantity's mean variance fade out, so that a dead
# axis is not amplified.
FAINT = 0.03
# Whitened frames saturate softly at this many times their usual length, which tames knocks.
SATURATION = 2.0


class RecentSignal:
    """Samples, and frames: the band that holds gait, at every `step`-th sample.

    A hole is a stretch of empty samples that is too long to bridge.
    """

    def __init__(self, *, rate_hz: float, quantities: Sequence[str]) -> None:
        self.step = max(1, int(rate_hz / LEAST_FRAME_RATE_HZ))
        self.frame_rate_hz = rate_hz / self.step
        columns = len(quantities)
        self.samples = Ring(math.ceil(KEPT_S * rate_hz), columns)
        self.frames = Ring(math.ceil(KEPT_S * self.frame_rate_hz), columns)
        self._filtered = 0
        self._bridge = max(2, round(LONGEST_BRIDGE_S * rate_hz))
        corners_hz = [
            (VELOCITY_LEAK_HZ if quantity == "position" else DRIFT_HZ, DRIFT_HZ, SMOOTHING_HZ)
            for quantity in quantities
        ]
        self._gains = 1 - np.exp(-2 * np.pi * np.array(corners_hz) / rate_hz)
        self._state = np.zeros((columns, 8))
        self._state[:, 1] = np.inf
        self._gap = np.zeros(3, np.int64)

    @property
    def after_holes(self) -> int:
        """The first frame that no hole follows."""
        return math.ceil(int(self._gap[2]) / self.step)

    def make_frames(self) -> int | None:
        """Bring the frames up to date. If that meets a hole, give the last frame before it."""
        self._gap[1] = self.samples.count
        new = np.empty((-(-self.samples.count // self.step) - self.frames.count, len(self._state)))
        samples, first = self.samples.since(self._filtered), self._filtered
        _band_pass(
            samples, first, self.step, self._bridge, self._gains, self._state, self._gap, new
        )
        self.frames.append(new)
        self._filtered = self.samples.count
        hole = int(self._gap[1])
        return hole // self.step - 1 if hole < self.samples.count else None


@tight_kernel
def _band_pass(
    samples: Floats,
    first: int,
    step: int,
    bridge: int,
    gains: Floats,
    state: Floats,
    gap: Ints,
    frames: Floats,
) -> None:
    """Two high-pass and three low-pass poles per column, fed with the changes between samples.

    Offsets, and jumps across a hole, so never enter the filter. A row of `state` holds the last
    value, the samples missed since, the five poles and the frame in the making; `gap` holds the
    count of empty rows, the start of the first hole and the end of the last.
    """
    made = 0
    for row in range(len(samples)):
        gap[0] += 1
        for column in range(samples.shape[1]):
            value, own, change = samples[row, column], state[column], 0.0
            if abs(value) < LARGEST_VALUE:
                if own[1] <= bridge:
                    change = value - own[0]
                own[0], own[1], gap[0] = value, 0.0, 0
            else:
                own[1] += 1
            own[2] += change - gains[column, 0] * own[2]
            own[3] += gains[column, 1] * (own[2] - own[3])
            passed = own[2] - own[3]
            for pole in range(4, 7):
                own[pole] += gains[column, 2] * (passed - own[pole])
                passed = own[pole]
            own[7] += passed / step  # A frame is a mean, which cancels what would alias into gait.
            if abs(passed) + abs(own[2]) < 1 / LARGEST_VALUE:  # Subnormal numbers are slow.
                for pole in range(2, 7):
                    own[pole] = 0.0
        if gap[0] > bridge:
            gap[2] = first + row + 1
            gap[1] = min(gap[1], gap[2] - gap[0])
        if (first + row) % step == 0:
            for column in range(samples.shape[1]):
                frames[made, column], state[column, 7] = state[column, 7], 0.0
            made += 1


def variance_floor(quantities: Sequence[str]) -> Floats:
    """The matrix that turns the columns' variances into the floor under each of them."""
    same = np.array([[a == b for a in quantities] for b in quantities], dtype=np.float64)
    return np.asarray(FAINT * same / same.sum(axis=1))


@tight_kernel
def _factorise(covariance: Floats, floor: Floats, factor: Floats) -> None:
    """Fill `factor` with the Cholesky factor of `covariance` raised by its `variance_floor`."""
    for row in range(len(covariance)):
        for column in range(row + 1):
            rest = covariance[row, column]
            for k in range(column):
                rest -= factor[row, k] * factor[column, k]
            if column < row:
                factor[row, column] = rest / factor[column, column]
            else:
                for k in range(len(covariance)):
                    rest += floor[row, k] * covariance[k, k]
                factor[row, row] = math.sqrt(rest) if rest > 0 else math.inf


@tight_kernel
def _whiten(frames: Floats, factor: Floats, white: Floats) -> None:
    """Fill `white` with `frames` (n, columns) divided by `factor`, saturating."""
    columns = frames.shape[1]
    for row in range(len(frames)):
        energy = 0.0
        for column in range(columns):
            rest = frames[row, column]
            for k in range(column):
                rest -= factor[column, k] * white[row, k]
            white[row, column] = rest / factor[column, column]
            energy += white[row, column] ** 2
        shrink = 1 / math.sqrt(1 + energy / (SATURATION**2 * columns))
        for column in range(columns):
            white[row, column] *= shrink


def directions(white: Floats) -> float:
    """How many independent directions whitened frames fill: from 1 to their count of columns."""
    covariance = white.T @ white
    return float(covariance.trace() ** 2 / (np.vdot(covariance, covariance) or math.inf)) or 1.0


class Whitener:
    """Maps frames with the given covariance to frames of about unit variance."""

    def __init__(self, covariance: Floats, floor: Floats) -> None:
        self._factor = np.zeros(covariance.shape)
        _factorise(covariance, floor, self._factor)

    def __call__(self, frames: Floats) -> Floats:
        white = np.empty(frames.shape)
        _whiten(frames, self._factor, white)
        return white
