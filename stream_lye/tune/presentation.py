"""The evidence and the choices as tables for the terminal, and as a page of plots a signal."""

import io
import math
import warnings
from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from lye_core.tuning.assumptions import SurrogateTest
from stream_lye.tune.choices import TunedSetting
from stream_lye.tune.evidence import HARMLESS_PERCENT, Evidence, FilterSweep, SignalEvidence
from stream_lye.tune.stretch import WindowSignal
from stream_lye.wording import printable

# Okabe and Ito's colours. Markers differ too, so that lines can be told apart in grey.
BLUE, ORANGE, GREEN, PURPLE, GREY = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#777777"
STYLES = tuple(zip((BLUE, ORANGE, GREEN, PURPLE), "os^D", strict=True))
STATISTICS = {"phase-randomised": "exponent", "pseudo-periodic": "peak memory"}
_SIGNALS_IN_A_TABLE = 3


def say(console: Console, text: str, style: str = "") -> None:
    console.print(Text(printable(text), style))


def print_evidence(console: Console, evidence: Evidence) -> None:
    names = list(evidence.signals)
    for first in range(0, len(names), _SIGNALS_IN_A_TABLE):
        shown = names[first : first + _SIGNALS_IN_A_TABLE]
        table = _table("Evidence", *shown)
        for label, cell in _ROWS.items():
            table.add_row(label, *(cell(evidence.signals[name]) for name in shown))
        console.print(table)


def print_choices(console: Console, choices: list[TunedSetting]) -> None:
    table = _table("Setting", "Value", "Why")
    for setting, value, reason in choices:
        table.add_row(setting, "as it was" if value is None else f"{value:g}", reason)
    console.print(table)


def _table(*headings: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for heading in headings:
        table.add_column(Text(printable(heading)), overflow="fold")
    return table


def _number(value: float | None, unit: str = "") -> str:
    return "none" if value is None or not math.isfinite(value) else f"{value:.3g}{unit}"


def _span(*values: np.ndarray) -> str:
    every = np.concatenate(values)
    found = every[np.isfinite(every)]
    return f"{found.min():.3g} to {found.max():.3g}" if len(found) else "none"


def _delay_cell(density: str) -> Callable[[SignalEvidence], str]:
    def cell(one: SignalEvidence) -> str:
        choice = one.delays.choices[density]
        return "no minimum" if choice.note else str(choice.delay)

    return cell


def _dimension_cell(one: SignalEvidence) -> str:
    found = one.false_neighbours
    left = f"{found.fractions[found.dimension - 1]:.0%} false"
    return "no plateau" if found.note else f"{found.dimension} ({left})"


def _surrogate_cell(test: SurrogateTest) -> str:
    if math.isnan(test.p):
        return "no value"
    return f"{'differs' if test.p <= 0.05 else 'alike'}, p {test.p:.2f}"


_ROWS: dict[str, Callable[[SignalEvidence], str]] = {
    "Delay, kernel density": _delay_cell("kernel"),
    "  Scott's bins": _delay_cell("Scott"),
    "  Sturges' bins": _delay_cell("Sturges"),
    "  128 bins": _delay_cell("128 bins"),
    "Dimension": _dimension_cell,
    "Neighbours, plateau from": lambda one: _number(one.neighbours.plateau),
    "  exponent, 1 to 30": lambda one: _span(one.neighbours.exponents),
    "Cut-off, by residuals": lambda one: _number(
        one.filters.residuals.cutoff_hz if one.filters else None, " Hz"
    ),
    "  harmless from": lambda one: _number(one.filters.harmless_hz if one.filters else None, " Hz"),
    "Wolf, flat at evolve": lambda one: _number(one.wolf.plateau),
    "  scales": lambda one: f"{one.scales.min_scale:.3g} to {one.scales.max_scale:.3g}",
    "  exponent, all tried": lambda one: _span(*one.wolf.exponents.values()),
    "Kantz, radius": lambda one: _number(one.scales.radius),
    "  exponent, all tried ": lambda one: _span(*one.kantz.exponents.values()),
    "Stationary": lambda one: "yes" if one.stationarity.steady else "no",
    "  level moves by": lambda one: f"{one.stationarity.level_shift_sd:.2f} SD",
    "  size varies by": lambda one: f"{one.stationarity.spread_ratio - 1:.0%}",
    "Against linear noise": lambda one: _surrogate_cell(one.surrogates["phase-randomised"]),
    "Against a noisy cycle": lambda one: _surrogate_cell(one.surrogates["pseudo-periodic"]),
}


def draw(name: str, series: WindowSignal, evidence: Evidence) -> bytes:
    """A PNG image."""
    one, unit = evidence.signals[name], f"exponent ({evidence.unit})"
    figure = Figure(figsize=(13, 10), layout="constrained")
    title = f"{printable(name)}: delay {evidence.delay}, dimension {evidence.dimension}"
    figure.suptitle(title, parse_math=False, fontsize=14, fontweight="bold")
    panels = figure.subplots(3, 3).ravel()
    _information(panels[0], one, evidence.delay)
    _false_neighbours(panels[1], one, evidence.dimension)
    _neighbours(panels[2], one)
    if one.filters:
        _residuals(panels[3], one.filters)
        _filters(panels[4], one.filters, unit)
    _stationarity(panels[5], one, series)
    _wolf(panels[6], one, unit)
    _kantz(panels[7], one, unit)
    _surrogates(panels[8], one)
    image = io.BytesIO()
    for panel in panels:
        panel.set_visible(panel.has_data())
    with warnings.catch_warnings():
        # A name in a script that the font lacks still gets its plots.
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure.savefig(image, format="png", dpi=110)
    return image.getvalue()


def _finish(axes: Axes, title: str, x: str, y: str) -> None:
    axes.set_title(title, loc="left", fontweight="bold", fontsize=11)
    axes.set(xlabel=x, ylabel=y)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, fontsize=9)


