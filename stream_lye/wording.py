"""Small pieces of text that every display and message shares."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # The results bring NumPy, which the command line's help can do without.
    from stream_lye.results import Estimate, Measure


def printable(text: str) -> str:
    """`text` without control characters, so that a label cannot drive the terminal."""
    if text.isprintable():
        return text
    return "".join(one if one.isprintable() else " " if one.isspace() else "?" for one in text)


def listed(names: Iterable[str], most: int = 9) -> str:
    shown = list(names)
    more = f" and {len(shown) - most} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + more


def clock(seconds: float) -> str:
    minutes, seconds = divmod(max(0, int(seconds)), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours}:{minutes:02}:{seconds:02}" if hours else f"{minutes}:{seconds:02}"


def measure_labels(measures: Iterable[Measure]) -> dict[Measure, str]:
    """The signal's name, with the source, method and range only where they tell measures apart."""
    every = list(measures)
    shown = [at for at in range(4) if at == 1 or len({measure[at] for measure in every}) > 1]
    return {measure: " ".join(measure[at] for at in shown) for measure in every}


def verdict(estimate: Estimate) -> str:
    """The doubt, if there is one; else the change from the baseline, if there is one."""
    if estimate.status != "ok":
        return estimate.status
    if estimate.change_percent is None:
        return ""
    called = "" if estimate.change == "none" else f" {estimate.change}"
    return f"{estimate.change_percent:+z.0f} %{called}"
