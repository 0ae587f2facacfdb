"""What a session's threads share: the log, the outputs, the timeline and the order to stop."""

import math
import threading
from collections.abc import Sequence

from lye_drivers.source import Item
from stream_lye.log import SessionLog
from stream_lye.outputs import Output
from stream_lye.results import Action, Measure, Result
from stream_lye.session.delivery import Delivery
from stream_lye.session.history import History
from stream_lye.session.status import SourceStatus
from stream_lye.settings import Settings


class Hub:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.log: SessionLog | None = None
        self.deliveries: list[Delivery] = []
        self.history = History()
        self.ready, self.stopping = threading.Event(), threading.Event()
        # On the host's clock: when whatever has not caught up is given up.
        self.deadline = math.inf
        self._origin: float | None = None

    def connect(self, outputs: Sequence[Output]) -> None:
        self.deliveries = [Delivery(output) for output in outputs]

    def start(self) -> None:
        for delivery in self.deliveries:
            delivery.thread.start()

    def shift_s(self, status: SourceStatus) -> float:
        """What turns a source's time into seconds since the session's first sample."""
        if status.offset_s is None or status.first_time is None:
            return -status.source_time
        if self._origin is None:
            self._origin = status.first_time + status.offset_s
        return status.offset_s - self._origin

    def record(self, source: str, entry: Item | Action | Result) -> None:
        if self.log:
            self.log.write(source, entry)

    def announce(self, source: str, measures: Sequence[Measure]) -> None:
        for delivery in self.deliveries:
            delivery.announce(source, measures)

    def publish(self, status: SourceStatus, results: Sequence[Result]) -> None:
        for delivery in self.deliveries:
            delivery.send(results)
        for result in results:
            self.record(result.source, result)
        self.history.add(results, self.shift_s(status))
