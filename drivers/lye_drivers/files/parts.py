"""Files that hold several recordings: sheets, variables, trials, rates, or sensors in turn."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from lye_drivers.files.body import Body, Layout
from lye_drivers.files.cells import quoted
from lye_drivers.files.counters import mean_of_known
from lye_drivers.files.names import is_counter_name, is_time_name, listed
from lye_drivers.files.times import own_rates
from lye_drivers.source import Channel, SourceError

STREAM_SETTING = "source.stream"
TO_READ_ANOTHER = "To read another, give its name as the source's stream."
_MOTION_NAMES = (r"acc", r"gyr|pos|marker|traject|angle")
_MOTION_QUANTITIES = (("acceleration",), ("angular-velocity", "position", "angle"))
_DEVICE = re.compile(r"device|(sensor|device|imu)\W?_?(type|name|id|address|mac)", re.IGNORECASE)
_LABEL = re.compile(r"(sensor|marker|imu)\W?_?(type|name|id)?|type", re.IGNORECASE)
_ROWS = 2000
_MOST_COLUMNS_TRIED = 8
# With more, a numeric label could be the point of a time-normalised stride.
_MOST_NUMBERED = 16
_LONGEST_TURN = 16


def named(names: Sequence[str], wanted: str | None) -> str | None:
    """The one of `names` that is `wanted`, in any case."""
    alike = [name for name in names if name.casefold() == (wanted or "").strip().casefold()]
    return wanted if wanted in names else next(iter(alike), None)


def only_motion(parts: Mapping[str, Sequence[Channel]]) -> str | None:
    """The only part with three accelerations; if none has them, with three of other movement."""
    for pattern, quantities in zip(_MOTION_NAMES, _MOTION_QUANTITIES, strict=True):
        found = [
            name
            for name, channels in parts.items()
            if sum(_measures(channel, pattern, quantities) for channel in channels) >= 3
        ]
        if found:
            return found[0] if len(found) == 1 else None
    return None


def _measures(channel: Channel, pattern: str, quantities: Sequence[str]) -> bool:
    if channel.quantity or is_time_name(channel):
        return channel.quantity in quantities
    return re.search(pattern, channel.name, re.IGNORECASE) is not None


def one_rate(layout: Layout, body: Body, wanted: str | None) -> tuple[Layout, Body]:
    """Some programs put sensors side by side, each at its own rate, and the slower end sooner."""
    groups: dict[float, list[int]] = {}
    for column, rate_hz in enumerate(own_rates(layout, body)):
        if rate_hz:
            alike = (known for known in groups if abs(rate_hz / known - 1) <= 0.05)
            groups.setdefault(next(alike, rate_hz), []).append(column)
    if len(groups) < 2:
        return layout, body
    by_name = {f"{rate_hz:.4g} Hz": rate_hz for rate_hz in sorted(groups)}
    parts = {name: [layout.columns[i] for i in groups[hz]] for name, hz in by_name.items()}
    asked = wanted and wanted.lower().removesuffix("hz").strip() + " Hz"
    chosen = named(list(parts), asked) or only_motion(parts)
    held = {
        name: f"{name} ({listed([one.name for one in channels if not is_time_name(one)])})"
        for name, channels in parts.items()
    }
    if chosen is None:
        raise SourceError(
            f"the file has {'channels' if layout.column_rates_hz else 'time columns'} at "
            f"{' and at '.join(parts)}: {'; '.join(held.values())}. Choose one rate",
            STREAM_SETTING,
        )
    columns = groups[by_name[chosen]]
    stated = dict(enumerate(layout.column_rates_hz))
    rows = np.flatnonzero(np.isfinite(body.values[:, columns]).any(axis=1))
    others = "; ".join(text for name, text in held.items() if name != chosen)
    note = f"The channels at {chosen} were read, and not those at {others}. {TO_READ_ANOTHER}"
    layout = replace(
        layout,
        columns=parts[chosen],
        rate_hz=next(filter(None, (stated.get(column) for column in columns)), None),
        column_rates_hz=(),
        notes=(*layout.notes, note),
    )
    return layout, body.part(np.arange(rows.max(initial=0) + 1), columns)


def one_sensor(layout: Layout, body: Body, wanted: str | None) -> Body:
    """Rows that take turns between sensors would read as one plausible, meaningless signal.

    A column of labels shows such a table by its name, or by what it does to the measurements.
    """
    measured = [
        column
        for column, channel in enumerate(layout.columns)
        if not (is_time_name(channel) or is_counter_name(channel))
    ]
    for column, labels in islice(_changing_labels(layout, body, measured), _MOST_COLUMNS_TRIED):
        name, start = layout.columns[column].name, labels[:_ROWS]
        others = body.values[:_ROWS, [other for other in measured if other != column]]
        is_named = _DEVICE.fullmatch(name) or (
            _LABEL.fullmatch(name) and _changes(start) > max(10, len(start) / 4)
        )
        if is_named or _smoother_apart(others, start):
            known = sorted(set(labels.tolist()) - {""})
            if chosen := named(known, wanted):
                kept = list(range(len(layout.columns)))
                return body.part(np.flatnonzero(labels == chosen), kept)
            raise SourceError(
                f"the rows take turns between {listed([quoted(one) for one in known])} in column "
                f"{quoted(name) if name else column + 1}. Save each in its own file or columns, "
                "or choose one",
                STREAM_SETTING,
            )
    return body


def _changing_labels(
    layout: Layout, body: Body, columns: list[int]
) -> Iterator[tuple[int, NDArray[np.object_]]]:
    """The columns of words, or of a few whole numbers, that name devices or change often."""
    for column in columns:
        name, numbers = layout.columns[column].name, body.values[:, column]
        known = np.unique(numbers[:_ROWS][np.isfinite(numbers[:_ROWS])])
        if (len(known) > _MOST_NUMBERED and not _LABEL.fullmatch(name)) or (known % 1).any():
            continue
        start = _labels(body, column, slice(None if _DEVICE.fullmatch(name) else _ROWS))
        least = 0 if _DEVICE.fullmatch(name) else max(10, len(start) / _LONGEST_TURN)
        if np.mean(start != "") > 0.9 and _changes(start) > least:
            yield column, _labels(body, column, slice(None))


def _labels(body: Body, column: int, rows: slice) -> NDArray[np.object_]:
    if texts := body.texts.get(column):
        return np.array(texts[rows], dtype=object)
    numbers, places = np.unique(body.values[rows, column], return_inverse=True)
    return np.array(["" if np.isnan(n) else f"{n:.15g}" for n in numbers], dtype=object)[places]


def _changes(labels: NDArray[np.object_]) -> int:
    filled = labels[labels != ""]
    return int((filled[1:] != filled[:-1]).sum())


def _smoother_apart(values: NDArray[np.float64], labels: NDArray[np.object_]) -> bool:
    """Whether a turn's first row is more like the last one with its label than the one above."""
    order = np.argsort(labels, kind="stable")
    returns = (labels[order][1:] == labels[order][:-1]) & (np.diff(order) > 1)
    rows, earlier = order[1:][returns], order[:-1][returns]
    if len(rows) < 50:
        return False
    apart, together = (mean_of_known(np.abs(values[rows] - values[i])) for i in (earlier, rows - 1))
    moving = (apart > 0) & (together > 0)
    limit = 0.75 if len(rows) >= 100 else 0.5
    return bool(moving.any() and np.median(apart[moving] / together[moving]) < limit)
