"""How each signal's exponent depends on each setting. Exponents are in the user's unit."""

import dataclasses
import math
import statistics
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from lye_core.arrays import Floats
from lye_core.tuning import assumptions, choose_embedding, sweeps
from lye_core.tuning.assumptions import Stationarity, check_stationarity
from lye_core.tuning.embedding import DimensionChoice, choose_dimension, longest_delay
from lye_core.tuning.information import DelayChoice, Density, choose_delay, mutual_information
from lye_core.tuning.sweeps import Residuals, Scales, propose_scales, residual_analysis
from stream_lye.analysis import methods
from stream_lye.settings import Settings
from stream_lye.settings.loading import changed
from stream_lye.tune.stretch import SteadyStretch, WindowSignal

_DENSITIES: dict[str, Density] = {
    "kernel": "kernel",
    "Scott": "scott",
    "Sturges": "sturges",
    "128 bins": 128,
}
# Within the 2 to 23.5 Hz of Raffalt 2020.
_CUTOFFS_HZ = (2.0, 3.0, 4.0, 6.0, 8.0, 10.0, 12.0, 15.0, 19.0, 23.5)
HARMLESS_PERCENT = 5.0
_EVOLVES = (2, 3, 5, 8, 10, 15, 20, 30, 40, 50)
_FLAT_PERCENT = 10.0
_RADIUS_FACTORS = (0.5, 0.7, 1.0, 1.4, 2.0)
# A surrogate test computes 40 exponents.
_MOST_SURROGATE_POINTS = 5000

_Found = TypeVar("_Found", DelayChoice, DimensionChoice)


@dataclass(frozen=True, eq=False)
class DelaySweep:
    """By each estimate of the density: the delay, and the mutual information from lag 0."""

    choices: dict[str, DelayChoice]
    bits: dict[str, Floats]

    @property
    def best(self) -> DelayChoice:
        return self.choices["kernel"]


def _delays(series: WindowSignal) -> DelaySweep:
    longest = longest_delay(len(series.x))
    choices = {
        name: choose_delay(series.x, density=density, max_lag=longest)
        for name, density in _DENSITIES.items()
    }
    shown = max(40, 2 * choices["kernel"].delay)
    bits = {
        name: mutual_information(series.x, density=density, max_lag=shown)
        for name, density in _DENSITIES.items()
    }
    return DelaySweep(choices, bits)


@dataclass(frozen=True, eq=False)
class NeighbourSweep:
    counts: tuple[int, ...]
    exponents: Floats
    percent_differences: Floats
    plateau: int | None


