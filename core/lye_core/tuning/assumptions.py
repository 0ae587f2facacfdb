"""Tests of what the exponent assumes: that a signal is stationary, and more than noise."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from lye_core.arrays import Floats, Ints
from lye_core.compiled import kernel
from lye_core.tuning.series import delay_vectors, standardised, stretches

PARTS = 5
MOST_LEVEL_SHIFT_SD = 0.5
MOST_SPREAD_RATIO = 1.3
CANDIDATES = 64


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


@dataclass(frozen=True, eq=False)
class SurrogateTest:
    """A statistic of the data, the same of each surrogate, and the two-sided p of its rank."""

    observed: float
    surrogates: Floats
    p: float


def rank_test(
    x: Floats,
    surrogates: Iterator[Floats],
    statistic: Callable[[Floats], float],
    *,
    count: int = 39,
) -> SurrogateTest:
    """39 surrogates can reach p = 0.05. If any statistic is NaN, so is p."""
    observed = statistic(x)
    others = np.array([statistic(surrogate) for surrogate in islice(surrogates, count)])
    as_extreme = int(min(np.sum(others >= observed), np.sum(others <= observed)))
    p = min(1.0, 2 * (as_extreme + 1) / (count + 1))
    return SurrogateTest(observed, others, np.nan if np.isnan(observed + others.sum()) else p)


def cycle_memory(x: Floats, *, period: float) -> float:
    """The correlation between the peaks of consecutive cycles, of about `period` samples each.

    The statistic for pseudo-periodic surrogates. The exponent will not do: their hops change it
    even for a fixed cycle with white noise, so that test would always reject.
    """
    from scipy.signal import find_peaks

    peaks = [x[part][find_peaks(x[part], distance=0.7 * period)[0]] for part in stretches(x)]
    pairs = np.hstack([np.array([heights[:-1], heights[1:]]) for heights in peaks])
    if pairs.shape[1] < 3 or not np.ptp(pairs, axis=1).all():
        return np.nan
    return float(np.corrcoef(pairs)[0, 1])


def phase_randomised(x: Floats, *, seed: int) -> Iterator[Floats]:
    """Endless series with the power spectrum of `x` (n,) and random phases: linear noise.

    Each unbroken stretch is randomised by itself, and breaks stay where they are.
    """
    random = np.random.default_rng(seed)
    while True:
        surrogate = np.full(len(x), np.nan)
        for part in stretches(x):
            length = part.stop - part.start
            spectrum = np.fft.rfft(x[part])
            # The mean and the Nyquist term have no phase to turn.
            turning = spectrum[1 : (length + 1) // 2]
            turning *= np.exp(2j * np.pi * random.random(len(turning)))
            surrogate[part] = np.fft.irfft(spectrum, length)
        yield surrogate


def pseudo_periodic(x: Floats, *, dimension: int, delay: int, seed: int) -> Iterator[Floats]:
    """Endless series that keep the cycle of `x` (n,) and lose what links one cycle to the next.

    Small's method: walk along the embedded series, at each step first hopping to a point at
    distance d with weight exp(-d / radius). The radius is the one that leaves the most short runs
    of the original. Departure: only the 64 nearest points can be hopped to.
    """
    from scipy.spatial import cKDTree

    vectors, starts = delay_vectors(standardised(x), dimension=dimension, delay=delay)
    followed = np.flatnonzero(np.diff(starts) == 1)
    if len(followed) <= CANDIDATES:
        raise ValueError(
            f"{len(x)} points are too few for surrogates with dimension {dimension} and delay "
            f"{delay}; give a longer series"
        )
    distances, nearest = cKDTree(vectors[followed]).query(vectors, CANDIDATES)
    weights = _hop_weights(distances - distances[:, :1])
    chances, successors = np.cumsum(weights, axis=1), followed[nearest] + 1
    random = np.random.default_rng(seed)
    while True:
        path = _wander(
            successors, chances, int(random.integers(len(starts))), random.random(len(x))
        )
        yield np.where(np.isfinite(x), x[starts[path]], np.nan)


def _hop_weights(distances: Floats) -> Floats:
    """A run starts with a hop and then a stay, so its chance is stay * (1 - stay)."""

    def weights(radius: float) -> Floats:
        raw = np.exp(-distances / radius)
        return np.asarray(raw / raw.sum(axis=1, keepdims=True))

    def runs(radius: float) -> float:
        stay = weights(radius)[:, 0]
        return float(np.mean(stay * (1 - stay)))

    radii = max(float(distances.mean()), 1e-12) * np.geomspace(0.005, 1, 16)
    return weights(max(radii, key=runs))


@kernel
def _wander(successors: Ints, chances: Floats, point: int, draws: Floats) -> Ints:
    path = np.empty(len(draws), np.int64)
    for step in range(len(draws)):
        path[step] = point
        pick = 0
        while pick < CANDIDATES - 1 and chances[point, pick] < draws[step]:
            pick += 1
        point = successors[point, pick]
    return path
