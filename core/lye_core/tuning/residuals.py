"""A low-pass cut-off from residual analysis (Winter's method)."""

from dataclasses import dataclass

import numpy as np

from lye_core.arrays import Floats
from lye_core.tuning.series import longest_stretch, standardised

HIGHEST_CUTOFF_HZ = 40.0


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
