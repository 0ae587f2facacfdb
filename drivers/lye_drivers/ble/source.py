"""The blocking side of the Bluetooth driver, and the one thread that does the work behind it.

The modules that use bleak are imported on that thread, and every bleak object is made there. On
Windows, Qt puts the main thread in a COM apartment in which bleak would hang; a new thread is in
none. The thread is never ended, because bleak ties its state to one event loop.
"""

import asyncio
import threading
from concurrent.futures import Future, wait

from lye_drivers.ble.sensor import FoundSensor
from lye_drivers.clock import host_time
from lye_drivers.live import OFFSET_EVERY_S, ItemQueue
from lye_drivers.source import LONGEST_CLOSE_S, ClockOffset, Item, SourceError, Stream

CLOSE_S = LONGEST_CLOSE_S - 0.5  # outlasts the wait for a sensor to confirm its stop

_loop: Future[asyncio.AbstractEventLoop] = Future()
_starting = threading.Lock()


class BleSource:
    """A Bluetooth sensor, chosen by its address, its name or a part of its name.

    Times are on the host's clock. Once it has streamed, it reconnects until it is closed.
    """

    def __init__(self, name_or_address: str) -> None:
        if not name_or_address.strip():
            raise SourceError("No sensor is named after 'ble:'. `stream-lye scan` lists them.")
        self.name = name_or_address
        self._queue = ItemQueue()
        self._running: Future[str] | None = None
        self._closing = asyncio.Event()
        self._closed = False
        self._offset_due = float("inf")

    def read(self, timeout_s: float) -> list[Item] | None:
        if self._closed:
            return None
        if self._running is None:
            self._running = asyncio.run_coroutine_threadsafe(self._run(), _shared_loop())
        items = self._queue.take(timeout_s)
        now = host_time()
        if now >= self._offset_due or any(isinstance(item, Stream) for item in items):
            self._offset_due = now + OFFSET_EVERY_S
            items.append(ClockOffset(now, 0.0))
        return items

    def close(self) -> None:
        running, self._running, self._closed = self._running, None, True
        if running:
            _shared_loop().call_soon_threadsafe(self._closing.set)
            if wait([running], CLOSE_S).done and (advice := running.result()):
                raise SourceError(f"{self.name} did not confirm its stop. {advice}")

    async def _run(self) -> str:
        try:
            from lye_drivers.ble.connection import SensorConnection

            return await SensorConnection(self.name, self._queue.put).run(until=self._closing)
        except Exception as error:
            self._queue.fail(_as_source_error(error))
            return ""


def scan_sensors(timeout_s: float) -> list[FoundSensor]:
    """The supported sensors heard within `timeout_s`, nearest first.

    Raises `SourceError` if Bluetooth is unavailable.
    """
    scanning = asyncio.run_coroutine_threadsafe(_scan(timeout_s), _shared_loop())
    try:
        while not scanning.done():
            wait([scanning], 0.1)  # on Windows, Ctrl-C cannot interrupt one long wait
        return scanning.result()
    except Exception as error:
        raise _as_source_error(error) from error
    finally:
        scanning.cancel()


async def _scan(timeout_s: float) -> list[FoundSensor]:
    from lye_drivers.ble.adapter import ADAPTER

    heard = await ADAPTER.listen(timeout_s)
    heard.sort(key=lambda seen: (-(seen.rssi or 0), seen.address))
    return [seen for seen in heard if seen.model]


def _as_source_error(error: Exception) -> SourceError:
    if isinstance(error, SourceError):
        return error
    if type(error) is ConnectionError:
        return SourceError(str(error))
    if isinstance(error, ImportError):
        return SourceError(f"Bluetooth support did not load ({error}). Install stream-lye again.")
    return SourceError(f"Bluetooth failed ({error!r}). Switch Bluetooth off and on.")


def _shared_loop() -> asyncio.AbstractEventLoop:
    with _starting:
        if not _loop.done():
            threading.Thread(target=_serve, name="bluetooth", daemon=True).start()
        return _loop.result()


def _serve() -> None:
    # Made here, as a loop made on Windows' main thread takes over the wake-up for Ctrl-C.
    loop = asyncio.new_event_loop()
    _loop.set_result(loop)
    loop.run_forever()
