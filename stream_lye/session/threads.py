"""One source's two threads: one reads and logs, the other analyses. Neither waits for the other."""

import math
import threading
from contextlib import suppress
from dataclasses import dataclass, field, replace

from lye_drivers.clock import host_time
from lye_drivers.replay import Replay
from lye_drivers.source import Chunk, Item, Notice, Source, SourceError, Stream
from stream_lye.analysis.source import SourceAnalysis
from stream_lye.results import Action, ActionKind, Event
from stream_lye.session.backlog import Backlog
from stream_lye.session.delivery import Destinations
from stream_lye.session.status import SourceStatus
from stream_lye.settings import Settings

_READ_TIMEOUT_S = 0.05
# Waking for every sample costs a tenth of a core. The more exponents a stride takes anyway, the
# longer samples may gather without its results coming noticeably later.
_GATHER_S_PER_MEASURE, _LONGEST_GATHER_S = 0.0005, 0.05
# How long the news of a connection waits for a sample to date it by.
_FIRST_SAMPLE_S = 1.0


@dataclass
class Lifecycle:
    """Tells all of a session's threads when the kernels are `ready`, and when to stop.

    At `deadline`, on the host's clock, whatever has not caught up is given up.
    """

    ready: threading.Event = field(default_factory=threading.Event)
    stopping: threading.Event = field(default_factory=threading.Event)
    deadline: float = math.inf


class SourceThreads:
    def __init__(
        self, source: Source, settings: Settings, lifecycle: Lifecycle, destinations: Destinations
    ) -> None:
        self.name = source.name
        self.live = not isinstance(source, Replay)
        # Each further thread would keep a heap of its own: 100 MB more in a long session.
        self.analysis = SourceAnalysis(self.name, settings, on_one_thread=True)
        self.status = SourceStatus(self.analysis, settings, live=self.live)
        self.backlog = Backlog(live=self.live)
        self.failure: Exception | None = None
        self.analysis_failure: str | None = None
        self.closing_advice: str | None = None
        self.first_refusal: ValueError | None = None
        self.all_logged = threading.Event()
        self.all_analysed = False
        self.reader = threading.Thread(target=self._read, name=f"read {self.name}", daemon=True)
        self.analyst = threading.Thread(
            target=self._analyse, name=f"analyse {self.name}", daemon=True
        )
        self._source, self._lifecycle, self._destinations = source, lifecycle, destinations
        self._requests: list[tuple[ActionKind, str]] = []
        self._requesting = threading.Lock()
        self._reading = True
        self._notices: list[Notice] = []
        self._connected_at = -math.inf
        self._stream: Stream | None = None

    def request(self, kind: ActionKind, text: str = "") -> bool:
        """The reader puts the action among the samples, so that the log keeps their order.

        False if the source has ended.
        """
        with self._requesting:
            if self._reading:
                self._requests.append((kind, text))
            return self._reading

    def report(self, kind: str, message: str) -> None:
        event = Event(self.name, self.status.source_time, kind, message)
        self._destinations.publish(self.status, [event])

    def _read(self) -> None:
        ready, stopping = self._lifecycle.ready, self._lifecycle.stopping
        try:
            while not stopping.wait(self._gather_s()):
                # A replay can wait, and so its start is not hurried after a first compile.
                due = self.live or ready.wait(_READ_TIMEOUT_S)
                if due and self.backlog.wait_for_room(_READ_TIMEOUT_S) and not self._pull():
                    break
            else:
                self._pull(0.0)
        except Exception as error:
            self._fail(error)
        finally:
            with self._requesting:
                self._reading = False
            self._act(self.status.now)
            self.backlog.close()
            self.all_logged.set()
        try:
            self._source.close()
        except SourceError as error:
            self.closing_advice = str(error)
        except Exception as error:
            self._fail(error)

    def _gather_s(self) -> float:
        analyser = self.analysis.analyser
        measures = len(analyser.measures) if analyser and self.live else 0
        return min(_LONGEST_GATHER_S, _GATHER_S_PER_MEASURE * measures)

    def _pull(self, timeout_s: float = _READ_TIMEOUT_S) -> bool:
        items = self._source.read(timeout_s)
        for item in items or ():
            # Until the first sample there is no clock to date an action by.
            if isinstance(item, Chunk) and len(item.times) and not self.status.has_data:
                self._act(next(filter(math.isfinite, item.times.tolist()), 0.0))
            if isinstance(item, Chunk) and (change := self.status.change_of_delay(item)):
                self._accept(change)
            if isinstance(item, Notice) and self.live:
                self._notices.append(item)
                self._connected_at = host_time() if item.kind == "connected" else self._connected_at
            else:
                self._accept(item)
            if self.status.has_data:
                self._date_notices(self.status.now)
        if self.status.has_data:
            self._act(self.status.now)
        elif host_time() > self._connected_at + _FIRST_SAMPLE_S:
            self._date_notices(self.status.now)
        return items is not None

    def _date_notices(self, time: float) -> None:
        notices, self._notices = self._notices, []
        for notice in notices:
            self._accept(replace(notice, time=time))

    def _act(self, time: float) -> None:
        self._date_notices(time)
        with self._requesting:
            requests, self._requests = self._requests, []
        for kind, text in requests:
            self._accept(Action(time, kind, text))

    def _accept(self, entry: Item | Action) -> None:
        self._destinations.record(self.name, entry)
        self.status.hear(entry)
        self.backlog.put(entry)

    def _fail(self, error: Exception) -> None:
        self.failure = self.failure or error
        known = isinstance(error, SourceError)
        self.status.failure = error if known else SourceError(f"The source failed: {error!r}")
        event = Event.of_error(self.name, self.status.source_time, "failed", self.status.failure)
        self._destinations.publish(self.status, [event])

    def _analyse(self) -> None:
        self._lifecycle.ready.wait()
        while host_time() < self._lifecycle.deadline:
            entry = self.backlog.get()
            try:
                self._step(entry)
            except Exception as error:
                self._recover(error)
            if entry is None:
                self.all_analysed = not (self.analysis_failure or self.backlog.skipped_samples)
                break
        self.status.ended = True

    def _recover(self, error: Exception) -> None:
        """A fault in the analysis must not end the recording."""
        self.analysis.analyser = None
        self.analysis_failure = f"The analysis of {self.name} failed ({error!r}) and was restarted."
        with suppress(Exception):
            if self._stream:
                self._step(self._stream)

    def _step(self, entry: Item | Action | None) -> None:
        before, first = self.analysis.analyser, self._stream is None
        self._stream = entry if isinstance(entry, Stream) else self._stream
        results = self.analysis.finish() if entry is None else self.analysis.step(entry)
        if first:
            self.first_refusal = self.analysis.refusal
        if (analyser := self.analysis.analyser) is not before:
            self._destinations.announce(self.name, analyser.measures if analyser else [])
        self.status.see(results)
        if results:
            self._destinations.publish(self.status, results)
