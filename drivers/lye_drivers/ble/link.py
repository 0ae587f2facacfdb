"""One connection to one device through bleak, and bleak's errors in plain words.

A `SourceError` is a fault that waiting cannot mend. A `ConnectionError` is worth another try.
"""

import asyncio
import contextlib
import re
import sys
from collections import deque
from collections.abc import Callable

from bleak import BleakClient
from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.device import BLEDevice
from bleak.exc import (
    BleakBluetoothNotAvailableError,
    BleakCharacteristicNotFoundError,
    BleakDBusError,
    BleakError,
    BleakGATTProtocolError,
)

from lye_drivers.ble.sensor import REPLY_S
from lye_drivers.clock import host_time
from lye_drivers.source import SourceError

CONNECT_S = 20.0
OPERATION_S = 10.0
PAIR_S = 30.0  # the system may ask the user first
ATT_HEADER_BYTES = 3
ALLOW = "Allow this program to use Bluetooth in the system's privacy settings."
MAY_BE_HELD = "Another program may hold it: close the maker's app and others that use it."
UNAVAILABLE = {
    "NO_BLUETOOTH": "This computer has no Bluetooth adapter. Plug in a USB Bluetooth adapter.",
    "POWERED_OFF": "Bluetooth is switched off. Switch it on in the system's settings.",
    "NO_BLE_CENTRAL_ROLE": (
        "The Bluetooth adapter cannot connect to Low Energy sensors. "
        "Use a Bluetooth 4.2 or newer adapter."
    ),
    "DENIED_BY_USER": f"Access to Bluetooth was declined. {ALLOW}",
    "DENIED_BY_SYSTEM": f"The system denies access to Bluetooth. {ALLOW}",
    "DENIED_BY_UNKNOWN": f"Access to Bluetooth is denied. {ALLOW}",
}
# The platforms agree on no error code for these, only on the words.
NEEDS_PAIRING = re.compile("authenticat|authori[sz]|encryption|not paired", re.IGNORECASE)
ACCESS_DENIED = re.compile("access (is )?denied", re.IGNORECASE)


class BleakLink:
    """A `Link` in which nothing waits for ever."""

    def __init__(self, device: BLEDevice, *, rediscover: bool) -> None:
        """With `rediscover`, Windows asks the device for its services, and not its own cache."""
        self.dropped = asyncio.Event()
        self._client = BleakClient(
            device,
            lambda _: self.dropped.set(),
            timeout=CONNECT_S,
            winrt={"use_cached_services": False} if rediscover else {},
        )
        self._samples_uuid = ""
        self._question: Callable[[str, bytes], None] | None = None
        self._receiver: Callable[[bytes, float], None] | None = None
        self._early: deque[tuple[bytes, float]] = deque()  # bounded by the time a command may take

    async def connect(self) -> None:
        await self._client.connect()
        self.dropped.clear()  # bleak may have needed several tries

    async def pair(self) -> None:
        if sys.platform != "darwin":  # which pairs by itself
            async with asyncio.timeout(PAIR_S):
                await self._client.pair()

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
        self,
        uuid: str,
        command: bytes,
        *,
        until: Callable[[bytes], bool],
        on: str | None = None,
        within_s: float = REPLY_S,
    ) -> bytes:
        answer: asyncio.Future[bytes] = asyncio.get_running_loop().create_future()

        def consider(source: str, data: bytes) -> None:
            if source == (on or self._samples_uuid) and not answer.done() and until(data):
                answer.set_result(data)

        self._question = consider  # before the write: the answer can overtake its confirmation
        dropping = asyncio.create_task(self.dropped.wait())
        try:
            await self.write(uuid, command)
            async with asyncio.timeout(within_s):
                await asyncio.wait((answer, dropping), return_when=asyncio.FIRST_COMPLETED)
            if not answer.done():
                raise ConnectionError("The connection dropped.")
            return answer.result()
        finally:
            dropping.cancel()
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


def unavailable(error: Exception) -> SourceError | ConnectionError:
    """Why a scan could not start."""
    if sys.platform == "darwin" and isinstance(error, TimeoutError):
        return ConnectionError(
            "macOS is asking whether this program may use Bluetooth. Allow it in the dialog."
        )
    if isinstance(error, BleakBluetoothNotAvailableError) and error.reason.name in UNAVAILABLE:
        return SourceError(UNAVAILABLE[error.reason.name])
    if isinstance(error, BleakDBusError) and error.dbus_error.endswith("NotReady"):
        return SourceError(UNAVAILABLE["POWERED_OFF"])
    if isinstance(error, BleakDBusError) and error.dbus_error.endswith("ServiceUnknown"):
        return SourceError(
            "The Bluetooth service (BlueZ) is not running. "
            "Start it with `sudo systemctl start bluetooth`."
        )
    if sys.platform == "linux" and isinstance(error, FileNotFoundError | ConnectionRefusedError):
        return SourceError(
            "Bluetooth is unavailable because there is no D-Bus system bus. "
            "Start the dbus and bluetooth services; in a container, share the host's bus."
        )
    return SourceError(f"Bluetooth is unavailable ({_detail(error)}). Switch it off and on.")


def needs_pairing(error: Exception) -> bool:
    return isinstance(error, BleakError) and bool(NEEDS_PAIRING.search(_detail(error)))


def explained(error: Exception) -> SourceError | ConnectionError:
    """Why a connection failed or ended."""
    if isinstance(error, SourceError) or type(error) is ConnectionError:
        return error
    if needs_pairing(error):
        return SourceError(
            "The sensor must be paired first. Pair it in the system's Bluetooth settings; "
            "if it is listed there already, remove it and pair it again."
        )
    if isinstance(error, BleakGATTProtocolError):
        return SourceError(
            f"The sensor refused a command ({_detail(error)}). "
            "Close other programs that use it, then switch it off and on."
        )
    if isinstance(error, BleakCharacteristicNotFoundError):
        return SourceError(
            f"The sensor lacks a part of its protocol ({error.char_specifier}). "
            "Update its firmware."
        )
    if ACCESS_DENIED.search(_detail(error)):
        return ConnectionError(f"The system denies access to the sensor. {MAY_BE_HELD}")
    if isinstance(error, TimeoutError):
        return ConnectionError("The sensor did not answer. Bring it closer, or restart it.")
    return ConnectionError(f"The connection failed ({_detail(error)}).")


def _detail(error: Exception) -> str:
    # bleak's errors with several arguments would print as a tuple.
    words = " ".join(part for part in error.args if isinstance(part, str))
    detail = words or type(error).__name__
    # Windows' own errors may have no text, and their code is what a search finds.
    code = getattr(error, "winerror", None)
    return f"{detail}, code 0x{code & 0xFFFFFFFF:08X}" if code else detail
