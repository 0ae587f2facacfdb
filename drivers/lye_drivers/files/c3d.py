"""C3D: the points as channels and the labelled events as markers.

The tests compare this reader with ezc3d. That library is not used here because treadmill trials
are long: it can stop silently at frame 65,535, and it takes ten times a file's size in memory.
"""

import math
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from lye_drivers.description import unique_names
from lye_drivers.files.content import check_size
from lye_drivers.files.mocap import blank_unseen_markers
from lye_drivers.files.names import axes_of, tidy, with_unit
from lye_drivers.files.text import decode_text
from lye_drivers.files.times import unused_rate
from lye_drivers.source import (
    MAX_CHANNELS,
    Channel,
    Marker,
    Quantity,
    Recording,
    SourceError,
    Stream,
)

_BLOCK_BYTES = 512
_MAX_PARAMETER_BYTES = 1 << 20
_READ_BYTES = 1 << 22
_FULL_WORD = 0xFFFF
_POSE_NUMBERS = 17
# Gait models store their outputs as points, and list them under these names.
_MODEL_OUTPUTS: tuple[tuple[str, str, Quantity], ...] = (
    ("ANGLE", "deg", "angle"),
    ("FORCE", "N", "force"),
    ("MOMENT", "", "other"),
    ("POWER", "", "other"),
    ("SCALAR", "", "other"),
    ("REACTION", "", "other"),
)
_INTEL, _DEC, _MIPS = 84, 85, 86
_TEXT, _WORD, _FLOAT = -1, 2, 4
# A parameter holds at most 255 names; longer lists go on in LABELS2, LABELS3 and so on.
_CONTINUATIONS = ("", "2", "3", "4", "5", "6")


@dataclass(frozen=True)
class _Frames:
    """Where the frames are. `count` is None when there are more than the file could say."""

    start_byte: int
    bytes_each: int
    count: int | None
    first: int
    points: int
    scale: float
    rate_hz: float


@dataclass(frozen=True)
class _Parameter:
    kind: int
    shape: bytes
    data: bytes


class _Parameters:
    """Looked up as "GROUP:NAME". One that is absent, or of another type, is empty."""

    def __init__(self, section: bytes, blocks_before_frames: int) -> None:
        if len(section) < 4:
            raise _damaged("it ends before its parameters")
        self.processor = section[3]
        if self.processor not in (_INTEL, _DEC, _MIPS):
            raise _damaged("its parameters are not where the header says")
        groups: dict[int, str] = {}
        found: dict[tuple[int, str], _Parameter] = {}
        # The last link should be 0, but some programs leave one that points among the frames.
        blocks = max(section[2], blocks_before_frames)
        end = min(len(section), blocks * _BLOCK_BYTES) if blocks_before_frames > 0 else len(section)
        at = 4
        while at + 2 <= end and section[at]:
            name_length, group = struct.unpack_from("bb", section, at)
            link = at + 2 + abs(name_length)
            name = section[at + 2 : link].decode("latin-1").strip().upper()
            if link + 3 > len(section):
                raise _damaged("it ends inside its parameters")
            if group < 0:
                groups[-group] = name
            elif group > 0:
                found[group, name] = _parameter_at(section, link + 2)
            step = int(_words(section[link : link + 2], self.processor)[0])
            at = link + step if step else len(section)
        self._found = {f"{groups.get(group)}:{name}": one for (group, name), one in found.items()}

    def numbers(self, key: str) -> NDArray[np.float64]:
        """Flat, first dimension fastest. Words are unsigned, as counts are."""
        parameter = self._found.get(key)
        if parameter is None or parameter.kind not in (_WORD, _FLOAT):
            return np.empty(0)
        return (_words if parameter.kind == _WORD else _floats)(parameter.data, self.processor)

    def number(self, key: str, default: float) -> float:
        """The first number, unless it is absent, zero or not finite."""
        values = self.numbers(key)
        return float(values[0]) if len(values) and values[0] and np.isfinite(values[0]) else default

    def texts(self, key: str) -> list[str]:
        texts = []
        for parameter in (self._found.get(key + suffix) for suffix in _CONTINUATIONS):
            if parameter and parameter.kind == _TEXT and parameter.data:
                length, data = (parameter.shape or b"\1")[0], parameter.data
                texts += [data[at : at + length] for at in range(0, len(data), length)]
        return [tidy(decode_text(text.rstrip(b"\0 "))) for text in texts]


