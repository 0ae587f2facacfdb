"""From a phone's buffers to samples that come once each, on a clock that never stands still."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from lye_drivers.phyphox.replies import Reply, Start
from lye_drivers.source import Chunk, Notice

# A phone moves "later than" on by a unit of the eighth digit, which can pass over a sample. So
# requests overlap by far more than that, and what came before is dropped.
OVERLAP_S = 0.05
# Whatever the phone's clock says, a new start is a break that must not be bridged.
LEAST_GAP_S = 0.5


class Position:
    """How far a phone's buffers have been read: to `time`, which `count` samples so far share."""

    def __init__(self, time: float = -math.inf) -> None:
        self.time = time
        self._count = 1

    @property
    def ask_after_s(self) -> float:
        return self.time - OVERLAP_S

    def is_past(self, reading: Reply) -> bool:
        """Whether the buffers end before it, as they do once they have been cleared."""
        return bool(reading.times.max(initial=-math.inf) < self.time)

    def advance(self, reading: Reply) -> Chunk:
        """The samples that are new."""
        times = reading.times
        same = times == self.time
        new = (times > self.time) | (same & (np.cumsum(same) > self._count))
        if new.any():
            self.time = float(times.max())
            self._count = int(np.count_nonzero(times == self.time))
        return Chunk(times[new], reading.values[new])


class Timeline:
    """Experiment time stands still in a pause, and goes back to 0 at a clear or a new experiment.

    This puts back the time between one start and the next, as the phone's own clock measured it.
    """

    def __init__(self) -> None:
        self.newest = -math.inf
        self._start: Start | None = None
        self._shift_s = 0.0
        self._restarted = False

    def restart(self) -> None:
        """The next samples are from other buffers."""
        self._restarted = True

    def place(self, chunk: Chunk, starts: Sequence[Start]) -> Iterator[Chunk | Notice]:
        starts = starts or [Start(0.0, 0.0)]
        later = np.searchsorted([start.experiment_s for start in starts[1:]], chunk.times, "right")
        which = np.maximum.accumulate(later)
        edges = np.flatnonzero(np.diff(which, prepend=-1, append=-1))
        for first, stop in itertools.pairwise(edges):
            times, start = chunk.times[first:stop], starts[which[first]]
            if self._start and (start != self._start or self._restarted):
                gap_s = self._resume(self._start, start, times)
                yield Notice("connected", f"The phone measures again after a gap of {gap_s:.1f} s.")
            self._start, self._restarted = start, False
            self.newest = float(times.max() + self._shift_s)
            yield Chunk(times + self._shift_s, chunk.values[first:stop])

    def _resume(self, old: Start, new: Start, times: NDArray[np.float64]) -> float:
        """Returns the length of the gap."""
        stood_s = (new.system_s - new.experiment_s) - (old.system_s - old.experiment_s)
        first = float(times.min())
        self._shift_s = max(self._shift_s + stood_s, self.newest + LEAST_GAP_S - first)
        return first + self._shift_s - self.newest
