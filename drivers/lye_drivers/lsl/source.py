"""An LSL stream as a `Source`."""

import dataclasses
import queue
import threading

from lye_drivers.lsl.follower import Follower
from lye_drivers.lsl.selector import Selector
from lye_drivers.source import Item, Stream, with_chunks_joined

_CLOSE_S = 0.6


class LslSource:
    """The stream that `selector` picks: `NAME`, `type=TYPE`, `NAME,source_id=ID` and so on.

    A thread of its own does all the waiting on liblsl, so `read` keeps to its timeout, and a
    reader that falls behind loses nothing.
    """

    def __init__(self, selector: str) -> None:
        self._selector = Selector.parse(selector)
        self._arrivals: queue.SimpleQueue[Item | None] = queue.SimpleQueue()
        self._failure: Exception | None = None
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._follow, name=f"lsl:{self.name}", daemon=True)

    @property
    def name(self) -> str:
        return self._selector.name

    def read(self, timeout_s: float) -> list[Item] | None:
        if self._thread.ident is None and not self._stop.is_set():
            self._thread.start()
        ended = self._stop.is_set()
        try:
            arrivals = [self._arrivals.get(block=not ended, timeout=max(timeout_s, 0.0))]
        except queue.Empty:
            arrivals = []
        arrivals += [self._arrivals.get() for _ in range(self._arrivals.qsize())]
        items = [item for item in arrivals if item is not None]
        if items:
            return with_chunks_joined(items)
        if self._failure:
            raise self._failure
        return None if ended else []

    def close(self) -> None:
        self._stop.set()
        if self._thread.is_alive():
            self._thread.join(_CLOSE_S)

    def _follow(self) -> None:
        try:
            Follower(self._selector, self._deliver, self._stop).run()
        except Exception as error:  # Raised by `read`, once all that came before it is out.
            self._failure = error
            self._stop.set()
            self._arrivals.put(None)

    def _deliver(self, item: Item) -> None:
        if isinstance(item, Stream):
            item = dataclasses.replace(item, name=self.name)
        self._arrivals.put(item)