def read_c3d(path: Path, *, rate_hz: float | None) -> Recording:
    with path.open("rb") as file:
        header = file.read(_BLOCK_BYTES)
        if len(header) < _BLOCK_BYTES:
            raise _damaged("it ends inside its header")
        file.seek(max(header[0] - 1, 0) * _BLOCK_BYTES)
        section = file.read(_MAX_PARAMETER_BYTES)
        start_block = _words(header[16:18], section[3] if len(section) > 3 else _INTEL)[0]
        parameters = _Parameters(section, int(start_block) - header[0])
        if parameters.number("ROTATION:USED", 0) and not parameters.number("POINT:USED", 0):
            return _read_segments(path, header, parameters, rate_hz)
        file_bytes = path.stat().st_size
        frames = _locate_frames(header, parameters, file_bytes)
        values = _read_points(file, frames, parameters.processor, file_bytes)
    channels = _channels(parameters, frames.points)
    blank_unseen_markers(channels, values)

    notes = unused_rate(rate_hz, own_hz=frames.rate_hz)
    if frames.count and len(values) < frames.count:
        notes.append(f"The file is cut short: {len(values)} of {frames.count} frames were read.")
    if analog := parameters.number("ANALOG:USED", 0):
        notes.append(f"Analog channels, such as force plates or EMG, were left out ({analog:g}).")
    if segments := parameters.number("ROTATION:USED", 0):
        notes.append(f"The poses of segments were left out ({segments:g}).")
    markers = _markers(header, parameters, start_s=max(frames.first - 1, 0) / frames.rate_hz)
    times = np.arange(len(values)) / frames.rate_hz
    stream = Stream(path.stem, channels, frames.rate_hz)
    return Recording(stream, times, values, markers, tuple(notes))


