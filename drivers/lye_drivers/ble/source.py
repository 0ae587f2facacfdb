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
from lye_drivers.source import (
    Chunk,
    ClockOffset,
    Item,
    Notice,
    SourceError,
    Stream,
    with_chunks_joined,
)

CLOCK_OFFSET_EVERY_S = 5.0
CLOSE_S = 0.8
CAPACITY = 100_000  # items: over 25 minutes of any supported sensor

_loop: Future[asyncio.AbstractEventLoop] = Future()
_starting = threading.Lock()


class ItemQueue:
    """When it is full, new items are dropped and their samples counted; a Stream never is."""

    def __init__(self, *, capacity: int = CAPACITY) -> None:
        self._capacity = capacity
        self._changed = threading.Condition()
        self._items: list[Item] = []
        self._dropped_samples = 0
        self._fault: SourceError | None = None

    def put(self, *items: Item) -> None:
        with self._changed:
            for item in items:
                if len(self._items) < self._capacity or isinstance(item, Stream):
                    self._items.append(item)
                elif isinstance(item, Chunk):
                    self._dropped_samples += len(item.times)
            self._changed.notify()

    def fail(self, fault: SourceError) -> None:
        """Have `take` raise `fault` once everything before it has been taken."""
        with self._changed:
            self._fault = fault
            self._changed.notify()

    def take(self, timeout_s: float) -> list[Item]:
        """Everything that is waiting, with neighbouring chunks joined."""
        with self._changed:
            self._changed.wait_for(lambda: self._items or self._fault, timeout_s)
            items, self._items = self._items, []
            dropped, self._dropped_samples = self._dropped_samples, 0
            if self._fault and not items:
                raise self._fault
        if dropped:
            message = f"{dropped} samples were dropped because the computer fell too far behind."
            items.append(Notice("warning", f"{message} Close other programs."))
        return with_chunks_joined(items)


class BleSource:
    """A Bluetooth sensor, chosen by its address, its name or a part of its name.

    Times are on the host's clock. Once it has streamed, it reconnects until it is closed.
    """

    def __init__(self, name_or_address: str) -> None:
        if not name_or_address.strip():
            raise SourceError("No sensor is named after 'ble:'. `stream-lye scan` lists them.")
        self.name = name_or_address
        self._queue = ItemQueue()
        self._running: Future[None] | None = None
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
            self._offset_due = now + CLOCK_OFFSET_EVERY_S
            items.append(ClockOffset(now, 0.0))
        return items

    def close(self) -> None:
        """Stop the sensor and disconnect. With a slow sensor that goes on in the background."""
        running, self._running, self._closed = self._running, None, True
        if running:
            _shared_loop().call_soon_threadsafe(self._closing.set)
            wait([running], CLOSE_S)

    async def _run(self) -> None:
        try:
            from lye_drivers.ble.connection import SensorConnection

            await SensorConnection(self.name, self._queue.put).run(until=self._closing)
        except Exception as error:
            self._queue.fail(_as_source_error(error))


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
