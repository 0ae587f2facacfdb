"""One sensor over time: find it, start it, decode what it sends, and reconnect when it fails."""

import asyncio
import contextlib
import dataclasses
import itertools
from collections import deque
from collections.abc import Callable, Iterator

import numpy as np

from lye_drivers.ble.adapter import ADAPTER, find, find_again
from lye_drivers.ble.link import ATT_HEADER_BYTES, MAY_BE_HELD, BleakLink, explained, needs_pairing
from lye_drivers.ble.sensor import FoundSensor, Sensor
from lye_drivers.ble.sensors import families
from lye_drivers.ble.timing import ArrivalTiming, StampedTiming, Tally
from lye_drivers.source import Battery, Channel, Notice, SourceError, Stream

FIRST_RETRY_S, LONGEST_RETRY_S = 0.05, 4.0
TICK_S = 0.25
BATTERY_EVERY_S = 60.0
STOP_S = 4.0
ATTEMPTS = 3  # a refusal, or a service that is missing, may be gone on a new connection
DISCONNECT_S = 0.2  # BlueZ confirms a disconnection only seconds after it is asked
MAX_REASONS = 5  # told in one outage
ACCELERATION = tuple(Channel(f"acc_{axis}", "m/s^2", "acceleration") for axis in "xyz")
ANGULAR_VELOCITY = tuple(Channel(f"gyr_{axis}", "rad/s", "angular-velocity") for axis in "xyz")
IMPOSSIBLE = 1000.0  # m/s² or rad/s: six times the widest range of any sensor
FIRST_QUIET_S, LONGEST_QUIET_S = 10.0, 300.0
OLD_S = 3.0
LASTING_S = 10.0  # how long samples must stay old: a backlog that is being caught up is no fault


class SampleAge:
    """For how long a sensor has kept delivering, while even its newest samples are seconds old."""

    def __init__(self) -> None:
        self.old_for_s = 0.0
        self._old_since = np.inf

    def add(self, taken: float, arrival: float) -> None:
        """Note the newest sample, with both times on the host's clock."""
        # An age that hovers about the limit is one spell, not many.
        is_old = arrival - taken > (OLD_S / 2 if self.old_for_s else OLD_S)
        self._old_since = min(self._old_since, arrival) if is_old else np.inf
        self.old_for_s = max(arrival - self._old_since, 0.0)


class PacketDecoder:
    """From a sensor's notifications to streams, chunks and warnings, across its connections."""

    def __init__(self, name: str, family: type[Sensor], put: Callable[..., None]) -> None:
        self._name = name
        self._put = put
        self._channels = ACCELERATION + (ANGULAR_VELOCITY if family.gyroscope else ())
        self._tally, self._told = Tally(), Tally()
        self._timing = (
            StampedTiming(family.clock, self._tally) if family.clock else ArrivalTiming(self._tally)
        )
        self.age = SampleAge()
        self._opening: tuple[Stream | Notice, ...] = ()
        self._quiet_s, self._quiet_until = FIRST_QUIET_S, -np.inf

    def begin(self, *, rate_hz: float, description: str) -> None:
        """A new connection. It is announced with its first samples."""
        self._timing.begin(rate_hz)
        self._opening = (
            Stream(self._name, self._channels, float(rate_hz), "IMU"),
            Notice("connected", f"Connected to {description} at {rate_hz:g} Hz."),
        )

    def receive(self, sensor: Sensor, data: bytes, arrival: float) -> int:
        """Take one notification. Returns how many new samples it held."""
        rejected = self._rejected()
        try:
            packet = sensor.decode(data)
            if packet and np.abs(packet.values).max() > IMPOSSIBLE:
                raise ValueError("no sensor measures that much")
        except ValueError:
            packet = None
            self._tally.malformed_packets += 1
        if packet:
            opening, self._opening = self._opening, ()
            chunks = self._timing.add(packet, arrival)
            self._put(*opening, *chunks)
            if chunks:
                self.age.add(float(chunks[-1].times[-1]), arrival)
        self._warn(arrival)
        return len(packet.values) if packet and self._rejected() <= rejected else 0

    def end(self) -> None:
        """The connection is over: pass on what was held back."""
        self._put(*self._timing.flush())

    def _rejected(self) -> int:
        return self._tally.repeated_packets + self._tally.malformed_packets

    def _warn(self, now: float) -> None:
        """Give the totals when they have grown, less and less often."""
        if now < self._quiet_until or self._tally == self._told:
            return
        totals = dataclasses.asdict(self._tally).items()
        message = ", ".join(f"{kind.replace('_', ' ')}: {n}" for kind, n in totals if n)
        advice = " Bring the computer closer to the sensor." if self._tally.lost_samples else ""
        self._put(Notice("warning", f"Bluetooth so far, {message}.{advice}"))
        self._told = dataclasses.replace(self._tally)
        self._quiet_until = now + self._quiet_s
        self._quiet_s = min(2 * self._quiet_s, LONGEST_QUIET_S)


