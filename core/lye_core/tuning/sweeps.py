"""Where to sweep a setting (length scales, a cut-off), and where the exponent stops changing."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lye_core.arrays import Floats
from lye_core.tuning.series import delay_vectors, longest_stretch, nearest_neighbours, standardised

NEIGHBOUR_COUNTS = (1, 2, 3, 4, 5, 10, 15, 20, 25, 30)
HIGHEST_CUTOFF_HZ = 40.0


def percent_differences(exponents: Floats, counts: Sequence[int] = NEIGHBOUR_COUNTS) -> Floats:
    """Equation 4 of Mehdizadeh 2019: the % change per neighbour added, for `counts[1:]`."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(100 * np.diff(exponents) / (exponents[1:] * np.diff(counts)))


def neighbour_plateau(exponents: Floats, counts: Sequence[int] = NEIGHBOUR_COUNTS) -> int | None:
    """The first count from which every percent difference is under 1."""
    first = settled_from(percent_differences(exponents, counts), within=1.0)
    return None if first is None else counts[first + 1]


def settled_from(changes: Floats, *, within: float) -> int | None:
    """The first index from which all `changes` lie within ±`within`. NaN is never within."""
    outside = np.flatnonzero(~(np.abs(changes) < within))
    first = int(outside[-1]) + 1 if len(outside) else 0
    return first if first < len(changes) else None


def flattest(exponents: Floats, *, within: float) -> int | None:
    """The middle of the three adjacent values that differ least, if by under `within` %."""
    threes = np.lib.stride_tricks.sliding_window_view(exponents, 3)
    with np.errstate(divide="ignore", invalid="ignore"):
        spread = 100 * np.ptp(threes, axis=1) / np.abs(threes.mean(axis=1))
    return int(np.nanargmin(spread)) + 1 if (spread < within).any() else None


@dataclass(frozen=True, eq=False)
class Residuals:
    """`rms[i]` is what a filter at `cutoffs_hz[i]` removes, in the signal's units.

    The line through the upper half of the cut-offs is `noise + slope * cutoff`.
    """

    cutoffs_hz: Floats
    rms: Floats
    noise: float
    slope: float
    cutoff_hz: float


def residual_analysis(x: Floats, *, rate_hz: float, order: int = 4) -> Residuals:
    """The cut-off at which the filter removes as much as there is noise.

    At high cut-offs only noise is removed and the residual falls along a line, whose intercept
    estimates the noise. The filter is a Butterworth's gain without its lag, applied to the spectrum
    of the longest unbroken stretch of `x` (n,). Cut-offs run to 40 Hz or 0.4 of the rate.
    """
    from scipy import signal

    x = longest_stretch(x)
    frequencies, density = signal.periodogram(standardised(x), rate_hz, window=("tukey", 0.1))
    power = density / density.sum() * x.var()
    top = min(HIGHEST_CUTOFF_HZ, 0.4 * rate_hz)
    cutoffs = np.linspace(top / 80, top, 80)
    warped = np.tan(np.pi * frequencies / rate_hz) / np.tan(np.pi * cutoffs[:, None] / rate_hz)
    gain = 1 / np.hypot(1, warped**order)
    rms = np.sqrt((1 - gain) ** 2 @ power)
    slope, noise = np.polyfit(cutoffs[40:], rms[40:], 1)
    cutoff = np.interp(noise, rms[::-1], cutoffs[::-1])
    return Residuals(cutoffs, rms, float(noise), float(slope), float(cutoff))


@dataclass(frozen=True)
class Scales:
    """In the signal's units."""

    min_scale: float
    radius: float
    max_scale: float


def propose_scales(x: Floats, *, dimension: int, delay: int, theiler: int) -> Scales:
    """Scales that follow the density of the points, where a share of the range follows one spike.

    Kantz's `radius` gives nine points in ten a neighbour. Wolf's `max_scale` is twice that, so
    that a fresh pair has room to grow; `min_scale` leaves out the closest 1 % of pairs, whose
    growth is mostly noise.
    """
    vectors, starts = delay_vectors(standardised(x), dimension=dimension, delay=delay)
    _, distances = nearest_neighbours(vectors, starts, theiler=theiler)
    distances = distances[np.isfinite(distances)] * x[np.isfinite(x)].std()
    if not len(distances):
        raise ValueError(
            f"no point has a neighbour more than {theiler} samples away; give a longer series"
        )
    closest, most = np.percentile(distances, [1, 90])
    return Scales(float(closest), float(most), 2 * float(most))
