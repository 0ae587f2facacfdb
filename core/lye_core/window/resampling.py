"""Cubic resampling that bridges short holes and leaves long ones empty."""

import numpy as np

from lye_core.arrays import Floats, Ints

# Sources up to this many times faster than the grid are resampled as they are, as in the papers.
_ALIASING_RATIO = 3.0
_SPLINE_LEAD_SAMPLES = 24
_ROUNDING_S = 1e-6


class Resampler:
    """One signal's way from samples to grid points: optional filters, a spline, a derivative.

    It keeps no state. Given `lead` samples before the first point wanted, the spline and the
    causal filters have forgotten where they started.
    """

    def __init__(
        self,
        *,
        rate_hz: float,
        grid_hz: float,
        bridge_s: float,
        lowpass_hz: float | None = None,
        lowpass_order: int = 4,
    ) -> None:
        self.guard_hz = 0.4 * grid_hz if rate_hz > _ALIASING_RATIO * grid_hz else None
        filters = [
            (order, cutoff_hz)
            for order, cutoff_hz in ((lowpass_order, lowpass_hz), (6, self.guard_hz))
            if cutoff_hz and cutoff_hz < rate_hz / 2
        ]
        settle_s = max((1.5 * order / cutoff_hz for order, cutoff_hz in filters), default=0.0)
        self.lead = _SPLINE_LEAD_SAMPLES + round(settle_s * rate_hz)
        self._sections = _butterworth(filters, rate_hz) if filters else None
        self._longest_step_s = (round(bridge_s * rate_hz) + 1.5) / rate_hz

    def __call__(self, times: Floats, values: Floats, at: Floats, *, derivative: bool) -> Floats:
        """`values` (n, channels) at the times `at`; NaN where no spline reaches, or `at` is NaN."""
        points = np.full((len(at), values.shape[1]), np.nan)
        present = np.flatnonzero(np.isfinite(values).all(axis=1))
        breaks = np.flatnonzero(np.diff(times[present]) > self._longest_step_s) + 1
        for run in np.split(present, breaks):
            if len(run) < 4:
                continue
            inside = (at >= times[run[0]] - _ROUNDING_S) & (at <= times[run[-1]] + _ROUNDING_S)
            if inside.any():
                knots, samples = self._filtered(times - times[run[0]], values, run)
                points[inside] = _spline(knots, samples, at[inside] - times[run[0]], derivative)
        return points

    def _filtered(self, times: Floats, values: Floats, run: Ints) -> tuple[Floats, Floats]:
        if self._sections is None:
            return times[run], values[run]
        from scipy.signal import sosfilt

        every, first = times[run[0] : run[-1] + 1], values[run[0]]
        bridged = _spline(times[run], values[run], every, derivative=False)
        return every, first + sosfilt(self._sections, bridged - first, axis=0)


def _spline(times: Floats, values: Floats, at: Floats, derivative: bool) -> Floats:
    """The same not-a-knot spline as `CubicSpline`, whose set-up takes ten times as long."""
    from scipy.interpolate import splev, splrep

    return np.column_stack([splev(at, splrep(times, x), int(derivative)) for x in values.T])


def _butterworth(filters: list[tuple[int, float]], rate_hz: float) -> Floats:
    from scipy.signal import butter

    return np.vstack([butter(*design, fs=rate_hz, output="sos") for design in filters])


def warm_up(*, filters: bool = False) -> None:
    """Load SciPy, which takes too long to hold up either the first samples or a stride."""
    times = np.arange(8.0)
    resample = Resampler(
        rate_hz=1.0, grid_hz=1.0, bridge_s=0.0, lowpass_hz=0.25 if filters else None
    )
    resample(times, times[:, None], times, derivative=False)