def _read_segments(
    path: Path, header: bytes, parameters: _Parameters, given_hz: float | None
) -> Recording:
    """Markerless systems store a pose for each segment: a 4 × 4 matrix, and its reliability."""
    segments = int(parameters.number("ROTATION:USED", 0))
    frame_hz = parameters.number("POINT:RATE", _floats(header[20:24], parameters.processor)[0])
    ratio = parameters.number("ROTATION:RATIO", 1)
    rate_hz = float(f"{parameters.number('ROTATION:RATE', frame_hz * ratio):.7g}")
    start = (int(parameters.number("ROTATION:DATA_START", 0)) - 1) * _BLOCK_BYTES
    count = (path.stat().st_size - start) // (4 * _POSE_NUMBERS * segments) if segments > 0 else 0
    if not (1e-3 <= rate_hz <= 1e6 and ratio > 0 and start > 0 and count > 0):
        raise _damaged("the rate or the place of its segments' poses is impossible")
    check_size(samples=count, columns=3 * segments, max_columns=MAX_CHANNELS)
    values = np.empty((count, segments, 3))
    is_pose = np.empty((count, segments), bool)
    with path.open("rb") as file:
        file.seek(start)
        step = max(1, _READ_BYTES // (4 * _POSE_NUMBERS * segments))
        for rows in (slice(at, at + step) for at in range(0, count, step)):
            data = file.read(values[rows].size // 3 * 4 * _POSE_NUMBERS)
            poses = _floats(data, parameters.processor).reshape(-1, segments, _POSE_NUMBERS)
            # Column by column, so the last holds the segment's origin and ends in 1.
            is_pose[rows] = (np.abs(poses[..., 15] - 1) < 1e-3) & (poses[..., 16] >= 0)
            values[rows] = poses[..., 12:15]
    if not is_pose.any():
        raise SourceError(
            "this C3D file holds only rotations, none of them valid. Export it again."
        )
    values[~is_pose | np.isinf(values).any(axis=2)] = np.nan
    count = int(np.flatnonzero(is_pose.any(axis=1))[-1]) + 1
    labels = (parameters.texts("ROTATION:LABELS") + [""] * segments)[:segments]
    unit = "".join(parameters.texts("POINT:UNITS")[:1])
    channels = tuple(axes_of([label.removesuffix("_4X4") for label in labels], unit))
    first = int(_words(header[6:8], parameters.processor)[0])
    markers = _markers(header, parameters, start_s=max(first - 1, 0) * ratio / rate_hz)
    notes = (
        "The file has no markers, only the segments' poses. Their positions were read, and their "
        "rotations left out.",
        *unused_rate(given_hz, own_hz=rate_hz),
    )
    stream, times = Stream(path.stem, channels, rate_hz), np.arange(count) / rate_hz
    return Recording(stream, times, values[:count].reshape(count, -1), markers, notes)


def _locate_frames(header: bytes, parameters: _Parameters, file_bytes: int) -> _Frames:
    fields = [int(word) for word in _words(header[:24], parameters.processor)]
    points, analog, first, last, start_block = *fields[1:5], fields[8]
    scale, _, rate_hz = _floats(header[12:24], parameters.processor).tolist()
    scale = parameters.number("POINT:SCALE", scale)
    rate_hz = float(f"{parameters.number('POINT:RATE', rate_hz):.7g}")  # single precision
    if parameters.number("POINT:USED", points) != points:
        raise _damaged("its header and its parameters count different numbers of points")
    if not points:
        more = ", and its analog channels are not read" if analog else ""
        raise SourceError(
            f"this C3D file has no markers{more}. Export the channels you need as CSV."
        )
    if not (1e-3 <= rate_hz <= 1e6 and scale and math.isfinite(scale) and start_block > header[0]):
        raise _damaged("its frame rate, its scale or the place of its frames is impossible")
    first, count = _first_and_count(parameters, first, last)

    # The header and the parameters both say where the frames start and how many analog samples
    # each holds. Some programs get one of them wrong; the file's size tells which.
    per_frame = round(parameters.number("ANALOG:RATE", 0) / rate_hz)
    places = [
        ((block - 1) * _BLOCK_BYTES, (4 * points + samples) * (4 if scale < 0 else 2))
        for block in (start_block, max(1, int(parameters.number("POINT:DATA_START", start_block))))
        for samples in (analog, max(0, int(parameters.number("ANALOG:USED", 0)) * per_frame))
    ]
    if len(set(places)) > 1:
        places = [p for p in places if 0 <= file_bytes - p[0] - p[1] * (count or 0) <= _BLOCK_BYTES]
    if not places:
        raise _damaged("its header and its parameters disagree on the place or size of its frames")
    start_byte, bytes_each = places[0]
    room = (file_bytes - start_byte) // bytes_each
    if count is not None and room > count + _FULL_WORD:
        count = None  # the header's count has wrapped round
    elif count is not None and count < (stated := parameters.number("POINT:FRAMES", 0)) <= room:
        count = int(stated)
    return _Frames(start_byte, bytes_each, count, first, points, scale, rate_hz)


def _first_and_count(parameters: _Parameters, first: int, last: int) -> tuple[int, int | None]:
    """The header counts to 65,535. Vicon and Qualisys each have a way to count on."""
    start, end = (parameters.numbers(f"TRIAL:ACTUAL_{edge}_FIELD") for edge in ("START", "END"))
    count = parameters.number("POINT:LONG_FRAMES", parameters.number("POINT:FRAMES", 0))
    if len(start) == len(end) == 2 and np.isfinite([start, end]).all():
        long_first, long_last = (int(low + high * (_FULL_WORD + 1)) for low, high in (start, end))
        if long_last > _FULL_WORD and long_last >= long_first:
            return long_first, long_last - long_first + 1
    if count > _FULL_WORD:
        return first, int(count)
    return first, last - first + 1 if first <= last < _FULL_WORD else None


def _read_points(
    file: BinaryIO, frames: _Frames, processor: int, file_bytes: int
) -> NDArray[np.float64]:
    """Shape (frames, 3 * points); a negative residual marks a point that was not seen."""
    count = (file_bytes - frames.start_byte) // frames.bytes_each
    if frames.count is None:
        file.seek(file_bytes - _BLOCK_BYTES)
        filled = file_bytes - _BLOCK_BYTES + len(file.read().rstrip(b"\0"))
        count = min(count, math.ceil((filled - frames.start_byte) / frames.bytes_each))
    count = min(count, frames.count or count)
    if count < 1:
        raise _damaged("it ends before its first frame")
    check_size(samples=count, columns=3 * frames.points, max_columns=MAX_CHANNELS)

    values = np.empty((count, frames.points, 3))
    is_float = frames.scale < 0
    step = max(1, _READ_BYTES // frames.bytes_each)
    file.seek(frames.start_byte)
    for block in (values[start : start + step] for start in range(0, count, step)):
        raw = np.frombuffer(file.read(len(block) * frames.bytes_each), np.uint8)
        data = raw.reshape(len(block), -1)[:, : frames.points * (16 if is_float else 8)].tobytes()
        numbers = _floats(data, processor) if is_float else _words(data, processor, signed=True)
        points = numbers.reshape(len(block), frames.points, 4)
        block[:] = points[..., :3] * (1 if is_float else frames.scale)
        block[points[..., 3] < 0] = np.nan
        block[np.isinf(block)] = np.nan
    return values.reshape(count, -1)


def _channels(parameters: _Parameters, points: int) -> tuple[Channel, ...]:
    def unit(key: str, default: str) -> str:
        return with_unit("", "".join(parameters.texts(key)[:1]) or default).unit

    outputs: dict[str, tuple[str, Quantity]] = {}
    for kind, default, quantity in _MODEL_OUTPUTS:
        meaning = unit(f"POINT:{kind}_UNITS", default), quantity
        outputs |= dict.fromkeys(filter(None, parameters.texts(f"POINT:{kind}S")), meaning)
    position: tuple[str, Quantity] = (unit("POINT:UNITS", ""), "position")
    labels = (parameters.texts("POINT:LABELS") + [""] * points)[:points]
    return tuple(
        Channel(f"{name}_{axis}", *outputs.get(label, position))
        for name, label in zip(unique_names(labels), labels, strict=True)
        for axis in "xyz"
    )


def _markers(header: bytes, parameters: _Parameters, *, start_s: float) -> tuple[Marker, ...]:
    """Events count from frame 1 of the trial, and our times from the first frame in the file."""
    events = _events(parameters) or _header_events(header, parameters.processor)
    events = sorted((time, text) for time, text in events if text and math.isfinite(time))
    return tuple(Marker(time - start_s, text) for time, text in events)


def _events(parameters: _Parameters) -> list[tuple[float, str]]:
    labels = parameters.texts("EVENT:LABELS")
    sides = parameters.texts("EVENT:CONTEXTS") + [""] * len(labels)
    times = parameters.numbers("EVENT:TIMES").tolist()
    events = zip(times[::2], times[1::2], sides, labels, strict=False)
    timed = [(60 * minutes + s, f"{side} {label}".strip()) for minutes, s, side, label in events]
    return timed[: int(parameters.number("EVENT:USED", len(timed)))]


def _header_events(header: bytes, processor: int) -> list[tuple[float, str]]:
    """Older programs keep up to 18 events, with labels of four letters, in the header."""
    count = min(int(_words(header[300:302], processor)[0]), 18)
    times = _floats(header[304 : 304 + 4 * count], processor).tolist()
    labels = [tidy(header[396 + 4 * n : 400 + 4 * n].decode("latin-1")) for n in range(count)]
    return list(zip(times, labels, strict=True))


def _damaged(cause: str) -> SourceError:
    return SourceError(f"this C3D file is damaged: {cause}. Export or copy it again.")


def _words(data: bytes, processor: int, *, signed: bool = False) -> NDArray[np.float64]:
    kind = (">" if processor == _MIPS else "<") + ("i2" if signed else "u2")
    return np.frombuffer(data, kind).astype(np.float64)


def _floats(data: bytes, processor: int) -> NDArray[np.float64]:
    if processor == _DEC:
        # IEEE's layout with the two words exchanged and an exponent larger by two.
        exchanged = np.frombuffer(data, "<u2").reshape(-1, 2)[:, ::-1].tobytes()
        return _floats(exchanged, _INTEL) / 4
    return np.frombuffer(data, ">f4" if processor == _MIPS else "<f4").astype(np.float64)


def _parameter_at(section: bytes, at: int) -> _Parameter:
    if at + 2 > len(section):
        raise _damaged("it ends inside its parameters")
    kind, rank = struct.unpack_from("bB", section, at)
    start = at + 2 + rank
    shape = section[at + 2 : start]
    size = abs(kind) * math.prod(shape)
    # Each parameter links to the next by 16 bits, so none can be longer than that.
    if size > 0xFFFF:
        raise _damaged("a parameter has an impossible size")
    if start + size > len(section):
        raise _damaged("it ends inside its parameters")
    return _Parameter(kind, shape, section[start : start + size])