def _mark(axes: Axes, at: float | None, label: str) -> None:
    if at is not None:
        axes.axvline(at, color=GREY, linestyle=":", label=label)


def _information(axes: Axes, one: SignalEvidence, delay: int) -> None:
    for (name, bits), (colour, marker) in zip(one.delays.bits.items(), STYLES, strict=True):
        choice = one.delays.choices[name]
        marked = [] if choice.note or choice.delay >= len(bits) else [choice.delay - 1]
        label = f"{name}: {'no minimum' if choice.note else choice.delay}"
        lags = np.arange(1, len(bits))
        axes.plot(lags, bits[1:], color=colour, marker=marker, markevery=marked, label=label)
    _mark(axes, delay, f"chosen: {delay}")
    _finish(axes, "Mutual information", "lag (points)", "bits")


def _false_neighbours(axes: Axes, one: SignalEvidence, dimension: int) -> None:
    found = one.false_neighbours
    label = "no plateau" if found.note else f"this signal needs {found.dimension}"
    axes.plot(np.arange(len(found.fractions)) + 1, 100 * found.fractions, "o-", c=BLUE, label=label)
    _mark(axes, dimension, f"chosen: {dimension}")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    _finish(axes, "False nearest neighbours", "dimension", "false (%)")


def _neighbours(axes: Axes, one: SignalEvidence) -> None:
    sweep = one.neighbours
    axes.axhspan(-1, 1, color=GREY, alpha=0.15, linewidth=0, label="within 1 %")
    axes.plot(sweep.counts[1:], sweep.percent_differences, "o-", color=BLUE)
    _mark(axes, sweep.plateau, f"plateau from {sweep.plateau}")
    _finish(axes, "Neighbour count", "neighbours", "change per neighbour added (%)")


