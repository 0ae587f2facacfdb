"""Where a session's entries and results go: the log, the outputs and the displays' history."""

import threading
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from functools import partial

from lye_drivers.clock import host_time
from lye_drivers.source import Item
from stream_lye.log import SessionLog
from stream_lye.outputs import CallbackOutput, Output
from stream_lye.results import Action, Measure, Result
from stream_lye.session.status import SourceStatus
from stream_lye.session.view import History

_MOST_WAITING = 50_000
# Long enough for the operator to see it, and for an output that fails now and then not to flicker.
_MENDED_AFTER_S = 2.0


class Delivery:
    """An output on a thread of its own. If it falls far behind, its oldest results are dropped."""

    def __init__(self, name: str, output: Output) -> None:
        self._name, self._output = name, output
        self._ready = threading.Condition()
        self._calls: deque[tuple[int, Callable[[], None]]] = deque()
        self._waiting = self._dropped = 0
        self._closing = False
        self._failure: str | None = None
        self._failed_at = 0.0
        self.thread = threading.Thread(target=self._run, name="output", daemon=True)

    @property
    def problem(self) -> str | None:
        name = self._name
        if self._failure:
            return f"{name} failed ({self._failure}). The session goes on."
        return (
            f"{name} is too slow: {self._dropped} results were skipped." if self._dropped else None
        )

    def announce(self, source: str, measures: Sequence[Measure]) -> None:
        self._put(0, partial(self._output.announce, source, measures))

    def send(self, results: Sequence[Result]) -> None:
        self._put(len(results), partial(self._output.send, results))

    def close(self) -> None:
        """Close the output once it has had everything."""
        with self._ready:
            self._calls.append((0, self._output.close))
            self._closing = True
            self._ready.notify()

    def _put(self, size: int, call: Callable[[], None]) -> None:
        with self._ready:
            if self._closing:
                return
            self._calls.append((size, call))
            self._waiting += size
            while self._waiting > _MOST_WAITING and len(self._calls) > 1:
                oldest = next(at for at, (size, _) in enumerate(self._calls) if size)
                self._waiting -= self._calls[oldest][0]
                self._dropped += self._calls[oldest][0]
                del self._calls[oldest]
            self._ready.notify()

    def _run(self) -> None:
        while True:
            with self._ready:
                self._ready.wait_for(lambda: self._calls or self._closing)
                if not self._calls:
                    return
                size, call = self._calls.popleft()
                self._waiting -= size
            try:
                call()
            except BaseException as error:  # a callback may even call sys.exit
                self._failure = self._failure or f"{type(error).__name__}: {error}"
                self._failed_at = host_time()
            else:
                if size and host_time() > self._failed_at + _MENDED_AFTER_S:
                    self._failure = None


class Destinations:
    """Safe from any thread. It also lines the sources up on the session's one timeline."""

    def __init__(self, log: SessionLog | None, outputs: Mapping[str, Output]) -> None:
        self.log = log
        self.deliveries = [Delivery(name, output) for name, output in outputs.items()]
        self.history = History()
        self._origin: float | None = None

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


def wanted_outputs(
    sources: list[str], on_result: Callable[[Result], object] | None, publish: bool, osc: str | None
) -> dict[str, Output]:
    """By what the operator calls them."""
    outputs: dict[str, Output] = {"The callback": CallbackOutput(on_result)} if on_result else {}
    if osc:
        from stream_lye.outputs.osc import OscOutput

        outputs["The OSC output"] = OscOutput(osc, sources)
    if publish:
        from stream_lye.outputs.lsl import LslOutput

        outputs["The LSL output"] = LslOutput()
    return outputs
