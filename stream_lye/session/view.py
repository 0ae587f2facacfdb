"""What a display may know of a running session: snapshots that never change under it."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from lye_core.arrays import Bools, Floats
from stream_lye.log import LogStatus
from stream_lye.results import Estimate, Event, Measure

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


@dataclass(frozen=True)
class SourceView:
    """One source. `detail` puts its `state` into words.

    "logging" is a source that is not analysed, such as one of markers. `estimates` has a key for
    every measure, and None where there is no current value: a stale one is never shown.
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


class Moment(NamedTuple):
    """An event at `elapsed_s`, on the timeline that all of a session's sources share."""

    elapsed_s: float
    event: Event


@dataclass(frozen=True)
class SessionView:
    """`problems` threaten the data or the outputs, and must catch the operator's eye."""

    sources: tuple[SourceView, ...]
    elapsed_s: float
    events: tuple[Moment, ...]
    markers: tuple[Moment, ...]
    log: LogStatus | None
    problems: tuple[str, ...]
    finished: bool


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
