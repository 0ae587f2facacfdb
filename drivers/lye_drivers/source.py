"""What every source says, and the one interface it says it through."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

LONGEST_CLOSE_S = 5.5  # for a `Source.close` that has to wait for its device
MAX_CHANNELS = 4096
MAX_VALUES = 200_000_000  # in a recording, which is read whole

Quantity = Literal["acceleration", "angular-velocity", "position", "angle", "force", "other", ""]


class SourceError(ValueError):
    """A source or file cannot be used as it is. The message names the cause and the fix.

    Where the fix is a `setting`, the message ends with the advice but not its means, such as
    "Give its sampling rate". Each display adds its own way to set that.
    """

    def __init__(self, message: str, setting: str | None = None) -> None:
        super().__init__(message, setting)
        self.message, self.setting = message, setting

    def __str__(self) -> str:
        return self.worded({})

    def worded(self, means: Mapping[str, str]) -> str:
        """The whole message. `means` has words such as "with --rate" for some of the settings."""
        return advised(self.message, self.setting, means)


def advised(message: str, setting: str | None, means: Mapping[str, str]) -> str:
    """`message`, ended with the way to give `setting`, if there is one."""
    if setting is None:
        return message
    return f"{message} {means.get(setting, f'with the setting {setting}')}."


@dataclass(frozen=True)
class Channel:
    """One column of a stream.

    `name` is the source's own, made unique. `unit` and `quantity` are empty unless the source or
    its format states them; "other" marks counters, status flags, quaternions and the like.
    """

    name: str
    unit: str = ""
    quantity: Quantity = ""


@dataclass(frozen=True)
class Stream:
    """The layout of the chunks that follow. A source sends one at every (re)connection.

    `rate_hz` is only what the source claims; None if it claims nothing. A source of markers alone
    has no channels.
    """

    name: str
    channels: tuple[Channel, ...]
    rate_hz: float | None = None
    type: str = ""


@dataclass(frozen=True, eq=False)
class Chunk:
    """Samples as they came: `times` (n,) in seconds on the source's clock, `values` (n, channels).

    Missing values are NaN. Lost samples are simply absent, so their time stays empty.
    """

    times: NDArray[np.float64]
    values: NDArray[np.float64]

    def latest_time(self, otherwise: float) -> float:
        """The last finite timestamp, or `otherwise`."""
        finite = self.times[np.isfinite(self.times)]
        return float(finite[-1]) if len(finite) else otherwise


@dataclass(frozen=True)
class Marker:
    """A labelled moment on the source's clock."""

    time: float
    text: str


@dataclass(frozen=True)
class ClockOffset:
    """At `time` on the source's clock, adding `offset` gives the host's clock (`host_time`)."""

    time: float
    offset: float


@dataclass(frozen=True)
class Battery:
    percent: float


@dataclass(frozen=True)
class Notice:
    """News about the connection, in words for the operator.

    The session adds the `time` at which it heard it, on the source's clock.
    """

    kind: Literal["waiting", "connected", "lost", "warning"]
    message: str
    time: float | None = field(default=None, compare=False)


Item = Stream | Chunk | Marker | ClockOffset | Battery | Notice


class Source(Protocol):
    """A stream, a sensor or a replayed file. One thread calls `read` in a loop, then `close`.

    Constructors do no slow work. Connecting, and reconnecting after a drop, happen behind `read`.
    """

    @property
    def name(self) -> str:
        """What the user called it."""

    def read(self, timeout_s: float) -> list[Item] | None:
        """What has arrived, waiting about `timeout_s` at most; None once the source has ended.

        Raises `SourceError` for a fault that waiting cannot mend.
        """

    def close(self) -> None:
        """Release everything. Safe to call twice, or before any `read`.

        Raises `SourceError` if a device was left in a state that its user must mend.
        """


class Found(NamedTuple):
    """A live source in reach. `source` is the name that picks exactly this one."""

    source: str
    name: str
    description: str


@dataclass(frozen=True, eq=False)
class Recording:
    """A whole file: `times` (n,) in seconds and `values` (n, channels), NaN where missing.

    `notes` are things the user should hear about the file, such as a damaged end. `log` is the
    session log that it was read from, if any, and the source's name there.
    """

    stream: Stream
    times: NDArray[np.float64]
    values: NDArray[np.float64]
    markers: tuple[Marker, ...] = ()
    notes: tuple[str, ...] = ()
    log: tuple[Path, str] | None = None
