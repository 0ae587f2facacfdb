"""What live sources share: a thread, a queue to their reader, and the offset of their clock."""

import itertools
import statistics
import threading
from abc import ABC, abstractmethod

import numpy as np

from lye_drivers.source import Chunk, ClockOffset, Item, Notice, Stream

CAPACITY = 100_000  # items: over 25 minutes of any supported sensor
CLOSE_S = 0.6
OFFSET_EVERY_S = 5.0
# Between two offsets: a clock made by counting samples can be a few percent off.
KEEPS_PACE_S = 0.05 * OFFSET_EVERY_S


class ItemQueue:
    """When it is full, new items are dropped and their samples counted; a Stream never is."""

    def __init__(self, *, capacity: int = CAPACITY) -> None:
        self._capacity = capacity
        self._changed = threading.Condition()
        self._items: list[Item] = []
        self._dropped_samples = 0
        self._fault: Exception | None = None

    def put(self, *items: Item) -> None:
        with self._changed:
            for item in items:
                if len(self._items) < self._capacity or isinstance(item, Stream):
                    self._items.append(item)
                elif isinstance(item, Chunk):
                    self._dropped_samples += len(item.times)
            self._changed.notify()

    def fail(self, fault: Exception) -> None:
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
        return _with_chunks_joined(items)


def _with_chunks_joined(items: list[Item]) -> list[Item]:
    """Join neighbouring chunks, so that a reader that is behind catches up in few steps."""
    joined: list[Item] = []
    for _, group in itertools.groupby(items, type):
        run = list(group)
        chunks = [item for item in run if isinstance(item, Chunk)]
        if len(chunks) > 1:
            times = np.concatenate([chunk.times for chunk in chunks])
            run = [Chunk(times, np.concatenate([chunk.values for chunk in chunks]))]
        joined += run
    return joined


class ThreadedSource(ABC):
    """A `Source` whose own thread does all the waiting, so that `read` keeps to its timeout."""

    def __init__(self, kind: str, name: str) -> None:
        self.name = name
        self._queue = ItemQueue()
        self._stop = threading.Event()
        self._last_notice: Notice | None = None
        self._thread = threading.Thread(target=self._run, name=f"{kind}:{name}", daemon=True)

    @abstractmethod
    def _receive(self) -> None:
        """Fill the queue until told to stop. `read` raises what this raises."""

    def read(self, timeout_s: float) -> list[Item] | None:
        if self._stop.is_set():
            return self._queue.take(0.0) or None
        if self._thread.ident is None:
            self._thread.start()
        return self._queue.take(timeout_s)

    def close(self) -> None:
        self._stop.set()
        if self._thread.is_alive():
            self._thread.join(CLOSE_S)

    def _run(self) -> None:
        try:
            self._receive()
        except Exception as error:
            self._queue.fail(error)

    def _say(self, notice: Notice) -> None:
        """Tell the operator, unless it is what was said last."""
        if notice != self._last_notice:
            self._last_notice = notice
            self._queue.put(notice)


class ClockOffsets:
    """Gives a `ClockOffset` with a source's first samples, then every `OFFSET_EVERY_S`."""

    def __init__(self) -> None:
        self._offset: float | None = None
        self._by_arrival = np.nan
        self._arrivals: list[float] = []
        self._due = -np.inf

    def observe(self, stamp: float, now: float) -> None:
        """Take note of the newest `stamp`, which arrived at about `now`."""
        self._arrivals.append(now - stamp)

    def due(self, now: float, measured: float | None = None) -> list[ClockOffset]:
        """Without an offset that was `measured` better, it comes from the arrival times."""
        if now < self._due:
            return []
        if measured is not None:
            self._offset = measured
        elif self._arrivals:
            before, self._by_arrival = self._by_arrival, statistics.median_low(self._arrivals)
            # Stamps that do not keep pace with time are a replay at speed, or a growing delay.
            # To follow them would move the stream back on the timeline, or hide its age.
            if self._offset is None or abs(self._by_arrival - before) < KEEPS_PACE_S:
                self._offset = self._by_arrival
        else:
            return []
        self._arrivals.clear()
        self._due = now + OFFSET_EVERY_S
        return [ClockOffset(now - self._offset, self._offset)]
