"""The session: starts the threads, joins them up, and ends them in the right order."""

import math
import threading
from collections.abc import Callable, Sequence
from datetime import datetime
from pathlib import Path
from typing import Self

import numpy as np

from lye_core.arrays import Floats
from lye_drivers.clock import host_time
from lye_drivers.replay import Replay
from lye_drivers.source import LONGEST_CLOSE_S, Source
from stream_lye.analysis import kernels, methods
from stream_lye.analysis.protocol import PhaseProgress, Protocol
from stream_lye.log import SessionLog, is_log, log_path
from stream_lye.log.baseline import with_earlier_baseline
from stream_lye.recordings import stored_settings
from stream_lye.results import ActionKind, Measure, Result
from stream_lye.session.awake import keep_awake
from stream_lye.session.delivery import Destinations, wanted_outputs
from stream_lye.session.problems import Problems
from stream_lye.session.sound import Speaker
from stream_lye.session.sources import open_sources
from stream_lye.session.threads import Lifecycle, SourceThreads
from stream_lye.session.view import SessionView, Traces, Trend
from stream_lye.settings import FeedbackSettings, Settings
from stream_lye.settings.loading import changed

_WATCH_EVERY_S = 0.05
_LEAST_CLOSING_S = 0.3
_TOO_LATE = "The session has ended, so this cannot be logged. Do it before the session stops."


