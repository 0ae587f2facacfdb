"""A walker's own baseline, and whether the exponent has really moved from it."""

import math
from typing import Literal, NamedTuple

Change = Literal["none", "less-stable", "more-stable"]

# How far steady walking strays from its baseline, as a standard deviation of the ratio's log, for
# a window of 50 strides. The validation page has the evidence.
_SCATTER, _SCATTER_STRIDES = 0.07, 50
_ENTER, _LEAVE = 2.0, 1.5
_NORMAL_95 = 1.96


class Comparison(NamedTuple):
    """`low` and `high` bound `percent` with 95 % confidence."""

    baseline: float
    change: Change
    percent: float
    low: float
    high: float


def scatter(window_strides: int) -> float:
    return _SCATTER * math.sqrt(_SCATTER_STRIDES / min(window_strides, 4 * _SCATTER_STRIDES))


class Baseline:
    """The mean of the trusted estimates in a stretch of `strides`, or a given `value`."""

    def __init__(self, *, strides: int, window_strides: int, value: float | None = None) -> None:
        self.value = value
        self._needed = max(1, strides - window_strides + 1)
        self._scatter = scatter(window_strides)
        self._total, self._count = 0.0, 0
        self._first_stride: int | None = None
        self._change: Change = "none"

    @property
    def progress(self) -> float:
        """The share of the estimates needed that have come."""
        return 1.0 if self.value is not None else min(1.0, self._count / self._needed)

    def restart(self, first_stride: int) -> None:
        """Start a stretch. Only windows that begin at `first_stride` or later count."""
        self.value, self._first_stride, self._change = None, first_stride, "none"
        self._total, self._count = 0.0, 0

    def close(self) -> bool:
        """End the stretch now, be it short or long. False if it holds no trusted window yet."""
        if self._total > 0:
            self.value, self._first_stride = self._total / self._count, None
        return self._total > 0

    def update(self, lye: float, *, first_stride: int, trusted: bool) -> Comparison | None:
        """Take the estimate of the window from `first_stride`. None until there is a baseline."""
        collecting = self.value is None or self._first_stride is not None
        if collecting and trusted and first_stride >= (self._first_stride or 0):
            self._total, self._count = self._total + lye, self._count + 1
            if self.value is None and self._count >= self._needed and self._total > 0:
                self.value = self._total / self._count
        if self.value is None:
            return None
        ratio = lye / self.value
        self._change = self._judge(ratio) if trusted else "none"
        ends = sorted(ratio * math.exp(sign * _NORMAL_95 * self._scatter) for sign in (-1, 1))
        return Comparison(self.value, self._change, *(100 * (one - 1) for one in (ratio, *ends)))

    def _judge(self, ratio: float) -> Change:
        """It takes more to call a change than to keep it, so that the verdict does not flicker."""
        change: Change = "less-stable" if ratio > 1 else "more-stable"
        needed = _LEAVE if change == self._change else _ENTER
        moved = abs(math.log(ratio)) if ratio > 0 else math.inf
        return change if moved > needed * self._scatter else "none"


def usual_range(baseline: float, window_strides: int) -> tuple[float, float]:
    """The exponents that are not called a change."""
    reach = math.exp(_ENTER * scatter(window_strides))
    return baseline / reach, baseline * reach
