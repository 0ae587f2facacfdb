"""Cubic resampling that bridges short holes and leaves long ones empty."""

import math
from itertools import pairwise

import numpy as np

from lye_core.arrays import Floats
from lye_core.compiled import kernel
from lye_core.window.lowpass import butterworth, filter_in_place

# Sources up to this many times faster than the grid are resampled as they are, as in the papers.
_ALIASING_RATIO = 3.0
_SPLINE_LEAD_SAMPLES = 24
_ROUNDING_S = 1e-6


def guard_hz(rate_hz: float, grid_hz: float) -> float | None:
    """The cutoff of the low-pass against aliasing, if the source needs one."""
    return 0.4 * grid_hz if rate_hz > _ALIASING_RATIO * grid_hz else None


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
        self.guard_hz = guard_hz(rate_hz, grid_hz)
        filters = [
            (order, cutoff_hz)
            for order, cutoff_hz in ((lowpass_order, lowpass_hz), (6, self.guard_hz))
            if cutoff_hz and cutoff_hz < rate_hz / 2
        ]
        settle_s = max((1.5 * order / cutoff_hz for order, cutoff_hz in filters), default=0.0)
        self.lead = _SPLINE_LEAD_SAMPLES + round(settle_s * rate_hz)
        self._sections = np.array([row for one in filters for row in butterworth(*one, rate_hz)])
        self._longest_step_s = (round(bridge_s * rate_hz) + 1.5) / rate_hz

    def __call__(self, times: Floats, values: Floats, at: Floats, *, derivative: bool) -> Floats:
        """`values` (n, channels) at the times `at`; NaN where no spline reaches, or `at` is NaN."""
        points = np.full((len(at), values.shape[1]), np.nan)
        for knots, samples in self._runs(times, values):
            since = knots - knots[0]
            if len(self._sections):
                every = times[(times >= knots[0]) & (times <= knots[-1])] - knots[0]
                bridged = np.empty((len(every), samples.shape[1]))
                _spline(since, samples, every, False, bridged)
                filter_in_place(self._sections, bridged)
                since, samples = every, bridged
            _spline(since, samples, at - knots[0], derivative, points)
        return points

    def _runs(self, times: Floats, values: Floats) -> list[tuple[Floats, Floats]]:
        """The stretches without a long hole, less their missing samples."""
        if not math.isfinite(values.sum()):
            present = np.isfinite(values.sum(axis=1))
            times, values = times[present], values[present]
        values = np.ascontiguousarray(values)
        breaks = (times[1:] - times[:-1] > self._longest_step_s).nonzero()[0].tolist()
        runs = [slice(last + 1, end + 1) for last, end in pairwise([-1, *breaks, len(times) - 1])]
        return [(times[run], values[run]) for run in runs if run.stop - run.start >= 4]


@kernel
def _spline(times: Floats, values: Floats, at: Floats, derivative: bool, points: Floats) -> None:
    """Fill in the `points` whose `at`, in rising order, lie within `times`, of which there are 4+.

    It is the not-a-knot spline of SciPy's `CubicSpline`, whose set-up takes far longer.
    """
    last = len(times) - 1
    upper, slopes = np.empty(last + 1), np.empty(last + 1)
    for column in range(values.shape[1]):
        # The slopes at the knots solve a tridiagonal system: eliminate, then substitute back.
        for row in range(last + 1):
            knot = min(max(row, 1), last - 1)
            before, after = times[knot] - times[knot - 1], times[knot + 1] - times[knot]
            rise = (values[knot, column] - values[knot - 1, column]) / before
            next_rise = (values[knot + 1, column] - values[knot, column]) / after
            both = before + after
            if row == 0:
                below, middle, above = 0.0, after, both
                wanted = ((before + 2 * both) * after * rise + before * before * next_rise) / both
            elif row == last:
                below, middle, above = both, before, 0.0
                wanted = (after * after * rise + (2 * both + after) * before * next_rise) / both
            else:
                below, middle, above = after, 2 * both, before
                wanted = 3 * (after * rise + before * next_rise)
            if row:
                middle -= below * upper[row - 1]
                wanted -= below * slopes[row - 1]
            upper[row], slopes[row] = above / middle, wanted / middle
        for row in range(last - 1, -1, -1):
            slopes[row] -= upper[row] * slopes[row + 1]
        knot = 0
        for point in range(len(at)):
            if not times[0] - _ROUNDING_S <= at[point] <= times[last] + _ROUNDING_S:
                continue
            while knot < last - 1 and at[point] >= times[knot + 1]:
                knot += 1
            step, t = times[knot + 1] - times[knot], at[point] - times[knot]
            rise = (values[knot + 1, column] - values[knot, column]) / step
            bend = (slopes[knot] + slopes[knot + 1] - 2 * rise) / step
            c, b, a = slopes[knot], (rise - slopes[knot]) / step - bend, bend / step
            value = values[knot, column] + t * (c + t * (b + t * a))
            points[point, column] = c + t * (2 * b + 3 * t * a) if derivative else value


def warm_up() -> None:
    times = np.arange(8.0)
    resample = Resampler(rate_hz=1.0, grid_hz=1.0, bridge_s=0.0, lowpass_hz=0.25)
    resample(times, times[:, None], times, derivative=False)
