"""The queue between a source's reader and its analysis."""

import threading
from collections import deque

import numpy as np

from lye_drivers.clock import host_time
from lye_drivers.source import Chunk, Item
from stream_lye.results import Action

_MOST_LIVE_BYTES = 128 * 2**20
_MOST_REPLAYED_ROWS = 1000
_MOST_MERGED_ROWS = 1000
_CHUNK_OVERHEAD_BYTES = 400


class Backlog:
    """A replay waits for room. A live source never waits: past the limit its newest samples skip
    the analysis, which sees a gap, and are counted in `skipped_samples`. The log has them all.
    """

    def __init__(self, *, live: bool) -> None:
        self.skipped_samples = 0
        self._live = live
        self._changed = threading.Condition()
        self._entries: deque[tuple[float, Item | Action]] = deque()
        self._rows = self._bytes = 0
        self._closed = False

    @property
    def behind_s(self) -> float:
        """How long the oldest entry of a live source has been waiting."""
        with self._changed:
            return host_time() - self._entries[0][0] if self._live and self._entries else 0.0

    def wait_for_room(self, timeout_s: float) -> bool:
        with self._changed:
            return self._changed.wait_for(
                lambda: self._live or self._rows < _MOST_REPLAYED_ROWS, timeout_s
            )

    def put(self, entry: Item | Action) -> None:
        with self._changed:
            if isinstance(entry, Chunk):
                if self._bytes > _MOST_LIVE_BYTES:
                    self.skipped_samples += len(entry.times)
                    return
                self._count(entry, 1)
            self._entries.append((host_time(), entry))
            self._changed.notify_all()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()

    def get(self) -> Item | Action | None:
        """The next entry, with waiting chunks merged into one; None when closed and empty."""
        with self._changed:
            self._changed.wait_for(lambda: self._entries or self._closed)
            chunks: list[Chunk] = []
            rows_before = self._rows
            while self._entries and rows_before - self._rows < _MOST_MERGED_ROWS:
                entry = self._entries[0][1]
                if not isinstance(entry, Chunk):
                    break
                self._entries.popleft()
                self._count(entry, -1)
                chunks.append(entry)
            self._changed.notify_all()
            if not chunks:
                return self._entries.popleft()[1] if self._entries else None
        if len(chunks) == 1:
            return chunks[0]
        return Chunk(
            np.concatenate([c.times for c in chunks]), np.concatenate([c.values for c in chunks])
        )

    def _count(self, chunk: Chunk, sign: int) -> None:
        self._rows += sign * len(chunk.times)
        self._bytes += sign * (chunk.values.nbytes + _CHUNK_OVERHEAD_BYTES)
