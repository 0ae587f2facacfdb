"""One connection to one device, through bleak."""

import asyncio
import contextlib
from collections import deque
from collections.abc import Callable

from bleak import BleakClient
from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.device import BLEDevice
from bleak.exc import BleakCharacteristicNotFoundError

from lye_drivers.clock import host_time

CONNECT_S = 20.0
OPERATION_S = 10.0
REPLY_S = 3.0
ATT_HEADER_BYTES = 3


class BleakLink:
    """A `Link` in which nothing waits for ever."""

    def __init__(self, device: BLEDevice) -> None:
        self.dropped = asyncio.Event()
        self._client = BleakClient(device, lambda _: self.dropped.set(), timeout=CONNECT_S)
        self._samples_uuid = ""
        self._question: Callable[[str, bytes], None] | None = None
        self._receiver: Callable[[bytes, float], None] | None = None
        self._early: deque[tuple[bytes, float]] = deque()  # bounded by the time a command may take

    async def connect(self) -> None:
        await self._client.connect()
        self.dropped.clear()  # bleak may have needed several tries

    async def disconnect(self) -> None:
        """Needed after a drop too, or bleak keeps a file descriptor. Never raises."""
        self._receiver = lambda data, arrival: None
        with contextlib.suppress(Exception):
            await asyncio.wait_for(self._client.disconnect(), OPERATION_S)

    async def subscribe_to_samples(self, uuid: str) -> None:
        self._samples_uuid = uuid
        await self.subscribe(uuid)

    def deliver_samples(self, receiver: Callable[[bytes, float], None]) -> None:
        """Pass on each notification with its arrival time, from the last command onwards."""
        self._receiver = receiver
        while self._early:
            receiver(*self._early.popleft())

    @property
    def mtu(self) -> int:
        """BlueZ before 5.62 gives 23 whatever it is. The client's `mtu_size` always does."""
        samples = self._characteristic(self._samples_uuid)
        return samples.max_write_without_response_size + ATT_HEADER_BYTES

    def has(self, uuid: str) -> bool:
        services = self._client.services
        return bool(services.get_service(uuid) or services.get_characteristic(uuid))

    async def subscribe(self, uuid: str) -> None:
        async with asyncio.timeout(OPERATION_S):
            await self._client.start_notify(self._characteristic(uuid), self._on_notification)

    async def read(self, uuid: str) -> bytes:
        async with asyncio.timeout(OPERATION_S):
            return bytes(await self._client.read_gatt_char(self._characteristic(uuid)))

    async def write(self, uuid: str, command: bytes) -> None:
        self._early.clear()
        target = self._characteristic(uuid)
        async with asyncio.timeout(OPERATION_S):
            await self._client.write_gatt_char(target, command, "write" in target.properties)

    async def ask(
        self, uuid: str, command: bytes, *, until: Callable[[bytes], bool], on: str | None = None
    ) -> bytes:
        answer: asyncio.Future[bytes] = asyncio.get_running_loop().create_future()

        def consider(source: str, data: bytes) -> None:
            if source == (on or self._samples_uuid) and not answer.done() and until(data):
                answer.set_result(data)

        self._question = consider  # before the write: the answer can overtake its confirmation
        try:
            await self.write(uuid, command)
            async with asyncio.timeout(REPLY_S):
                return await answer
        finally:
            if self._question is consider:
                self._question = None

    def _characteristic(self, uuid: str) -> BleakGATTCharacteristic:
        if self.dropped.is_set():  # bleak would blame service discovery
            raise ConnectionError("The connection dropped.")
        found = self._client.services.get_characteristic(uuid)
        if found is None:
            raise BleakCharacteristicNotFoundError(uuid)
        return found

    def _on_notification(self, source: BleakGATTCharacteristic, received: bytearray) -> None:
        arrival, data = host_time(), bytes(received)
        if self._question:
            self._question(source.uuid, data)
        if source.uuid != self._samples_uuid:
            return
        if self._receiver:
            self._receiver(data, arrival)
        else:
            self._early.append((data, arrival))
