"""Faults of a sensor's channels, judged from a few numbers kept for every stride."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lye_core.arrays import Bools, Floats, median
from lye_core.quality.features import (
    AT_HIGH,
    AT_LOW,
    FEATURES,
    HELD,
    HIGH,
    LARGEST_STEP,
    LENGTH,
    LOW,
    MEAN,
    NOISE,
    SAME_LEVEL,
    SHARED,
    SMALLEST_STEP,
    SPREAD,
    TRIAD_HELD,
    stride_features,
)
from lye_core.quality.shape import Orientations, Shape, harmonics, shared_spread
from lye_core.window.ring import Ring


class Limits(NamedTuple):
    """What each channel can bear, in shares of its spread."""

    added_noise: Floats
    noise: Floats
    shrunk_to: Floats
    suspect_size: Floats
    suspect_drift: Floats


# Forces and angles repeat so closely that a fifth of the noise does the same harm. A marker's
# velocity is rough by nature, since differencing brings out the noise.
_LIMITS = {
    "force": (0.012, 0.045, 0.8, 0.93, 0.1),
    "angle": (0.012, 0.045, 0.5, 0.8, 0.15),
    "position": (0.04, 0.5, 0.5, 0.75, 0.2),
}
_OTHER_LIMITS = (0.06, 0.15, 0.5, 0.75, 0.2)

_DEAD_SPREAD = 0.05
_SPIKE = 5.0
_WRAP = 0.8
_STEP_SPREADS, _LEVEL_WITHIN = 0.7, 0.35
_BEFORE_STEP, _AFTER_STEP, _STEP_SHOWS_AFTER = 5, 10, 4
_CLIPPED_STRIDES, _CLIPPED_SHARE = 5, 0.005
# A fault must show in most of this many strides in a row: more, where a turn or a stumble can
# look like it.
_FEW, _SEVERAL = 3, 9
_NEWEST = 5
# Over the root of the strides, four standard errors of the difference between two medians.
_WANDER = 9.0
_NOISE_RISE, _NOISE_JUMP, _TRIAD_NOISE_RISE = 2.0, 3.0, 1.6
_SUSPECT_NOISE, _TRIAD_SUSPECT_NOISE = 1.3, 1.1
# With fewer samples to a stride, the gait itself is rougher. Pure noise has a floor of 1.
_SMOOTH_LENGTH, _MOST_NOISE = 110, 0.75
# One axis of a real gait can be rough or faint. All three at once are held to stricter limits.
_TRIAD_NOISE, _TRIAD_SHRUNK_TO, _TRIAD_SUSPECT_SIZE = 0.6, 0.68, 0.88
_SUSPECT_CREST = 0.82
# A trunk's movement halves as its strides get a fifth longer.
_SIZE_PER_PACE, _SAME_PACE = 4.0, 0.04
# The mean force of a stride is the walker's weight, at any pace.
_FORCE_SHIFT = 0.35
_MOST_HELD, _MOST_HELD_WHEN_FAST, _NOTICED_HELD = 0.13, 0.35, 0.005
_GRID_HZ = 100.0
_FEWEST_SHAPES = 25


class Health(NamedTuple):
    """Every array has an entry for each channel.

    `faults` are by status, gravest first. `turned` is the lasting kind of knock. `suspect` is no
    fault yet, but enough to explain a fall of the exponent. `polled` channels repeat some samples.
    `noise` and `spread` are the typical noise floor and SD.
    """

    faults: dict[str, Bools]
    turned: Bools
    suspect: Bools
    polled: Bools
    noise: Floats
    spread: Floats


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
        self._limits = Limits(*np.array([_LIMITS.get(one, _OTHER_LIMITS) for one in quantities]).T)
        self._triads = np.array(triads, dtype=np.int64).reshape(-1, 3)
        worn = np.isin(kinds, ("acceleration", "angular-velocity"))
        self._worn = self._triads[worn[self._triads[:, 0]]]
        self._orientations = Orientations(len(self._worn))
        self._history = Ring(strides + _BEFORE_STEP, FEATURES * len(kinds), grow=grow)
        self._usual = np.full((FEATURES, len(kinds)), np.nan)
        self._since_turn = np.full(len(kinds), np.inf)
        self._was_turned = np.zeros(len(kinds), np.bool_)
        self._rate_hz = _GRID_HZ
        self._shapes: deque[Shape] = deque(maxlen=None if grow else max(strides, _FEWEST_SHAPES))

    def add_stride(self, values: Floats, rate_hz: float) -> None:
        """`values` (n, channels) are one stride's samples, NaN where missing."""
        values, self._rate_hz = np.ascontiguousarray(values), rate_hz
        # Noise is measured at about the spacing that the estimators see.
        lag = max(1, round(rate_hz / _GRID_HZ))
        features = stride_features(values, self._moves, self._has_floor, self._triads, lag)
        shape = harmonics(values[1:] - np.where(self._moves, values[:-1], 0))
        if self._shapes:
            features[SHARED] = shared_spread(shape, self._shapes[-1])
        self._shapes.append(shape)
        self._history.append(features.reshape(1, -1))
        self._since_turn += 1
        for triad in self._orientations.turned(shape[:, self._worn].swapaxes(0, 1)):
            self._since_turn[self._worn[triad]] = 0

    def settle(self, strides: int) -> None:
        """Take the last `strides` as what is usual, for channels that have nothing usual yet."""
        if np.isnan(self._usual[SPREAD]).any():
            self._usual = self._usual_or(median(self._features(strides)))

    def forget_usual(self) -> None:
        self._usual = np.full_like(self._usual, np.nan)

    def shapes(self, channels: Sequence[int]) -> Shape:
        """The `harmonics` of the latest strides: shape (strides, 7, channels)."""
        return np.array(self._shapes)[:, :, channels]

    @np.errstate(divide="ignore", invalid="ignore")
    def judge(self, strides: int, *, band: float = 1.0) -> Health:
        """From the last `strides`, five or more. Filters pass this `band`, as a share of all."""
        window = self._features(strides)
        typical = median(window)
        peaks = np.maximum(window[:, HIGH] - typical[MEAN], typical[MEAN] - window[:, LOW])
        means = self._features(strides + _BEFORE_STEP)[:, MEAN]
        turned = self._feels_gravity & _stepped(means, _STEP_SPREADS * typical[SPREAD])
        turned |= self._since_turn < strides
        self._follow_turns(turned, typical)
        usual, limits = self._usual_or(typical), self._limits
        ranges = window[:, HIGH] - window[:, LOW]
        wraps = self._may_wrap & (window[:, LARGEST_STEP] > _WRAP * ranges).any(axis=0)
        # Differencing puts most of the noise at the top of the band.
        passed = band ** np.where(self._moves, 1.5, 0.5)
        steps = passed * window[:, SMALLEST_STEP] / window[:, SPREAD]
        roughness = np.maximum(1, _SMOOTH_LENGTH / typical[LENGTH])
        noise = passed * typical[NOISE] / typical[SPREAD]
        noise /= np.minimum(limits.noise * roughness, _MOST_NOISE)
        polled = np.nan_to_num(window[:, TRIAD_HELD]).mean(axis=0) > _NOTICED_HELD
        faults = {
            "dead-channel": self._dead(window, typical, usual),
            "repeated-samples": self._repeated(window, usual),
            "coarse": _lasts(steps > 2 * limits.noise, _SEVERAL),
            "clipped": self._clipped(window, typical) & ~wraps,
            "sensor-knocked": turned | wraps | (peaks > _SPIKE * median(peaks)).any(axis=0),
            "sensor-change": self._noise_changed(window, usual) | self._shrunk(window, usual),
            "noisy": (noise > 1) | self._whole_triads(noise > _TRIAD_NOISE),
        }
        suspect = self._suspect(window, typical, usual) | (polled & (noise > _TRIAD_NOISE))
        return Health(faults, turned, suspect, polled, typical[NOISE], typical[SPREAD])

    def _features(self, strides: int) -> Floats:
        return self._history.last(strides).reshape(-1, FEATURES, len(self._moves))

    def _usual_or(self, typical: Floats) -> Floats:
        return np.where(np.isnan(self._usual), typical, self._usual)

    def _whole_triads(self, shown: Bools) -> Bools:
        """Of `shown` (..., channels), only what all three axes of a triad show."""
        whole = np.zeros_like(shown)
        whole[..., self._triads] = shown[..., self._triads].all(axis=-1, keepdims=True)
        return whole

    def _follow_turns(self, turned: Bools, typical: Floats) -> None:
        """A turn shares out a triad's usual noise and movement anew, but leaves their totals."""
        was, now = (one[self._triads].any(axis=1) for one in (self._was_turned, turned))
        self._was_turned = turned
        for triad in self._triads[was & ~now]:
            for sizes in (NOISE, SPREAD, SHARED):
                shares = typical[sizes, triad] / np.linalg.norm(typical[sizes, triad])
                self._usual[sizes, triad] = shares * np.linalg.norm(self._usual[sizes, triad])

    def _dead(self, window: Floats, typical: Floats, usual: Floats) -> Bools:
        """An accelerometer's axis that never worked has no usual spread, but its fellows have."""
        dead = np.asarray((window[:, SPREAD] <= _DEAD_SPREAD * usual[SPREAD]).any(axis=0))
        spreads = typical[SPREAD][self._triads]
        faint = spreads <= _DEAD_SPREAD * spreads.max(axis=1, keepdims=True)
        dead[self._triads] |= faint & self._feels_gravity[self._triads]
        return dead

    def _repeated(self, window: Floats, usual: Floats) -> Bools:
        """A repeat is a sample that is one step late, which matters less at a high rate."""
        most = min(_MOST_HELD * max(1, self._rate_hz / _GRID_HZ) ** 2, _MOST_HELD_WHEN_FAST)
        return _lasts(window[:, HELD] > np.minimum(most, 1.5 * usual[HELD] + _MOST_HELD), _SEVERAL)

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

    def _noise_changed(self, window: Floats, usual: Floats) -> Bools:
        harmless, strides = self._limits.added_noise, window.swapaxes(0, 1)
        growth = self._noise_growth(strides, usual, harmless)
        drop = self._noise_growth(usual, strides, harmless / 2)
        risen = (growth > _NOISE_RISE) | self._whole_triads(growth > _TRIAD_NOISE_RISE)
        lasting = _lasts(risen, _SEVERAL) | _lasts(drop > _NOISE_JUMP, _SEVERAL)
        return lasting | _lasts(growth > _NOISE_JUMP, _FEW)

    def _shrunk(self, window: Floats, usual: Floats) -> Bools:
        """Whether the range has shrunk, or a force's level has moved."""
        # The first strides of a walk are small too, so only the later half counts.
        size = _size(window[len(window) // 2 :].swapaxes(0, 1), usual)
        small = (size < self._limits.shrunk_to) | self._whole_triads(size < _TRIAD_SHRUNK_TO)
        shift = self._has_floor * (window[:, MEAN] - usual[MEAN]) / usual[SPREAD]
        # The strides of an uneven gait shift too, but not all of them.
        shifted = _lasts(abs(shift) > _FORCE_SHIFT, _SEVERAL, exceptions=1)
        return _lasts(small, _SEVERAL) | shifted

    def _suspect(self, window: Floats, typical: Floats, usual: Floats) -> Bools:
        """Whether a part of the window is a little noisier or smaller, or the level drifts."""
        limits = self._limits
        middle = (len(window) + 1) // 2
        halves = np.stack([median(window[:middle]), median(window[middle:])], axis=1)
        growth = self._noise_growth(halves, usual, limits.added_noise / 2)
        noisier = growth > _SUSPECT_NOISE
        together = np.log(growth[:, self._triads]).mean(axis=-1, keepdims=True)
        noisier[:, self._triads] |= together > np.log(_TRIAD_SUSPECT_NOISE)
        # A few altered strides are enough to lower the exponent, and a force's most of all.
        newest = np.where(self._has_floor, median(window[-_NEWEST:]), median(window[-_SEVERAL:]))
        parts = np.concatenate([halves, newest[:, None]], axis=1)
        size = _size(parts, usual)
        smaller = (size < limits.suspect_size) | self._whole_triads(size < _TRIAD_SUSPECT_SIZE)
        # Limits that close in cut the peaks off long before they lessen the spread.
        smaller |= _crest(parts) < _SUSPECT_CREST * _crest(usual)
        # An unsteady walker's level wanders by itself.
        wander = (
            _WANDER * np.nansum(abs(np.diff(window[:, MEAN], axis=0)), axis=0) / len(window) ** 1.5
        )
        drifts = np.ptp(parts[MEAN], axis=0) > limits.suspect_drift * typical[SPREAD] + wander
        return np.asarray(noisier.any(axis=0) | smaller.any(axis=0) | drifts)

    def _noise_growth(self, now: Floats, was: Floats, harmless: Floats) -> Floats:
        """By what factor the noise grew, or 1 if no more than a `harmless` share of spread came.

        What the walking explains is left out: brisker strides are larger, and rougher still.
        """
        explained = np.maximum(1, now[SPREAD] / was[SPREAD])
        power = [np.square(one[SHARED][..., self._triads]).sum(axis=-1) for one in (now, was)]
        brisker = (power[0] / power[1])[..., None]
        explained[..., self._triads] = np.fmax(explained[..., self._triads], brisker)
        matters = now[NOISE] ** 2 - was[NOISE] ** 2 > (harmless * now[SPREAD]) ** 2
        return np.where(matters, now[NOISE] / was[NOISE] / explained, 1.0)


def _size(now: Floats, was: Floats) -> Floats:
    """The movement as a share of what it was, allowing for a change of pace.

    A walker who grows steadier has a smaller spread too, but keeps the part that strides share.
    """
    pace = np.maximum(abs(np.log(now[LENGTH] / was[LENGTH])) - _SAME_PACE, 0)
    size = np.fmax(now[SPREAD] / was[SPREAD], now[SHARED] / was[SHARED])
    return np.asarray(size * np.exp(_SIZE_PER_PACE * pace))


def _crest(features: Floats) -> Floats:
    return np.asarray((features[HIGH] - features[LOW]) / features[SPREAD])


def _lasts(shown: Bools, strides: int, *, exceptions: int | None = None) -> Bools:
    """Whether most of any so many `strides` in a row show it; `shown` is (n, channels)."""
    counts = shown.cumsum(axis=0)
    counts[strides:] -= counts[:-strides].copy()
    exceptions = strides // 2 if exceptions is None else exceptions
    return np.asarray((counts >= strides - exceptions).any(axis=0))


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
