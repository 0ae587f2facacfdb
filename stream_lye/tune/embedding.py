"""Evidence for the delay and the dimension, and one choice of each for all signals."""

import statistics
from dataclasses import dataclass

from lye_core.arrays import Floats
from lye_core.tuning.embedding import longest_delay
from lye_core.tuning.false_neighbours import DimensionChoice, choose_dimension
from lye_core.tuning.information import DelayChoice, Density, choose_delay, mutual_information
from stream_lye.settings import Settings
from stream_lye.tune.sample import Series

DENSITIES: dict[str, Density] = {
    "kernel": "kernel",
    "Scott": "scott",
    "Sturges": "sturges",
    "128 bins": 128,
}


@dataclass(frozen=True, eq=False)
class Delays:
    """By each estimate of the density: the delay, and the mutual information from lag 0."""

    choices: dict[str, DelayChoice]
    bits: dict[str, Floats]

    @property
    def best(self) -> DelayChoice:
        return self.choices["kernel"]


def delays(series: Series) -> Delays:
    longest = longest_delay(len(series.x))
    choices = {
        name: choose_delay(series.x, density=density, max_lag=longest)
        for name, density in DENSITIES.items()
    }
    shown = max(40, 2 * choices["kernel"].delay)
    bits = {
        name: mutual_information(series.x, density=density, max_lag=shown)
        for name, density in DENSITIES.items()
    }
    return Delays(choices, bits)


def common_delay(found: list[Delays]) -> int:
    """The median over the signals that have a minimum, or over all if none has."""
    sure = [one for one in found if not one.best.note] or found
    return statistics.median_low(one.best.delay for one in sure)


def dimension(series: Series, settings: Settings, delay: int) -> DimensionChoice:
    return choose_dimension(series.x, delay=delay, theiler=series.theiler(settings))


def common_dimension(found: list[DimensionChoice]) -> int:
    """The highest that a signal with a plateau needs: too many do less harm than too few."""
    sure = [one for one in found if not one.note] or found
    return max(one.dimension for one in sure)
