"""The ring buffer of a source's recent samples, and clean excerpts from it."""

import math
from collections.abc import Sequence

import numpy as np

from lye_core.arrays import Floats
from lye_core.quality.missing import LONGEST_REST_S, without_frozen
from lye_core.timing import Regular
from lye_core.window.ring import Ring
from stream_lye.channels.plan import Plan

_TIME, _SHIFT, _FIRST_VALUE = 0, 1, 2
_MOST_BYTES = 2**30


class Samples:
    """Rows are numbered from the first sample; columns are numbered as in the stream."""

    def __init__(self, plan: Plan, *, rate_hz: float, span_s: float, grow: bool) -> None:
        self.rate_hz = rate_hz
        self.columns = plan.columns
        self._place = {column: place for place, column in enumerate(self.columns)}
        self._may_rest = np.array([one == "force" for one in plan.quantities])
        capacity, width = math.ceil(span_s * rate_hz), _FIRST_VALUE + len(self.columns)
        if capacity * width * 8 > _MOST_BYTES:
            raise ValueError(
                f"A window of {len(self.columns)} channels at {rate_hz:.0f} Hz needs more than"
                " 1 GiB. Analyse fewer channels, or lower window.strides."
            )
        self._ring = Ring(capacity, width, grow=grow)

    @property
    def count(self) -> int:
        return self._ring.count

    @property
    def first(self) -> int:
        return self._ring.first

    def places(self, columns: Sequence[int]) -> list[int]:
        """Where the stream's `columns` stand among `self.columns`."""
        return [self._place[column] for column in columns]

    def append(self, piece: Regular, rows: slice) -> None:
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
