"""Gathering all the evidence, step by step."""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lye_core.arrays import Floats
from lye_core.tuning import surrogates
from lye_core.tuning.false_neighbours import DimensionChoice
from lye_core.tuning.scales import Scales, propose_scales
from lye_core.tuning.stationarity import Stationarity, check_stationarity
from stream_lye.analysis import methods
from stream_lye.settings import Settings
from stream_lye.settings.loading import changed
from stream_lye.tune import embedding, sweeps
from stream_lye.tune.sample import Sample, Series

# A surrogate test computes 40 exponents.
_MOST_SURROGATE_POINTS = 5000


@dataclass(frozen=True, eq=False)
class SignalEvidence:
    """`filters` is None if the window alone was too short to be analysed again."""

    delays: embedding.Delays
    false_neighbours: DimensionChoice
    neighbours: sweeps.NeighbourSweep
    filters: sweeps.FilterSweep | None
    scales: Scales
    wolf: sweeps.WolfSweep
    kantz: sweeps.KantzSweep
    stationarity: Stationarity
    surrogates: dict[str, surrogates.SurrogateTest]


@dataclass(frozen=True, eq=False)
class Evidence:
    """Every exponent is in `unit`, and at this `delay` and `dimension` unless it says otherwise."""

    delay: int
    dimension: int
    unit: str
    signals: dict[str, SignalEvidence]


def gather(sample: Sample, *, seed: int, progress: Callable[[str], None]) -> Evidence:
    progress("delay and dimension")
    delays = {name: embedding.delays(series) for name, series in sample.signals.items()}
    delay = embedding.common_delay(list(delays.values()))
    unfolding = {
        name: embedding.dimension(series, sample.settings, delay)
        for name, series in sample.signals.items()
    }
    dimension = embedding.common_dimension(list(unfolding.values()))
    settings = changed(sample.settings, {"embedding": {"delay": delay, "dimension": dimension}})
    progress("filters")
    filters = _filter_sweeps(sample, settings)
    signals = {}
    for name, series in sample.signals.items():
        progress(name)
        theiler = series.theiler(settings)
        scales = propose_scales(series.x, dimension=dimension, delay=delay, theiler=theiler)
        signals[name] = SignalEvidence(
            delays[name],
            unfolding[name],
            sweeps.neighbour_sweep(series, settings),
            filters.get(name),
            scales,
            sweeps.wolf_sweep(series, settings, scales),
            sweeps.kantz_sweep(series, settings, scales, dimension),
            check_stationarity(series.x, period=series.points_per_stride),
            _surrogate_tests(series, settings, dimension=dimension, delay=delay, seed=seed),
        )
    return Evidence(delay, dimension, methods.unit(settings), signals)


def _filter_sweeps(sample: Sample, settings: Settings) -> dict[str, sweeps.FilterSweep]:
    raw, unfiltered = sample.again(lowpass_hz=None, raw=True), sample.again(lowpass_hz=None)
    rate_hz = max((series.rate_hz for series in raw.values()), default=0)
    filtered = {hz: sample.again(lowpass_hz=hz) for hz in sweeps.CUTOFFS_HZ if hz < 0.45 * rate_hz}
    return {
        name: sweeps.filter_sweep(
            raw[name],
            unfiltered[name],
            {hz: found[name] for hz, found in filtered.items() if name in found},
            settings,
        )
        for name in sample.signals
        if name in raw and name in unfiltered
    }


def _surrogate_tests(
    series: Series, settings: Settings, *, dimension: int, delay: int, seed: int
) -> dict[str, surrogates.SurrogateTest]:
    def exponent(x: Floats) -> float:
        return replace(series, x=x).exponent(settings, "rosenstein")

    def memory(x: Floats) -> float:
        return surrogates.cycle_memory(x, period=series.points_per_stride)

    x = series.x[-_MOST_SURROGATE_POINTS:]
    linear = surrogates.phase_randomised(x, seed=seed)
    cyclic = surrogates.pseudo_periodic(x, dimension=dimension, delay=delay, seed=seed)
    return {
        "phase-randomised": surrogates.rank_test(x, linear, exponent),
        "pseudo-periodic": surrogates.rank_test(x, cyclic, memory),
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
