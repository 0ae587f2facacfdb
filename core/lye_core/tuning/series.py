"""What every tuning step asks of a series."""

import numpy as np

from lye_core.arrays import Floats

LEAST_POINTS = 50


def standardised(x: Floats) -> Floats:
    """`x` (n,) with mean 0 and SD 1. Whatever is not finite becomes NaN, which marks a break."""
    x = np.asarray(x, dtype=np.float64)
    if x.ndim != 1:
        raise ValueError(f"the series has shape {x.shape}; give one channel at a time")
    present = np.isfinite(x)
    values = x[present]
    if len(values) < LEAST_POINTS:
        raise ValueError(
            f"the series has {len(values)} usable points; give at least {LEAST_POINTS}"
        )
    if np.ptp(values) == 0:
        raise ValueError("the signal is constant; check the sensor, or choose another channel")
    return np.where(present, (x - values.mean()) / values.std(), np.nan)


def stretches(x: Floats) -> list[slice]:
    """The unbroken parts of `x` (n,) or (n, channels), in order."""
    present = np.isfinite(x).reshape(len(x), -1).all(axis=1)
    edges = np.flatnonzero(np.diff(present, prepend=False, append=False))
    return [slice(int(start), int(end)) for start, end in edges.reshape(-1, 2)]


def longest_stretch(x: Floats) -> Floats:
    """The longest unbroken part of `x`; empty if there is none."""
    return x[max(stretches(x), key=lambda part: part.stop - part.start, default=slice(0))]
