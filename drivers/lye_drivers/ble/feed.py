"""From one sensor's notifications to streams, chunks and warnings, across its connections."""

import dataclasses

import numpy as np

from lye_drivers.ble.counting import CountedTiming
from lye_drivers.ble.outbox import Outbox
from lye_drivers.ble.sensor import Sensor
from lye_drivers.ble.timing import StampedTiming, Tally
from lye_drivers.source import Channel, Notice, Stream

ACCELERATION = tuple(Channel(f"acc_{axis}", "m/s^2", "acceleration") for axis in "xyz")
ANGULAR_VELOCITY = tuple(Channel(f"gyr_{axis}", "rad/s", "angular-velocity") for axis in "xyz")
IMPOSSIBLE = 1000.0  # m/s² or rad/s: six times the widest range of any sensor
FIRST_QUIET_S, LONGEST_QUIET_S = 10.0, 300.0


class Feed:
    def __init__(self, name: str, family: type[Sensor], outbox: Outbox) -> None:
        self._name = name
        self._outbox = outbox
        self._channels = ACCELERATION + (ANGULAR_VELOCITY if family.gyroscope else ())
        self._tally, self._told = Tally(), Tally()
        self._timing = (
            StampedTiming(family.clock, self._tally) if family.clock else CountedTiming(self._tally)
        )
        self._greeting: tuple[Stream | Notice, ...] = ()
        self._quiet_s, self._quiet_until = FIRST_QUIET_S, -np.inf

    def begin(self, *, rate_hz: float, description: str) -> None:
        """A new connection. It is announced with its first samples."""
        self._timing.begin(rate_hz)
        self._greeting = (
            Stream(self._name, self._channels, float(rate_hz), "IMU"),
            Notice("connected", f"Connected to {description} at {rate_hz:g} Hz."),
        )

    def receive(self, sensor: Sensor, data: bytes, arrival: float) -> bool:
        """Take one notification. Returns whether it held new samples."""
        rejected = self._rejected()
        try:
            packet = sensor.decode(data)
            if packet and np.abs(packet.values).max() > IMPOSSIBLE:
                raise ValueError("no sensor measures that much")
        except ValueError:
            packet = None
            self._tally.malformed_packets += 1
        if packet:
            greeting, self._greeting = self._greeting, ()
            self._outbox.put(*greeting, *self._timing.add(packet, arrival))
        self._warn(arrival)
        return packet is not None and self._rejected() <= rejected

    def end(self) -> None:
        """The connection is over: pass on what was held back."""
        self._outbox.put(*self._timing.flush())

    def _rejected(self) -> int:
        return self._tally.repeated_packets + self._tally.malformed_packets

    def _warn(self, now: float) -> None:
        """Give the totals when they have grown, less and less often."""
        if now < self._quiet_until or self._tally == self._told:
            return
        totals = dataclasses.asdict(self._tally).items()
        message = ", ".join(f"{kind.replace('_', ' ')}: {n}" for kind, n in totals if n)
        advice = " Bring the computer closer to the sensor." if self._tally.lost_samples else ""
        self._outbox.put(Notice("warning", f"Bluetooth so far, {message}.{advice}"))
        self._told = dataclasses.replace(self._tally)
        self._quiet_until = now + self._quiet_s
        self._quiet_s = min(2 * self._quiet_s, LONGEST_QUIET_S)
