"""Stamps on the host's clock for a sensor's samples.

Arrival times come in bunches, so they only anchor a sensor's own clock: the packet that was delayed
least says how far apart the two clocks are. Without such a clock they are all that there is.
"""

import math
import statistics
from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lye_drivers.ble.sensor import DeviceClock, Packet
from lye_drivers.source import Chunk

ANCHOR_S = 1.0  # first samples wait this long for a packet that came promptly
FLOOR_S = 20.0  # the least delay is taken over this long
MAX_SLEW = 5e-4  # ten times the drift of a crystal, and still nothing to a stride
JUMP_S = 5.0  # clocks that disagree by more than this: the sensor's was reset
MAX_RATE_ERROR = 0.15  # a wider spacing than this is a loss; nominal rates are a few % off
TWIN_S = 0.005  # a notification that is handed over twice comes again within this
RESTING = 0.05  # m/s² or rad/s: readings that change by less may repeat by chance


@dataclass
class Tally:
    """What went wrong on the way from the sensor."""

    lost_samples: int = 0
    repeated_packets: int = 0
    malformed_packets: int = 0


class ArrivalTiming:
    """Counts back from each packet's arrival at the nominal rate, as LSL does with a chunk.

    The stamps keep the link's delays, from which the analysis finds true times and lost packets.
    """

    def __init__(self, tally: Tally) -> None:
        self._tally = tally
        self.begin(1.0)

    def begin(self, rate_hz: float) -> None:
        """A new connection."""
        self._rate_hz = rate_hz
        self._previous, self._arrival = np.empty((0, 0)), -math.inf
        self._moving = False
        self._copies = 0
        self._came_in_pairs: deque[bool] = deque(maxlen=8)

    def add(self, packet: Packet, arrival: float) -> list[Chunk]:
        """The packet's samples, unless it is a copy of the last."""
        values, at_once = packet.values, arrival - self._arrival < TWIN_S
        self._arrival = arrival
        if np.array_equal(values, self._previous):
            self._copies += 1
            # At rest a reading may well repeat, but not an even number of times, again and again.
            doubled = self._copies % 2 == 0 and sum(self._came_in_pairs) == 8
            if (values != values[0]).any() or (at_once and (self._moving or doubled)):
                self._tally.repeated_packets += 1
                return []
        else:
            if self._copies:
                self._came_in_pairs.append(self._copies % 2 == 0)
                self._moving = bool(np.abs(values[-1] - self._previous[-1]).max() > RESTING)
            self._previous, self._copies = values, 1
        return [Chunk(arrival - np.arange(len(values))[::-1] / self._rate_hz, values)]

    def flush(self) -> list[Chunk]:
        """Nothing is ever held back."""
        return []


