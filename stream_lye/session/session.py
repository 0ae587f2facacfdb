"""The session: starts the threads, joins them up, and ends them in the right order."""

import gc
import math
import threading
from collections.abc import Callable, Sequence
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Self

import numpy as np

from lye_core.arrays import Floats
from lye_core.window import resampling
from lye_drivers.clock import host_time
from lye_drivers.source import Source
from stream_lye.analysis import methods
from stream_lye.log import SessionLog, log_path
from stream_lye.log.baseline import with_earlier_baseline
from stream_lye.outputs import Output
from stream_lye.outputs.callback import CallbackOutput
from stream_lye.results import Measure, Result
from stream_lye.session.hub import Hub
from stream_lye.session.lane import Lane
from stream_lye.session.opening import open_sources
from stream_lye.session.view import SessionView, Traces, Trend
from stream_lye.settings import Settings
from stream_lye.settings.loading import changed

_WATCH_EVERY_S = 0.05
_LEAST_CLOSING_S = 0.3
# A sensor that is not told to stop drains its battery.
_LEAST_RELEASING_S = 0.7


class Session:
    """Reads, analyses and logs some sources until they end or `stop` is called.

    Parameters
    ----------
    sources
        "lsl:NAME", "ble:NAME_OR_ADDRESS", or files to replay at `speed`.
    record
        The log's path; True for one named by the settings; False for none. By default a session
        with a live source is logged.
    on_result
        Called with every stride, estimate and event, from a thread of its own.
    publish, osc
        Send the results to LSL; to OSC at "HOST:PORT".

    Raises ValueError, before anything starts, if a source, a setting or the log cannot be used.
    """

    def __init__(
        self,
        sources: Sequence[str | Path | Source],
        settings: Settings | None = None,
        *,
        record: str | Path | bool | None = None,
        on_result: Callable[[Result], object] | None = None,
        publish: bool = False,
        osc: str | None = None,
        speed: float = 1.0,
    ) -> None:
        settings = with_earlier_baseline(settings or Settings())
        methods.check(settings)
        opened = open_sources(
            [sources] if isinstance(sources, str | Path) else sources, settings, speed
        )
        if len(opened) > 1:
            settings = changed(settings, {"signals": {"skip_absent": True}})
        self.settings = settings
        self.error: Exception | None = None
        self._hub = Hub(settings)
        self._lanes = [Lane(source, self._hub) for source in opened]
        live = any(lane.live for lane in self._lanes)
        if live and settings.window.strides == "all":
            raise ValueError('window.strides = "all" is for files. Give a number, such as 50.')
        outputs = _outputs([source.name for source in opened], on_result, publish, osc)
        if record or (record is None and live):
            named = record is None or record is True
            self._hub.log = SessionLog(
                log_path(settings, datetime.now()) if named else str(record), settings
            )
        self._hub.connect(outputs)
        self._supervisor = threading.Thread(target=self._supervise, name="session", daemon=True)
        self._finished = threading.Event()
        self._told: set[str] = set()

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *_: object) -> None:
        self.stop()
        self.wait()

    def start(self) -> Self:
        """Reading and logging begin at once; the analysis follows when its kernels are loaded."""
        self._hub.start()
        for lane in self._lanes:
            lane.reader.start()
            lane.analyst.start()
        threading.Thread(target=self._prepare, name="prepare", daemon=True).start()
        self._supervisor.start()
        return self

    def stop(self, patience_s: float = 10.0) -> None:
        """Stop reading, and give the analysis, the log and the outputs `patience_s` to catch up."""
        self._hub.deadline = min(self._hub.deadline, host_time() + patience_s)
        self._hub.stopping.set()

    def wait(self, timeout_s: float | None = None) -> bool:
        """Whether the session has finished, its log closed. `error` then says if it failed."""
        until = host_time() + (math.inf if timeout_s is None else timeout_s)
        # Short waits, because on Windows a long one does not notice Ctrl-C.
        while not self._finished.wait(max(0.0, min(0.1, until - host_time()))):
            if host_time() >= until:
                return False
        return True

    def mark(self, text: str) -> None:
        """Put a marker in the log, now."""
        running = [lane for lane in self._lanes if lane.reader.is_alive()] or self._lanes
        max(running, key=lambda lane: lane.status.is_streaming).request("marker", text)

    def start_baseline(self) -> None:
        """Take the strides from now on as the baseline."""
        for lane in self._lanes:
            lane.request("baseline")

    def end_baseline(self) -> None:
        """End the baseline's stretch now, before or after it has `baseline.strides`."""
        for lane in self._lanes:
            lane.request("baseline-end")

    def view(self) -> SessionView:
        """The present state, for a display. Cheap, and safe from any thread."""
        hub, ready = self._hub, self._hub.ready.is_set()
        heard = [lane.status for lane in self._lanes if lane.status.has_data]
        events, markers = hub.history.moments()
        return SessionView(
            sources=tuple(
                lane.status.view(ready=ready, behind_s=lane.backlog.behind_s)
                for lane in self._lanes
            ),
            elapsed_s=max((one.now + hub.shift_s(one) for one in heard), default=0.0),
            events=events,
            markers=markers,
            log=hub.log.status if hub.log else None,
            problems=tuple(self._problems().values()),
            finished=self._finished.is_set(),
        )

    def trend(self, measure: Measure) -> Trend:
        return self._hub.history.trend(measure)

    def traces(self, source: str, duration_s: float) -> Traces | None:
        status = self._lane(source).status
        return status.traces(duration_s, self._hub.shift_s(status))

    def orbit(self, measure: Measure, points: int) -> Floats:
        """The signal's last delay vectors, in their first two coordinates: shape (n, 2)."""
        pipeline = self._lane(measure.source).follower.pipeline
        return (
            track.orbit(points)
            if (track := pipeline and pipeline.tracks.get(measure.signal))
            else np.empty((0, 2))
        )

    def _lane(self, source: str) -> Lane:
        return next(lane for lane in self._lanes if lane.name == source)

    def _prepare(self) -> None:
        try:
            methods.warm_up(self.settings)
        except Exception as error:
            self.error = error
            self.stop()
        self._hub.ready.set()
        # No filter runs before the first window is full, so the analysis need not wait for this.
        resampling.warm_up(filters=True)
        _freeze_libraries()

    def _problems(self) -> dict[str, str]:
        log = self._hub.log.status if self._hub.log else None
        problems = {f"output {at}": one.problem for at, one in enumerate(self._hub.deliveries)}
        problems["log"] = log.problem if log else None
        if log and log.dropped_samples:
            problems["log loss"] = f"{log.dropped_samples} samples could not be saved."
        for lane in self._lanes:
            problems[f"failed {lane.name}"] = lane.analysis_failure
            if skipped := lane.backlog.skipped_samples:
                problems[f"behind {lane.name}"] = (
                    f"The analysis of {lane.name} is too slow: it skipped {skipped} samples."
                )
        return {key: text for key, text in problems.items() if text}

    def _tell_problems(self) -> None:
        problems = self._problems()
        for key in problems.keys() - self._told:
            self._lanes[0].report(key.split()[0], problems[key])
        self._told = set(problems)

    def _hopeless(self) -> Exception | None:
        """Why the session can never give a result, if so: each source failed or was refused."""
        lanes = [lane for lane in self._lanes if not lane.status.is_markers or lane.failure]
        reasons = [lane.failure or lane.first_refusal for lane in lanes]
        return reasons[0] if reasons and all(reasons) else None

    def _supervise(self) -> None:
        hub = self._hub
        try:
            while (
                any(lane.analyst.is_alive() for lane in self._lanes) and host_time() < hub.deadline
            ):
                next(
                    (one.analyst for one in self._lanes if one.analyst.is_alive()),
                    self._lanes[0].analyst,
                ).join(_WATCH_EVERY_S)
                self._tell_problems()
                if self._hopeless():
                    self.stop()
            broken = next(filter(None, (lane.analysis_failure for lane in self._lanes)), None)
            self.error = (
                self.error or self._hopeless() or (RuntimeError(broken) if broken else None)
            )
            hub.stopping.set()
            self._close()
        finally:
            self._finished.set()

    def _close(self) -> None:
        hub, closing = self._hub, host_time()
        for lane in self._lanes:
            lane.all_logged.wait(_LEAST_CLOSING_S)
            if lane.analyst.is_alive() and lane.live:
                lane.report("behind", "Stopped before the newest samples were analysed.")
        if hub.log:
            # However hurried the stop, the data matter more. A sound disk needs milliseconds.
            hub.log.close()
        self._tell_problems()
        for delivery in hub.deliveries:
            delivery.close()
        self._join([one.thread for one in hub.deliveries], host_time() + _LEAST_CLOSING_S)
        self._join([lane.reader for lane in self._lanes], closing + _LEAST_RELEASING_S)

    def _join(self, threads: Sequence[threading.Thread], at_least_until: float) -> None:
        for thread in threads:
            while thread.is_alive() and host_time() < max(self._hub.deadline, at_least_until):
                thread.join(_WATCH_EVERY_S)


@cache
def _freeze_libraries() -> None:
    """Once: a full garbage collection would stall a stride while it visits all that is loaded."""
    gc.freeze()


def _outputs(
    sources: list[str], on_result: Callable[[Result], object] | None, publish: bool, osc: str | None
) -> list[Output]:
    outputs: list[Output] = [CallbackOutput(on_result)] if on_result else []
    if osc:
        from stream_lye.outputs.osc import OscOutput

        outputs.append(OscOutput(osc, sources))
    if publish:
        from stream_lye.outputs.lsl import LslOutput

        outputs.append(LslOutput())
    return outputs
