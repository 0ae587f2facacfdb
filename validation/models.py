"""Seeded model systems: the Lorenz attractor and the simplest passive walker."""

import functools
import math

import numpy as np
from scipy.integrate import solve_ivp

from lye_core.arrays import Floats

LORENZ_RATE_HZ = 100
LORENZ_EXPONENT_PER_S = 1.50
SLOPE_RAD = 0.009


@functools.cache
def lorenz(points: int, *, seed: int) -> Floats:
    """x of the Lorenz system (sigma 16, R 45.92, b 4) at 100 Hz, after 10 s to settle.

    Fixed-step Runge-Kutta in plain floats: chaos would magnify any difference between library
    versions, and this gives the same series everywhere.
    """

    def rates(x: float, y: float, z: float) -> tuple[float, float, float]:
        return 16 * (y - x), x * (45.92 - z) - y, x * y - 4 * z

    x, y, z = np.random.default_rng(seed).uniform(1, 20, 3).tolist()
    h, series = 1 / LORENZ_RATE_HZ, []
    for _ in range(10 * LORENZ_RATE_HZ + points):
        a = rates(x, y, z)
        b = rates(x + h / 2 * a[0], y + h / 2 * a[1], z + h / 2 * a[2])
        c = rates(x + h / 2 * b[0], y + h / 2 * b[1], z + h / 2 * b[2])
        d = rates(x + h * c[0], y + h * c[1], z + h * c[2])
        x += h / 6 * (a[0] + 2 * b[0] + 2 * c[0] + d[0])
        y += h / 6 * (a[1] + 2 * b[1] + 2 * c[1] + d[1])
        z += h / 6 * (a[2] + 2 * b[2] + 2 * c[2] + d[2])
        series.append(x)
    return np.array(series[-points:])


@functools.cache
def passive_walker(steps: int, *, seed: int) -> Floats:
    """Stance angle (rad) of Garcia's simplest walker on a 0.009 rad slope, 100 points a step.

    It starts within 0.5 % of its limit cycle. Once settled, steps differ only by rounding.
    """
    angle, speed = np.array([0.2003, -0.1998]) * np.random.default_rng(seed).uniform(0.995, 1.005)
    paths = []
    for _ in range(steps):
        state = [angle, speed, 2 * angle, speed * (1 - math.cos(2 * angle))]
        step = solve_ivp(
            _swing,
            (0, 10),
            state,
            "DOP853",
            dense_output=True,
            events=_strike,
            rtol=1e-9,
            atol=1e-11,
        )
        if step.status != 1:
            raise ValueError(f"the walker fell over with seed {seed}")
        paths.append(step.sol)
        angle, speed = -step.y[0, -1], step.y[1, -1] * math.cos(2 * step.y[0, -1])
    starts = np.cumsum([0, *(path.t_max for path in paths)])
    # Both ends are included, as when a span of strides is rescaled to a number of points.
    times = np.linspace(0, starts[-1], 100 * steps)
    parts = np.split(times, np.searchsorted(times, starts[1:-1]))
    return np.concatenate([p(t - s)[0] for p, t, s in zip(paths, parts, starts[:-1], strict=True)])


def _swing(_: float, state: Floats) -> list[float]:
    stance, stance_speed, swing, swing_speed = state
    falling = math.sin(stance - SLOPE_RAD)
    pull = (stance_speed**2 - math.cos(stance - SLOPE_RAD)) * math.sin(swing)
    return [stance_speed, falling, swing_speed, falling + pull]


def _strike(_: float, state: Floats) -> float:
    """Rises through zero at heel strike. The scuff at mid-swing is ignored."""
    return float(state[2] - 2 * state[0]) if state[0] < -0.05 else -1.0


_strike.terminal, _strike.direction = True, 1  # type: ignore[attr-defined]


def with_noise(x: Floats, *, snr_db: float, seed: int) -> Floats:
    """Add white noise as if the signal's power were 1: 20 dB is an SD of 0.1."""
    return x + np.random.default_rng(seed).normal(0, 10 ** (-snr_db / 20), len(x))
