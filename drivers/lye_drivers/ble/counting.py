"""Times on the host's clock for the samples of a sensor that has no clock.

No sample arrives before it is taken, so the promptest arrivals lie on a line against the sample
count. Its slope is the true period. A delay lifts arrivals off the line for a while; a loss
lifts all later ones for good.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lye_drivers.ble.sensor import Packet
from lye_drivers.ble.timing import ANCHOR_S, Tally
from lye_drivers.source import Chunk

LOSS_S = 0.06  # a shorter loss looks like the beat of packets against the connection interval
PATIENCE_S = 3.0  # samples that may follow a loss wait this long for the stream to catch up
FIT_S = 60
STEER_S = 10.0  # times rejoin the line over about this long...
MAX_STEER = 0.005  # ...without changing their spacing by more than this


class _Held(NamedTuple):
    values: NDArray[np.float64]
    arrival: float


class CountedTiming:
    """Turns packets into chunks by counting samples. It lasts across reconnections."""

    def __init__(self, tally: Tally) -> None:
        self._tally = tally
        self._held: deque[_Held] = deque()
        self._previous = np.empty((0, 3))
        self._end = -math.inf
        self.begin(1.0)

    def begin(self, rate_hz: float) -> None:
        """A new connection."""
        self._line = _Line(rate_hz)
        self._count = 0

    def add(self, packet: Packet, arrival: float) -> list[Chunk]:
        """The chunks that are ready, now that `packet` has arrived at host time `arrival`."""
        values, previous, self._previous = packet.values, self._previous, packet.values
        # A sensor at rest may well repeat one reading, but not a run of different ones.
        if np.array_equal(values, previous) and (values != values[0]).any():
            self._tally.repeated_packets += 1
            return []
        self._held.append(_Held(values, arrival))
        if not self._count and arrival - self._held[0].arrival < ANCHOR_S:
            return []
        return self._release(arrived_by=arrival - PATIENCE_S)

    def flush(self) -> list[Chunk]:
        """Whatever is still held back."""
        return self._release(arrived_by=math.inf)

    def _release(self, *, arrived_by: float) -> list[Chunk]:
        chunks = []
        for latest in self._latest_possible():
            values, arrival = self._held[0]
            excess_s = latest - self._line.at(self._count + len(values)) if self._count else 0.0
            if excess_s > LOSS_S + self._line.doubt_s:
                if arrival > arrived_by:
                    break
                self._skip(round(excess_s / self._line.period_s))
            chunks.append(self._timed(self._held.popleft().values, latest))
        return chunks

    def _latest_possible(self) -> list[float]:
        """When each held packet was complete at the latest, given it and those that followed."""
        bounds, bound = [], math.inf
        for values, arrival in reversed(self._held):
            bound = min(bound, arrival)
            bounds.append(bound)
            bound -= len(values) * self._line.period_s
        return bounds[::-1]

    def _skip(self, samples: int) -> None:
        self._tally.lost_samples += samples
        self._count += samples
        self._end += samples * self._line.period_s

    def _timed(self, values: NDArray[np.float64], latest: float) -> Chunk:
        self._line.add(self._count + len(values), latest)
        if not self._count:
            self._end = max(self._end, self._line.at(0))
        steer = (self._line.at(self._count) - self._end) / STEER_S
        period_s = self._line.period_s * (1 + min(max(steer, -MAX_STEER), MAX_STEER))
        times = self._end + period_s * np.arange(1.0, len(values) + 1)
        self._count += len(values)
        self._end = float(times[-1])
        return Chunk(times, values)


class _Line:
    """Host time against sample count, fitted to the promptest packet of each recent second."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._points: deque[tuple[int, float]] = deque(maxlen=FIT_S)
        self._promptest: tuple[int, float] | None = None
        self._second_ends = 0.0
        self._centre = (0.0, 0.0)
        self.period_s = 1 / rate_hz

    def at(self, count: int) -> float:
        return self._centre[1] + (count - self._centre[0]) * self.period_s

    @property
    def doubt_s(self) -> float:
        """How far the line itself may be off. Until it is fitted, a slow sensor looks lossy."""
        return 0.4 / max(len(self._points), 1)

    def add(self, count: int, time: float) -> None:
        best = self._promptest
        if best is None or time - self.at(count) < best[1] - self.at(best[0]):
            best = self._promptest = count, time
        if count >= self._second_ends:
            self._points.append(best)
            self._promptest, self._second_ends = None, count + self._rate_hz
            self._fit()

    def _fit(self) -> None:
        """Least squares. The nominal rate weighs as much as the first two or three seconds."""
        points = np.array(self._points)
        centre = points.mean(axis=0)
        counts, times = (points - centre).T
        slope = (counts @ times + self._rate_hz) / (counts @ counts + self._rate_hz**2)
        self._centre = float(centre[0]), float(centre[1])
        self.period_s = max(float(slope), 0.1 / self._rate_hz)
