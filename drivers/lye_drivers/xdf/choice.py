"""Choose one stream among those of a file."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from lye_drivers.source import Channel, SourceError

MAX_VALUES = 200_000_000
_LISTED = 20
_MOTION = re.compile(
    r"mocap|motion|accel|gyro|kinemat|inertial|position|(?<![a-z])(?:acc|gyr|imu)(?![a-z])",
    re.IGNORECASE,
)
_MOTION_UNITS = {"m/s^2", "g", "mg", "rad/s", "deg/s"}


@dataclass
class Candidate:
    """What a first pass learns about a stream. `width` counts channels, even past the limit."""

    stream_id: int
    name: str
    type: str
    source_id: str
    width: int
    channels: tuple[Channel, ...] = ()
    holds_markers: bool = False
    samples: int = 0

    @property
    def looks_like_motion(self) -> bool:
        return bool(_MOTION.search(f"{self.name} {self.type}")) or any(
            c.quantity not in ("", "other") or c.unit in _MOTION_UNITS or _MOTION.search(c.name)
            for c in self.channels
        )

    def __str__(self) -> str:
        holds = "markers" if self.holds_markers else f"samples of {self.width} channels"
        size = f"{self.samples} {holds}" if self.samples else "empty"
        return f"#{self.stream_id} {self.name[:80]!r} (type {self.type[:40]!r}, {size})"


def choose(
    path: Path, candidates: Sequence[Candidate], wanted: str | None, notes: list[str]
) -> Candidate:
    """The stream called `wanted`, or else the only one that could be meant.

    `notes` say what is wrong with the file; a choice among several streams is added to them.
    """
    matches = candidates if wanted is None else _matching(candidates, wanted)
    usable = [c for c in matches if c.samples and not c.holds_markers]
    chosen = usable
    if len(usable) > 1 and wanted is None:
        chosen = [c for c in usable if c.looks_like_motion]
    if len(chosen) != 1:
        raise SourceError(" ".join([_refusal(path, candidates, wanted, matches, usable), *notes]))
    if len(usable) > 1:
        notes.append(
            f"Using {chosen[0]}, the only stream that looks like motion. "
            "Choose another with --set source.stream=NAME."
        )
    if chosen[0].samples * (chosen[0].width + 1) > MAX_VALUES:
        raise SourceError(
            f"{path}: {chosen[0]} is too large to open at once; the limit is {MAX_VALUES:,} "
            "values. Split the recording."
        )
    return chosen[0]


def _matching(candidates: Sequence[Candidate], wanted: str) -> list[Candidate]:
    keys = [(c.name, f"#{c.stream_id}", c.source_id, c.type) for c in candidates]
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
    path: Path,
    candidates: Sequence[Candidate],
    wanted: str | None,
    matches: Sequence[Candidate],
    usable: Sequence[Candidate],
) -> str:
    if not candidates:
        return f"{path} holds no streams. Check that it is the file you meant."
    listing = "; ".join(map(str, candidates[:_LISTED]))
    if len(candidates) > _LISTED:
        listing += f"; and {len(candidates) - _LISTED} more"
    if not any(c.samples and not c.holds_markers for c in candidates):
        return f"{path} has no samples to analyse, only {listing}. Check what was recorded."
    if wanted is None:
        cause = "has several streams that could be analysed"
    elif not matches:
        cause = f"has no stream called {wanted!r}"
    elif not usable:
        cause = f"has no samples to analyse in {wanted!r}"
    else:
        cause = f"has several streams called {wanted!r}"
    return (
        f"{path} {cause}. It holds {listing}. "
        "Choose one with --set source.stream=NAME, giving its name, type, source id or #number."
    )
