"""Faults of a sensor's channels, judged from a few numbers kept for every stride."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lye_core.arrays import Bools, Floats
from lye_core.compiled import kernel
from lye_core.window.ring import Ring

FEATURES = 8
# AT_HIGH and AT_LOW are the shares of samples within SAME_LEVEL of the range from that extreme.
MEAN, SPREAD, HIGH, LOW, AT_HIGH, AT_LOW, LARGEST_STEP, NOISE = range(FEATURES)
SAME_LEVEL = 1e-3
HINTS = ("turned", "noisier")

_DEAD_SPREAD = 0.05
_SPIKE = 5.0
_WRAP = 0.8
_STEP_SPREADS, _LEVEL_WITHIN = 0.7, 0.35
_BEFORE_STEP, _AFTER_STEP, _STEP_SHOWS_AFTER = 5, 10, 4
_CLIPPED_STRIDES, _CLIPPED_SHARE = 5, 0.005
# On steady walks the noise floor reaches 1.5 times the usual over five strides at 100 Hz, and
# 1.2 times over twenty strides and three axes at 25 Hz.
_NOISE_JUMP, _NOISE_CREEP, _NOISE_HINT = 2.0, 1.27, 1.15
_CREEP_STRIDES, _ROUGH = 20, 0.13
# Noise below this share of the signal's spread moves the exponent by less than its own scatter.
_HARMLESS_NOISE = 0.04


@kernel
def _stride_features(values: Floats, moves: Bools) -> Floats:
    """Shape (FEATURES, channels); NaN where much is missing. `moves` channels are differenced."""
    features = np.full((FEATURES, values.shape[1]), np.nan)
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
    if high == low:
        return  # frozen throughout: it counts as missing, and stays out of the window
    mean, near = total / len(x), SAME_LEVEL * (high - low)
    squares, at_high, at_low, smallest_step, largest_step = 0.0, 0, 0, np.inf, 0.0
    for i in range(len(x)):
        squares += (x[i] - mean) ** 2
        at_high += x[i] >= high - near
        at_low += x[i] <= low + near
        if i and x[i] != x[i - 1]:
            smallest_step = min(smallest_step, abs(x[i] - x[i - 1]))
            largest_step = max(largest_step, abs(x[i] - x[i - 1]))
    spread = np.sqrt(squares / len(x))
    # A coarsely quantised signal dwells on its extremes without being clipped.
    chance = 4 * smallest_step / (high - low)
    features[MEAN], features[SPREAD], features[HIGH], features[LOW] = mean, spread, high, low
    features[AT_HIGH] = max(0.0, at_high / len(x) - chance)
    features[AT_LOW] = max(0.0, at_low / len(x) - chance)
    features[LARGEST_STEP] = largest_step
    features[NOISE] = _noise_floor(x, 1e-4 * spread)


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
    """Compile the kernels, or load them from the cache."""
    _stride_features(np.zeros((2, 1)), np.zeros(1, np.bool_))


class ChannelHealth:
    """Keeps the features of the window's strides, and names the faults they show.

    `quantities` are as in the stream. Positions are judged by their changes, since a walker may
    wander freely, and a force may rest at zero.
    """

    def __init__(
        self,
        quantities: Sequence[str],
        triads: Sequence[Sequence[int]] = (),
        *,
        strides: int,
        grow: bool = False,
    ) -> None:
        kinds = np.array(quantities, dtype=str)
        self._moves, self._feels_gravity = kinds == "position", kinds == "acceleration"
        self._has_floor, self._may_wrap = kinds == "force", kinds == "angle"
        self._triads = np.array(triads, dtype=np.int64).reshape(-1, 3)
        self._history = Ring(strides + _BEFORE_STEP, FEATURES * len(kinds), grow=grow)
        self._usual = np.full((FEATURES, len(kinds)), np.nan)

    def add_stride(self, values: Floats) -> None:
        """`values` (n, channels) are one stride's samples, NaN where missing."""
        features = _stride_features(np.ascontiguousarray(values), self._moves)
        self._history.append(features.reshape(1, -1))

    def settle(self, strides: int) -> None:
        """Take the last `strides` as what is usual, for channels that have nothing usual yet."""
        if np.isnan(self._usual).any():
            self._usual = self._usual_or(_median(self._features(strides)))

    def forget_usual(self) -> None:
        self._usual = np.full_like(self._usual, np.nan)

    def noise_and_spread(self, strides: int) -> tuple[Floats, Floats]:
        """Each channel's typical noise floor and SD over the last `strides`."""
        typical = _median(self._features(strides))
        return typical[NOISE], typical[SPREAD]

    def faults(self, strides: int) -> dict[str, Bools]:
        """For each kind of fault, gravest first, the channels that show it in the last `strides`.

        It takes five or more. The `HINTS` come last: "turned" is the lasting kind of knock, and
        "noisier" is no fault yet but enough to explain a fall of the exponent.
        """
        window = self._features(strides)
        typical = _median(window)
        usual = self._usual_or(typical)
        peaks = np.maximum(window[:, HIGH] - typical[MEAN], typical[MEAN] - window[:, LOW])
        means = self._features(strides + _BEFORE_STEP)[:, MEAN]
        turned = self._feels_gravity & _stepped(means, _STEP_SPREADS * typical[SPREAD])
        ranges = window[:, HIGH] - window[:, LOW]
        wraps = self._may_wrap & (window[:, LARGEST_STEP] > _WRAP * ranges).any(axis=0)
        return {
            "dead-channel": self._dead(window, typical, usual),
            "clipped": self._clipped(window, typical) & ~wraps,
            "sensor-knocked": turned | wraps | (peaks > _SPIKE * _median(peaks)).any(axis=0),
            "sensor-change": _noise_jumped(window, usual) | self._noise_crept(window, usual),
            "turned": turned,
            "noisier": _noisier(_median(window[len(window) // 2 :]), usual, _NOISE_HINT),
        }

    def _usual_or(self, typical: Floats) -> Floats:
        return np.where(np.isnan(self._usual), typical, self._usual)

    def _dead(self, window: Floats, typical: Floats, usual: Floats) -> Bools:
        """An accelerometer's axis that never worked has no usual spread, but its fellows have."""
        dead = np.asarray((window[:, SPREAD] <= _DEAD_SPREAD * usual[SPREAD]).any(axis=0))
        spreads = typical[SPREAD][self._triads]
        faint = spreads <= _DEAD_SPREAD * spreads.max(axis=1, keepdims=True)
        dead[self._triads] |= faint & self._feels_gravity[self._triads]
        return dead

    def _noise_crept(self, window: Floats, usual: Floats) -> Bools:
        """At a low rate the gait itself is rough, and new noise shows only over time and axes."""
        crept = np.zeros(len(self._moves), np.bool_)
        with np.errstate(divide="ignore", invalid="ignore"):
            rough = self._triads[(usual[NOISE] / usual[SPREAD])[self._triads].mean(axis=1) > _ROUGH]
            if len(window) >= _CREEP_STRIDES and len(rough):
                growth = np.log(window[:, NOISE] / usual[NOISE])[:, rough].mean(axis=2)
                lasting = sliding_window_view(growth, _CREEP_STRIDES, axis=0).mean(axis=-1)
                crept[rough[(lasting > np.log(_NOISE_CREEP)).any(axis=0)]] = True
        return crept

    def _features(self, strides: int) -> Floats:
        return self._history.last(strides).reshape(-1, FEATURES, len(self._moves))

    def _clipped(self, window: Floats, typical: Floats) -> Bools:
        """Many strides reach the very same extreme, and samples pile up there."""
        clipped = np.zeros(len(self._moves), np.bool_)
        near = SAME_LEVEL * (typical[HIGH] - typical[LOW])
        pushes_down = typical[MEAN] < 0
        for extremes, shares, unloaded in (
            (window[:, HIGH], window[:, AT_HIGH], pushes_down),
            (-window[:, LOW], window[:, AT_LOW], ~pushes_down),
        ):
            possible = ~self._moves & ~(self._has_floor & unloaded)
            reached = extremes >= np.fmax.reduce(extremes) - near
            share = np.where(reached, shares, 0.0).mean(axis=0)
            clipped |= (
                possible & (reached.sum(axis=0) >= _CLIPPED_STRIDES) & (share > _CLIPPED_SHARE)
            )
        return clipped


def _noise_jumped(window: Floats, usual: Floats) -> Bools:
    """Whether any five strides in a row are much noisier or much quieter than usual."""
    noise = window[:, NOISE]
    astray = ((noise > _NOISE_JUMP * usual[NOISE]) | (_NOISE_JUMP * noise < usual[NOISE])).any(
        axis=0
    )
    if not astray.any():
        return np.asarray(astray)
    local = np.sort(sliding_window_view(window, 5, axis=0), axis=-1)[..., 2].swapaxes(0, 1)
    jumped = _noisier(local, usual, _NOISE_JUMP) | _noisier(usual, local, _NOISE_JUMP)
    # One stride is enough if it is far out, lest the noise raise an alarm before it is known.
    return np.asarray(jumped.any(axis=0) | _noisier(window[-1], usual, 1.5 * _NOISE_JUMP))


def _noisier(now: Floats, was: Floats, by: float) -> Bools:
    """More noise in itself and beside the signal: brisker walking raises both together."""
    grown = now[NOISE] > by * was[NOISE]
    outgrown = now[NOISE] * was[SPREAD] > by * was[NOISE] * now[SPREAD]
    return np.asarray(grown & outgrown & (now[NOISE] > _HARMLESS_NOISE * now[SPREAD]))


def _stepped(means: Floats, least: Floats) -> Bools:
    """Whether the strides' means jump by `least` from one level to another.

    A turned sensor stays turned, whereas a stumble fades.
    """
    moved = np.fmax.reduce(means) - np.fmin.reduce(means) > least
    if len(means) <= _BEFORE_STEP + _STEP_SHOWS_AFTER or not moved.any():
        return np.zeros(len(least), np.bool_)
    # Missing strides go to the front, so that a step is seen across a dropout too.
    means = np.take_along_axis(means, np.isfinite(means).argsort(axis=0, kind="stable"), axis=0)
    # The last stride stands in for those to come, so that a step shows soon.
    padded = np.concatenate([means, means[[-1] * (_AFTER_STEP - _STEP_SHOWS_AFTER)]])
    around = sliding_window_view(padded, _BEFORE_STEP + 1 + _AFTER_STEP, axis=0)
    before, after = around[..., :_BEFORE_STEP], around[..., -_AFTER_STEP:]
    step = np.abs(after.mean(axis=-1) - before.mean(axis=-1))
    level = np.maximum(np.ptp(before, axis=-1), np.ptp(after, axis=-1)) < _LEVEL_WITHIN * step
    return np.asarray((level & (step > least)).any(axis=0))


def _median(values: Floats) -> Floats:
    """Along the first axis, leaving out NaN. Several times faster than `np.nanmedian`."""
    middle = np.maximum(np.isfinite(values).sum(axis=0, keepdims=True) - 1, 0) // 2
    return np.asarray(np.take_along_axis(np.sort(values, axis=0), middle, axis=0)[0])
