"""How far a stride lies from the walker's usual stride. It is not an exponent.

Each stride is averaged into equal parts, and the median of the usual strides is taken from it.
What a small error of timing would explain is taken away too. Of the rest only the slow part
counts: balance is lost slowly, whereas heel strikes and noise differ in every stride.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lye_core.arrays import Bools, Floats, median

_PARTS = 40
_PHASE = (np.arange(_PARTS) + 0.5) / _PARTS
# The mean, and cosines of up to 4.5 cycles a stride.
_SLOW = np.cos(np.pi * np.arange(10)[:, None] * _PHASE) * math.sqrt(2) / _PARTS
_SLOW[0] /= math.sqrt(2)
# A stride may begin early, end late, or hurry in between.
_WARPS = (2 * _PHASE - 1) ** np.arange(3)[:, None]
# Row k holds the parts in their order if the stride had begun k parts later.
_ROLLED = (np.arange(_PARTS)[:, None] + np.arange(_PARTS)) % _PARTS
# A stride was only cut at another moment if that explains all but this share of its distance.
_RECUT = 0.5
# Differences below this share of a channel's spread are no matter, however regular the walker is.
# Joint angles give way least to a perturbation, and insoles feel every turn of a corridor.
_SLIGHT, _SLIGHT_FOR = 0.2, {"angle": 0.1, "force": 0.35}
# A mean over the channels with so high a power lets one of many tell.
_POWER = 6

_MOST_MISSING = 0.2
_MOST_LOST_CHANNELS = 0.25
_FLAT = 0.1
# Real stumbles have kinks up to 6 times as sharp as the usual stride's.
_JOLT = 7.0
# A marker with such a kink has jumped, and may be wrong long after.
_JUMP_FOR = {"angle": _JOLT, "position": 2 * _JOLT}
# How long a knock lasts, and one so hard that the sensor rings.
_KNOCK_S, _RINGING_S = 0.12, 0.25
# A knock rises by this share of its height within one part, which a body cannot; and this many
# times as steeply as the usual strides leave their median, as by an early heel strike.
_ABRUPT, _STEEPER = 0.5, 2.5
# A channel is noise if its roughness is nearer to white noise's than to its usual one, and it
# strays this many times as far as usual. A lurch makes it smoother.
_WHITE, _FAR = math.sqrt(2), 2.3
_TURNED = math.cos(math.radians(25))


class StrideShape(NamedTuple):
    """`parts` (parts, channels) is NaN where missing. `sharpest` is each channel's worst kink.

    `roughness` is its mean step from sample to sample, over its mean distance from its level.
    """

    parts: Floats
    sharpest: Floats
    roughness: Floats
    duration_s: float


class Measured(NamedTuple):
    """`lasting` is the deviation without what a knock would explain.

    A `jolted` stride has a kink far sharper than walking gives.
    """

    deviation: float
    lasting: float
    jolted: bool


@np.errstate(invalid="ignore")
def stride_shape(values: Floats, start: float, end: float, *, rate_hz: float) -> StrideShape:
    """The stride between the fractional rows `start` and `end` of `values` (n, channels)."""
    present, channels = np.isfinite(values), values.shape[1]
    totals = np.zeros((len(values) + 1, 2 * channels))
    np.cumsum(np.hstack([np.where(present, values, 0.0), present]), axis=0, out=totals[1:])
    edges = start + 0.5 + np.arange(_PARTS + 1) * ((end - start) / _PARTS)
    rows = edges.astype(np.int64).clip(0, len(values) - 1)
    at_edges = totals[rows] + (edges - rows)[:, None] * (totals[rows + 1] - totals[rows])
    sums, counts = _steps(at_edges[:, :channels]), _steps(at_edges[:, channels:])
    parts = sums / np.where(counts > 0.5 * (end - start) / _PARTS, counts, np.nan)
    own = values[: math.ceil(end) + 1]
    steps, level = _steps(own), sums.sum(axis=0) / counts.sum(axis=0)
    sharpest = np.fmax.reduce(abs(_steps(steps)), initial=0.0)
    roughness = _or_zero(abs(steps)).sum(axis=0) / _or_zero(abs(own - level)).sum(axis=0)
    return StrideShape(parts, sharpest, roughness, (end - start) / rate_hz)


class UsualStride:
    """The median of some `strides`, and how far they themselves lie from it.

    `quantities` are as in the stream, but a position must be given as its velocity.
    """

    def __init__(self, strides: Sequence[StrideShape], quantities: Sequence[str]) -> None:
        self._feels_gravity = np.array(quantities) == "acceleration"
        self._jump = np.array([_JUMP_FOR.get(one, math.inf) for one in quantities])
        self._slight = np.array([_SLIGHT_FOR.get(one, _SLIGHT) for one in quantities]) ** 2
        parts, sharpest, roughness, durations_s = map(np.array, zip(*strides, strict=True))
        self.duration_s = float(median(durations_s))
        sharpest, self._roughness = median(np.stack([sharpest, roughness], axis=1))
        self._sharpest = np.where(sharpest > 0, sharpest, np.inf)
        self._rough = (self._roughness + _WHITE) / 2
        self._parts = median(parts)
        spread = self._parts.std(axis=0)
        self._known = spread > 0
        self._spread = np.where(self._known, spread, np.nan)
        self._range = np.ptp(self._parts, axis=0)
        self._level = self._parts.mean(axis=0)
        self._pattern = self._scaled(self._parts, self._level)
        slope = np.gradient(self._pattern, axis=0)
        self._timing = np.linalg.qr((_WARPS[:, :, None] * slope).reshape(len(_WARPS), -1).T)[0]
        off = self._scaled(parts, self._parts)
        self._steepest = median(abs(np.diff(off, axis=1)).max(axis=1))
        errors = self._errors(off)
        self._error = median(errors)
        self._typical = float(median(self._combined(errors, self._known)))

    def aligned(self, stride: StrideShape) -> StrideShape:
        """After a gap or a misstep, strides may be cut at another moment of the same movement."""
        own = self._scaled(stride.parts, self._level)
        matches = (own @ self._pattern.T)[_ROLLED, _ROLLED[0]].sum(axis=1)
        distances = np.vdot(own, own) + np.vdot(self._pattern, self._pattern) - 2 * matches
        best = distances.argmin()
        recut = distances[best] < _RECUT * distances[0]
        return stride._replace(parts=stride.parts[_ROLLED[best]]) if recut else stride

    def measure(self, stride: StrideShape) -> Measured | None:
        """None if the sensor or a marker has failed, so that nothing can be said."""
        off = self._scaled(stride.parts, self._parts)
        sound = self._sound(stride.parts)
        sharpness = np.where(sound, stride.sharpest / self._sharpest, 0.0)
        sound &= ~self._noise(stride, off)
        lost = 1 - sound.mean() > _MOST_LOST_CHANNELS
        if lost or (sharpness > self._jump).any() or self._turned(stride.parts):
            return None
        jolted = bool((sharpness > _JOLT).any())
        off *= sound
        rest, height = off.copy(), abs(off).max(axis=1)
        worst = abs(off[height.argmax()]).argmax()
        rise = abs(_steps(off[:, worst])).max()
        if jolted or rise > max(_ABRUPT * height.max(), _STEEPER * self._steepest[worst]):
            brief = math.ceil(_PARTS * (_RINGING_S if jolted else _KNOCK_S) / stride.duration_s)
            rest[np.argsort(-height)[:brief]] = 0.0
        errors = self._errors(np.array([off, rest]))
        deviation, lasting = (self._combined(errors, sound) / self._typical).tolist()
        return Measured(deviation, lasting, jolted)

    def has_channels_of(self, other: "UsualStride") -> bool:
        """Whether none of the `other`'s has gone missing or flat."""
        return bool((self._spread > _FLAT * other._spread)[other._known].all())

    def irregularity(self, other: "UsualStride") -> float:
        """How much these strides differ among themselves, if the `other`'s do by 1."""
        if (self._roughness > other._rough).any():
            return math.inf
        return float(other._combined(self._error[None], self._known & other._known)[0])

    def _sound(self, parts: Floats) -> Bools:
        """The channels that are there, and move."""
        there = np.isnan(parts).sum(axis=0) <= _MOST_MISSING * _PARTS
        moved = np.fmax.reduce(parts) - np.fmin.reduce(parts)
        return np.asarray(there & (moved > _FLAT * self._range) & self._known)

    def _noise(self, stride: StrideShape, off: Floats) -> Bools:
        rough: Bools = stride.roughness > self._rough
        if not rough.any():
            return rough
        return np.asarray(rough & (self._errors(off[None])[0] > _FAR**2 * self._error))

    def _turned(self, parts: Floats) -> bool:
        """Whether gravity points another way all through the stride. A lurch comes and goes."""
        if not self._feels_gravity.any():
            return False
        was = _or_zero(self._level[self._feels_gravity])
        moved = _or_zero((parts - self._parts)[:, self._feels_gravity])
        shift = moved.mean(axis=0)
        now = was + shift
        if was @ now >= _TURNED * math.sqrt((was @ was) * (now @ now)):
            return False
        is_gravity = was @ was > 0.5 * np.nansum(self._spread[self._feels_gravity] ** 2)
        quarters = (moved @ shift).reshape(4, -1).mean(axis=1)
        return bool(is_gravity and quarters.min() > shift @ shift / 2)

    def _scaled(self, parts: Floats, origin: Floats) -> Floats:
        """In spreads from the `origin`, and 0 where missing."""
        return _or_zero((parts - origin) / self._spread)

    def _errors(self, off: Floats) -> Floats:
        """Of `off` (strides, parts, channels), the mean square of the slow part by channel."""
        flat = off.reshape(len(off), -1)
        slow = (_SLOW @ (flat - flat @ self._timing @ self._timing.T).reshape(off.shape)) ** 2
        mean, waves = slow[:, 0], slow[:, 1:].sum(axis=1)
        # Posture and a slipping strap shift an accelerometer's mean alone; a lurch shifts both.
        mean = np.where(self._feels_gravity, np.minimum(mean, waves), mean)
        return np.asarray(mean + waves + self._slight)

    def _combined(self, errors: Floats, channels: Bools) -> Floats:
        if not channels.any():
            return np.full(len(errors), np.nan)
        ratios = (errors / self._error)[:, channels]
        return np.asarray((ratios ** (_POWER // 2)).mean(axis=1) ** (1 / _POWER))


def _steps(values: Floats) -> Floats:
    return values[1:] - values[:-1]


def _or_zero(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, 0.0)
