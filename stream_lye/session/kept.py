"""Live sources that stay connected from the signal check through one trial after another."""

import threading
from collections.abc import Sequence
from dataclasses import replace
from queue import Empty, SimpleQueue

from lye_drivers.clock import host_time
from lye_drivers.source import (
    LONGEST_CLOSE_S,
    Battery,
    ClockOffset,
    Item,
    Notice,
    Source,
    SourceError,
    Stream,
)
from stream_lye.session import demo
from stream_lye.session.request import Request
from stream_lye.session.session import Session
from stream_lye.session.sources import is_live, open_sources

SIMULATED = "simulated:"
_READ_TIMEOUT_S = 0.05


class KeptSources:
    """Makes sessions whose live sources outlast them, as Bluetooth is slow to reconnect."""

    def __init__(self) -> None:
        self._kept: dict[str, KeptSource] = {}
        self._released: dict[str, KeptSource] = {}

    def session(self, request: Request) -> Session:
        """Like `request.session()`, and as slow. One call at a time, from any thread."""
        self.keep_only(request.sources)
        sources = [self._source(one, request) for one in request.sources]
        return replace(request, sources=sources).session()

    def keep_only(self, sources: Sequence[str | Source]) -> None:
        """Hang up on the others, and on those that have failed, so that they are tried afresh."""
        for text, kept in list(self._kept.items()):
            if text not in sources or kept.ended:
                self._released[text] = self._kept.pop(text)
                kept.close()

    def close(self, timeout_s: float = LONGEST_CLOSE_S) -> list[str]:
        """Returns what the user must do about devices that could not be stopped."""
        until = host_time() + timeout_s
        self.keep_only([])
        for kept in self._released.values():
            kept.close(until - host_time())
        return [kept.closing_advice for kept in self._released.values() if kept.closing_advice]

    def _source(self, source: str | Source, request: Request) -> str | Source:
        if source == SIMULATED:
            return demo.demo_source(request.speed)
        if not (isinstance(source, str) and is_live(source)):
            return source
        if source not in self._kept:
            self._kept[source] = KeptSource(*open_sources([source], request.settings, 1.0))
        return Tap(self._kept[source])


class KeptSource:
    """The one reader of a source. It hands each item to the taps that are open, if any."""

    def __init__(self, source: Source) -> None:
        self.name = source.name
        self.failure: Exception | None = None
        self.ended = False
        self.closing_advice: str | None = None
        self._source = source
        self._lock = threading.Lock()
        self._queues: list[SimpleQueue[Item]] = []
        # What a session that joins late must still hear, in this order.
        self._standing: dict[type, Item | None] = dict.fromkeys(
            (Stream, ClockOffset, Battery, Notice)
        )
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._pump, name=f"keep {self.name}", daemon=True)

    def attach(self) -> SimpleQueue[Item]:
        queue: SimpleQueue[Item] = SimpleQueue()
        with self._lock:
            for item in filter(None, self._standing.values()):
                queue.put(item)
            self._queues.append(queue)
            if self._thread.ident is None:
                self._thread.start()
        return queue

    def detach(self, queue: SimpleQueue[Item]) -> None:
        with self._lock:
            self._queues = [other for other in self._queues if other is not queue]

    def close(self, timeout_s: float = 0.0) -> None:
        self._closing.set()
        if self._thread.is_alive():
            self._thread.join(max(0.0, timeout_s))

    def _pump(self) -> None:
        try:
            while not self._closing.is_set():
                if (items := self._source.read(_READ_TIMEOUT_S)) is None:
                    break
                self._hand_out(items)
        except Exception as error:  # Each tap raises it in its own session.
            self.failure = error
        self.ended = True
        try:
            self._source.close()
        except SourceError as error:
            self.closing_advice = str(error)

    def _hand_out(self, items: list[Item]) -> None:
        with self._lock:
            for item in items:
                passing = isinstance(item, Notice) and item.kind == "warning"
                if type(item) in self._standing and not passing:
                    self._standing[type(item)] = item
                for queue in self._queues:
                    queue.put(item)


class Tap:
    """A `Source` that gives what a kept source says from its first `read` until its `close`."""

    def __init__(self, kept: KeptSource) -> None:
        self.name = kept.name
        self._kept = kept
        self._queue: SimpleQueue[Item] | None = None

    def read(self, timeout_s: float) -> list[Item] | None:
        queue = self._queue = self._queue or self._kept.attach()
        ended = self._kept.ended
        try:
            first = queue.get(block=not ended, timeout=timeout_s)
        except Empty:
            if ended and self._kept.failure:
                raise self._kept.failure from None
            return None if ended else []
        return [first, *(queue.get() for _ in range(queue.qsize()))]

    def close(self) -> None:
        if self._queue:
            self._kept.detach(self._queue)