class StampedTiming:
    """Turns packets into chunks by their stamps. It lasts across reconnections."""

    def __init__(self, clock: DeviceClock, tally: Tally) -> None:
        self._clock = clock
        self._tally = tally
        self._mapping = _HostMapping()
        self._spacing = _Spacing(clock, 1.0)
        self._reconnected = False
        self._stamp: int | None = None
        self._ticks = (
            0  # since the anchor, unwrapped; an integer, as float64 cannot hold all stamps
        )
        self._arrival = 0.0
        self._suspect: tuple[Packet, float] | None = None

    def begin(self, rate_hz: float) -> None:
        """A new connection."""
        self._spacing = _Spacing(self._clock, rate_hz)
        self._reconnected = True
        self._suspect = None

    def add(self, packet: Packet, arrival: float) -> list[Chunk]:
        """The chunks that are ready, now that `packet` has arrived at host time `arrival`."""
        if self._stamp is None:
            return self._restart(packet, arrival)
        away_s = arrival - self._arrival
        step = self._ticks_between(self._stamp, packet.stamp, about_s=away_s)
        step_s = step * self._clock.tick_s
        lateness_s = self._mapping.lateness_s(self._ticks * self._clock.tick_s + step_s, arrival)
        if self._reconnected:
            if step <= 0 or abs(lateness_s) > JUMP_S:
                return self._restart(packet, arrival)
        elif -JUMP_S < step_s <= 0:
            self._tally.repeated_packets += 1
            return []
        elif step <= 0 or lateness_s < -JUMP_S:
            return self._doubt(packet, arrival)
        return self._accept(packet, arrival, step)

    def flush(self) -> list[Chunk]:
        """Whatever is still held back."""
        return self._mapping.flush()

    def _ticks_between(self, earlier: int, later: int, *, about_s: float = 0.0) -> int:
        """Of all the steps that a wrapping counter allows, the one nearest to `about_s`."""
        span = 1 << self._clock.bits
        expected = round(about_s / self._clock.tick_s)
        return (later - earlier - expected + span // 2) % span - span // 2 + expected

    def _doubt(self, packet: Packet, arrival: float) -> list[Chunk]:
        """One impossible stamp is a bad packet. Two that agree are a clock that was set."""
        if self._suspect:
            step = self._ticks_between(self._suspect[0].stamp, packet.stamp)
            if 0 < step * self._clock.tick_s < JUMP_S:
                self._tally.malformed_packets -= 1
                return self._restart(*self._suspect) + self._accept(packet, arrival, step)
        self._suspect = packet, arrival
        self._tally.malformed_packets += 1
        return []

    def _restart(self, packet: Packet, arrival: float) -> list[Chunk]:
        held = self._mapping.restart()
        self._spacing.restart()
        self._ticks = 0
        return held + self._accept(packet, arrival, 0)

    def _accept(self, packet: Packet, arrival: float, step: int) -> list[Chunk]:
        self._ticks += step
        self._stamp, self._arrival = packet.stamp, arrival
        self._reconnected, self._suspect = False, None
        times, lost = self._spacing.spread(self._ticks * self._clock.tick_s, len(packet.values))
        self._tally.lost_samples += lost
        return self._mapping.add(Chunk(times, packet.values), arrival)


class _Spacing:
    """Gives every sample of a packet a time on the sensor's clock, from the packet's one stamp."""

    def __init__(self, clock: DeviceClock, rate_hz: float) -> None:
        self._clock = clock
        self._nominal_s = self._period_s = 1 / rate_hz
        self._periods: deque[float] = deque(maxlen=64)
        self._previous: tuple[float, int] | None = None
        self._end = 0.0

    def restart(self) -> None:
        self._previous = None

    def spread(self, stamp_s: float, count: int) -> tuple[NDArray[np.float64], int]:
        """The times of `count` samples, and how many were lost before them."""
        stamps_first = self._clock.stamps == "first"
        previous, self._previous = self._previous, (stamp_s, count)
        if previous:
            self._measure(stamp_s - previous[0], previous[1] if stamps_first else count)
        period_s = self._period_s
        end = stamp_s + (count - 1) * period_s if stamps_first else stamp_s
        excess_s = end - self._end - count * period_s
        lost = 0
        if previous and excess_s < period_s * max(0.5, 0.02 * count):
            if abs(excess_s) < 1.5 * self._clock.tick_s:
                end -= 0.875 * excess_s  # a coarse clock's rounding is not the sensor's jitter
            period_s = max(end - self._end, 0.0) / count
        elif previous:
            lost = round(excess_s / period_s)
        self._end = max(end, self._end) if previous else end
        return self._end - period_s * np.arange(count - 1, -1, -1.0), lost

    def _measure(self, step_s: float, count: int) -> None:
        """The mean period of recent packets, leaving out the steps that span a loss."""
        if abs(step_s / count / self._nominal_s - 1) > MAX_RATE_ERROR:
            return
        self._periods.append(step_s / count)
        usual_s = statistics.median_low(self._periods)
        limit_s = 0.02 * usual_s + self._clock.tick_s / count
        self._period_s = statistics.fmean(p for p in self._periods if abs(p - usual_s) <= limit_s)


class _HostMapping:
    """Adds an offset that follows the least delay of recent packets, too slowly to bend time."""

    def __init__(self) -> None:
        self._held: list[tuple[Chunk, float]] = []
        self._floor: deque[tuple[float, float]] = deque()  # (arrival, lag), both rising
        self._offset: float | None = None
        self._device_end = 0.0
        self._host_end = -math.inf

    def lateness_s(self, device_s: float, arrival: float) -> float:
        """How much later than the promptest recent packet this one came."""
        return arrival - device_s - self._floor[0][1]

    def restart(self) -> list[Chunk]:
        """Forget the sensor's clock. Returns what was held back."""
        held = self.flush()
        self._floor.clear()
        self._offset = None
        return held

    def add(self, chunk: Chunk, arrival: float) -> list[Chunk]:
        lag = arrival - float(chunk.times[-1])
        while self._floor and self._floor[-1][1] >= lag:
            self._floor.pop()
        self._floor.append((arrival, lag))
        while self._floor[0][0] < arrival - FLOOR_S:
            self._floor.popleft()
        self._held.append((chunk, arrival))
        oldest, held_since = self._held[0]
        anchoring = self._offset is None or oldest.times[0] - self._device_end > JUMP_S
        return [] if anchoring and arrival - held_since < ANCHOR_S else self.flush()

    def flush(self) -> list[Chunk]:
        held, self._held = self._held, []
        mapped = [self._to_host(chunk) for chunk, _ in held]
        return [chunk for chunk in mapped if len(chunk.times)]

    def _to_host(self, chunk: Chunk) -> Chunk:
        target = self._floor[0][1]
        if self._offset is None:
            self._device_end = float(chunk.times[0])
            self._offset = max(target, self._host_end + 0.01 - self._device_end)
        reach = MAX_SLEW * np.maximum(chunk.times - self._device_end, 0.0)
        offsets = self._offset + np.clip(target - self._offset, -reach, reach)
        times = chunk.times + offsets
        fresh = times > self._host_end  # only stamps that contradict each other fail this
        self._offset, self._device_end = float(offsets[-1]), float(chunk.times[-1])
        self._host_end = max(self._host_end, float(times[-1]))
        return Chunk(times[fresh], chunk.values[fresh])