class SensorConnection:
    """Hands everything from one sensor to `put`."""

    def __init__(self, name: str, put: Callable[..., None]) -> None:
        self._name = name
        self._put = put
        self._address: str | None = None
        self._decoder: PacketDecoder | None = None
        self._link: BleakLink | None = None
        self._sensor: Sensor | None = None
        self._disconnecting: asyncio.Task[None] | None = None
        self._has_streamed = self._streaming = False
        self._has_paired = self._failed_to_stream = self._reconnected_as_late = False
        self._new_samples = self._slow_connections = 0
        self._cut_short = False
        self._if_not_stopped = ""

    async def run(self, *, until: asyncio.Event) -> str:
        """Stream until the event is set. Raises `SourceError` for a lasting fault at the start.

        Returns what the user must do about a sensor that could not be stopped, if anything.
        """
        self._put(Notice("waiting", f"Looking for the Bluetooth sensor {self._name}."))
        working = asyncio.create_task(self._keep_connected())
        closing = asyncio.create_task(until.wait())
        await asyncio.wait((working, closing), return_when=asyncio.FIRST_COMPLETED)
        closing.cancel()
        working.cancel()
        try:
            with contextlib.suppress(asyncio.CancelledError):
                await working
        finally:
            await self._disconnect()
            if self._address:
                del ADAPTER.claimed[self._address]
        return self._if_not_stopped

    async def _keep_connected(self) -> None:
        retry_s, refusals = FIRST_RETRY_S, 0
        told: set[str] = set()
        while True:
            try:
                with _stray_cancellation_as_error():
                    await self._stream()
            except Exception as error:  # someone is on the belt: no error may end the attempts
                fault = explained(error)
                if isinstance(fault, SourceError) and not self._has_streamed:
                    refusals += 1
                    if refusals == ATTEMPTS or not self._link:
                        raise fault from None
                if needs_pairing(error):
                    await self._pair_once()
                reason = str(fault)
            self._failed_to_stream = not self._streaming
            if self._decoder:
                self._decoder.end()
            if self._streaming:
                self._put(Notice("lost", f"{reason} Reconnecting."))
                self._streaming, retry_s, told = False, FIRST_RETRY_S, set()
            elif reason not in told and len(told) < MAX_REASONS:
                self._put(Notice("waiting", f"{reason} Still trying."))
                told.add(reason)
            await self._disconnect()
            await asyncio.sleep(retry_s)
            retry_s = min(2 * retry_s, LONGEST_RETRY_S)

    async def _pair_once(self) -> None:
        if self._link and not self._has_paired:
            self._has_paired = True
            # The next attempt shows whether it worked.
            with contextlib.suppress(Exception), _stray_cancellation_as_error():
                await self._link.pair()

    async def _stream(self) -> None:
        """One connection, from the search to the error that ends it."""
        if self._disconnecting:
            await asyncio.wait([self._disconnecting])
        seen = await (find_again(self._address) if self._address else self._claim())
        link = self._link = BleakLink(seen.device, rediscover=self._failed_to_stream)
        async with ADAPTER.turn_to_connect():
            await link.connect()
        family = _family_of(link, seen)
        sensor = self._sensor = family()
        await link.subscribe_to_samples(family.samples_uuid)
        rate_hz = await sensor.start(link)
        self._decoder = self._decoder or PacketDecoder(self._name, family, self._put)
        self._decoder.begin(rate_hz=rate_hz, description=str(seen))
        self._deliver(link, sensor, self._decoder)
        battery = asyncio.create_task(self._report_battery(link, sensor))
        try:
            await self._await_first_samples(link, sensor)
            await self._watch(link, sensor, rate_hz, self._decoder.age)
        finally:
            battery.cancel()

    async def _claim(self) -> FoundSensor:
        seen = await find(self._name)
        if other := ADAPTER.claimed.get(seen.address):
            raise SourceError(f"{seen} is in use as ble:{other} already. Name each sensor once.")
        ADAPTER.claimed[seen.address] = self._name
        self._address = seen.address
        return seen

    def _deliver(self, link: BleakLink, sensor: Sensor, decoder: PacketDecoder) -> None:
        # The reported MTU may be understated, so only a packet that fills it proves it too small.
        cut_length = link.mtu - ATT_HEADER_BYTES if link.mtu < sensor.min_mtu else None
        self._new_samples, self._cut_short = 0, False

        def receive(data: bytes, arrival: float) -> None:
            if len(data) == cut_length:
                self._cut_short = True
            elif count := decoder.receive(sensor, data, arrival):
                self._has_streamed = self._streaming = True
                self._new_samples += count

        link.deliver_samples(receive)

    async def _tick(self, link: BleakLink, sensor: Sensor) -> int:
        """Wait, and return how many samples came. Counting ticks never blames a stalled host."""
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(TICK_S):
                await link.dropped.wait()
            raise ConnectionError("The connection dropped.")
        if self._cut_short:
            raise SourceError(
                f"The Bluetooth packet size (MTU) is {link.mtu} bytes, and this sensor needs "
                f"{sensor.min_mtu}. Use a Bluetooth 4.2 or newer adapter with a current driver."
            )
        count, self._new_samples = self._new_samples, 0
        return count

    async def _await_first_samples(self, link: BleakLink, sensor: Sensor) -> None:
        limit_s = sensor.first_samples_s
        for ticks in range(round(limit_s / TICK_S)):
            if await self._tick(link, sensor):
                return
            if ticks == round(sensor.silence_s / TICK_S):
                message = f"Connected. This sensor can take up to {limit_s:g} s to start sending."
                self._put(Notice("waiting", message))
        raise ConnectionError(f"The sensor sent no usable samples for {limit_s:g} s.")

    async def _watch(self, link: BleakLink, sensor: Sensor, rate_hz: float, age: SampleAge) -> None:
        """Raise once the connection has ended, or a new one would do better."""
        silent_ticks = round(sensor.silence_s / TICK_S)
        # Long enough for a silence that is allowed never to halve the rate.
        span = 3 * silent_ticks
        counts: deque[int] = deque(maxlen=span)
        for ticks in itertools.count(1):
            counts.append(await self._tick(link, sensor))
            if len(counts) >= silent_ticks and not any(list(counts)[-silent_ticks:]):
                raise ConnectionError(
                    f"The sensor sent no usable samples for {sensor.silence_s:g} s."
                )
            arriving_hz = sum(counts) / (span * TICK_S)
            if arriving_hz >= rate_hz / 2:
                self._slow_connections = 0
            # Ever more patient, for a sensor may be unable to do better.
            elif ticks >= span * 2**self._slow_connections:
                self._slow_connections += 1
                raise ConnectionError(
                    f"Only {arriving_hz:.0f} of the sensor's {rate_hz:g} samples a second arrive."
                )
            # Once in a spell: if a new connection does not help, more would only lose samples.
            self._reconnected_as_late &= age.old_for_s > 0
            if age.old_for_s > LASTING_S and not self._reconnected_as_late:
                self._reconnected_as_late = True
                raise ConnectionError("The sensor's samples keep arriving late.")

    async def _report_battery(self, link: BleakLink, sensor: Sensor) -> None:
        while True:
            with contextlib.suppress(Exception):  # never worth a stream
                percent = await sensor.battery_percent(link)
                if percent is not None and 0 <= percent <= 100:
                    self._put(Battery(float(percent)))
            await asyncio.sleep(BATTERY_EVERY_S)

    async def _disconnect(self) -> None:
        """Stop the sensor and disconnect. If this is cancelled, calling it again finishes it."""
        if self._link and self._sensor:
            self._if_not_stopped = self._sensor.if_not_stopped or self._if_not_stopped
            # It may be out of reach.
            with contextlib.suppress(Exception), _stray_cancellation_as_error():
                async with asyncio.timeout(STOP_S):
                    await self._sensor.stop(self._link)
                self._if_not_stopped = ""
        if self._link:
            self._disconnecting = asyncio.create_task(self._link.disconnect())
        self._link = self._sensor = None
        if self._disconnecting:
            await asyncio.wait([self._disconnecting], timeout=DISCONNECT_S)


@contextlib.contextmanager
def _stray_cancellation_as_error() -> Iterator[None]:
    """bleak raises CancelledError if Windows cancels an operation. That is no order to stop."""
    try:
        yield
    except asyncio.CancelledError:
        if (task := asyncio.current_task()) and task.cancelling():
            raise
        raise ConnectionError("The connection failed (the system cancelled it).") from None


def _family_of(link: BleakLink, seen: FoundSensor) -> type[Sensor]:
    """By its services, since names can be changed."""
    for family in families():
        if link.has(family.service):
            return family
    if seen.model:
        raise SourceError(
            f"{seen} looks like a {seen.model} but lacks its data service. {MAY_BE_HELD} "
            "Otherwise update its firmware."
        )
    models = ", ".join(model for family in families() for model in family.models)
    raise SourceError(f"{seen} is not a supported sensor. Use one of these: {models}.")
