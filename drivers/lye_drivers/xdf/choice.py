"""Which of an XDF file's streams is the one to read."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from lye_drivers.source import MAX_VALUES, SourceError, Stream

_LISTED = 20
_MOTION = re.compile(
    r"mocap|motion|accel|gyro|kinemat|inertial|position|(?<![a-z])(?:acc|gyr|imu)(?![a-z])",
    re.IGNORECASE,
)
_MOTION_UNITS = {"m/s^2", "g", "mg", "rad/s", "deg/s"}
_MARKER_TYPE = re.compile(r"marker|event|trigger", re.IGNORECASE)


@dataclass
class Candidate:
    """What a first pass learns about a stream. `width` counts channels, even past the limit."""

    stream_id: int
    stream: Stream
    source_id: str
    width: int
    holds_markers: bool = False
    samples: int = 0

    @property
    def is_usable(self) -> bool:
        return bool(self.samples) and not self.holds_markers

    @property
    def is_trigger(self) -> bool:
        """Motion capture also has "Markers", but never on a single channel."""
        return self.width == 1 and bool(_MARKER_TYPE.search(self.stream.type))

    @property
    def declared_s(self) -> float:
        return self.samples / (self.stream.rate_hz or math.inf)

    @property
    def looks_like_motion(self) -> bool:
        return bool(_MOTION.search(f"{self.stream.name} {self.stream.type}")) or any(
            c.quantity not in ("", "other") or c.unit in _MOTION_UNITS or _MOTION.search(c.name)
            for c in self.stream.channels
        )

    def __str__(self) -> str:
        holds = "markers" if self.holds_markers else f"samples of {self.width} channels"
        size = f"{self.samples} {holds}" if self.samples else "empty"
        return (
            f"#{self.stream_id} {self.stream.name[:80]!r} (type {self.stream.type[:40]!r}, {size})"
        )


def choose(
    path: Path, candidates: Sequence[Candidate], wanted: str | None, notes: list[str]
) -> Candidate:
    """The stream called `wanted`, or else the only one that could be meant.

    `notes` say what is wrong with the file; a choice among several streams is added to them.
    """
    matches = candidates if wanted is None else _matching(candidates, wanted)
    usable = [c for c in matches if c.is_usable]
    chosen = usable
    if len(usable) > 1 and wanted is None:
        chosen = [c for c in usable if c.looks_like_motion]
    if len(chosen) != 1:
        raise _refusal(path, candidates, wanted, notes)
    if len(usable) > 1:
        notes.append(
            f"Using {chosen[0]}, the only stream that looks like motion. "
            "To read another, give its name as the source's stream."
        )
    if chosen[0].samples * (chosen[0].width + 1) > MAX_VALUES:
        raise SourceError(
            f"{path}: {chosen[0]} is too large to open at once; the limit is {MAX_VALUES:,} "
            "values. Split the recording."
        )
    return chosen[0]


def _matching(candidates: Sequence[Candidate], wanted: str) -> list[Candidate]:
    keys = [(c.stream.name, f"#{c.stream_id}", c.source_id, c.stream.type) for c in candidates]
    for fold in (str, str.casefold):
        for field in range(4):
            found = [
                candidate
                for candidate, key in zip(candidates, keys, strict=True)
                if fold(key[field]) == fold(wanted)
            ]
            if found:
                return found
    return []


def _refusal(
    path: Path, candidates: Sequence[Candidate], wanted: str | None, notes: list[str]
) -> SourceError:
    def error(cause: str, advice: str, setting: str | None = None) -> SourceError:
        return SourceError(" ".join([f"{path} {cause}.", *notes, advice]), setting)

    if not candidates:
        return error("holds no streams", "Check that it is the file you meant.")
    listing = "; ".join(map(str, candidates[:_LISTED]))
    if len(candidates) > _LISTED:
        listing += f"; and {len(candidates) - _LISTED} more"
    if not any(c.is_usable for c in candidates):
        return error(f"has no samples to analyse, only {listing}", "Check what was recorded.")
    if wanted is None:
        cause = "has several streams that could be analysed"
    elif not (matches := _matching(candidates, wanted)):
        cause = f"has no stream called {wanted!r}"
    elif not any(c.is_usable for c in matches):
        cause = f"has no samples to analyse in {wanted!r}"
    else:
        cause = f"has several streams called {wanted!r}"
    advice = "Choose one by its name, type, source id or #number"
    return error(f"{cause}. It holds {listing}", advice, "source.stream")
