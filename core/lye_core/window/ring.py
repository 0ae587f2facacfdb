"""A preallocated ring buffer whose rows keep the number they were written under."""

import numpy as np

from lye_core.arrays import Floats


class Ring:
    """The last `capacity` rows of a stream; older rows are overwritten.

    With `grow`, the ring doubles instead of overwriting, for a window of a whole recording.
    Another thread may `read` recent rows without a lock: `count` moves only once they are written.
    """

    def __init__(self, capacity: int, columns: int, *, grow: bool = False) -> None:
        self._rows = np.empty((capacity, columns))
        self._grow = grow
        self.count = 0

    @property
    def first(self) -> int:
        """The number of the oldest row still held."""
        return max(0, self.count - len(self._rows))

    def append(self, rows: Floats) -> None:
        end = self.count + len(rows)
        if self._grow and end > len(self._rows):
            self._rows = np.resize(self._rows, (2 * end, self._rows.shape[1]))
        capacity = len(self._rows)
        rows = rows[-capacity:]
        at = (end - len(rows)) % capacity
        fits = min(len(rows), capacity - at)
        self._rows[at : at + fits] = rows[:fits]
        self._rows[: len(rows) - fits] = rows[fits:]
        self.count = end

    def read(self, start: int, stop: int, columns: list[int] | None = None) -> Floats:
        """A copy of those rows from `start` to before `stop` that are still held."""
        start, stop = max(start, self.first), min(stop, self.count)
        length, at = max(0, stop - start), start % len(self._rows)
        parts = [self._rows[at : at + length], self._rows[: max(0, at + length - len(self._rows))]]
        return np.concatenate(parts if columns is None else [one.take(columns, 1) for one in parts])

    def since(self, start: int) -> Floats:
        return self.read(start, self.count)

    def last(self, count: int) -> Floats:
        end = self.count
        return self.read(end - count, end)
