"""The times at which a window of strides is sampled."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from lye_core.arrays import Floats

TimeBase = Literal["window", "stride", "raw"]

# A grid serves until the window's mean stride time is this far from the one it was built for.
MOST_DRIFT = 0.004


class Span(NamedTuple):
    """One stride: its times, its fractional row numbers, and its place in the whole walk.

    One that was not `seen` is inferred: it went by during a dropout.
    """

    start_s: float
    end_s: float
    start_row: float
    end_row: float
    number: int
    seen: bool = True

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s


def mean_duration_s(strides: Sequence[Span]) -> float:
    return math.fsum([stride.end_s - stride.start_s for stride in strides]) / len(strides)


def strides_between(last: Span, after: Span, stride_s: float) -> list[Span]:
    """The strides of about `stride_s` that fill the time from `last` to `after`, if any fit."""
    fitting = (after.start_s - last.end_s) / stride_s
    count = round(fitting)
    if count < 1 or abs(fitting - count) > 0.25:
        return []
    times = np.linspace(last.end_s, after.start_s, count + 1).tolist()
    rows = np.linspace(last.end_row, after.start_row, count + 1).tolist()
    return [
        Span(times[at], times[at + 1], rows[at], rows[at + 1], last.number + 1 + at, seen=False)
        for at in range(count)
    ]


def phase_at(times: Floats, strides: Sequence[Span]) -> Floats:
    """Stride number plus the share of that stride gone by; NaN outside the strides."""
    starts, ends, _, _, numbers, _ = np.array(strides).T
    which = np.maximum(np.searchsorted(starts, times, side="right") - 1, 0)
    share = (times - starts[which]) / (ends[which] - starts[which])
    return np.where((share > -1e-3) & (share < 1), numbers[which] + np.maximum(share, 0), np.nan)


class Grid:
    """A fixed grid that strides are appended to, so that earlier points never move.

    "window" spaces points evenly, `points_per_stride` to the mean stride of `strides`; "stride"
    gives every stride that many; "raw" keeps the source's samples. `phase` is that of its last
    `size` points.
    """

    def __init__(
        self, strides: Sequence[Span], *, time_base: TimeBase, points_per_stride: int
    ) -> None:
        self._time_base = time_base
        self._stride_s = mean_duration_s(strides)
        self.size = points_per_stride * len(strides)
        if time_base == "raw":
            self.size = sum(math.ceil(s.end_row) - math.ceil(s.start_row) for s in strides)
        self.points_per_stride = self.size / len(strides)
        self.phase = self._newest_times = np.empty(0)
        self._newest = -1
        self._end_s: float | None = None
        self._next_s = 0.0

    def drift(self, stride_s: float) -> float:
        """How far the mean stride time `stride_s` is from this grid's, as a fraction."""
        return 0.0 if self._time_base == "stride" else abs(stride_s / self._stride_s - 1)

    def advance(self, strides: Sequence[Span], sample_times: Floats) -> Floats:
        """The times of the points in new `strides`. Each signal on the grid may ask in turn."""
        if strides[-1].number != self._newest:
            self._newest = strides[-1].number
            self._newest_times = np.concatenate([self.extend(one, sample_times) for one in strides])
            phase = np.concatenate([self.phase, phase_at(self._newest_times, strides)])
            self.phase = phase[-self.size :]
        return self._newest_times

    def extend(self, stride: Span, sample_times: Floats) -> Floats:
        """The times of the points in `stride`. One NaN comes first if it follows a break."""
        follows, first = stride.start_s == self._end_s, self._end_s is None
        self._end_s = stride.end_s
        if self._time_base == "raw":
            start, end = np.searchsorted(sample_times, [stride.start_s, stride.end_s])
            times = sample_times[start:end]
        elif self._time_base == "stride":
            count = round(self.points_per_stride)
            times = stride.start_s + stride.duration_s * np.arange(count) / count
        else:
            step_s = self._stride_s / self.points_per_stride
            start_s = self._next_s if follows else stride.start_s
            count = math.ceil((stride.end_s - start_s) / step_s - 1e-3)
            times = start_s + step_s * np.arange(count)
            self._next_s = start_s + step_s * count
        return times if follows or first else np.concatenate([[np.nan], times])
