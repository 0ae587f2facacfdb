"""The life of one sensor: find it, start it, watch it, stop it, and do it all again."""

import asyncio
import contextlib
from collections.abc import Iterator

from lye_drivers.ble.faults import explained, mtu_too_small
from lye_drivers.ble.feed import Feed
from lye_drivers.ble.finding import find, find_again
from lye_drivers.ble.link import ATT_HEADER_BYTES, BleakLink
from lye_drivers.ble.outbox import Outbox
from lye_drivers.ble.radio import RADIO, Sighting
from lye_drivers.ble.sensor import Sensor
from lye_drivers.ble.sensors import families
from lye_drivers.source import Battery, Notice, SourceError

FIRST_RETRY_S, LONGEST_RETRY_S = 0.05, 4.0
TICK_S = 0.25
BATTERY_EVERY_S = 60.0
STOP_S = 2.0
HANG_UP_S = 0.2  # BlueZ confirms a disconnection only seconds after it is asked
MAX_REASONS = 5  # told in one outage


class Connection:
    def __init__(self, name: str, outbox: Outbox) -> None:
        self._name = name
        self._outbox = outbox
        self._address: str | None = None
        self._feed: Feed | None = None
        self._link: BleakLink | None = None
        self._sensor: Sensor | None = None
        self._disconnecting: asyncio.Task[None] | None = None
        self._has_streamed = self._streaming = False
        self._quiet_ticks = 0
        self._cut_short = False

    async def run(self, *, until: asyncio.Event) -> None:
        """Stream until the event is set. Raises `SourceError` for a lasting fault at the start."""
        self._outbox.put(Notice("waiting", f"Looking for the Bluetooth sensor {self._name}."))
        working = asyncio.create_task(self._keep_connected())
        closing = asyncio.create_task(until.wait())
        await asyncio.wait((working, closing), return_when=asyncio.FIRST_COMPLETED)
        closing.cancel()
        working.cancel()
        try:
            with contextlib.suppress(asyncio.CancelledError):
                await working
        finally:
            await self._hang_up()
            if self._address:
                del RADIO.claimed[self._address]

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
            if self._feed:
                self._feed.end()
            if self._streaming:
                self._outbox.put(Notice("lost", f"{reason} Reconnecting."))
                self._streaming, retry_s, told = False, FIRST_RETRY_S, set()
            elif reason not in told and len(told) < MAX_REASONS:
                self._outbox.put(Notice("waiting", f"{reason} Still trying."))
                told.add(reason)
            await self._hang_up()
            await asyncio.sleep(retry_s)
            retry_s = min(2 * retry_s, LONGEST_RETRY_S)

    async def _stream(self) -> None:
        """One connection, from the search to the error that ends it."""
        if self._disconnecting:
            await asyncio.wait([self._disconnecting])
        seen = await (find_again(self._address) if self._address else self._claim())
        link = self._link = BleakLink(seen.device)
        async with RADIO.turn_to_connect():
            await link.connect()
        family = _family_of(link, seen)
        sensor = self._sensor = family()
        await link.subscribe_to_samples(family.samples_uuid)
        rate_hz = await sensor.start(link)
        feed = self._feed = self._feed or Feed(self._name, family, self._outbox)
        feed.begin(rate_hz=rate_hz, description=str(seen))
        self._deliver(link, sensor, feed)
        battery = asyncio.create_task(self._report_battery(link, sensor))
        try:
            await self._watch(link, sensor)
        finally:
            battery.cancel()

    async def _claim(self) -> Sighting:
        seen = await find(self._name)
        if other := RADIO.claimed.get(seen.address):
            raise SourceError(f"{seen} is in use as ble:{other} already. Name each sensor once.")
        RADIO.claimed[seen.address] = self._name
        self._address = seen.address
        return seen

    def _deliver(self, link: BleakLink, sensor: Sensor, feed: Feed) -> None:
        # The reported MTU may be understated, so only a packet that fills it proves it too small.
        cut_length = link.mtu - ATT_HEADER_BYTES if link.mtu < sensor.min_mtu else None
        self._quiet_ticks, self._cut_short = 0, False

        def receive(data: bytes, arrival: float) -> None:
            if len(data) == cut_length:
                self._cut_short = True
            elif feed.receive(sensor, data, arrival):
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
            raise mtu_too_small(link.mtu, needed=sensor.min_mtu)
        raise ConnectionError(f"The sensor sent no usable samples for {sensor.silence_s:g} s.")

    async def _report_battery(self, link: BleakLink, sensor: Sensor) -> None:
        while True:
            with contextlib.suppress(Exception):  # never worth a stream
                percent = await sensor.battery_percent(link)
                if percent is not None and 0 <= percent <= 100:
                    self._outbox.put(Battery(float(percent)))
            await asyncio.sleep(BATTERY_EVERY_S)

    async def _hang_up(self) -> None:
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
            await asyncio.wait([self._disconnecting], timeout=HANG_UP_S)


@contextlib.contextmanager
def _stray_cancellation_as_error() -> Iterator[None]:
    """bleak raises CancelledError if Windows cancels an operation. That is no order to stop."""
    try:
        yield
    except asyncio.CancelledError:
        if (task := asyncio.current_task()) and task.cancelling():
            raise
        raise ConnectionError("The connection failed (the system cancelled it).") from None


def _family_of(link: BleakLink, seen: Sighting) -> type[Sensor]:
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