def _residuals(axes: Axes, sweep: FilterSweep) -> None:
    found = sweep.residuals
    ends = np.array([0, found.cutoffs_hz[-1]])
    axes.plot(found.cutoffs_hz, found.rms, color=BLUE, label="removed by the filter")
    axes.plot(ends, found.noise + found.slope * ends, "--", color=ORANGE, label="noise, extended")
    axes.plot([0, found.cutoff_hz], [found.noise] * 2, color=GREY, linestyle=":")
    _mark(axes, found.cutoff_hz, f"cut-off: {found.cutoff_hz:.1f} Hz")
    axes.set(xlim=ends, ylim=(0, min(8 * found.noise, 1.05 * found.rms[0]) or None))
    _finish(axes, "Residual analysis", "cut-off (Hz)", "residual (RMS)")


def _filters(axes: Axes, sweep: FilterSweep, unit: str) -> None:
    if np.isfinite(sweep.unfiltered):
        low, high = sweep.unfiltered * (1 + np.array([-1, 1]) * HARMLESS_PERCENT / 100)
        axes.axhspan(low, high, color=GREY, alpha=0.15, linewidth=0, label="unfiltered ± 5 %")
    axes.plot(sweep.cutoffs_hz, sweep.exponents, "o-", color=BLUE, label=sweep.method.capitalize())
    _finish(axes, "Low-pass filter", "cut-off (Hz)", unit)


def _stationarity(axes: Axes, one: SignalEvidence, series: WindowSignal) -> None:
    x, found = series.x[np.isfinite(series.x)], one.stationarity
    strides = np.arange(len(x)) / series.points_per_stride
    middles = strides[-1] * (np.arange(len(found.levels)) + 0.5) / len(found.levels)
    axes.plot(strides, (x - x.mean()) / x.std(), color="#C8C8C8", linewidth=0.5)
    axes.errorbar(
        middles, found.levels, found.spreads, fmt="o-", c=BLUE, capsize=4, label="mean ± SD"
    )
    axes.margins(y=0.15)
    _finish(axes, "Stationary" if found.steady else "Not stationary", "strides", "signal (SD)")


def _wolf(axes: Axes, one: SignalEvidence, unit: str) -> None:
    sweep = one.wolf
    for (name, found), (colour, marker) in zip(sweep.exponents.items(), STYLES, strict=True):
        label = f"{name} = {sweep.max_scales[name]:.3g}"
        axes.plot(sweep.evolves, found, color=colour, marker=marker, markersize=4, label=label)
    every = np.concatenate(list(sweep.exponents.values()))
    if np.all(every > 0) and every.max() > 10 * every.min():
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:g}")
    _mark(axes, sweep.plateau, f"flattest at {sweep.plateau}")
    _finish(axes, "Wolf, by largest scale", "evolve (points)", unit)


def _kantz(axes: Axes, one: SignalEvidence, unit: str) -> None:
    for (dimension, found), (colour, marker) in zip(
        one.kantz.exponents.items(), STYLES, strict=False
    ):
        axes.plot(one.kantz.radii, found, c=colour, marker=marker, label=f"dimension {dimension}")
    _mark(axes, one.scales.radius, f"proposed: {one.scales.radius:.3g}")
    _finish(axes, "Kantz", "radius (signal's units)", unit)


def _surrogates(axes: Axes, one: SignalEvidence) -> None:
    labels = []
    for place, (kind, test) in enumerate(one.surrogates.items()):
        colour, marker = STYLES[place]
        centre, spread = test.surrogates.mean(), test.surrogates.std() or np.nan
        across = place + np.linspace(-0.25, 0.25, len(test.surrogates))
        axes.plot(across, (test.surrogates - centre) / spread, marker, c=colour, markersize=4)
        observed, label = (test.observed - centre) / spread, None if place else "the recording"
        axes.plot([place - 0.4, place + 0.4], [observed] * 2, color="black", label=label)
        outcome = "no value" if np.isnan(test.p) else f"p = {test.p:.2f}"
        labels.append(f"{kind}\n{STATISTICS[kind]}, {outcome}")
    axes.set_xticks(range(len(labels)), labels)
    axes.margins(y=0.15)
    _finish(axes, "Surrogates", "", "from the surrogates' mean (SD)")
