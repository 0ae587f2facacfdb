"""Faults of a sensor's channels, judged from a few numbers kept for every stride."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lye_core.arrays import Bools, Floats
from lye_core.compiled import kernel
from lye_core.ring import Ring

_MEAN, _SPREAD, _HIGH, _LOW, _AT_HIGH, _AT_LOW, _NOISE = range(7)
_FEATURES = 7
_FEWEST_STRIDES = 8

_DEAD_SPREAD = 0.05
_SPIKE = 5.0
_STEP_SPREADS = 0.7
_SAME_LEVEL = 1e-3
_CLIPPED_STRIDES, _CLIPPED_SHARE = 5, 0.005
_NOISE_JUMP = 2.0
_NOISE_CREEP = 1.2
# Noise below this share of the signal's spread moves the exponent by less than its own scatter.
_HARMLESS_NOISE = 0.04


class ChannelHealth:
    """Keeps the features of the window's strides, and names the faults they show.

    `quantities` are as in the stream. Positions are judged by their changes, since a walker may
    wander freely, and a force may rest at zero.
    """

    def __init__(self, quantities: Sequence[str], *, strides: int, grow: bool = False) -> None:
        kinds = np.array(quantities, dtype=str)
        self._moves, self._feels_gravity = kinds == "position", kinds == "acceleration"
        self._has_floor = kinds == "force"
        self._history = Ring(strides, _FEATURES * len(kinds), grow=grow)
        self._usual: Floats | None = None

    def add_stride(self, values: Floats) -> None:
        """`values` (n, channels) are one stride's samples, NaN where missing."""
        self._history.append(_stride_features(values, self._moves).reshape(1, -1))

    def settle(self, strides: int) -> None:
        """Take the last `strides` as the noise floor to compare with, if there is none yet."""
        if self._usual is None or np.isnan(self._usual).any():
            typical = _median(self._features(strides))
            known = typical if self._usual is None else self._usual
            self._usual = np.where(np.isnan(known), typical, known)

    def forget_noise_floor(self) -> None:
        self._usual = None

    def faults(self, strides: int) -> dict[str, Bools]:
        """For each kind of fault, gravest first, the channels that show it in the last `strides`.

        "noisier" is no fault yet, but enough to explain a fall of the exponent.
        """
        window = self._features(strides)
        if len(window) < _FEWEST_STRIDES:
            return {}
        typical = _median(window)
        usual = (
            typical
            if self._usual is None
            else np.where(np.isnan(self._usual), typical, self._usual)
        )
        peaks = np.maximum(window[:, _HIGH] - typical[_MEAN], typical[_MEAN] - window[:, _LOW])
        recent_noise = np.sort(sliding_window_view(window[:, _NOISE], 5, axis=0), axis=-1)[..., 2]
        return {
            "dead-channel": (window[:, _SPREAD] < _DEAD_SPREAD * usual[_SPREAD]).any(axis=0),
            "clipped": self._clipped(window, typical),
            "sensor-knocked": (peaks > _SPIKE * _median(peaks)).any(axis=0)
            | (self._feels_gravity & _stepped(window[:, _MEAN], _STEP_SPREADS * typical[_SPREAD])),
            "sensor-change": (
                _noisier(recent_noise, typical[_SPREAD], usual[_NOISE], usual[_SPREAD], _NOISE_JUMP)
                | _noisier(
                    usual[_NOISE], usual[_SPREAD], recent_noise, typical[_SPREAD], _NOISE_JUMP
                )
            ).any(axis=0),
            "noisier": _noisier(
                _median(window[len(window) // 2 :, _NOISE]),
                typical[_SPREAD],
                usual[_NOISE],
                usual[_SPREAD],
                _NOISE_CREEP,
            ),
        }

    def _features(self, strides: int) -> Floats:
        return self._history.last(strides).reshape(-1, _FEATURES, len(self._moves))

    def _clipped(self, window: Floats, typical: Floats) -> Bools:
        """Many strides reach the very same extreme, and samples pile up there."""
        clipped = np.zeros(len(self._moves), np.bool_)
        near = _SAME_LEVEL * (typical[_HIGH] - typical[_LOW])
        for extremes, shares, possible in (
            (window[:, _HIGH], window[:, _AT_HIGH], ~self._moves),
            (-window[:, _LOW], window[:, _AT_LOW], ~self._moves & ~self._has_floor),
        ):
            reached = extremes >= np.fmax.reduce(extremes) - near
            share = np.where(reached, shares, 0.0).mean(axis=0)
            clipped |= (
                possible & (reached.sum(axis=0) >= _CLIPPED_STRIDES) & (share > _CLIPPED_SHARE)
            )
        return clipped


def _noisier(noise: Floats, spread: Floats, was: Floats, was_spread: Floats, by: float) -> Bools:
    """More noise in itself and beside the signal: brisker walking raises both together."""
    grown = (noise > by * was) & (noise * was_spread > by * was * spread)
    return np.asarray(grown & (noise > _HARMLESS_NOISE * spread))


def _stepped(means: Floats, least: Floats) -> Bools:
    """Whether the strides' means jump by `least` and stay there, as when a sensor is turned."""
    # The last stride stands in for those to come, so that a step shows three strides after it.
    padded = np.concatenate([means, means[[-1] * 3]])
    around = sliding_window_view(padded, 10, axis=0)
    before, after = around[..., :3], around[..., 4:]
    rise, fall = after.min(-1) - before.max(-1), before.min(-1) - after.max(-1)
    return np.asarray((np.maximum(rise, fall) > least).any(axis=0))


def _median(values: Floats) -> Floats:
    """Along the first axis, leaving out NaN. Several times faster than `np.nanmedian`."""
    middle = np.maximum(np.isfinite(values).sum(axis=0, keepdims=True) - 1, 0) // 2
    return np.asarray(np.take_along_axis(np.sort(values, axis=0), middle, axis=0)[0])


@kernel
def _stride_features(values: Floats, moves: Bools) -> Floats:
    features = np.full((_FEATURES, values.shape[1]), np.nan)
    series = np.empty(len(values))
    for column in range(values.shape[1]):
        count = 0
        for i in range(1, len(values)):
            value = values[i, column] - (values[i - 1, column] if moves[column] else 0.0)
            if np.isfinite(value):
                series[count] = value
                count += 1
        if count >= max(8, 0.7 * len(values)):
            _describe(series[:count], features[:, column])
    return features


@kernel
def _describe(x: Floats, features: Floats) -> None:
    total, high, low = 0.0, x[0], x[0]
    for value in x:
        total, high, low = total + value, max(high, value), min(low, value)
    mean, near = total / len(x), _SAME_LEVEL * (high - low)
    squares, at_high, at_low, smallest_step = 0.0, 0, 0, np.inf
    for i in range(len(x)):
        squares += (x[i] - mean) ** 2
        at_high += x[i] >= high - near
        at_low += x[i] <= low + near
        if i and x[i] != x[i - 1]:
            smallest_step = min(smallest_step, abs(x[i] - x[i - 1]))
    spread = np.sqrt(squares / len(x))
    # A coarsely quantised signal dwells on its extremes without being clipped.
    chance = 4 * smallest_step / (high - low) if high > low else 0.0
    features[_MEAN], features[_SPREAD], features[_HIGH], features[_LOW] = mean, spread, high, low
    features[_AT_HIGH] = max(0.0, at_high / len(x) - chance)
    features[_AT_LOW] = max(0.0, at_low / len(x) - chance)
    features[_NOISE] = _noise_floor(x, 1e-4 * spread)


@kernel
def _noise_floor(x: Floats, least: float) -> float:
    """The deviation of the white noise that would be as rough as the quiet parts of `x`.

    A geometric mean of fourth differences: heel strikes are rough too, but brief.
    """
    logs = 0.0
    for i in range(4, len(x)):
        rough = x[i] - 4 * x[i - 1] + 6 * x[i - 2] - 4 * x[i - 3] + x[i - 4]
        logs += np.log(abs(rough) + least)
    return float(np.exp(logs / (len(x) - 4)) / 4.43)


def warm_up() -> None:
    """Compile the kernels that judge channels, or load them from the cache."""
    ChannelHealth([""], strides=1).add_stride(np.zeros((2, 1)))
