"""Whether a signal keeps its level and its size through a window."""

from dataclasses import dataclass

import numpy as np

from lye_core.arrays import Floats
from lye_core.tuning.series import standardised

PARTS = 5
MOST_LEVEL_SHIFT_SD = 0.5
MOST_SPREAD_RATIO = 1.3


@dataclass(frozen=True, eq=False)
class Stationarity:
    """The mean and SD of each consecutive part, in SDs of the whole, and how far they vary."""

    levels: Floats
    spreads: Floats
    level_shift_sd: float
    spread_ratio: float
    steady: bool


def check_stationarity(x: Floats, *, period: float) -> Stationarity:
    """Compare five parts of `x` (n,), each a whole number of cycles of `period` samples.

    The limits are on the size of a change, not on its significance: strides are correlated, so a
    test would find a trend in nearly every walk.
    """
    z = standardised(x)
    z = z[np.isfinite(z)]
    cycles = round(len(z) / period)
    if cycles < PARTS:
        raise ValueError(f"the series holds {cycles} cycles; give at least {PARTS}")
    cuts = np.linspace(0, cycles, PARTS + 1).round() * period
    parts = np.split(z, cuts[1:-1].astype(int))
    levels, spreads = np.array([(part.mean(), part.std()) for part in parts]).T
    shift, ratio = float(np.ptp(levels)), float(spreads.max() / max(spreads.min(), 1e-9))
    steady = shift <= MOST_LEVEL_SHIFT_SD and ratio <= MOST_SPREAD_RATIO
    return Stationarity(levels, spreads, shift, ratio, steady)
