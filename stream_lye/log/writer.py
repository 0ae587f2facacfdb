"""Write a session's log without ever making the session wait."""

import json
import threading
import time
from collections import deque
from dataclasses import dataclass
from datetime import datetime
from importlib import metadata
from pathlib import Path

from lye_drivers.source import Chunk, Stream
from lye_drivers.xdf import chunks, logged
from lye_drivers.xdf.rest import join_rest
from stream_lye.log.disk import LogDisk
from stream_lye.log.encoder import Block, Encoder, Entry
from stream_lye.settings import Settings

QUEUE_BYTES = 128 << 20
_FLUSH_EVERY_S = 0.25
_BOUNDARY_EVERY_S = 10.0
_SLOW_S = 1.5
_BATCH_BYTES = 4 << 20
_BLOCK_OVERHEAD_BYTES = 200
_BOUNDARY = Block(chunks.encode_chunk(chunks.Tag.BOUNDARY, None, chunks.BOUNDARY))


@dataclass(frozen=True)
class LogStatus:
    """`problem` is for the operator, and None while everything is reaching the disk.

    `rest` is the file in which the log's end waits, if the log would not take it.
    """

    path: Path
    size_bytes: int
    dropped_samples: int
    problem: str | None
    rest: Path | None = None


@dataclass
class _Loss:
    """What a source has lost since the log last said so."""

    samples: int = 0
    entries: int = 0
    stream: Stream | None = None


