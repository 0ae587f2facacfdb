"""A walker's own baseline, and whether the exponent has really moved from it.

The thresholds come from real walks; the validation page has the evidence.
"""

import math
from typing import Literal, NamedTuple

from lye_core.feedback.contributions import Split

Change = Literal["none", "less-stable", "more-stable"]

# How far steady walking strays from its baseline: the deviation of the ratio's log at 50 strides,
# for each range. "whole" is Wolf's method. The long-term exponent lies too near 0 for ratios.
_SCATTER = {"short": 0.08, "whole": 0.2}
COMPARABLE = tuple(_SCATTER)
_SCATTER_STRIDES = 50
# Real walks stray further than a normal distribution would.
_HOLDS_95 = 2.25
# In scatters. A fall needs more, because people settle in and their exponent sinks by itself.
_RISE, _FALL = 2.1, 2.9
# In deviations of the baseline's half-stride stretches; less by this much for each scatter of rise.
_SURGE, _SURGE_PER_RISE = 3.2, 0.24
# A change stays called down to this share of its threshold, so that it does not flicker.
_KEPT, _SURGE_KEPT = 0.85, 0.93


class Comparison(NamedTuple):
    """`low` and `high` bound `percent` with 95 % confidence."""

    baseline: float
    change: Change
    percent: float
    low: float
    high: float


def scatter(window_strides: int, span: str = "short") -> float:
    """Longer windows scatter less, until slow drifts in the walking take over."""
    return _SCATTER[span] * math.sqrt(_SCATTER_STRIDES / min(window_strides, 2 * _SCATTER_STRIDES))


def usual_range(baseline: float, window_strides: int, span: str = "short") -> tuple[float, float]:
    """The exponents that, by their level alone, are not called a change."""
    step = scatter(window_strides, span)
    return baseline * math.exp(-_FALL * step), baseline * math.exp(_RISE * step)


class _Mean:
    def __init__(self) -> None:
        self.count, self._total = 0, 0.0

    def add(self, value: float) -> None:
        self.count, self._total = self.count + 1, self._total + value

    @property
    def value(self) -> float | None:
        """None unless it is positive, since changes are ratios."""
        return self._total / self.count if self._total > 0 else None


class Baseline:
    """The mean of the trusted estimates in a stretch of `strides`, or a given `value`."""

    def __init__(
        self, *, strides: int, window_strides: int, span: str = "short", value: float | None = None
    ) -> None:
        self.value = value
        self._needed = max(1, strides - window_strides + 1)
        self._scatter = scatter(window_strides, span)
        self._exponents, self._spreads = _Mean(), _Mean()
        self._marked_from: int | None = None
        self._change: Change = "none"

    @property
    def progress(self) -> float:
        """The share of the estimates needed that have come."""
        return 1.0 if self.value is not None else min(1.0, self._exponents.count / self._needed)

    def restart(self, first_stride: int) -> None:
        """Start a marked stretch. Only windows that begin at `first_stride` or later count."""
        self.value, self._marked_from, self._change = None, first_stride, "none"
        self._exponents, self._spreads = _Mean(), _Mean()

    def close(self) -> bool:
        """End the stretch now, be it short or long. False if there is no baseline yet."""
        if self._exponents.value is not None:
            self.value, self._marked_from = self._exponents.value, None
        return self.value is not None

    def update(
        self, lye: float, parts: Split | None, *, first_stride: int, trusted: bool
    ) -> Comparison | None:
        """Take the estimate of the window from `first_stride`. None until there is a baseline."""
        if trusted and first_stride >= (self._marked_from or 0):
            self._collect(lye, parts)
        if self.value is None:
            return None
        ratio = lye / self.value
        self._change = self._judge(ratio, parts) if trusted else "none"
        ends = sorted(ratio * math.exp(sign * _HOLDS_95 * self._scatter) for sign in (-1, 1))
        return Comparison(self.value, self._change, *(100 * (one - 1) for one in (ratio, *ends)))

    def _collect(self, lye: float, parts: Split | None) -> None:
        if parts and self._spreads.count < self._needed:
            self._spreads.add(parts.spread)
        # A marked stretch goes on collecting, in case the operator ends it later.
        if self.value is None or self._marked_from is not None:
            self._exponents.add(lye)
        if self.value is None and self._exponents.count >= self._needed:
            self.value = self._exponents.value

    def _judge(self, ratio: float, parts: Split | None) -> Change:
        moved = math.log(ratio) / self._scatter if ratio > 0 else -math.inf
        if moved <= 0:
            kept = _KEPT if self._change == "more-stable" else 1.0
            return "more-stable" if -moved > kept * _FALL else "none"
        # Disturbances show in single strides long before they have raised the whole window.
        surge = parts.peak / self._spreads.value if parts and self._spreads.value else 0.0
        surge += _SURGE_PER_RISE * moved
        kept, surge_kept = (_KEPT, _SURGE_KEPT) if self._change == "less-stable" else (1.0, 1.0)
        return "less-stable" if moved > kept * _RISE or surge > surge_kept * _SURGE else "none"
