"""What "auto" means for the delay and the dimension."""

from typing import NamedTuple

import numpy as np

from lye_core.arrays import Floats
from lye_core.tuning.false_neighbours import choose_dimension
from lye_core.tuning.information import choose_delay

USUAL_DIMENSION = 5
USUAL_DELAY = 10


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