class SessionLog:
    """A new log at `path`, written by a thread of its own.

    Up to `queue_bytes` wait in memory for a slow or full disk. Past that, new samples are dropped
    and counted; markers, actions and results have an eighth as much again to themselves.
    Raises ValueError if the file exists or cannot be made.
    """

    def __init__(
        self, path: str | Path, settings: Settings, *, queue_bytes: int = QUEUE_BYTES
    ) -> None:
        self._path = Path(path)
        self._queue_bytes = queue_bytes
        # The lock guards the encoder, the queue and the counts. It is never held over the disk.
        self._lock = threading.Lock()
        self._queue: deque[tuple[float, Block]] = deque()
        self._queued_bytes = self._queued_samples = 0
        self._dropped_samples = self._dropped_entries = 0
        self._losses: dict[str, _Loss] = {}
        self._fault: str | None = None
        self._crash: str | None = None
        self._deadline: float | None = None
        self._closing = threading.Event()
        self._closed = False
        self._rest: Path | None = None
        self._joined_bytes: int | None = None
        self._encoder = Encoder(self._enqueue)
        header = logged.file_header(
            version=metadata.version("stream-lye"),
            started=datetime.now().astimezone().isoformat(timespec="seconds"),
            settings=json.dumps(settings.model_dump()),
        )
        self._disk = LogDisk(self._path, header)
        self._thread = threading.Thread(target=self._run, name="log writer", daemon=True)
        self._thread.start()

    def write(self, source: str, entry: Entry) -> None:
        """Queue a copy of `entry`. Safe from any thread; never waits for the disk, never raises."""
        with self._lock:
            try:
                if self._has_room(entry):
                    self._record_loss(source)
                    self._encoder.add(source, entry)
                    return
                if isinstance(entry, Stream):
                    self._losses.setdefault(source, _Loss()).stream = entry
                    return
            except Exception as error:
                kind = type(entry).__name__
                self._fault = f"A {kind} from {source!r} could not be logged: {error}."
            self._count_loss(source, entry)

    @property
    def status(self) -> LogStatus:
        with self._lock:
            given_up = self._closed or self._crash is not None
            dropped = self._dropped_samples + (self._queued_samples if given_up else 0)
            size_bytes = self._disk.size_bytes + (self._joined_bytes or 0)
            return LogStatus(self._path, size_bytes, dropped, self._problem(), self._rest)

    def close(self, timeout_s: float = 5.0, *, analysed: bool = False) -> None:
        """Write what is queued and the footers, for `timeout_s` at most. Then see `status`.

        `analysed` says that the results of every sample have been written.
        """
        with self._lock:
            if self._deadline is not None:
                return
            self._deadline = time.monotonic() + timeout_s
            for source in list(self._losses):
                self._record_loss(source)
            self._encoder.finish(analysed=analysed)
        self._closing.set()
        self._thread.join(timeout_s)
        self._closed = True

    def _has_room(self, entry: Entry) -> bool:
        reserve = 0 if isinstance(entry, Chunk) else self._queue_bytes // 8
        is_open = self._deadline is None and self._crash is None
        return is_open and self._queued_bytes < self._queue_bytes + reserve

    def _count_loss(self, source: str, entry: Entry) -> None:
        loss = self._losses.setdefault(source, _Loss())
        if isinstance(entry, Chunk):
            samples = getattr(entry.times, "size", 0)
            loss.samples += samples
            self._dropped_samples += samples
        else:
            loss.entries += 1
            self._dropped_entries += 1

    def _record_loss(self, source: str) -> None:
        if loss := self._losses.pop(source, None):
            counts = {"samples": loss.samples, "entries": loss.entries}
            if loss.samples or loss.entries:
                self._encoder.note({"type": "dropped", "source": source, **counts})
            # The samples to come mean nothing without their layout.
            if loss.stream is not None:
                self._encoder.add(source, loss.stream)

    def _enqueue(self, block: Block) -> None:
        self._queue.append((time.monotonic(), block))
        self._queued_bytes += len(block.data) + _BLOCK_OVERHEAD_BYTES
        self._queued_samples += block.samples

    def _problem(self) -> str | None:
        if self._crash is not None:
            return self._crash
        cause = self._disk.problem if self._joined_bytes is None else None
        if self._rest:
            return (
                f"{cause}, so its end is saved in {self._rest.name}. Keep the two files together: "
                "they are joined when stream-lye next opens the log."
            )
        waited_s = time.monotonic() - self._queue[0][0] if self._queue else 0.0
        if self._closed and self._queue:
            return f"{cause or 'The disk did not answer in time'}: the log's end was not saved."
        if cause is None and waited_s > _SLOW_S:
            cause = "The log's disk is slow"
        if self._queued_bytes >= self._queue_bytes:
            cause = cause or "The log's disk cannot keep up"
            return f"{cause}, and new samples are being lost. Free some space or check the drive."
        if cause is not None:
            held = " Data is held in memory until it can be saved." if self._queue else ""
            return f"{cause}.{held} Free some space or check the drive."
        if self._fault is None and self._dropped_entries:
            return f"Markers, actions or results missing from the log: {self._dropped_entries}."
        return self._fault

    def _run(self) -> None:
        try:
            self._keep_writing()
        except BaseException as error:
            with self._lock:
                self._crash = (
                    f"The log has stopped ({type(error).__name__}: {error}), and nothing more is "
                    "being saved. Start a new session."
                )
                self._encoder.flush()
        finally:
            self._disk.close()

    def _keep_writing(self) -> None:
        boundary_due = time.monotonic() + _BOUNDARY_EVERY_S
        while not self._closing.wait(_FLUSH_EVERY_S):
            with self._lock:
                self._encoder.flush()
                if self._deadline is None and self._queue and time.monotonic() > boundary_due:
                    boundary_due = time.monotonic() + _BOUNDARY_EVERY_S
                    self._enqueue(_BOUNDARY)
            self._write_queued()
        while not (self._write_queued() or self._write_beside()):
            if not self._wait_to_retry():
                return

    def _write_beside(self) -> bool:
        """At the first refusal, since a closing console may leave no time for a second try."""
        blocks = [block.data for _, block in self._queue]
        if (rest := self._disk.save_beside(blocks)) is None:
            return False
        with self._lock:
            self._rest = rest
            self._queue.clear()
            self._queued_bytes = self._queued_samples = 0
        while self._wait_to_retry():
            if join_rest(self._disk.path):
                with self._lock:
                    self._rest, self._joined_bytes = None, sum(map(len, blocks))
                break
        return True

    def _wait_to_retry(self) -> bool:
        if time.monotonic() + 2 * _FLUSH_EVERY_S > (self._deadline or 0.0):
            return False
        time.sleep(_FLUSH_EVERY_S)
        return True

    def _write_queued(self) -> bool:
        """Write the blocks that are queued now. False if the disk refuses some."""
        left = len(self._queue)
        while left > 0:
            batch = self._next_batch()
            written = self._disk.append(batch)
            with self._lock:
                for _ in range(written):
                    _, block = self._queue.popleft()
                    self._queued_bytes -= len(block.data) + _BLOCK_OVERHEAD_BYTES
                    self._queued_samples -= block.samples
            if written < len(batch):
                return False
            left -= written
        return True

    def _next_batch(self) -> list[bytes]:
        batch, size = [], 0
        with self._lock:
            for _, block in self._queue:
                batch.append(block.data)
                size += len(block.data) + _BLOCK_OVERHEAD_BYTES
                if size > _BATCH_BYTES:
                    break
        return batch
