"""What a sensor's protocol module provides, and what it may use."""

import math
import re
import struct
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, Protocol

import numpy as np
from numpy.typing import NDArray

GRAVITY_M_S2 = 9.80665
REPLY_S = 3.0
BATTERY_LEVEL = "00002a19-0000-1000-8000-00805f9b34fb"


@dataclass(frozen=True)
class FoundSensor:
    """A device in reach. On macOS `address` is a UUID that holds on that Mac only."""

    name: str
    address: str
    model: str | None  # None unless it looks like a supported sensor
    rssi: int | None  # in dBm; None if this computer is connected to it already
    device: Any = field(default=None, compare=False, repr=False)  # bleak's handle

    def __str__(self) -> str:
        return f"{self.name} ({self.address})" if self.name else self.address


@dataclass(frozen=True, eq=False)
class Packet:
    """Decoded samples: `values` (n, 3) in m/s², or (n, 6) with rad/s; `stamp` in clock ticks."""

    values: NDArray[np.float64]
    stamp: int = 0


@dataclass(frozen=True, kw_only=True)
class DeviceClock:
    """A counter of `bits` bits that gives the time of each packet's first or last sample."""

    tick_s: float
    bits: int
    stamps: Literal["first", "last"]


class Link(Protocol):
    """An open connection. Characteristics are named by their full UUIDs."""

    def has(self, uuid: str) -> bool:
        """Whether the device has this service or characteristic."""

    async def subscribe(self, uuid: str) -> None: ...

    async def read(self, uuid: str) -> bytes: ...

    async def write(self, uuid: str, command: bytes) -> None: ...

    async def ask(
        self,
        uuid: str,
        command: bytes,
        *,
        until: Callable[[bytes], bool],
        on: str | None = None,
        within_s: float = REPLY_S,
    ) -> bytes:
        """Write, then return the notification that satisfies `until`, or raise TimeoutError.

        The answer is expected on the characteristic `on`; by default, where the samples come.
        """


class Sensor(ABC):
    """The protocol of one family of sensors. Each connection gets a new instance."""

    family: ClassVar[str]
    models: ClassVar[dict[str, str]]  # model -> regular expression for the advertised name
    service: ClassVar[str]
    samples_uuid: ClassVar[str]  # subscribed to before `start`
    clock: ClassVar[DeviceClock | None] = None
    manufacturer_id: ClassVar[int | None] = None
    gyroscope: ClassVar[bool] = False
    min_mtu: ClassVar[int] = 23  # what every link offers
    silence_s: ClassVar[float] = 3.0  # this long without samples counts as a lost connection
    first_samples_s: ClassVar[float] = 3.0  # the same, just after `start`

    @classmethod
    def model_named(cls, name: str) -> str | None:
        """The model that advertises this name, if it is one of the family."""
        for model, pattern in cls.models.items():
            if re.search(pattern, name, re.IGNORECASE):
                return model
        return None

    @property
    def if_not_stopped(self) -> str:
        """Advice for the user, if a failed `stop` would do harm."""
        return ""

    @abstractmethod
    async def start(self, link: Link) -> float:
        """Configure and start; return the nominal rate in Hz, or raise SourceError if refused.

        Whatever the sensor sent before the last command written here is discarded.
        """

    @abstractmethod
    async def stop(self, link: Link) -> None:
        """Undo `start`, even one that did not finish."""

    @abstractmethod
    def decode(self, data: bytes) -> Packet | None:
        """The samples that a notification completes, if any. Raises ValueError if malformed."""

    async def battery_percent(self, link: Link) -> float | None:
        level = await link.read(BATTERY_LEVEL) if link.has(BATTERY_LEVEL) else b""
        return level[0] if level else None


def floats(data: bytes) -> NDArray[np.float64]:
    """Little-endian float32 values. Raises ValueError unless they are whole and finite."""
    if len(data) % 4:
        raise ValueError("a number is cut short")
    values = struct.unpack(f"<{len(data) // 4}f", data)
    if not all(map(math.isfinite, values)):
        raise ValueError("a number is not finite")
    return np.array(values)


def triples(data: bytes, *, width: int = 2) -> NDArray[np.float64]:
    """(n, 3) from signed little-endian integers of `width` bytes. Raises ValueError if cut."""
    if not data or len(data) % (3 * width):
        raise ValueError("a sample is cut short")
    parts = (data[at : at + width] for at in range(0, len(data), width))
    counts = [int.from_bytes(part, "little", signed=True) for part in parts]
    return np.array(counts, dtype=np.float64).reshape(-1, 3)


def rate_for_gait(offered_hz: Sequence[int]) -> int:
    """The lowest rate that gives 100 samples in a one-second stride, else the highest."""
    return min((rate for rate in offered_hz if rate >= 100), default=max(offered_hz))
