"""A simulated walker: lower-back acceleration with a stability setting.

Each axis is a sum of stride harmonics whose timing, size and shape vary from stride to stride.
Instability adds a slow sway that carries neighbouring strides apart. Added noise would not do:
it lowers the exponent.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d

from lye_drivers.source import Channel, Recording, Stream

Floats = NDArray[np.float64]

GRAVITY = 9.81
SENSOR_NOISE = 0.03
TILT_RAD = 0.1
STRIDE_TIME_CV = 0.018
# Amplitude (m/s^2) and phase (rad) of harmonics 1 to 10, up, sideways and forward. Up and forward
# repeat at every step, so their even harmonics dominate; sideways alternates, so its odd ones do.
AMPLITUDES = np.array(
    [
        [0.12, 2.20, 0.20, 0.80, 0.10, 0.65, 0.10, 0.40, 0.06, 0.25],
        [0.85, 0.15, 0.75, 0.15, 0.55, 0.12, 0.40, 0.10, 0.25, 0.05],
        [0.18, 1.60, 0.14, 0.90, 0.12, 0.50, 0.08, 0.35, 0.06, 0.20],
    ]
)
PHASES = np.array(
    [
        [0.4, -1.2, 1.0, -1.6, 2.1, -2.3, 0.3, -2.9, 1.5, 2.7],
        [2.2, 0.5, -0.9, 1.9, -2.2, 0.2, 2.9, -1.0, 1.8, 0.7],
        [-0.6, 0.7, 2.4, 1.0, -1.3, 1.2, 0.9, 1.3, -2.0, 1.5],
    ]
)
SHAPE_VARIATION = np.array([0.3, 0.24, 0.25])
SIZE_VARIATION = 0.08
TIMING_VARIATION_STRIDES = 0.004
SWAY = np.array([1.7, 1.4, 1.4])
SWAY_WIDTH_STRIDES = 0.16
TABLE_POINTS = 1024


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
) -> Recording:
    """A walk as a lower-back accelerometer feels it, in m/s^2: x up, y sideways, z forward.

    `instability` runs from 0 (steady) to 1; give a function of the times to vary it. It changes
    neither the stride times nor the sensor noise.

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
    body = _steady_gait(phase, seed=seed) + level[:, None] * SWAY * sway
    body[:, 0] += GRAVITY
    cos, sin = math.cos(TILT_RAD), math.sin(TILT_RAD)
    values = body @ np.array([[cos, 0, sin], [0, 1, 0], [-sin, 0, cos]])
    values += np.random.default_rng((seed, 2)).normal(0, SENSOR_NOISE, values.shape)
    channels = tuple(Channel(f"lumbar_acc_{axis}", "m/s^2", "acceleration") for axis in "xyz")
    return Recording(Stream("walker", channels, rate_hz, "Accelerometer"), times, values)


def _steady_gait(phase: Floats, *, seed: int) -> Floats:
    """Acceleration (n, 3) without gravity at each `phase`, which counts strides."""
    grid = np.linspace(0, 1, TABLE_POINTS + 1)
    angles = 2 * np.pi * grid[:, None, None] * np.arange(1, AMPLITUDES.shape[1] + 1)
    stride = (AMPLITUDES * np.cos(angles + PHASES)).sum(axis=2)
    timing = TIMING_VARIATION_STRIDES * _along(phase, width_strides=0.15, seed=(seed, 3))
    within = (phase[:, None] + timing) % 1
    mean = np.column_stack([np.interp(within[:, a], grid, stride[:, a]) for a in range(3)])
    size = 1 + SIZE_VARIATION * _along(phase, width_strides=0.25, seed=(seed, 4))
    shape = SHAPE_VARIATION * _along(phase, width_strides=0.018, seed=(seed, 5))
    return np.asarray(mean * size + shape)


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
