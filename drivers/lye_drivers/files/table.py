"""Any table as a recording: find its layout, read its rows, time them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from lye_drivers.description import unique_names
from lye_drivers.files import mocap, models, wearables
from lye_drivers.files.body import Body, Layout, read_body
from lye_drivers.files.content import check_size
from lye_drivers.files.names import is_only_a_time, listed
from lye_drivers.files.parts import one_rate, one_sensor
from lye_drivers.files.plain import plain
from lye_drivers.files.text import Sheet
from lye_drivers.files.times import RowTimes, find_times
from lye_drivers.source import MAX_CHANNELS, Channel, Recording, SourceError, Stream

FORMATS = (
    mocap.trc,
    models.opensim,
    models.visual3d,
    mocap.motive,
    mocap.qualisys,
    mocap.vicon,
    wearables.xsens,
    wearables.polar_sensor_logger,
    wearables.sensor_logger,
    wearables.shimmer,
    wearables.geneactiv,
)


def read_table(sheet: Sheet, rate_hz: float | None, layout: Layout | None = None) -> Recording:
    layout = layout or layout_of(sheet)
    body = read_body(sheet, layout)
    if layout.shown:
        filled = np.flatnonzero(np.isfinite(body.values[:, layout.shown[1:]]).any(axis=1))
        body = body.part(np.arange(filled.max(initial=0) + 1), layout.shown)
        layout = replace(layout, columns=[layout.columns[i] for i in layout.shown])
    recording = as_recording(sheet.name, layout, body, rate_hz, sheet.wanted)
    if sheet.code_page and not all(one.name.isascii() for one in recording.stream.channels):
        note = f"Names were read as {sheet.code_page}. If they look wrong, save the file as UTF-8."
        return replace(recording, notes=(*recording.notes, note))
    return recording


def layout_of(sheet: Sheet) -> Layout:
    return next(filter(None, (match(sheet) for match in FORMATS)), None) or plain(sheet)


def as_recording(
    name: str, layout: Layout, body: Body, rate_hz: float | None, wanted: str | None = None
) -> Recording:
    """`wanted` names one rate or one sensor, in a table that holds several."""
    if all(is_only_a_time(layout.columns[i]) for i in _filled_columns(body)):
        raise _no_measurements()
    layout, body = one_rate(layout, body, wanted)
    body = one_sensor(layout, body, wanted)
    timing = find_times(layout, body, rate_hz)
    kept, left_out = _choose_columns(layout, body, timing)
    values = np.take(body.values, kept, axis=1)
    stated = [
        replace(layout.columns[i], quantity="other") if i in timing.counters else layout.columns[i]
        for i in kept
    ]
    columns = _with_loads(stated, values)
    names = unique_names([column.name for column in columns])
    channels = tuple(replace(one, name=name) for one, name in zip(columns, names, strict=True))
    if layout.motion_capture:
        mocap.blank_unseen_markers(channels, values)
    notes = [*layout.notes, *body.notes, *timing.notes, *left_out]
    if loads := [name for name, a, b in zip(names, stated, columns, strict=True) if a != b]:
        notes.append(f"Taken for forces, as they rest at 0 between steps: {listed(loads)}.")
    stream = Stream(name, channels, timing.rate_hz)
    return Recording(stream, timing.seconds, values, layout.markers, tuple(notes))


def _choose_columns(layout: Layout, body: Body, timing: RowTimes) -> tuple[list[int], list[str]]:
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


def _with_loads(columns: Sequence[Channel], values: NDArray[np.float64]) -> list[Channel]:
    """A nameless column that rests on a floor of 0 between steps is the load under a foot."""
    found = list(columns)
    for at, column in enumerate(columns):
        load = values[:, at] if column == Channel("") else np.empty(0)
        if (load == 0).any() and not (load < 0).any():
            rests = load <= np.nanpercentile(load, 95) / 20
            steps = (np.diff(rests.astype(int)) == 1).sum()
            is_stepping = steps >= 3 and rests.sum() >= 8 * steps and 0.15 < rests.mean() < 0.85
            if is_stepping and len(np.unique(load)) > 16:
                found[at] = Channel("", "", "force")
    return found
