"""How one signal's exponent depends on each setting. Exponents are in the user's unit."""

import math
from dataclasses import dataclass

import numpy as np

from lye_core.arrays import Floats
from lye_core.tuning import choose_embedding, plateaus
from lye_core.tuning.residuals import Residuals, residual_analysis
from lye_core.tuning.scales import Scales
from stream_lye.settings import Settings
from stream_lye.tune.sample import Series

# Within the 2 to 23.5 Hz of Raffalt 2020.
CUTOFFS_HZ = (2.0, 3.0, 4.0, 6.0, 8.0, 10.0, 12.0, 15.0, 19.0, 23.5)
HARMLESS_PERCENT = 5.0
EVOLVES = (2, 3, 5, 8, 10, 15, 20, 30, 40, 50)
FLAT_PERCENT = 10.0
RADIUS_FACTORS = (0.5, 0.7, 1.0, 1.4, 2.0)


@dataclass(frozen=True, eq=False)
class NeighbourSweep:
    counts: tuple[int, ...]
    exponents: Floats
    percent_differences: Floats
    plateau: int | None


def neighbour_sweep(series: Series, settings: Settings) -> NeighbourSweep:
    counts = plateaus.NEIGHBOUR_COUNTS
    found = np.array([series.exponent(settings, "mehdizadeh", neighbours=k) for k in counts])
    return NeighbourSweep(
        counts, found, plateaus.percent_differences(found), plateaus.neighbour_plateau(found)
    )


@dataclass(frozen=True, eq=False)
class FilterSweep:
    """The exponents are by `method`, at the chosen embedding.

    `delays` and `dimensions` are what "auto" would pick. From `harmless_hz` up, the exponent stays
    within 5 % of the unfiltered one.
    """

    method: str
    unfiltered: float
    cutoffs_hz: list[float]
    exponents: Floats
    delays: list[int]
    dimensions: list[int]
    harmless_hz: float | None
    residuals: Residuals


def filter_sweep(
    raw: Series, unfiltered: Series, filtered: dict[float, Series], settings: Settings
) -> FilterSweep:
    method, cutoffs = settings.lye.methods[0], list(filtered)
    plain = unfiltered.exponent(settings, method)
    found = np.array([series.exponent(settings, method) for series in filtered.values()])
    embeddings = [
        choose_embedding(series.x, dimension=None, delay=None, theiler=series.theiler(settings))
        for series in filtered.values()
    ]
    first = plateaus.settled_from(100 * (found / (plain or math.nan) - 1), within=HARMLESS_PERCENT)
    return FilterSweep(
        method,
        plain,
        cutoffs,
        found,
        [one.delay for one in embeddings],
        [one.dimension for one in embeddings],
        None if first is None else cutoffs[first],
        residual_analysis(raw.x, rate_hz=raw.rate_hz, order=settings.signals.lowpass_order),
    )


@dataclass(frozen=True, eq=False)
class WolfSweep:
    """`exponents[name]` has a value for each of `evolves`, at `max_scales[name]`.

    `plateau` is the evolve at which the proposed scale's values are flattest, if within 10 %.
    """

    evolves: tuple[int, ...]
    max_scales: dict[str, float]
    exponents: dict[str, Floats]
    plateau: int | None


def wolf_sweep(series: Series, settings: Settings, scales: Scales) -> WolfSweep:
    span = float(np.nanmax(series.x) - np.nanmin(series.x))
    tried = {f"range/{share}": (0.0, span / share) for share in (5, 10, 100)}
    tried = {"proposed": (scales.min_scale, scales.max_scale), **tried}
    found = {
        name: np.array(
            [
                series.exponent(settings, "wolf", evolve=evolve, min_scale=least, max_scale=most)
                for evolve in EVOLVES
            ]
        )
        for name, (least, most) in tried.items()
    }
    flat = plateaus.flattest(found["proposed"], within=FLAT_PERCENT)
    largest = {name: most for name, (_, most) in tried.items()}
    return WolfSweep(EVOLVES, largest, found, None if flat is None else EVOLVES[flat])


@dataclass(frozen=True, eq=False)
class KantzSweep:
    """`exponents[dimension]` has a value for each of `radii`."""

    radii: Floats
    exponents: dict[int, Floats]


def kantz_sweep(series: Series, settings: Settings, scales: Scales, dimension: int) -> KantzSweep:
    radii = scales.radius * np.array(RADIUS_FACTORS)
    found = {
        tried: np.array(
            [series.exponent(settings, "kantz", radius=r, dimension=tried) for r in radii]
        )
        for tried in range(max(1, dimension - 1), dimension + 2)
    }
    return KantzSweep(radii, found)
