"""What a display may know of a running session: snapshots that never change under it."""

import threading
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from lye_core.arrays import Bools, Floats
from stream_lye.analysis.protocol import PhaseProgress
from stream_lye.log import LogStatus
from stream_lye.results import Estimate, Event, Measure, Result, Stride

State = Literal[
    "preparing",
    "waiting",
    "dropout",
    "behind",
    "logging",
    "standing",
    "filling",
    "running",
    "ended",
    "failed",
]
RECENT_STRIDES = 100
_TREND_POINTS = 4096


@dataclass(frozen=True)
class SourceView:
    """One source. `detail` puts its `state` into words.

    "logging" is a source that is not analysed, such as one of markers. `estimates` has a key for
    every measure, and None where there is no current value: a stale one is never shown.
    `baseline_open` says whether ending the baseline would do anything.
    `error` is why it failed or is not analysed. It is `stale` while its newest analysed sample is
    seconds old, whatever the cause. `channels` are all that it sends, and `guessed` says why some
    were chosen, if their names did not settle it. `recent` holds its last strides, however old.
    """

    name: str
    state: State
    detail: str
    rate_hz: float | None
    loss_percent: float
    battery_percent: float | None
    strides: int
    strides_needed: int
    baseline_progress: float
    cadence_steps_min: float | None
    estimates: dict[Measure, Estimate | None]
    error: Exception | None = None
    baseline_open: bool = False
    channels: tuple[str, ...] = ()
    guessed: str = ""
    recent: tuple[Stride, ...] = ()

    @property
    def stale(self) -> bool:
        return self.state in ("dropout", "behind")


class Moment(NamedTuple):
    """An event at `elapsed_s`, on the timeline that all of a session's sources share."""

    elapsed_s: float
    event: Event


@dataclass(frozen=True)
class SessionView:
    """`problems` threaten the data or the outputs, and must catch the operator's eye.

    With a protocol, the session `gives_feedback` to the walker only in the phases for that.
    """

    sources: tuple[SourceView, ...]
    elapsed_s: float
    events: tuple[Moment, ...]
    markers: tuple[Moment, ...]
    log: LogStatus | None
    problems: tuple[str, ...]
    finished: bool
    phase: PhaseProgress | None = None
    gives_feedback: bool = True


class Trend(NamedTuple):
    """A measure through the session, thinned to a few thousand points."""

    elapsed_s: Floats
    lye: Floats
    ok: Bools


class Traces(NamedTuple):
    """The latest samples of the analysed channels, (n, channels), and the strides' edges."""

    names: list[str]
    elapsed_s: Floats
    values: Floats
    stride_edges_s: Floats


class _Thinned:
    """A series that drops every other point when it is full, and then takes half as many."""

    def __init__(self) -> None:
        self._rows = np.empty((_TREND_POINTS + 1, 3), np.float32)
        self._count, self._seen, self._every = 0, 0, 1

    def add(self, row: tuple[float, float, bool]) -> None:
        if self._count == _TREND_POINTS:
            self._count, self._every = _TREND_POINTS // 2, 2 * self._every
            self._rows[: self._count] = self._rows[:_TREND_POINTS:2].copy()
        # The newest point is always shown, though only every few are kept.
        self._rows[self._count] = row
        self._shown = self._count + 1
        self._count += self._seen % self._every == 0
        self._seen += 1

    def trend(self) -> Trend:
        elapsed_s, lye, ok = self._rows[: self._shown].T.astype(np.float64)
        return Trend(elapsed_s, lye, ok > 0)


class History:
    """What a session remembers for its displays, in bounded memory."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._trends: dict[Measure, _Thinned] = {}
        self._events: deque[Moment] = deque(maxlen=100)
        self._markers: deque[Moment] = deque(maxlen=1000)

    def add(self, results: Sequence[Result], shift_s: float) -> None:
        """Adding `shift_s` to the results' times gives the session's."""
        with self._lock:
            for result in results:
                if isinstance(result, Estimate):
                    if result.measure not in self._trends:
                        self._trends[result.measure] = _Thinned()
                    self._trends[result.measure].add(
                        (result.end + shift_s, result.lye, result.status == "ok")
                    )
                elif isinstance(result, Event):
                    self._events.append(Moment(max(0.0, result.time + shift_s), result))
                    if result.kind == "marker":
                        self._markers.append(self._events[-1])

    def trend(self, measure: Measure) -> Trend:
        with self._lock:
            known = self._trends.get(measure)
            return (
                known.trend() if known else Trend(np.empty(0), np.empty(0), np.empty(0, np.bool_))
            )

    def moments(self) -> tuple[tuple[Moment, ...], tuple[Moment, ...]]:
        """The latest events, and the markers."""
        with self._lock:
            return tuple(self._events), tuple(self._markers)
