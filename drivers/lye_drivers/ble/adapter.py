"""The one Bluetooth adapter that all sensors share: scanning, and finding the sensor named."""

import asyncio
import contextlib
import re
import sys
from collections.abc import AsyncIterator, Callable, Collection

from bleak import BleakAdapter, BleakScanner
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData

from lye_drivers.ble.link import unavailable
from lye_drivers.ble.sensor import FoundSensor
from lye_drivers.ble.sensors import families
from lye_drivers.clock import host_time
from lye_drivers.source import SourceError

POLL_S = 0.02
ADVERTISERS_FIRST_S = 0.5  # the list of connected devices is slow to get, and can be stale
ANSWER_S = 10.0
SCANNER_LIFE_S = 5.0  # a scanner falls silent, without saying so, if the adapter is reset
TURN_S = 5.0
LISTEN_S = 5.0
NAMESAKE_S = 1.5  # how long a second sensor of the same name gets to make itself heard


class Adapter:
    """Runs one scan for all who listen, since BlueZ refuses a second."""

    def __init__(self) -> None:
        self.claimed: dict[str, str] = {}  # address -> the name of the source that uses it
        self._listeners: dict[object, dict[str, FoundSensor]] = {}
        self._scanner: BleakScanner | None = None
        self._scanner_started = 0.0
        self._switching = asyncio.Lock()
        self._connecting = asyncio.Lock()

    async def listen(
        self, duration_s: float, *, until: Callable[[list[FoundSensor]], bool] = lambda _: False
    ) -> list[FoundSensor]:
        """Every device heard in `duration_s`, or by the time `until` is satisfied.

        Raises `SourceError` if Bluetooth is unavailable.
        """
        token = object()
        heard = self._listeners[token] = {}

        async def satisfied(*, within_s: float) -> bool:
            deadline = host_time() + within_s
            while not (done := until(list(heard.values()))) and host_time() < deadline:
                await asyncio.sleep(POLL_S)
            return done

        try:
            await asyncio.shield(self._scan_while_needed())
            if not await satisfied(within_s=min(duration_s, ADVERTISERS_FIRST_S)):
                for seen in await _already_connected():
                    heard.setdefault(seen.address, seen)
                await satisfied(within_s=duration_s - ADVERTISERS_FIRST_S)
            return list(heard.values())
        finally:
            del self._listeners[token]
            if not self._listeners:
                await asyncio.shield(self._scan_while_needed())

    @contextlib.asynccontextmanager
    async def turn_to_connect(self) -> AsyncIterator[None]:
        """Adapters connect to one device at a time. One that hangs must not block the rest."""
        async with contextlib.AsyncExitStack() as turn:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(TURN_S):
                    await turn.enter_async_context(self._connecting)
            yield

    async def _scan_while_needed(self) -> None:
        """Callers shield this: cancelled half-way, it would leave the adapter scanning."""
        async with self._switching:
            if not self._listeners or host_time() - self._scanner_started > SCANNER_LIFE_S:
                await self._stop_scanner()
            if self._listeners and not self._scanner:
                await self._start_scanner()

    async def _start_scanner(self) -> None:
        try:
            scanner = BleakScanner(self._on_advertisement)
            async with asyncio.timeout(ANSWER_S):
                await scanner.start()
        except Exception as error:
            raise unavailable(error) from error
        self._scanner, self._scanner_started = scanner, host_time()

    async def _stop_scanner(self) -> None:
        scanner, self._scanner = self._scanner, None
        if scanner:
            with contextlib.suppress(Exception):  # an adapter that is gone has stopped already
                await asyncio.wait_for(scanner.stop(), ANSWER_S)

    def _on_advertisement(self, device: BLEDevice, advertised: AdvertisementData) -> None:
        name = _printable(advertised.local_name or device.name)
        model = _model(name, advertised.service_uuids, advertised.manufacturer_data)
        seen = FoundSensor(name, device.address, model, advertised.rssi, device)
        for heard in self._listeners.values():
            heard[seen.address] = seen


ADAPTER = Adapter()


async def find(wanted: str) -> FoundSensor:
    """The one device with this address or name; failing that, the one sensor with it in its name.

    Raises `SourceError` if there are several, and `ConnectionError` if there is none just now.
    """
    wanted = wanted.strip()
    if sys.platform == "darwin" and re.fullmatch(r"([0-9a-fA-F]{2}[:-]){5}[0-9a-fA-F]{2}", wanted):
        raise SourceError(
            "macOS hides Bluetooth addresses. Use the name or the UUID from `stream-lye scan`."
        )
    heard = await ADAPTER.listen(LISTEN_S, until=lambda heard: bool(_matching(wanted, heard)))
    matches = _matching(wanted, heard)
    if not matches:
        others = ", ".join(sorted(str(seen) for seen in heard if seen.model))
        raise ConnectionError(
            "Not in reach. Switch it on, bring it closer, and close any app that is using it."
            + (f" In reach: {others}." if others else "")
        )
    if not _has_address(matches[0], wanted):
        heard += await ADAPTER.listen(NAMESAKE_S)
        matches = (
            _matching(wanted, list({seen.address: seen for seen in heard}.values())) or matches
        )
    if len(matches) > 1:
        raise SourceError(
            f"{len(matches)} sensors match: {', '.join(sorted(map(str, matches)))}. "
            f"Choose one by its address, as in ble:{matches[0].address}."
        )
    return matches[0]


async def find_again(address: str) -> FoundSensor:
    """The same device as before, never a namesake. Raises `ConnectionError` if it is not there."""

    def among(heard: list[FoundSensor]) -> list[FoundSensor]:
        return [seen for seen in heard if seen.address == address]

    if found := among(await ADAPTER.listen(LISTEN_S, until=lambda heard: bool(among(heard)))):
        return found[0]
    raise ConnectionError("Out of reach or switched off. Check its battery and bring it closer.")


def _matching(wanted: str, heard: list[FoundSensor]) -> list[FoundSensor]:
    text = wanted.casefold()
    return (
        [seen for seen in heard if _has_address(seen, wanted)]
        or [seen for seen in heard if text == seen.name.casefold()]
        or [seen for seen in heard if seen.model and text in seen.name.casefold()]
    )


def _has_address(seen: FoundSensor, wanted: str) -> bool:
    return re.sub("[:-]", "", seen.address).casefold() == re.sub("[:-]", "", wanted).casefold()


async def _already_connected() -> list[FoundSensor]:
    """Sensors that the system still holds, as after a crash. They do not advertise."""
    found = []
    with contextlib.suppress(Exception):  # the scan is worth having without them
        async with asyncio.timeout(ANSWER_S):
            adapter = await BleakAdapter.get()
            for family in families():
                for device in await adapter.get_connected_devices([family.service]):
                    name = _printable(device.name)
                    model = _model(name, [family.service], ())
                    found.append(FoundSensor(name, device.address, model, None, device))
    return found


def _model(name: str, services: Collection[str], manufacturers: Collection[int]) -> str | None:
    for family in families():
        if model := family.model_named(name):
            return model
        if family.service in services or family.manufacturer_id in manufacturers:
            return family.family
    return None


def _printable(name: str | None) -> str:
    """Anyone in reach can advertise any name, control characters included."""
    return "".join(filter(str.isprintable, name or "")).strip()
