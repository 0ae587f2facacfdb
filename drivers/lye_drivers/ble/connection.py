"""One sensor over time: find it, start it, decode what it sends, and reconnect when it fails."""

import asyncio
import contextlib
import dataclasses
from collections.abc import Callable, Iterator

import numpy as np

from lye_drivers.ble.adapter import ADAPTER, find, find_again
from lye_drivers.ble.counting import CountedTiming
from lye_drivers.ble.link import ATT_HEADER_BYTES, BleakLink, explained
from lye_drivers.ble.sensor import FoundSensor, Sensor
from lye_drivers.ble.sensors import families
from lye_drivers.ble.timing import StampedTiming, Tally
from lye_drivers.source import Battery, Channel, Notice, SourceError, Stream

FIRST_RETRY_S, LONGEST_RETRY_S = 0.05, 4.0
TICK_S = 0.25
BATTERY_EVERY_S = 60.0
STOP_S = 2.0
DISCONNECT_S = 0.2  # BlueZ confirms a disconnection only seconds after it is asked
MAX_REASONS = 5  # told in one outage
ACCELERATION = tuple(Channel(f"acc_{axis}", "m/s^2", "acceleration") for axis in "xyz")
ANGULAR_VELOCITY = tuple(Channel(f"gyr_{axis}", "rad/s", "angular-velocity") for axis in "xyz")
IMPOSSIBLE = 1000.0  # m/s² or rad/s: six times the widest range of any sensor
FIRST_QUIET_S, LONGEST_QUIET_S = 10.0, 300.0


class PacketDecoder:
    """From a sensor's notifications to streams, chunks and warnings, across its connections."""

    def __init__(self, name: str, family: type[Sensor], put: Callable[..., None]) -> None:
        self._name = name
        self._put = put
        self._channels = ACCELERATION + (ANGULAR_VELOCITY if family.gyroscope else ())
        self._tally, self._told = Tally(), Tally()
        self._timing = (
            StampedTiming(family.clock, self._tally) if family.clock else CountedTiming(self._tally)
        )
        self._opening: tuple[Stream | Notice, ...] = ()
        self._quiet_s, self._quiet_until = FIRST_QUIET_S, -np.inf

    def begin(self, *, rate_hz: float, description: str) -> None:
        """A new connection. It is announced with its first samples."""
        self._timing.begin(rate_hz)
        self._opening = (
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
            opening, self._opening = self._opening, ()
            self._put(*opening, *self._timing.add(packet, arrival))
        self._warn(arrival)
        return packet is not None and self._rejected() <= rejected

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
        self._quiet_ticks = 0
        self._cut_short = False

    async def run(self, *, until: asyncio.Event) -> None:
        """Stream until the event is set. Raises `SourceError` for a lasting fault at the start."""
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

    async def _keep_connected(self) -> None:
        retry_s = FIRST_RETRY_S
        told: set[str] = set()
        while True:
            try:
                with _stray_cancellation_as_error():
                    await self._stream()
            except Exception as error:  # someone is on the belt: no error may end the attempts
                fault = explained(error)
                if isinstance(fault, SourceError) and not self._has_streamed:
                    raise fault from None
                reason = str(fault)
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

    async def _stream(self) -> None:
        """One connection, from the search to the error that ends it."""
        if self._disconnecting:
            await asyncio.wait([self._disconnecting])
        seen = await (find_again(self._address) if self._address else self._claim())
        link = self._link = BleakLink(seen.device)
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
            await self._watch(link, sensor)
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
        self._quiet_ticks, self._cut_short = 0, False

        def receive(data: bytes, arrival: float) -> None:
            if len(data) == cut_length:
                self._cut_short = True
            elif decoder.receive(sensor, data, arrival):
                self._has_streamed = self._streaming = True
                self._quiet_ticks = 0

        link.deliver_samples(receive)

    async def _watch(self, link: BleakLink, sensor: Sensor) -> None:
        """Raise why the stream has ended. Counting ticks, it never blames a stalled host."""
        while self._quiet_ticks * TICK_S < sensor.silence_s and not self._cut_short:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(TICK_S):
                    await link.dropped.wait()
                raise ConnectionError("The connection dropped.")
            self._quiet_ticks += 1
        if self._cut_short:
            raise SourceError(
                f"The Bluetooth packet size (MTU) is {link.mtu} bytes, and this sensor needs "
                f"{sensor.min_mtu}. Use a Bluetooth 4.2 or newer adapter with a current driver."
            )
        raise ConnectionError(f"The sensor sent no usable samples for {sensor.silence_s:g} s.")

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
            # It may be out of reach.
            with contextlib.suppress(Exception), _stray_cancellation_as_error():
                async with asyncio.timeout(STOP_S):
                    await self._sensor.stop(self._link)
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
            f"{seen} looks like a {seen.model} but lacks its data service. Update its firmware."
        )
    models = ", ".join(model for family in families() for model in family.models)
    raise SourceError(f"{seen} is not a supported sensor. Use one of these: {models}.")
