"""C3D: the points as channels and the labelled events as markers."""

import json
import math
import os
import shutil
import struct
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lye_drivers.files.content import check_size
from lye_drivers.files.names import tidy, unique, with_unit
from lye_drivers.files.table import blank_unseen_markers
from lye_drivers.files.text import decode_text
from lye_drivers.files.times import unused_rate
from lye_drivers.source import Channel, Marker, Quantity, Recording, SourceError, Stream

Facts = dict[str, Any]

_BLOCK_BYTES = 512
_INTEL, _DEC, _MIPS = 84, 85, 86
_MAX_PARAMETER_BYTES = 1 << 22
_PATIENCE_S = 30
# Gait models store their outputs as points, and list them under these names.
_MODEL_OUTPUTS: tuple[tuple[str, str, Quantity], ...] = (
    ("ANGLE", "deg", "angle"),
    ("FORCE", "N", "force"),
    ("MOMENT", "", "other"),
    ("POWER", "", "other"),
    ("SCALAR", "", "other"),
    ("REACTION", "", "other"),
)


def read_c3d(path: Path, *, rate_hz: float | None) -> Recording:
    promised_frames, whole_frames = _check_structure(path)
    facts, values = _run_ezc3d(path)
    values = values[:whole_frames]
    if not values.size:
        raise _damaged("it holds no whole frame")
    own_hz = float(f"{facts['rate_hz']:.7g}")  # stored in single precision
    if not 1e-3 <= own_hz <= 1e6:
        raise _damaged(f"its frame rate is {own_hz:g} Hz")
    channels = _channels(facts, points=values.shape[1] // 3)
    values[np.isinf(values)] = np.nan
    blank_unseen_markers(channels, values)

    notes = unused_rate(rate_hz, own_hz=own_hz)
    if len(values) < promised_frames:
        notes.append(f"The file is cut short: {len(values)} of {promised_frames} frames were read.")
    if analog := facts["analog_channels"]:
        notes.append(f"{analog} analog channels (such as force plates or EMG) were left out.")
    markers = _events(facts, start_s=facts["first_frame"] / own_hz)
    times = np.arange(len(values)) / own_hz
    return Recording(Stream(path.stem, channels, own_hz), times, values, markers, tuple(notes))


def _damaged(cause: str) -> SourceError:
    return SourceError(f"this C3D file is damaged: {cause}. Export or copy it again.")


def _check_structure(path: Path) -> tuple[int, int]:
    """How many frames the header promises and the file has room for, if its sizes make sense."""
    with path.open("rb") as file:
        header = file.read(_BLOCK_BYTES)
        file.seek(max(header[0] - 1, 0) * _BLOCK_BYTES)
        parameters = file.read(_MAX_PARAMETER_BYTES)
    if len(header) < _BLOCK_BYTES or len(parameters) < 4:
        raise _damaged("it ends inside its header")
    processor = parameters[3]
    if processor == _MIPS:
        raise SourceError("this C3D file is in the old SGI format. Export it for Intel (PC).")
    if processor not in (_INTEL, _DEC):
        raise _damaged("its parameters are not where the header says")
    points, analog, first, last = struct.unpack_from("<4H", header, 2)
    if not points:
        raise SourceError(
            "this C3D file has no markers, and its analog channels are not read. "
            "Export the channels you need as CSV."
        )
    # A negative scale means floats. DEC keeps the sign in the first of a float's two words.
    is_float = header[13 if processor == _DEC else 15] >= 0x80
    data_start = (struct.unpack_from("<H", header, 16)[0] - 1) * _BLOCK_BYTES
    frame_bytes = (4 * points + analog) * (4 if is_float else 2)
    whole_frames = (path.stat().st_size - data_start) // frame_bytes
    if whole_frames < 1:
        raise _damaged("it ends before its first frame")
    check_size(samples=whole_frames, channels=3 * points)
    _check_parameters(parameters)
    return last - first + 1, whole_frames


def _check_parameters(data: bytes) -> None:
    """ezc3d allocates whatever a parameter's dimensions ask for, and only Linux lets us cap it."""
    at = 4
    while at + 2 <= len(data) and data[at]:
        name_length, group = struct.unpack_from("bb", data, at)
        link = at + 2 + abs(name_length)
        if link + 4 > len(data):
            raise _damaged("it ends inside its parameters")
        step, item_bytes, rank = struct.unpack_from("<HbB", data, link)
        items = math.prod(max(size, 1) for size in data[link + 4 : link + 4 + rank])
        if group > 0 and items * abs(item_bytes) > _MAX_PARAMETER_BYTES:
            raise _damaged("a parameter claims an impossible size")
        if not step:
            return
        at = link + step


def _run_ezc3d(path: Path) -> tuple[Facts, NDArray[np.float64]]:
    limit_s = _PATIENCE_S + path.stat().st_size / 1e6
    with tempfile.TemporaryDirectory() as folder:
        # On Windows, ezc3d cannot open a name with letters outside the system's code page.
        name = str(path.absolute())
        if not name.isascii():
            shutil.copyfile(path, Path(folder, name := "copy.c3d"))
        try:
            child = subprocess.run(
                [sys.executable, "-P", str(Path(__file__).with_name("c3d_child.py")), name],
                cwd=folder,
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=limit_s,
                check=False,
            )
        except subprocess.TimeoutExpired:
            raise _damaged(f"reading it did not end in {limit_s:.0f} s") from None
    if child.returncode:
        complaint = tidy("".join(decode_text(child.stderr).strip().splitlines()[-1:]))
        if complaint.startswith(("ImportError", "ModuleNotFoundError")):
            raise SourceError(f"C3D files need ezc3d ({complaint}). Install stream-lye again.")
        raise _damaged(f"ezc3d could not read it ({complaint or 'it crashed'})")
    line_end = child.stdout.index(b"\n")
    facts = json.loads(child.stdout[:line_end])
    frames, points = facts["shape"]
    values = np.frombuffer(memoryview(child.stdout)[line_end + 1 :], dtype=np.float64)
    return facts, values.reshape(frames, 3 * points).copy()


def _texts(facts: Facts, key: str) -> list[str]:
    """A list of names, continued in KEY2, KEY3... beyond the 255 that one parameter holds."""
    keys = [key, *(f"{key}{number}" for number in range(2, 7))]
    texts = [text for key in keys for text in facts.get(key, []) if isinstance(text, str)]
    return [tidy(decode_text(text.encode(errors="surrogateescape"))) for text in texts]


def _channels(facts: Facts, *, points: int) -> tuple[Channel, ...]:
    def unit(key: str, default: str) -> str:
        return with_unit("", "".join(_texts(facts, key)[:1]) or default).unit

    outputs = {
        label: (unit(f"POINT:{kind}_UNITS", default), quantity)
        for kind, default, quantity in _MODEL_OUTPUTS
        for label in _texts(facts, f"POINT:{kind}S")
    }
    position: tuple[str, Quantity] = (unit("POINT:UNITS", ""), "position")
    labels = (_texts(facts, "POINT:LABELS") + [""] * points)[:points]
    return tuple(
        Channel(f"{name}_{axis}", *outputs.get(label, position))
        for name, label in zip(unique(labels), labels, strict=True)
        for axis in "xyz"
    )


def _events(facts: Facts, *, start_s: float) -> tuple[Marker, ...]:
    """Events count from frame 1 of the trial, and our times from the first frame in the file."""
    labels = _texts(facts, "EVENT:LABELS")
    sides = _texts(facts, "EVENT:CONTEXTS") + [""] * len(labels)
    stated = np.asarray(facts.get("EVENT:TIMES", []))
    events = [(time, tidy(label)) for time, label in facts["header_events"]]
    if stated.dtype.kind in "fi" and stated.ndim and len(stated) == 2:
        minutes, seconds = stated.reshape(2, -1)
        texts = [f"{side} {label}".strip() for side, label in zip(sides, labels, strict=False)]
        events = list(zip((60 * minutes + seconds).tolist(), texts, strict=False)) or events
    timed = sorted((time, text) for time, text in events if text and math.isfinite(time))
    return tuple(Marker(time - start_s, text) for time, text in timed)
