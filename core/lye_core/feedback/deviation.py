"""How far a stride lies from the walker's usual stride. It is not an exponent.

Each stride is averaged into equal parts, and the median of the usual strides is taken from it.
What a small error of timing would explain is taken away too. Of the rest only the slow part
counts: balance is lost slowly, whereas heel strikes and noise differ in every stride.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lye_core.arrays import Bools, Floats

_PARTS = 40
_PHASE = (np.arange(_PARTS) + 0.5) / _PARTS
# The mean, and cosines of up to 4.5 cycles a stride.
_SLOW = np.cos(np.pi * np.arange(10)[:, None] * _PHASE) * math.sqrt(2) / _PARTS
_SLOW[0] /= math.sqrt(2)
# A stride may begin early, end late, or hurry in between.
_WARPS = (2 * _PHASE - 1) ** np.arange(3)[:, None]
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
_TURNED = math.cos(math.radians(25))


class StrideShape(NamedTuple):
    """`parts` (parts, channels) is NaN where missing. `sharpest` is each channel's worst kink."""

    parts: Floats
    sharpest: Floats
    duration_s: float


class Measured(NamedTuple):
    """`lasting` is the deviation without the stride's worst moment, which a knock would explain.

    A `jolted` stride has a kink far sharper than walking gives.
    """

    deviation: float
    lasting: float
    jolted: bool


def stride_shape(values: Floats, start: float, end: float, *, rate_hz: float) -> StrideShape:
    """The stride between the fractional rows `start` and `end` of `values` (n, channels)."""
    present = np.isfinite(values)
    totals = np.zeros((len(values) + 1, 2 * values.shape[1]))
    np.cumsum(np.hstack([np.where(present, values, 0.0), present]), axis=0, out=totals[1:])
    edges = np.linspace(start, end, _PARTS + 1) + 0.5
    rows = np.clip(edges.astype(np.int64), 0, len(values) - 1)
    at_edges = totals[rows] + (edges - rows)[:, None] * (totals[rows + 1] - totals[rows])
    sums, counts = np.hsplit(np.diff(at_edges, axis=0), 2)
    parts = sums / np.where(counts > 0.5 * (end - start) / _PARTS, counts, np.nan)
    kinks = np.abs(np.diff(values[: math.ceil(end) + 1], 2, axis=0))
    return StrideShape(parts, np.fmax.reduce(kinks, initial=0.0), (end - start) / rate_hz)


class UsualStride:
    """The median of some `strides`, and how far they themselves lie from it.

    `quantities` are as in the stream, but a position must be given as its velocity.
    """

    def __init__(self, strides: Sequence[StrideShape], quantities: Sequence[str]) -> None:
        self._feels_gravity = np.array(quantities) == "acceleration"
        self._jump = np.array([_JUMP_FOR.get(one, math.inf) for one in quantities])
        self._slight = np.array([_SLIGHT_FOR.get(one, _SLIGHT) for one in quantities]) ** 2
        parts = np.array([one.parts for one in strides])
        self.duration_s = float(_median(np.array([one.duration_s for one in strides])))
        sharpest = _median(np.array([one.sharpest for one in strides]))
        self._sharpest = np.where(sharpest > 0, sharpest, np.inf)
        self._parts = _median(parts)
        spread = self._parts.std(axis=0)
        self._known = spread > 0
        self._spread = np.where(self._known, spread, np.nan)
        slope = _or_zero(np.gradient(self._parts, axis=0) / self._spread)
        self._timing = np.linalg.qr((_WARPS[:, :, None] * slope).reshape(len(_WARPS), -1).T)[0]
        errors = self._errors(self._residuals(parts))
        self._error = _median(errors)
        self._typical = float(_median(self._combined(errors, self._known)))

    def measure(self, stride: StrideShape) -> Measured | None:
        """None if the sensor or a marker has failed, so that nothing can be said."""
        sound = self._sound(stride.parts)
        sharpness = np.where(sound, stride.sharpest / self._sharpest, 0.0)
        lost = 1 - sound.mean() > _MOST_LOST_CHANNELS
        if lost or (sharpness > self._jump).any() or self._turned(stride.parts):
            return None
        jolted = bool((sharpness > _JOLT).any())
        brief = math.ceil(_PARTS * (_RINGING_S if jolted else _KNOCK_S) / stride.duration_s)
        whole = np.where(sound, stride.parts, np.nan)
        off = np.abs(_or_zero((whole - self._parts) / self._spread)).max(axis=1)
        rest = whole.copy()
        rest[np.argsort(-off)[:brief]] = np.nan
        errors = self._errors(self._residuals(np.array([whole, rest])))
        deviation, lasting = (self._combined(errors, sound) / self._typical).tolist()
        return Measured(deviation, lasting, jolted)

    def has_channels_of(self, other: "UsualStride") -> bool:
        """Whether none of the `other`'s has gone missing or flat."""
        return bool((self._spread > _FLAT * other._spread)[other._known].all())

    def irregularity(self, other: "UsualStride") -> float:
        """How much these strides differ among themselves, if the `other`'s do by 1."""
        return float(other._combined(self._error[None], self._known & other._known)[0])

    def _sound(self, parts: Floats) -> Bools:
        """The channels that are there, and move."""
        there = np.isnan(parts).mean(axis=0) <= _MOST_MISSING
        moved = np.fmax.reduce(parts) - np.fmin.reduce(parts)
        return np.asarray(there & (moved > _FLAT * np.ptp(self._parts, axis=0)) & self._known)

    def _turned(self, parts: Floats) -> bool:
        """Whether gravity points another way. A lurch tilts the mean too, but lengthens it."""
        usual = _or_zero(self._parts[:, self._feels_gravity])
        own = parts[:, self._feels_gravity]
        was, now = usual.mean(axis=0), np.where(np.isnan(own), usual, own).mean(axis=0)
        is_gravity = was @ was > max(0.5 * usual.var(axis=0).sum(), 0.9 * now @ now)
        return bool(is_gravity and was @ now < _TURNED * math.sqrt((was @ was) * (now @ now)))

    def _residuals(self, parts: Floats) -> Floats:
        """Shape (strides, parts, channels), in spreads. What is missing counts as usual."""
        flat = _or_zero((parts - self._parts) / self._spread).reshape(len(parts), -1)
        return np.asarray(flat - flat @ self._timing @ self._timing.T).reshape(parts.shape)

    def _errors(self, residuals: Floats) -> Floats:
        """Shape (strides, channels): the mean square of the slow part."""
        slow = (_SLOW @ residuals) ** 2
        mean, waves = slow[:, 0], slow[:, 1:].sum(axis=1)
        # Posture and a slipping strap shift an accelerometer's mean alone; a lurch shifts both.
        mean = np.where(self._feels_gravity, np.minimum(mean, waves), mean)
        return np.asarray(mean + waves + self._slight)

    def _combined(self, errors: Floats, channels: Bools) -> Floats:
        if not channels.any():
            return np.full(len(errors), np.nan)
        ratios = np.sqrt(errors / self._error)[:, channels]
        return np.asarray((ratios**_POWER).mean(axis=1) ** (1 / _POWER))


def _or_zero(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, 0.0)


def _median(values: Floats) -> Floats:
    """Along the first axis, leaving out NaN. Several times faster than `np.nanmedian`."""
    count, ordered = np.isfinite(values).sum(axis=0, keepdims=True), np.sort(values, axis=0)
    low, high = (np.take_along_axis(ordered, at // 2, axis=0)[0] for at in (count - 1, count))
    return np.asarray((low + high) / 2)
