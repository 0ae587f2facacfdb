"""What a source's counter of samples or packets says was lost, or sent twice."""

from collections import deque
from statistics import mode

import numpy as np

from lye_core.arrays import Floats

_RECENT_PACKETS, _FEWEST_PACKETS = 64, 4
_FURTHEST_OVERTAKEN = 8
# A longer loss is plain from the stamps, and a short counter may have gone round in it.
_LONGEST_FILLED_S = 1.0
# The stamps must show the time that a loss took, but for a stall that ended in it.
_LONGEST_STALL_S = 0.35


class PacketCounter:
    """Puts rows of NaN where the counter skips, and drops the rows that it has counted before.

    It is believed only while it mostly rises by one step, so a channel that merely has a counter's
    name changes nothing. It may wrap anywhere, or start again.
    """

    def __init__(self) -> None:
        self._steps: deque[float] = deque(maxlen=_RECENT_PACKETS)
        self._sizes: deque[int] = deque(maxlen=_RECENT_PACKETS)
        self._stamps: deque[float] = deque(maxlen=_RECENT_PACKETS)
        self._lowest, self._highest = np.inf, -np.inf
        self._count = self._stamp = np.nan
        self._row = b""
        self._size = 0

    def update(self, counts: Floats, stamps: Floats, values: Floats) -> tuple[Floats, Floats]:
        """`counts` and `stamps` (n,), `values` (n, channels). Lost rows have NaN stamps too."""
        rows: list[int] = []
        for row, (count, stamp) in enumerate(zip(counts.tolist(), stamps.tolist(), strict=True)):
            lost = self._lost_before(count, stamp, values[row].tobytes())
            if lost is not None:
                rows += [-1] * lost + [row]
        kept = np.array(rows, np.int64)
        stamps, values = stamps[kept], values[kept]
        stamps[kept < 0], values[kept < 0] = np.nan, np.nan
        return stamps, values

    def _lost_before(self, count: float, stamp: float, row: bytes) -> int | None:
        """None if this row is to be dropped."""
        step, lost = count - self._count, 0
        if step == 0 and row == self._row and self._usual_step() and mode(self._sizes) == 1:
            return None
        if step < 0 and (around := step + self._highest - self._lowest + 1) <= -step:
            step = around
        if step and self._steps and step != 1 and (usual := self._usual_step()):
            if -_FURTHEST_OVERTAKEN * usual <= step < 0:
                return None
            lost = self._believed(step / usual - 1, stamp)
        if np.isfinite(count) and step != 0:
            if np.isfinite(step):
                self._steps.append(step)
                self._sizes.append(self._size)
                self._stamps.append(stamp)
            self._lowest, self._highest = min(self._lowest, count), max(self._highest, count)
            self._count, self._size = count, 0
        self._size += not self._size or row != self._row
        self._stamp, self._row = stamp, row
        return lost

    def _usual_step(self) -> float | None:
        if len(self._steps) < _FEWEST_PACKETS:
            return None
        usual = mode(self._steps)
        return usual if usual > 0 and self._steps.count(usual) > 0.6 * len(self._steps) else None

    def _believed(self, packets: float, stamp: float) -> int:
        """The samples in so many skipped packets, if the stamps allow for them."""
        lost_s = packets * (self._stamps[-1] - self._stamps[0]) / (len(self._stamps) - 1)
        allowed_s = min(stamp - self._stamp + _LONGEST_STALL_S, _LONGEST_FILLED_S)
        believed = 0.5 < packets < 1000 and lost_s <= allowed_s
        return round(packets) * mode(self._sizes) if believed else 0
