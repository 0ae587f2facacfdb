"""The evidence and the choices, for the terminal."""

import math
from collections.abc import Callable

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from lye_core.tuning.surrogates import SurrogateTest
from stream_lye.tune.choices import Choice
from stream_lye.tune.evidence import Evidence, SignalEvidence
from stream_lye.wording import printable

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


def print_choices(console: Console, choices: list[Choice]) -> None:
    table = _table("Setting", "Value", "Why")
    for setting, value, reason in choices:
        table.add_row(setting, "as it was" if value is None else f"{value:g}", reason)
    console.print(table)


def warnings(evidence: Evidence) -> list[str]:
    found = []
    for name, one in evidence.signals.items():
        notes = [one.delays.best.note, one.false_neighbours.note]
        if not one.stationarity.steady:
            notes.append("its level or size changes within the window, which distorts the exponent")
        found += [f"{name}: {note}." for note in notes if note]
    return found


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


def _delay(density: str) -> Callable[[SignalEvidence], str]:
    def cell(one: SignalEvidence) -> str:
        choice = one.delays.choices[density]
        return "no minimum" if choice.note else str(choice.delay)

    return cell


def _dimension(one: SignalEvidence) -> str:
    found = one.false_neighbours
    left = f"{found.fractions[found.dimension - 1]:.0%} false"
    return "no plateau" if found.note else f"{found.dimension} ({left})"


def _surrogates(test: SurrogateTest) -> str:
    if math.isnan(test.p):
        return "no value"
    return f"{'differs' if test.p <= 0.05 else 'alike'}, p {test.p:.2f}"


_ROWS: dict[str, Callable[[SignalEvidence], str]] = {
    "Delay, kernel density": _delay("kernel"),
    "  Scott's bins": _delay("Scott"),
    "  Sturges' bins": _delay("Sturges"),
    "  128 bins": _delay("128 bins"),
    "Dimension": _dimension,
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
    "Against linear noise": lambda one: _surrogates(one.surrogates["phase-randomised"]),
    "Against a noisy cycle": lambda one: _surrogates(one.surrogates["pseudo-periodic"]),
}
