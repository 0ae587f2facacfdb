"""The queue between the Bluetooth thread and the one that reads a source."""

import threading

from lye_drivers.source import Chunk, Item, Notice, SourceError, Stream, with_chunks_joined

CAPACITY = 100_000  # items: over 25 minutes of any supported sensor


class Outbox:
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
