"""A simulated walker: lower-back acceleration with a stability setting.

Each axis is a sum of stride harmonics whose timing, size and shape vary from stride to stride.
Instability adds a slow sway that carries neighbouring strides apart. Added noise would not do:
it lowers the exponent.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d

from lye_drivers.source import Channel, Recording, Stream

Floats = NDArray[np.float64]

GRAVITY = 9.81
TILT_RAD = 0.1
STRIDE_TIME_CV = 0.018
TIMING_VARIATION_STRIDES = 0.004
SWAY_WIDTH_STRIDES = 0.16
TABLE_POINTS = 1024
# A stumble's size (m/s^2) and swings a stride, up, sideways and forward.
STUMBLE_SIZES, STUMBLE_SWINGS = np.array([2.4, 2.2, 2.8]), np.array([2.6, 0.9, 1.4])
STUMBLE_PEAK_STRIDES = 0.45


class Gait(NamedTuple):
    """A way of walking. Arrays have a row each for up, sideways and forward, in m/s^2 or rad.

    `amplitudes` and `phases` have a column for each harmonic of the stride. Up and forward repeat
    at every step, so their even harmonics dominate; sideways alternates, so its odd ones do.
    `shape_variation` changes over `shape_width_strides`, and `drift` over a stride.
    """

    amplitudes: Floats
    phases: Floats
    size_variation: float
    shape_variation: Floats
    shape_width_strides: float
    drift: Floats
    sway: Floats
    sensor_noise: float


# Sharp heel strikes put a dip in the divergence curve at every delay, as in unfiltered recordings.
SHARP = Gait(
    amplitudes=np.array(
        [
            [0.12, 2.20, 0.20, 0.80, 0.10, 0.65, 0.10, 0.40, 0.06, 0.25],
            [0.85, 0.15, 0.75, 0.15, 0.55, 0.12, 0.40, 0.10, 0.25, 0.05],
            [0.18, 1.60, 0.14, 0.90, 0.12, 0.50, 0.08, 0.35, 0.06, 0.20],
        ]
    ),
    phases=np.array(
        [
            [0.4, -1.2, 1.0, -1.6, 2.1, -2.3, 0.3, -2.9, 1.5, 2.7],
            [2.2, 0.5, -0.9, 1.9, -2.2, 0.2, 2.9, -1.0, 1.8, 0.7],
            [-0.6, 0.7, 2.4, 1.0, -1.3, 1.2, 0.9, 1.3, -2.0, 1.5],
        ]
    ),
    size_variation=0.08,
    shape_variation=np.array([0.3, 0.24, 0.25]),
    shape_width_strides=0.018,
    drift=np.zeros(3),
    sway=np.array([1.7, 1.4, 1.4]),
    sensor_noise=0.03,
)
# Soft heel strikes, with nothing much above 6 Hz: the divergence curve rises smoothly.
SOFT = Gait(
    amplitudes=np.array(
        [
            [0.15, 2.00, 0.15, 0.80, 0.05, 0.14],
            [0.55, 0.10, 0.70, 0.08, 0.20, 0.03],
            [0.20, 1.40, 0.12, 0.55, 0.05, 0.20],
        ]
    ),
    phases=np.array(
        [
            [0.4, -1.6, 1.0, -1.2, 2.1, -1.5],
            [2.2, 0.5, -0.9, 1.9, -2.2, 0.2],
            [-0.6, 1.6, 2.4, 1.6, -1.3, 1.6],
        ]
    ),
    size_variation=0.06,
    shape_variation=np.array([0.13, 0.11, 0.12]),
    shape_width_strides=0.06,
    drift=np.array([0.2, 0.1, 0.17]),
    sway=np.array([0.6, 0.35, 0.5]),
    sensor_noise=0.015,
)


def stride_times(duration_s: float, *, seed: int = 0, stride_s: float = 1.1) -> Floats:
    """The true start of each stride in `simulate`, from 0 to the first after `duration_s`."""
    if not (0 <= duration_s < math.inf and 0 < stride_s < math.inf):
        raise ValueError(
            f"Cannot walk for {duration_s} s with strides of {stride_s} s: give positive times."
        )
    wander = _wander(int(1.2 * duration_s / stride_s) + 3, width=0.6, seed=(seed, 0), columns=1)
    durations = stride_s * (1 + STRIDE_TIME_CV * wander[:, 0])
    starts = np.concatenate([[0.0], np.cumsum(durations)])
    return starts[: np.searchsorted(starts, duration_s, side="right") + 1]


def simulate(
    duration_s: float,
    *,
    seed: int = 0,
    rate_hz: float = 100.0,
    stride_s: float = 1.1,
    instability: float | Callable[[Floats], Floats] = 0.0,
    stumbles_s: Sequence[float] = (),
    gait: Gait = SHARP,
) -> Recording:
    """A walk as a lower-back accelerometer feels it, in m/s^2: x up, y sideways, z forward.

    `instability` runs from 0 (steady) to 1; give a function of the times to vary it. It changes
    neither the stride times nor the sensor noise. A stumble begins at each of `stumbles_s`.

    >>> simulate(60.0, instability=lambda times: (times > 30) * 1.0).values.shape
    (6000, 3)
    """
    if not 0 < rate_hz < math.inf:
        raise ValueError(f"Cannot sample at {rate_hz} Hz: give a positive rate.")
    starts = stride_times(duration_s, seed=seed, stride_s=stride_s)
    times = np.arange(round(duration_s * rate_hz)) / rate_hz
    level = np.broadcast_to(
        instability(times) if callable(instability) else instability, len(times)
    )
    if not np.all((level >= 0) & (level <= 1)):
        raise ValueError("Instability must be between 0 (steady) and 1 at all times.")
    phase = np.interp(times, starts, np.arange(len(starts)))
    sway = _along(phase, width_strides=SWAY_WIDTH_STRIDES, seed=(seed, 1))
    body = _steady_gait(gait, phase, seed=seed) + level[:, None] * gait.sway * sway
    for start in np.interp(stumbles_s, starts, np.arange(len(starts))):
        body += _stumble(np.maximum(phase - start, 0.0))
    body[:, 0] += GRAVITY
    cos, sin = math.cos(TILT_RAD), math.sin(TILT_RAD)
    values = body @ np.array([[cos, 0, sin], [0, 1, 0], [-sin, 0, cos]])
    values += np.random.default_rng((seed, 2)).normal(0, gait.sensor_noise, values.shape)
    channels = tuple(Channel(f"lumbar_acc_{axis}", "m/s^2", "acceleration") for axis in "xyz")
    return Recording(Stream("walker", channels, rate_hz, "Accelerometer"), times, values)


def _steady_gait(gait: Gait, phase: Floats, *, seed: int) -> Floats:
    """Acceleration (n, 3) without gravity at each `phase`, which counts strides."""
    grid = np.linspace(0, 1, TABLE_POINTS + 1)
    angles = 2 * np.pi * grid[:, None, None] * np.arange(1, gait.amplitudes.shape[1] + 1)
    stride = (gait.amplitudes * np.cos(angles + gait.phases)).sum(axis=2)
    timing = TIMING_VARIATION_STRIDES * _along(phase, width_strides=0.15, seed=(seed, 3))
    within = (phase[:, None] + timing) % 1
    mean = np.column_stack([np.interp(within[:, a], grid, stride[:, a]) for a in range(3)])
    size = 1 + gait.size_variation * _along(phase, width_strides=0.25, seed=(seed, 4))
    shape = _along(phase, width_strides=gait.shape_width_strides, seed=(seed, 5))
    drift = _along(phase, width_strides=1.0, seed=(seed, 6))
    return np.asarray(mean * size + gait.shape_variation * shape + gait.drift * drift)


def _stumble(since_strides: Floats) -> Floats:
    """A lurch on every axis (n, 3), which the next three strides damp out."""
    rise = since_strides[:, None] / STUMBLE_PEAK_STRIDES
    swings = np.sin(2 * np.pi * STUMBLE_SWINGS * since_strides[:, None])
    return np.asarray(STUMBLE_SIZES * rise * np.exp(1 - rise) * swings)


def _along(phase: Floats, *, width_strides: float, seed: tuple[int, int]) -> Floats:
    """Smooth noise (n, 3) of unit variance that is the same at a phase for any sampling rate."""
    knots = phase / width_strides
    count = int(knots.max(initial=0)) + 12
    spline = CubicSpline(np.arange(count), _wander(count, width=1.0, seed=seed, columns=3))
    return np.asarray(spline(knots))


def _wander(count: int, *, width: float, seed: tuple[int, int], columns: int) -> Floats:
    """White noise smoothed over `width` rows, with unit variance. More rows only extend it."""
    margin = math.ceil(4 * width) + 1
    white = np.random.default_rng(seed).standard_normal((count + 2 * margin, columns))
    gain = np.linalg.norm(gaussian_filter1d(np.eye(2 * margin + 1)[margin], width))
    return np.asarray(gaussian_filter1d(white, width, axis=0)[margin:-margin] / gain)