def _neighbour_sweep(series: WindowSignal, settings: Settings) -> NeighbourSweep:
    counts = sweeps.NEIGHBOUR_COUNTS
    found = np.array([series.exponent(settings, "mehdizadeh", neighbours=k) for k in counts])
    return NeighbourSweep(
        counts, found, sweeps.percent_differences(found), sweeps.neighbour_plateau(found)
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


def _filter_sweep(
    raw: WindowSignal,
    unfiltered: WindowSignal,
    filtered: dict[float, WindowSignal],
    settings: Settings,
) -> FilterSweep:
    method, cutoffs = settings.lye.methods[0], list(filtered)
    plain = unfiltered.exponent(settings, method)
    found = np.array([series.exponent(settings, method) for series in filtered.values()])
    embeddings = [
        choose_embedding(series.x, dimension=None, delay=None, theiler=series.theiler(settings))
        for series in filtered.values()
    ]
    first = sweeps.settled_from(100 * (found / (plain or math.nan) - 1), within=HARMLESS_PERCENT)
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


def _wolf_sweep(series: WindowSignal, settings: Settings, scales: Scales) -> WolfSweep:
    span = float(np.nanmax(series.x) - np.nanmin(series.x))
    tried = {f"range/{share}": (0.0, span / share) for share in (5, 10, 100)}
    tried = {"proposed": (scales.min_scale, scales.max_scale), **tried}
    found = {
        name: np.array(
            [
                series.exponent(settings, "wolf", evolve=evolve, min_scale=least, max_scale=most)
                for evolve in _EVOLVES
            ]
        )
        for name, (least, most) in tried.items()
    }
    flat = sweeps.flattest(found["proposed"], within=_FLAT_PERCENT)
    largest = {name: most for name, (_, most) in tried.items()}
    return WolfSweep(_EVOLVES, largest, found, None if flat is None else _EVOLVES[flat])


@dataclass(frozen=True, eq=False)
class KantzSweep:
    """`exponents[dimension]` has a value for each of `radii`."""

    radii: Floats
    exponents: dict[int, Floats]


def _kantz_sweep(
    series: WindowSignal, settings: Settings, scales: Scales, dimension: int
) -> KantzSweep:
    radii = scales.radius * np.array(_RADIUS_FACTORS)
    found = {
        tried: np.array(
            [series.exponent(settings, "kantz", radius=r, dimension=tried) for r in radii]
        )
        for tried in range(max(1, dimension - 1), dimension + 2)
    }
    return KantzSweep(radii, found)


@dataclass(frozen=True, eq=False)
class SignalEvidence:
    """`filters` is None if the window alone was too short to be analysed again."""

    delays: DelaySweep
    false_neighbours: DimensionChoice
    neighbours: NeighbourSweep
    filters: FilterSweep | None
    scales: Scales
    wolf: WolfSweep
    kantz: KantzSweep
    stationarity: Stationarity
    surrogates: dict[str, assumptions.SurrogateTest]


@dataclass(frozen=True, eq=False)
class Evidence:
    """Every exponent is in `unit`, and at this `delay` and `dimension` unless it says otherwise."""

    delay: int
    dimension: int
    unit: str
    signals: dict[str, SignalEvidence]

    def doubts(self) -> list[str]:
        found = []
        for name, one in self.signals.items():
            notes = [one.delays.best.note, one.false_neighbours.note]
            if not one.stationarity.steady:
                notes.append(
                    "its level or size changes within the window, which distorts the exponent"
                )
            found += [f"{name}: {note}." for note in notes if note]
        return found


def gather(stretch: SteadyStretch, *, seed: int, progress: Callable[[str], None]) -> Evidence:
    progress("delay and dimension")
    delays = {name: _delays(series) for name, series in stretch.signals.items()}
    minima = [one.best for one in delays.values()]
    delay = statistics.median_low(one.delay for one in sure(minima) or minima)
    unfolding = {
        name: choose_dimension(series.x, delay=delay, theiler=series.theiler(stretch.settings))
        for name, series in stretch.signals.items()
    }
    # Too many dimensions do less harm than too few.
    dimension = max(one.dimension for one in sure(unfolding.values()) or unfolding.values())
    settings = changed(stretch.settings, {"embedding": {"delay": delay, "dimension": dimension}})
    progress("filters")
    filters = _filter_sweeps(stretch, settings)
    signals = {}
    for name, series in stretch.signals.items():
        progress(name)
        theiler = series.theiler(settings)
        scales = propose_scales(series.x, dimension=dimension, delay=delay, theiler=theiler)
        signals[name] = SignalEvidence(
            delays[name],
            unfolding[name],
            _neighbour_sweep(series, settings),
            filters.get(name),
            scales,
            _wolf_sweep(series, settings, scales),
            _kantz_sweep(series, settings, scales, dimension),
            check_stationarity(series.x, period=series.points_per_stride),
            _surrogate_tests(series, settings, dimension=dimension, delay=delay, seed=seed),
        )
    return Evidence(delay, dimension, methods.unit(settings), signals)


def sure(found: Iterable[_Found]) -> list[_Found]:
    """Those that are a true minimum or plateau, and no fallback."""
    return [one for one in found if not one.note]


def _filter_sweeps(stretch: SteadyStretch, settings: Settings) -> dict[str, FilterSweep]:
    raw, unfiltered = stretch.again(lowpass_hz=None, raw=True), stretch.again(lowpass_hz=None)
    rate_hz = max((series.rate_hz for series in raw.values()), default=0)
    filtered = {hz: stretch.again(lowpass_hz=hz) for hz in _CUTOFFS_HZ if hz < 0.45 * rate_hz}
    return {
        name: _filter_sweep(
            raw[name],
            unfiltered[name],
            {hz: found[name] for hz, found in filtered.items() if name in found},
            settings,
        )
        for name in stretch.signals
        if name in raw and name in unfiltered
    }


def _surrogate_tests(
    series: WindowSignal, settings: Settings, *, dimension: int, delay: int, seed: int
) -> dict[str, assumptions.SurrogateTest]:
    def exponent(x: Floats) -> float:
        return replace(series, x=x).exponent(settings, "rosenstein")

    def memory(x: Floats) -> float:
        return assumptions.cycle_memory(x, period=series.points_per_stride)

    x = series.x[-_MOST_SURROGATE_POINTS:]
    linear = assumptions.phase_randomised(x, seed=seed)
    cyclic = assumptions.pseudo_periodic(x, dimension=dimension, delay=delay, seed=seed)
    return {
        "phase-randomised": assumptions.rank_test(x, linear, exponent),
        "pseudo-periodic": assumptions.rank_test(x, cyclic, memory),
    }


def plain(value: Any) -> Any:
    """`value` as JSON can hold it, with None for numbers that are not finite."""
    if dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, dict):
        return {str(key): plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(entry) for entry in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value
