"""A difference between two walks, set against how far repeats of one walk differ.

`python -m validation repeats` measures the scatter, and tries these limits on other people.
"""

import math
from typing import Literal, NamedTuple

from stream_lye.results import LOW_RATE_HZ
from stream_lye.study.walks import Walk, as_percent, log_ratios

# Deviations of the log of the exponent: of one window of 50 strides about its walk's mean, and of
# the difference between two walks that is left however long they are.
_WINDOW, _BETWEEN_WALKS = 0.06, 0.05
# Longer walks were not measured, so they get no narrower limits. Nor were smaller windows.
_MOST_STRIDES, _FEWEST_STRIDES = 100, 10
# Student's t for the 14 people on whom the scatter was measured.
_HOLDS_95 = 2.14
_ONE_SIGNAL = 1.3
_MEASURED_VARIANTS = (("mehdizadeh", "short"), ("rosenstein", "short"))


class Difference(NamedTuple):
    """Of all shared signals together; higher is less stable.

    `usual` bounds what repeats differ by, in percent too, and is None where that is unknown.
    """

    percent: float
    usual: tuple[float, float] | None
    verdict: Literal["within", "less-stable", "more-stable", "unknown"]
    words: str


def usual_limit(strides: float, other_strides: float, signals: int) -> float:
    """The log of the ratio that 95 % of repeats on one day stay within."""
    windows = sum(50 / min(count, _MOST_STRIDES) for count in (strides, other_strides))
    deviation = math.sqrt(_BETWEEN_WALKS**2 + windows * _WINDOW**2)
    return _HOLDS_95 * deviation * (_ONE_SIGNAL if signals == 1 else 1.0)


def on_one_day(walk: Walk, other: Walk) -> bool:
    """As far as is known. Another visit counts as another day: the sensor was put on anew."""
    visits = {one.identity.visit for one in (walk, other)} - {""}
    days = {one.started.date() for one in (walk, other) if one.started}
    return len(visits) < 2 and len(days) < 2


def difference(walk: Walk, reference: Walk, name: str) -> Difference | None:
    """Of two walks that are alike; None if there is no ratio. `name` is that of the reference."""
    if not (ratios := log_ratios(walk, reference)):
        return None
    percent = as_percent(*ratios.values())
    size = f"{abs(percent):.0f} % {'higher' if percent > 0 else 'lower'} than"
    found = f"The LyE is {'the same as' if abs(percent) < 0.5 else size} in {name}"
    if len(ratios) < max(len(walk.signals), len(reference.signals)):
        found += f" (on the {len(ratios)} signal{'s' * (len(ratios) > 1)} that both have)"
    if unknown := _why_unknown(walk, reference, list(ratios)):
        return Difference(percent, None, "unknown", f"{found}. {unknown}")
    strides = (min(one.signals[name].strides for name in ratios) for one in (walk, reference))
    limit = usual_limit(next(strides), next(strides), len(ratios))
    low, high = usual = as_percent(-limit), as_percent(limit)
    scatter = f"the usual scatter between repeats (−{-low:.0f} to +{high:.0f} %)"
    if percent > high:
        return Difference(percent, usual, "less-stable", f"{found}: less stable, beyond {scatter}.")
    if percent < low:
        return Difference(percent, usual, "more-stable", f"{found}: more stable, beyond {scatter}.")
    return Difference(percent, usual, "within", f"{found}: within {scatter}.")


def _why_unknown(walk: Walk, reference: Walk, signals: list[str]) -> str:
    values = [walk.signals[name] for name in signals]
    if not on_one_day(walk, reference):
        return (
            "Between days or visits the scatter is larger than between repeats, and its size is"
            " unknown, so this may be no real change."
        )
    if walk.variant not in _MEASURED_VARIANTS:
        unmeasured = "for this method"
    elif (rate_hz := min(value.rate_hz for value in values)) < LOW_RATE_HZ:
        unmeasured = f"at {rate_hz:.0f} Hz"
    elif min(value.window_strides for value in values) < _FEWEST_STRIDES:
        unmeasured = "for so short a window"
    else:
        return ""
    return f"The scatter between repeats is unknown {unmeasured}, so this may be no real change."
