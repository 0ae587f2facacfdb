"""Rows that take turns between sensors would read as one plausible, meaningless signal."""

import re
from collections.abc import Iterator
from itertools import islice, pairwise

import numpy as np
from numpy.typing import NDArray

from lye_drivers.files.body import Body
from lye_drivers.files.cells import quoted
from lye_drivers.files.clocks import is_counter_name, is_time_name
from lye_drivers.files.names import listed
from lye_drivers.files.sheet import Layout
from lye_drivers.source import SourceError

_SENSOR = re.compile(r"(sensor|device|marker|imu)\W?_?(type|name|id)?|type", re.IGNORECASE)
_ROWS = 2000
_MOST_COLUMNS_TRIED = 8
# With more, a numeric label could be the point of a time-normalised stride.
_MOST_NUMBERED = 16


def refuse_interleaved(layout: Layout, body: Body) -> None:
    """A column of labels shows such a table by its name, or by what it does to the measurements."""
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
