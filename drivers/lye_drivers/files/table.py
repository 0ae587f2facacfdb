"""Any table as a recording: find its layout, read its rows, time them."""

import re
from collections.abc import Iterator
from itertools import islice, pairwise

import numpy as np
from numpy.typing import NDArray

from lye_drivers.description import unique_names
from lye_drivers.files import mocap, wearables
from lye_drivers.files.body import Body, Layout, read_body
from lye_drivers.files.cells import quoted
from lye_drivers.files.content import check_size
from lye_drivers.files.names import (
    is_counter_name,
    is_only_a_time,
    is_time_name,
    listed,
)
from lye_drivers.files.plain import plain
from lye_drivers.files.text import Sheet
from lye_drivers.files.times import RowTimes, find_times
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
_SENSOR = re.compile(r"(sensor|device|marker|imu)\W?_?(type|name|id)?|type", re.IGNORECASE)
_ROWS = 2000
_MOST_COLUMNS_TRIED = 8
# With more, a numeric label could be the point of a time-normalised stride.
_MOST_NUMBERED = 16


def read_table(sheet: Sheet, rate_hz: float | None) -> Recording:
    layout = next(filter(None, (match(sheet) for match in FORMATS)), None) or plain(sheet)
    body = read_body(sheet, layout)
    if all(is_only_a_time(layout.columns[i]) for i in _filled_columns(body)):
        raise _no_measurements()
    _refuse_interleaved(layout, body)
    timing = find_times(layout, body, rate_hz)
    kept, left_out = _choose_columns(layout, body, timing)
    names = unique_names([layout.columns[i].name for i in kept])
    channels = tuple(
        Channel(name, column.unit, "other" if i in timing.counters else column.quantity)
        for name, i, column in zip(names, kept, (layout.columns[i] for i in kept), strict=True)
    )
    values = np.take(body.values, kept, axis=1)
    if layout.motion_capture:
        mocap.blank_unseen_markers(channels, values)
    notes = [*layout.notes, *body.notes, *timing.notes, *left_out]
    if sheet.code_page and not all(channel.name.isascii() for channel in channels):
        notes.append(
            f"Names were read as {sheet.code_page}. If they look wrong, save the file as UTF-8."
        )
    stream_layout = Stream(sheet.name, channels, timing.rate_hz)
    return Recording(stream_layout, timing.seconds, values, layout.markers, tuple(notes))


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


def _refuse_interleaved(layout: Layout, body: Body) -> None:
    """Rows that take turns between sensors would read as one plausible, meaningless signal.

    A column of labels shows such a table by its name, or by what it does to the measurements.
    """
    measured = [
        column
        for column, channel in enumerate(layout.columns)
        if not (is_time_name(channel) or is_counter_name(channel))
    ]
    for column, labels in islice(_changing_labels(layout, body, measured), _MOST_COLUMNS_TRIED):
        name = layout.columns[column].name
        others = body.values[: len(labels), [other for other in measured if other != column]]
        if _SENSOR.fullmatch(name) or _smoother_apart(others, labels):
            raise SourceError(
                f"the rows take turns between {listed(sorted(map(quoted, set(labels) - {''})))} in"
                f" column {quoted(name) if name else column + 1}. Save each in its own file or"
                " columns."
            )


def _changing_labels(
    layout: Layout, body: Body, columns: list[int]
) -> Iterator[tuple[int, list[str]]]:
    """The columns of words, or of a few whole numbers, that change every few rows."""
    for column in columns:
        numbers = body.values[:_ROWS, column]
        known = np.unique(numbers[np.isfinite(numbers)])
        is_numbered = len(known) <= _MOST_NUMBERED and (known == np.rint(known)).all()
        if is_numbered or _SENSOR.fullmatch(layout.columns[column].name):
            texts = body.texts.get(column, [])[:_ROWS]
            labels = texts or ["" if np.isnan(number) else f"{number:g}" for number in numbers]
            filled = [label for label in labels if label]
            changes = sum(above != below for above, below in pairwise(filled))
            if len(filled) > 0.9 * len(labels) and changes > max(10, len(filled) / 4):
                yield column, labels


def _smoother_apart(values: NDArray[np.float64], labels: list[str]) -> bool:
    """Whether a row is more like the last one with its label than like the one above it."""
    order = np.argsort(labels, kind="stable")
    alike = np.array(labels)[order][1:] == np.array(labels)[order][:-1]
    if alike.sum() < 100:
        return False
    apart, together = (
        _mean_size(np.diff(values[order], axis=0)[alike]),
        _mean_size(np.diff(values, axis=0)),
    )
    moving = (apart > 0) & (together > 0)
    return bool(moving.any() and np.median(apart[moving] / together[moving]) < 0.75)


def _mean_size(steps: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.asarray(np.nansum(np.abs(steps), axis=0) / np.isfinite(steps).sum(axis=0).clip(1))
