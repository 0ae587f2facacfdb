"""What "auto" means for the delay and the dimension, and false nearest neighbours (FNN)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lye_core.arrays import Floats
from lye_core.tuning.information import choose_delay
from lye_core.tuning.series import LEAST_POINTS, delay_vectors, nearest_neighbours, standardised

USUAL_DIMENSION = 5
USUAL_DELAY = 10
# Kennel's thresholds: for the growth of a pair's distance, and for the new distance in SD.
MOST_GROWTH = 15.0
MOST_DISTANCE_SD = 2.0
# A share of false neighbours, or a fall in that share, below this counts as none.
NEGLIGIBLE = 0.01
# White noise levels off just above this.
HIGHEST_PLATEAU = 0.15


class Embedding(NamedTuple):
    """`notes` say, in words for the user, where a fallback stood in for a choice."""

    dimension: int
    delay: int
    notes: tuple[str, ...]


def choose_embedding(
    x: Floats, *, dimension: int | None, delay: int | None, theiler: int
) -> Embedding:
    """Choose whichever of `dimension` and `delay` is None, from `x` (n,) with NaN at breaks.

    The delay comes from `choose_delay` by kernel density, the dimension from `choose_dimension`.
    A signal that is constant or too short gets dimension 5 and delay 10, with a note: a running
    session must go on.
    """
    notes = []
    try:
        if delay is None:
            lag = choose_delay(x, max_lag=longest_delay(len(x)))
            delay = lag.delay
            notes.append(lag.note)
        if dimension is None:
            unfolding = choose_dimension(x, delay=delay, theiler=theiler)
            dimension = unfolding.dimension
            notes.append(unfolding.note)
    except ValueError as error:
        dimension, delay = dimension or USUAL_DIMENSION, delay or USUAL_DELAY
        notes.append(f"using dimension {dimension} and delay {delay}, because {error}")
    return Embedding(dimension, delay, tuple(filter(None, notes)))


def longest_delay(points: int) -> int:
    """How far to look for a minimum: a twentieth of the series, from 60 to 500 lags."""
    return min(max(points // 20, 60), 500)


def warm_up() -> None:
    """Compile, or load from the cache, every kernel that `choose_embedding` runs."""
    choose_embedding(np.sin(np.arange(200.0)), dimension=None, delay=None, theiler=1)


@dataclass(frozen=True, eq=False)
class DimensionChoice:
    """`fractions[d - 1]` is the share of false neighbours in d dimensions, as far as was needed.

    `note` is empty if there is a plateau.
    """

    dimension: int
    fractions: Floats
    note: str


def choose_dimension(
    x: Floats, *, delay: int, theiler: int, max_dimension: int = 10
) -> DimensionChoice:
    """The first dimension with under 1 % false neighbours, or from which they stop falling.

    They have stopped when one more dimension removes under 1 % of all neighbours and under 15 %
    are left. Without such a plateau, the dimension with the fewest.
    """
    fractions = [false_fraction(x, dimension=1, delay=delay, theiler=theiler)]
    while fractions[-1] >= NEGLIGIBLE and len(fractions) < max_dimension:
        dimension, last = len(fractions), fractions[-1]
        try:
            fractions.append(
                false_fraction(x, dimension=dimension + 1, delay=delay, theiler=theiler)
            )
        except ValueError:  # The series is too short to go further.
            break
        if last < HIGHEST_PLATEAU and fractions[-1] > max(last - NEGLIGIBLE, NEGLIGIBLE):
            return DimensionChoice(dimension, np.array(fractions), "")
    fewest = int(np.argmin(fractions))
    note = (
        f"false neighbours reach no plateau within {len(fractions)} dimensions, as in a noisy or "
        f"short signal; dimension {fewest + 1} has the fewest ({fractions[fewest]:.0%})"
    )
    unfolded = fractions[fewest] < NEGLIGIBLE
    return DimensionChoice(fewest + 1, np.array(fractions), "" if unfolded else note)


def false_fraction(x: Floats, *, dimension: int, delay: int, theiler: int) -> float:
    """The share of nearest neighbours that fail either test of Kennel et al. 1992.

    A neighbour is false if the next coordinate differs by over 15 times the pair's distance, or
    takes that distance beyond 2 SD. Neighbours are more than `theiler` samples apart.
    `x` is (n,), NaN at breaks; no vector spans one.
    """
    z = _dithered(standardised(x))
    vectors, starts = delay_vectors(z, dimension=dimension + 1, delay=delay)
    found, distances = nearest_neighbours(vectors[:, :-1], starts, theiler=theiler)
    paired = found >= 0
    if paired.sum() < LEAST_POINTS:
        raise ValueError(
            f"{len(x)} points are too few for dimension {dimension}, delay {delay} and a Theiler "
            f"window of {theiler}; give a longer series or smaller settings"
        )
    before = distances[paired]
    added = np.abs(vectors[paired, -1] - vectors[found[paired], -1])
    grown = added > MOST_GROWTH * before
    return float(np.mean(grown | (before**2 + added**2 > MOST_DISTANCE_SD**2)))


def _dithered(z: Floats) -> Floats:
    """Spread a quantised signal's values over their steps, the same way every time.

    Otherwise the nearest different point is a whole step away, no pair can grow 15-fold, and one
    dimension seems enough.
    """
    levels = np.unique(z[np.isfinite(z)].round(9))
    if 2 * len(levels) > len(z):
        return z
    step = max(float(np.diff(levels).min()), 1e-5)
    return z + np.random.default_rng(0).uniform(-step / 2, step / 2, len(z))