class Session:
    """Reads, analyses and logs some sources until they or the protocol end, or `stop` is called.

    Parameters
    ----------
    sources
        "lsl:NAME", "ble:NAME_OR_ADDRESS", or files to replay at `speed`.
    settings
        By default a replayed log's own, or else the defaults.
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
        sources = [sources] if isinstance(sources, str | Path) else sources
        paths = [one for one in sources if isinstance(one, str | Path)]
        stored = map(stored_settings, paths)
        settings = with_earlier_baseline(settings or next(filter(None, stored), Settings()))
        methods.check(settings)
        opened = open_sources(sources, settings, speed)
        if len(opened) > 1:
            settings = changed(settings, {"signals": {"skip_absent": True}})
        live = not all(isinstance(source, Replay) for source in opened)
        if live and not settings.window.size:
            raise ValueError('window.strides = "all" is for files. Give a number, such as 50.')
        outputs = wanted_outputs([source.name for source in opened], on_result, publish, osc)
        log = None
        if record or (record is None and live):
            named = record is None or record is True
            log = SessionLog(log_path(settings, datetime.now()) if named else str(record), settings)
        self.settings, self.feedback = settings, settings.feedback
        self.error: Exception | None = None
        self.on_loaded: Callable[[], object] | None = None
        self._lifecycle, self._destinations = Lifecycle(), Destinations(log, outputs)
        self._sources = [
            SourceThreads(one, settings, self._lifecycle, self._destinations) for one in opened
        ]
        self._closers = [one.close for one in outputs.values()] + [one.close for one in opened]
        # A log is replayed to its end, which lies a moment after its protocol's.
        self._ends_with_protocol = not any(is_log(one) for one in paths)
        self.speaker = Speaker(self.view, lambda why: self._sources[0].report("sound", why))
        self.speaker.choice = settings.feedback.sound
        self._unstarted, self._finished = threading.Lock(), threading.Event()
        self._ready_at = math.inf
        self._problems = Problems(self._sources, self._destinations)

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *_: object) -> None:
        self.stop()
        self.wait()

    def start(self) -> Self:
        """Reading and logging begin at once; the analysis follows when its kernels are loaded."""
        if self._unstarted.acquire(blocking=False):
            self._destinations.start()
            self.speaker.thread.start()
            for warning in self.settings.unmatched_sources([one.name for one in self._sources]):
                self._sources[0].report("warning", warning)
            for source in self._sources:
                source.reader.start()
                source.analyst.start()
            keep_awake(self._lifecycle.stopping, warn=any(one.live for one in self._sources))
            threading.Thread(target=self._prepare, name="prepare", daemon=True).start()
            threading.Thread(target=self._supervise, name="session", daemon=True).start()
        return self

    def stop(self, patience_s: float = 10.0) -> None:
        """Stop reading, and give the analysis, the log and the outputs `patience_s` to catch up."""
        self._lifecycle.deadline = min(self._lifecycle.deadline, host_time() + patience_s)
        self._lifecycle.stopping.set()
        if self._unstarted.acquire(blocking=False):
            self._abandon()

    def wait(self, timeout_s: float | None = None) -> bool:
        """Whether the session has finished, its log closed. `error` then says if it failed."""
        until = host_time() + (math.inf if timeout_s is None else timeout_s)
        # Short waits, because on Windows a long one does not notice Ctrl-C.
        while not self._finished.wait(max(0.0, min(0.1, until - host_time()))):
            if host_time() >= until:
                return False
        return True

    def mark(self, text: str) -> None:
        """Put a marker in the log, now. Like the other actions, it waits for the first sample.

        Raises ValueError once the session has ended.
        """
        ranked = sorted(
            self._sources, key=lambda one: (not one.status.is_streaming, one.status.is_markers)
        )
        if self._finished.is_set() or not any(one.request("marker", str(text)) for one in ranked):
            raise ValueError(_TOO_LATE)

    def start_baseline(self) -> None:
        """Take the strides from now on as the baseline."""
        self._request("baseline")

    def end_baseline(self) -> None:
        """End the baseline's stretch now, before or after it has `baseline.strides`."""
        self._request("baseline-end")

    def skip_phase(self) -> None:
        """End the protocol's present phase now."""
        self._request("skip-phase", str(self._present_phase().number))

    def prolong_phase(self, amount: float) -> None:
        """By seconds or by strides, whichever the present phase is counted in."""
        phase = self._present_phase()
        if not 0 < amount < math.inf:
            raise ValueError(f"A phase cannot be prolonged by {amount}. Give a number above 0.")
        self._request("prolong-phase", f"{phase.number} {amount}")

    def change_feedback(self, **changes: object) -> None:
        """Change `signal`, `quick`, `target_percent` or `sound` of the `feedback` settings."""
        wanted = FeedbackSettings.model_validate(dict(self.feedback) | changes)
        if wanted.quick_strides != self.feedback.quick_strides:
            raise ValueError("feedback.quick_strides cannot change in a session. Set it before.")
        if wanted != self.feedback:
            self._request("feedback", wanted.model_dump_json(exclude={"quick_strides"}))
            self.feedback, self.speaker.choice = wanted, wanted.sound

    @property
    def running_s(self) -> float:
        """The time since the analysis was ready, which leaves out a first compile."""
        return max(0.0, host_time() - self._ready_at)

    def why_no_estimate(self) -> list[str]:
        """A sentence for each source that ended without an estimate."""
        reasons = ((one.name, one.status.why_no_estimate()) for one in self._sources)
        return [f"No estimate from {name}: {reason}" for name, reason in reasons if reason]

    def view(self) -> SessionView:
        """The present state, for a display. Cheap, and safe from any thread."""
        destinations, ready = self._destinations, self._ready_at < math.inf
        heard = [source.status for source in self._sources if source.status.has_data]
        events, markers = destinations.history.moments()
        phase = self._phase()
        return SessionView(
            sources=tuple(
                one.status.view(ready=ready, behind_s=one.backlog.behind_s) for one in self._sources
            ),
            elapsed_s=max((one.now + destinations.shift_s(one) for one in heard), default=0.0),
            events=events,
            markers=markers,
            log=destinations.log.status if destinations.log else None,
            problems=tuple(self._problems.present().values()),
            finished=self._finished.is_set(),
            phase=phase,
            gives_feedback=phase.kind == "feedback" if phase else not self.settings.protocol.phases,
        )

    def trend(self, measure: Measure) -> Trend:
        return self._destinations.history.trend(measure)

    def traces(self, source: str, duration_s: float) -> Traces | None:
        status = self._source(source).status
        return status.traces(duration_s, self._destinations.shift_s(status))

    def orbit(self, measure: Measure, points: int) -> Floats:
        """The signal's last delay vectors, in their first two coordinates: shape (n, 2)."""
        analyser = self._source(measure.source).analysis.analyser
        return analyser.orbit(measure.signal, points) if analyser else np.empty((0, 2))

    def _source(self, name: str) -> SourceThreads:
        return next(source for source in self._sources if source.name == name)

    def _protocols(self) -> list[Protocol]:
        analysers = [source.analysis.analyser for source in self._sources]
        return [analyser.protocol for analyser in analysers if analyser]

    def _phase(self) -> PhaseProgress | None:
        """Each source runs the protocol from its own first stride. The furthest one leads."""
        protocols = self._protocols() or [Protocol("", self.settings.protocol)]
        phases = [phase for one in protocols if (phase := one.progress())]
        if len(phases) < len(protocols):
            return None
        return max(phases, key=lambda one: (one.number, -one.left))

    def _present_phase(self) -> PhaseProgress:
        if (phase := self._phase()) is None:
            raise ValueError("No phase is running: there is no protocol, or it has ended.")
        return phase

    def _request(self, kind: ActionKind, text: str = "") -> None:
        taken = [source.request(kind, text) for source in self._sources]
        if self._finished.is_set() or not any(taken):
            raise ValueError(_TOO_LATE)

    def _abandon(self) -> None:
        """A session that never started leaves nothing behind."""
        if log := self._destinations.log:
            log.close()
            log.status.path.unlink(missing_ok=True)
            self._destinations.log = None
        for close in self._closers:
            close()
        self._finished.set()

    def _prepare(self) -> None:
        try:
            kernels.warm_up(self.settings, self._lifecycle.ready.set)
        except Exception as error:
            self.error = error
            self.stop()
        self._ready_at = host_time()
        self._lifecycle.ready.set()
        if self.on_loaded:
            self.on_loaded()

    def _hopeless(self) -> Exception | None:
        """Why the session can never give a result, if so: each source failed or was refused."""
        sources = [one for one in self._sources if not one.status.is_markers or one.failure]
        reasons = [one.failure or one.first_refusal for one in sources]
        return reasons[0] if reasons and all(reasons) else None

    def _supervise(self) -> None:
        try:
            for source in self._sources:
                while source.analyst.is_alive() and host_time() < self._lifecycle.deadline:
                    source.analyst.join(_WATCH_EVERY_S)
                    self._problems.tell()
                    complete = any(protocol.finished for protocol in self._protocols())
                    if self._hopeless() or (complete and self._ends_with_protocol):
                        self.stop()
            broken = next(filter(None, (one.analysis_failure for one in self._sources)), None)
            self.error = (
                self.error or self._hopeless() or (RuntimeError(broken) if broken else None)
            )
            self._lifecycle.stopping.set()
            self._close()
        except Exception as error:
            # Even a fault of our own must leave the log whole.
            self.error = error
            self._lifecycle.stopping.set()
            if log := self._destinations.log:
                log.close()
            raise
        finally:
            self._finished.set()

    def _close(self) -> None:
        destinations, closing = self._destinations, host_time()
        self.speaker.close()
        for source in self._sources:
            source.all_logged.wait(_LEAST_CLOSING_S)
            if source.analyst.is_alive() and source.live:
                source.report("behind", "Stopped before the newest samples were analysed.")
        self._problems.tell()
        if destinations.log:
            # However hurried the stop, the data matter more. A sound disk needs milliseconds.
            destinations.log.close(analysed=all(one.all_analysed for one in self._sources))
        self._problems.tell()
        for delivery in destinations.deliveries:
            delivery.close()
        outputs = [self.speaker.thread, *(one.thread for one in destinations.deliveries)]
        self._join(outputs, host_time() + _LEAST_CLOSING_S)
        # A sensor that is not told to stop drains its battery.
        self._join([source.reader for source in self._sources], closing + LONGEST_CLOSE_S)

    def _join(self, threads: Sequence[threading.Thread], at_least_until: float) -> None:
        for thread in threads:
            while thread.is_alive() and host_time() < max(self._lifecycle.deadline, at_least_until):
                thread.join(_WATCH_EVERY_S)
