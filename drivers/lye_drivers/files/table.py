"""Any text file as a recording: find its layout, read its rows, time them."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from lye_drivers.files import mocap, wearables
from lye_drivers.files.body import Body, no_numbers, read_body
from lye_drivers.files.clocks import is_only_a_time
from lye_drivers.files.content import check_size, split_lines
from lye_drivers.files.interleaving import refuse_interleaved
from lye_drivers.files.names import listed, uniquely_named
from lye_drivers.files.plain import plain
from lye_drivers.files.sheet import Layout, Sheet, join_quoted_lines
from lye_drivers.files.text import decode_and_guess
from lye_drivers.files.times import Timing, find_times
from lye_drivers.source import MAX_CHANNELS, Channel, Recording, SourceError, Stream

FORMATS = (
    mocap.trc,
    mocap.opensim,
    mocap.motive,
    mocap.qualisys,
    mocap.vicon,
    wearables.xsens,
    wearables.polar_sensor_logger,
    wearables.sensor_logger,
    wearables.shimmer,
    wearables.geneactiv,
)
_UNSEEN_BEYOND = 9_999_998  # Cortex writes 9999999 for a marker it has not seen.


def read_table(path: Path, *, rate_hz: float | None, stream: str | None) -> Recording:
    sheet, code_page = _open(path, stream)
    layout = next(filter(None, (match(sheet) for match in FORMATS)), None) or plain(sheet)
    if not layout.columns:
        raise no_numbers()
    body = read_body(sheet, layout)
    if all(is_only_a_time(layout.columns[i]) for i in _filled_columns(body)):
        raise _no_measurements()
    refuse_interleaved(layout, body)
    timing = find_times(layout, body, rate_hz)
    kept, left_out = _choose_columns(layout, body, timing)
    channels = uniquely_named(
        [
            replace(layout.columns[i], quantity="other")
            if i in timing.counters
            else layout.columns[i]
            for i in kept
        ]
    )
    values = np.take(body.values, kept, axis=1)
    if layout.motion_capture:
        blank_unseen_markers(channels, values)
    notes = [*layout.notes, *body.notes, *timing.notes, *left_out]
    if code_page and not all(channel.name.isascii() for channel in channels):
        notes.append(f"Names were read as {code_page}. If they look wrong, save the file as UTF-8.")
    stream_layout = Stream(path.stem, channels, timing.rate_hz)
    return Recording(stream_layout, timing.seconds, values, layout.markers, tuple(notes))


def blank_unseen_markers(channels: Sequence[Channel], values: NDArray[np.float64]) -> None:
    """Set to NaN the positions that are exactly (0, 0, 0), or absurdly far away."""
    axes = "".join(c.name[-1].lower()[0] if c.quantity == "position" else " " for c in channels)
    for triple in re.finditer("xyz", axes):
        point = values[:, triple.start() : triple.end()]
        point[(point == 0).all(axis=1) | (np.abs(point) > _UNSEEN_BEYOND).any(axis=1)] = np.nan


def _open(path: Path, stream: str | None) -> tuple[Sheet, str | None]:
    text, code_page = decode_and_guess(path.read_bytes())
    lines = split_lines(text)
    if '"' in text:
        join_quoted_lines(lines)
    return Sheet(path.stem, lines, stream), code_page


def _choose_columns(layout: Layout, body: Body, timing: Timing) -> tuple[list[int], list[str]]:
    """The columns that are channels, and a note on those of text."""
    frames = {i for i in timing.counters if layout.motion_capture or not layout.columns[i].name}
    timekeepers = timing.clocks | frames
    others = [i for i in range(len(layout.columns)) if i not in timekeepers]
    filled = _filled_columns(body)
    kept = [i for i in others if i not in body.texts and (layout.columns[i].name or i in filled)]
    words = [layout.columns[i].name or f"column {i + 1}" for i in others if i in body.texts]
    check_size(samples=len(body.values), columns=len(kept), max_columns=MAX_CHANNELS)
    if not filled - timing.clocks - set(timing.counters):
        raise _no_measurements()
    return kept, [f"Text columns were left out: {listed(words)}."] if words else []


def _filled_columns(body: Body) -> set[int]:
    return set(np.flatnonzero(np.isfinite(body.values).any(axis=0)).tolist())


def _no_measurements() -> SourceError:
    return SourceError(
        "the file has no column of measurements, only times, text or empty cells. "
        "Export the sensor's or the markers' samples as plain numbers."
    )
