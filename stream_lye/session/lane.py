"""One source's two threads: one reads and logs, the other analyses. Neither waits for the other."""

import threading
from collections import deque
from contextlib import suppress

from lye_drivers.clock import host_time
from lye_drivers.replay import Replay
from lye_drivers.source import Item, Source, SourceError, Stream
from stream_lye.analysis.follower import Follower
from stream_lye.results import Action, ActionKind, Event
from stream_lye.session.backlog import Backlog
from stream_lye.session.hub import Hub
from stream_lye.session.status import SourceStatus

_READ_TIMEOUT_S = 0.05


class Lane:
    def __init__(self, source: Source, hub: Hub) -> None:
        self.name = source.name
        self.live = not isinstance(source, Replay)
        self.follower = Follower(self.name, hub.settings)
        self.status = SourceStatus(self.follower, hub.settings, live=self.live)
        self.backlog = Backlog(live=self.live)
        self.failure: Exception | None = None
        self.analysis_failure: str | None = None
        self.first_refusal: ValueError | None = None
        self.all_logged = threading.Event()
        self.reader = threading.Thread(target=self._read, name=f"read {self.name}", daemon=True)
        self.analyst = threading.Thread(
            target=self._analyse, name=f"analyse {self.name}", daemon=True
        )
        self._source, self._hub = source, hub
        self._requests: deque[tuple[ActionKind, str]] = deque()
        self._stream: Stream | None = None

    def request(self, kind: ActionKind, text: str = "") -> None:
        """The reader puts the action among the samples, so that the log keeps their order."""
        self._requests.append((kind, text))

    def report(self, kind: str, message: str) -> None:
        self._hub.publish(self.status, [Event(self.name, self.status.source_time, kind, message)])

    def _read(self) -> None:
        try:
            while not self._hub.stopping.is_set():
                if self.backlog.wait_for_room(_READ_TIMEOUT_S) and not self._pull(_READ_TIMEOUT_S):
                    break
            else:
                self._pull(0.0)
        except Exception as error:
            self._fail(error)
        finally:
            self.backlog.close()
            self.all_logged.set()
        try:
            self._source.close()
        except Exception as error:
            self._fail(error)

    def _pull(self, timeout_s: float) -> bool:
        items = self._source.read(timeout_s)
        for item in items or ():
            self._accept(item)
        while self._requests:
            self._accept(Action(self.status.now, *self._requests.popleft()))
        return items is not None

    def _accept(self, entry: Item | Action) -> None:
        self._hub.record(self.name, entry)
        self.status.hear(entry)
        self.backlog.put(entry)

    def _fail(self, error: Exception) -> None:
        self.failure = self.failure or error
        known = isinstance(error, SourceError)
        self.status.failure = str(error) if known else f"The source failed: {error!r}"
        self.report("failed", self.status.failure)

    def _analyse(self) -> None:
        self._hub.ready.wait()
        while host_time() < self._hub.deadline:
            entry = self.backlog.get()
            try:
                self._step(entry)
            except Exception as error:
                self._recover(error)
            if entry is None:
                break
        self.status.ended = True

    def _recover(self, error: Exception) -> None:
        """A fault in the analysis must not end the recording."""
        self.follower.pipeline = None
        self.analysis_failure = f"The analysis of {self.name} failed ({error!r}) and was restarted."
        with suppress(Exception):
            if self._stream:
                self._step(self._stream)

    def _step(self, entry: Item | Action | None) -> None:
        before, first = self.follower.pipeline, self._stream is None
        self._stream = entry if isinstance(entry, Stream) else self._stream
        results = self.follower.finish() if entry is None else self.follower.take(entry)
        if first and self.follower.refusal:
            self.first_refusal = ValueError(self.follower.refusal)
        if (pipeline := self.follower.pipeline) is not before:
            self._hub.announce(self.name, pipeline.measures if pipeline else [])
        if results:
            self.status.see(results)
            self._hub.publish(self.status, results)
