"""What all emulated sensors share: a signal, a clock, and a radio link that can misbehave."""

import asyncio
import itertools
import math
import time

import numpy as np

G = 9.80665
BATTERY_SERVICE = "0000180f-0000-1000-8000-00805f9b34fb"
BATTERY_LEVEL = "00002a19-0000-1000-8000-00805f9b34fb"
RAMP_STEP, RAMP_LENGTH = 0.05, 500
RESTING = (-3.0, 9.3, 0.5, -1.0, 2.0)
_serials = itertools.count(1)


def ramp(numbers):
    """Samples (n, 6) in m/s² and rad/s, each with its own number in the first channel."""
    counting = numbers % RAMP_LENGTH * RAMP_STEP
    return np.column_stack([counting, np.tile(RESTING, (len(numbers), 1))])


def ramp_steps(values):
    """How many samples on from the one before each sample is: 1 unless lost or repeated."""
    return np.diff(np.round(values[:, 0] / RAMP_STEP)) % RAMP_LENGTH


def int16(values):
    return np.clip(np.round(values), -32768, 32767).astype("<i2").tobytes()


class Device:
    """Any Bluetooth device. Keywords override the attributes of the class."""

    name = "Headphones"
    services = {BATTERY_SERVICE: {BATTERY_LEVEL: "read"}}  # noqa: RUF012
    advertised_services = manufacturers = ()
    rssi = -60
    in_reach = True
    refuses_connections = 0
    write_error = None
    pairing_helps = False
    pairings = 0
    mtu = stated_mtu = 247
    battery = 80

    samples_uuid = None
    rate_hz = 100
    per_packet = 1
    streaming = False
    silent = False
    first_samples_s = 0.0
    signal = staticmethod(ramp)
    last_sample = math.inf
    clock_s = 1000.0  # at sample 0
    rate_error = 0.0  # of the samples against the device's own clock
    speed = 1.0
    interval_s = 0.03  # packets leave in bunches, this far apart
    away_s = None  # how far the clock moves in its first pause, if pauses are not in real time
    drops_at = ()  # sample numbers

    def __init__(self, **changes):
        self.address = "D4:22:CD:00:{:02X}:{:02X}".format(*divmod(next(_serials), 256))
        self.commands = []
        self.connected = False
        self.connections = 0
        self.next_sample = 0
        self.sent_samples = 0
        self._left_at = None
        for name, value in changes.items():
            assert hasattr(self, name), name
            setattr(self, name, value)

    def air(self, notifications):
        """What arrives of one packet's notifications."""
        return notifications

    def read(self, uuid):
        return bytes([self.battery])

    def write(self, uuid, data):
        raise NotImplementedError

    def encode(self, values, times_s):
        """The notifications for samples (n, 6) taken at `times_s` on the device's clock."""
        raise NotImplementedError

    def connect(self, notify, *, hang_up):
        self.notify, self._hang_up = notify, hang_up
        self.connected = True
        self.connections += 1
        self._sending = asyncio.create_task(self._send())

    def disconnect(self):
        self.connected = False
        self._sending.cancel()

    async def _send(self):
        while True:
            while not self.streaming:
                await asyncio.sleep(0.002)
            await asyncio.sleep(self.first_samples_s)
            await self._stream(self.rate_hz)

    async def _stream(self, rate_hz):
        true_hz = rate_hz * (1 + self.rate_error)
        began = time.perf_counter()
        if self._left_at:
            away_s = began - self._left_at if self.away_s is None else self.away_s
            self.next_sample += math.ceil(away_s * true_hz)
            self.away_s = self.away_s and 0.0
        first = self.next_sample
        while self.streaming and self.rate_hz == rate_hz:
            self._left_at = time.perf_counter()
            due = first + (self._left_at - began) * true_hz * self.speed
            # The cap keeps a late wake-up from flooding the bus.
            due = min(due, self.last_sample, self.next_sample + 100 * self.per_packet)
            while self.next_sample + self.per_packet <= due and self.connected:
                self._send_packet(true_hz)
            await asyncio.sleep(self.interval_s)

    def _send_packet(self, true_hz):
        numbers = self.next_sample + np.arange(self.per_packet)
        self.next_sample += self.per_packet
        if not self.silent:
            for data in self.air(
                self.encode(self.signal(numbers), self.clock_s + numbers / true_hz)
            ):
                self.notify(self.samples_uuid, data)
            self.sent_samples += self.per_packet
        if any(number in numbers for number in self.drops_at):
            self._hang_up()
