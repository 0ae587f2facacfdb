"""The window: the last strides, and the ring buffer that holds their samples."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lye_core.arrays import Floats
from lye_core.quality.missing import LONGEST_REST_S, without_frozen
from lye_core.timing import Regular
from lye_core.window.grid import Span, mean_duration_s, strides_between
from lye_core.window.ring import Ring
from stream_lye.channels.plan import Plan
from stream_lye.settings import Settings, WindowSettings

_TIME, _SHIFT, _FIRST_VALUE = 0, 1, 2
_MOST_BYTES = 2**30
_LONGEST_STRIDE_S = 2.8
_LEAD_S = 15.0
_FEWEST_STRIDES = 5
_STRIDES_TO_RESUME = 3
_MOST_UNSEEN = 0.15
_PACE_STRIDES = 2


def fits_in_memory(plan: Plan, settings: Settings, rate_hz: float) -> bool:
    return 8 * math.prod(_ring_shape(plan, settings, rate_hz)) <= _MOST_BYTES


def _ring_shape(plan: Plan, settings: Settings, rate_hz: float) -> tuple[int, int]:
    window, stride_s = settings.window, settings.strides.period_s or _LONGEST_STRIDE_S
    span_s = (window.size or 50) * stride_s + 2 * window.pause_s + _LEAD_S
    return math.ceil(span_s * rate_hz), _FIRST_VALUE + len(plan.columns)


class Samples:
    """Rows are numbered from the first sample; columns are numbered as in the stream."""

    def __init__(self, plan: Plan, settings: Settings, rate_hz: float) -> None:
        self.rate_hz = rate_hz
        self.columns = plan.columns
        self._place = {column: place for place, column in enumerate(self.columns)}
        self._may_rest = np.array([one == "force" for one in plan.quantities])
        self._ring = Ring(*_ring_shape(plan, settings, rate_hz), grow=not settings.window.size)

    @property
    def count(self) -> int:
        return self._ring.count

    @property
    def first(self) -> int:
        return self._ring.first

    def places(self, columns: Sequence[int]) -> list[int]:
        """Where the stream's `columns` stand among `self.columns`."""
        return [self._place[column] for column in columns]

    def row_in(self, later_s: float) -> int:
        return self.count + round(later_s * self.rate_hz)

    def by_second(self, piece: Regular) -> Iterator[tuple[int, Regular]]:
        """The piece that comes next, cut where a second of rows ends; each with its first row."""
        first, end, second = self.count, self.count + len(piece.times), round(self.rate_hz)
        start = first
        while start < end:
            stop = min(end, (start // second + 1) * second)
            rows = slice(start - first, stop - first)
            yield start, replace(piece, times=piece.times[rows], values=piece.values[rows])
            start = stop

    def append(self, piece: Regular, first: int, stop: int) -> None:
        """Take the rows up to `stop` from a piece that starts at row `first`."""
        rows = slice(self.count - first, stop - first)
        times = piece.times[rows]
        self._ring.append(
            np.column_stack([times, np.full(len(times), piece.shift), piece.values[rows]])
        )

    def time_at(self, row: float) -> float:
        """On the steady clock, which never goes back."""
        return self._clock_at(row)[0]

    def source_time_at(self, row: float) -> float:
        return sum(self._clock_at(row))

    def _clock_at(self, row: float) -> tuple[float, float]:
        whole = min(max(math.floor(row), self.first), self.count - 1)
        pair = self._ring.read(whole, whole + 2, [_TIME, _SHIFT])
        step_s = pair[1, 0] - pair[0, 0] if len(pair) == 2 and row >= whole else 1 / self.rate_hz
        return float(pair[0, 0] + (row - whole) * step_s), float(pair[0, 1])

    def raw(self, start: int, stop: int) -> Floats:
        return self._ring.read(start, stop)[:, _FIRST_VALUE:]

    def excerpt(self, start: int, columns: Sequence[int]) -> tuple[Floats, Floats]:
        """Times and values from row `start` to the newest, with frozen values made NaN."""
        places = self.places(columns)
        start = max(start, self.first)
        early = max(start - math.ceil(LONGEST_REST_S * self.rate_hz) - 1, self.first)
        rows = self._ring.read(early, self.count, [_TIME, *(_FIRST_VALUE + at for at in places)])
        values = without_frozen(rows[:, 1:], self.rate_hz, self._may_rest[places])
        return rows[start - early :, 0], values[start - early :]

    def recent(self, duration_s: float, columns: Sequence[int]) -> tuple[Floats, Floats]:
        """The newest samples on the source's clock, for a display. Safe from any thread."""
        stop, wanted = self.count, [_FIRST_VALUE + at for at in self.places(columns)]
        rows = self._ring.read(
            stop - round(duration_s * self.rate_hz), stop, [_TIME, _SHIFT, *wanted]
        )
        return rows[:, _TIME] + rows[-1:, _SHIFT], rows[:, _FIRST_VALUE:]


class Excerpts:
    """`Samples.excerpt` for several signals, with one reading of the ring for all `columns`."""

    def __init__(self, samples: Samples, columns: Iterable[int]) -> None:
        self._samples = samples
        self._place = {column: place for place, column in enumerate(sorted(columns))}
        self._read: dict[int, tuple[Floats, Floats]] = {}

    def since(self, start: int, columns: Sequence[int]) -> tuple[Floats, Floats]:
        if start not in self._read:
            self._read[start] = self._samples.excerpt(start, list(self._place))
        times, values = self._read[start]
        return times, values.take([self._place[column] for column in columns], axis=1)


@dataclass(frozen=True)
class Window:
    """What the later stages see at a stride. Only a `full` window gives exponents."""

    samples: Samples
    strides: Sequence[Span]
    full: bool
    slides: bool = True

    @cached_property
    def start(self) -> float:
        """On the source's clock, as is `end`."""
        return self.samples.source_time_at(self.strides[0].start_row)

    @cached_property
    def end(self) -> float:
        return self.samples.source_time_at(self.strides[-1].end_row)

    @cached_property
    def stride_s(self) -> float:
        return mean_duration_s(self.strides)


class SlidingWindow:
    """Numbers the strides, and keeps as many of the last as the settings ask for."""

    def __init__(self, settings: WindowSettings) -> None:
        self.strides_seen = 0
        self._settings, self._size = settings, settings.size
        self._strides: list[Span] = []

    def __len__(self) -> int:
        return len(self._strides)

    def clear(self) -> None:
        self._strides = []

    def step(self, stride: Span, samples: Samples) -> Window:
        stride = stride._replace(number=self.strides_seen)
        self.strides_seen += 1
        # So many stops can lie within a window that its first strides leave the ring.
        oldest = samples.first and samples.first + _LEAD_S * samples.rate_hz / 2
        held = [one for one in [*self._strides, stride] if one.start_row >= oldest]
        self._strides = held[-self._size :] if self._size else held
        return self.over(samples)

    def over(self, samples: Samples) -> Window:
        return Window(samples, self._strides, len(self) == self._size, slides=bool(self._size))

    def whole(self, samples: Samples) -> Window | None:
        """The window of "all" strides, if that is what the settings ask for and it holds enough."""
        wanted = not self._size and len(self) >= _FEWEST_STRIDES
        return Window(samples, self._strides, full=True, slides=False) if wanted else None

    def ends_before(self, stride: Span) -> bool:
        """Whether the pause before `stride` is too long to lie within a window."""
        return bool(self) and stride.start_s - self._strides[-1].end_s > self._settings.pause_s

    def lost_before(self, stride: Span, samples: Samples, columns: Sequence[int]) -> list[Span]:
        """The strides that went by while the stride sensor's `columns` were briefly lost.

        Sliding over them keeps the samples on either side of the hole, and every sample of the
        other signals.
        """
        if not (columns and self._size and self) or stride.start_s == self._strides[-1].end_s:
            return []
        # On a self-paced belt, the pace at the hole can be far from the window's mean.
        last = self._strides[-1]
        stride_s = mean_duration_s([*self._strides[-_PACE_STRIDES:], stride])
        unseen = strides_between(last, stride, stride_s)
        values = samples.excerpt(int(last.end_row), columns)[1]
        lost = np.isnan(values).all(axis=1).sum() / samples.rate_hz / stride_s
        explained = lost * stride_s > self._settings.bridge_s and len(unseen) <= min(
            lost + _STRIDES_TO_RESUME, self._size * _MOST_UNSEEN
        )
        return unseen if explained else []
