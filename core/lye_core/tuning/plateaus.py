"""Where a sweep of one setting stops changing the exponent."""

from collections.abc import Sequence

import numpy as np

from lye_core.arrays import Floats

NEIGHBOUR_COUNTS = (1, 2, 3, 4, 5, 10, 15, 20, 25, 30)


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
