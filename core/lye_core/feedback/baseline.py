"""A walker's own baseline, and whether the exponent has really moved from it.

The thresholds come from real walks; the validation page has the evidence.
"""

import math
from typing import Literal, NamedTuple

Change = Literal["none", "less-stable", "more-stable"]
Origin = Literal["automatic", "operator", "protocol", "earlier-log"]

# How far steady walking strays from its baseline: the deviation of the ratio's log at 50 strides,
# for each range. "whole" is Wolf's method. The long-term exponent lies too near 0 for ratios.
_SCATTER = {"short": 0.08, "whole": 0.2}
COMPARABLE = tuple(_SCATTER)
_SCATTER_STRIDES = 50
# Real walks stray further than a normal distribution would.
_HOLDS_95 = 2.25
# In scatters. A fall needs more, because people settle in and their exponent sinks by itself.
_RISE, _FALL = 2.4, 2.9
# A change stays called down to here, so that it does not flicker; never inside the interval.
_RISE_KEPT, _FALL_KEPT = _HOLDS_95, 2.5
# The mean of one, two or more signals scatters by this share of one's, as they wander together.
_SHARED_SCATTER = (1.0, 0.95, 0.85)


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


def usual_range(
    baseline: float, window_strides: int, span: str = "short", *, signals: int = 1
) -> tuple[float, float]:
    """The exponents that are not called a change; for several `signals`, their geometric mean."""
    step = scatter(window_strides, span)
    return baseline * math.exp(-_FALL * step), baseline * math.exp(_RISE * step * _shared(signals))


def _shared(signals: int) -> float:
    return _SHARED_SCATTER[min(signals, len(_SHARED_SCATTER)) - 1]


def called(log_ratio: float, was: Change, *, scatter: float, signals: int = 1) -> Change:
    """Whether the mean of some `signals`' log(exponent / baseline) is a change.

    More signals do not help with a fall, since settling in lowers them all.
    """
    rise = _RISE_KEPT if was == "less-stable" else _RISE
    fall = _FALL_KEPT if was == "more-stable" else _FALL
    if log_ratio > rise * scatter * _shared(signals):
        return "less-stable"
    return "more-stable" if log_ratio < -fall * scatter else "none"


class Baseline:
    """The mean of the trusted estimates in a stretch of `strides`, or a given `value`.

    `stretch` is the time from the start of its first window to the end of its last. Unless it is
    `automatic`, there is none before `restart`.
    """

    def __init__(
        self,
        *,
        strides: int,
        window_strides: int,
        span: str = "short",
        value: float | None = None,
        automatic: bool = True,
    ) -> None:
        self._needed = max(1, strides - window_strides + 1)
        self._scatter = scatter(window_strides, span)
        self._latest: tuple[float, tuple[float, float]] | None = None
        self.restart(0, "automatic" if value is None else "earlier-log")
        self.value, self.collecting = value, automatic and value is None

    @property
    def progress(self) -> float:
        """The share of the estimates needed that have come."""
        return 1.0 if self.value is not None else min(0.99, self._count / self._needed)

    @property
    def open(self) -> bool:
        """Whether `close` would set it. It must be positive, since changes are ratios."""
        return self.collecting and self._total > 0

    def restart(self, first_stride: int, origin: Origin) -> None:
        """Only windows that begin at `first_stride` or later count. A protocol's awaits `close`."""
        self.value, self.origin, self.collecting = None, origin, True
        self.reaches_back = False
        if origin == "automatic":  # The sensor or its rate has changed.
            self._latest = None
        self.stretch: tuple[float, float] | None = None
        self._first_stride, self._awaits_close = first_stride, origin == "protocol"
        self._count, self._total = 0, 0.0
        self._collected = math.inf, -math.inf
        self._change: Change = "none"

    def close(self) -> bool:
        """End the stretch now, be it short or long.

        A protocol cannot wait, so if its stretch is empty it takes the latest trusted window.
        Failing that, the baseline sets itself when it can.
        """
        if self._awaits_close and not self._count and self._latest:
            self.reaches_back = True
            self._collect(*self._latest)
        self._awaits_close = False
        if not self.open:
            return False
        self._set()
        self.collecting = False
        return True

    def update(
        self, lye: float, *, first_stride: int, times: tuple[float, float], trusted: bool
    ) -> Comparison | None:
        """Take the estimate of the window from `first_stride`. None until there is a baseline."""
        if trusted:
            self._latest = lye, times
        if trusted and self.collecting and first_stride >= self._first_stride:
            self._collect(lye, times)
        if self.value is None:
            return None
        ratio = lye / self.value
        moved = math.log(ratio) if ratio > 0 else -math.inf
        self._change = called(moved, self._change, scatter=self._scatter) if trusted else "none"
        ends = sorted(ratio * math.exp(sign * _HOLDS_95 * self._scatter) for sign in (-1, 1))
        return Comparison(self.value, self._change, *(100 * (one - 1) for one in (ratio, *ends)))

    def _collect(self, lye: float, times: tuple[float, float]) -> None:
        self._collected = self._collected[0] if self._count else times[0], times[1]
        self._count, self._total = self._count + 1, self._total + lye
        enough = self._count >= self._needed and not self._awaits_close
        if self.value is None and self.open and enough:
            self._set()
            # The operator may end a marked stretch later still.
            self.collecting = self.origin == "operator"

    def _set(self) -> None:
        self.value, self.stretch = self._total / self._count, self._collected
