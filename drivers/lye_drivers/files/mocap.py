"""Text exports of motion capture. Each function gives the layout, or None for another format."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest

import numpy as np
from numpy.typing import NDArray

from lye_drivers.files.body import Layout
from lye_drivers.files.cells import is_value, kind_of, quoted, to_number, to_rate
from lye_drivers.files.names import (
    Meanings,
    axes_of,
    carried_right,
    described,
    from_heading,
    known_unit,
    listed,
    tidy,
    with_unit,
)
from lye_drivers.files.parts import STREAM_SETTING, TO_READ_ANOTHER
from lye_drivers.files.text import Sheet, trimmed
from lye_drivers.source import Channel, Marker, SourceError

_UNSEEN_BEYOND = 9_999_998  # Cortex writes 9999999 for a marker it has not seen.
_FRAME_AND_TIME = (Channel("Frame"), Channel("Time", "s"))
_VICON_TABLES = ("trajectories", "model outputs", "segments", "joints", "devices")
_VICON_TITLE = re.compile(
    rf'"?({"|".join(_VICON_TABLES)}|events|gait cycle parameters)[\s",;]*', re.IGNORECASE
)


def trc(sheet: Sheet) -> Layout | None:
    keys = sheet.find(r"datarate\W")
    if keys is None or sheet.find("pathfiletype") is None:
        return None
    header = _required(sheet.find(r"frame#?\W"), "TRC", "Frame#")
    rows_of_facts = [sheet.cells(keys), sheet.cells(keys + 1)]
    # Some programs line the two rows up by eye, with extra tabs.
    packed = [[cell for cell in cells if cell] for cells in rows_of_facts]
    names, values = packed if len(packed[0]) <= len(packed[1]) else rows_of_facts
    facts = dict(zip(map(str.lower, names), values, strict=False))
    markers = _trc_markers(trimmed(sheet.cells(header)[2:]))
    rows = _samples_below(sheet, header)
    if (count := facts.get("nummarkers", "")).isdecimal():
        # Cortex also names virtual markers that it has not exported.
        lines = (line.rstrip(sheet.separator + ' "') for line in sheet.lines[rows.start :])
        widest = max((line.count(sheet.separator) for line in lines), default=0)
        markers = markers[: max(int(count[:9]), (widest + 1) // 3)]
    columns = [*_FRAME_AND_TIME, *axes_of(markers, facts.get("units", ""))]
    rate_hz = to_rate(facts.get("datarate", ""))
    return Layout(columns, rows, rate_hz, motion_capture=True)


def _trc_markers(cells: list[str]) -> list[str]:
    """Names stand above their marker's first column, or all three, or simply side by side."""
    if all(cell in ("", cells[at - at % 3]) for at, cell in enumerate(cells)):
        return cells[::3]
    return [cell for cell in cells if cell]


def motive(sheet: Sheet) -> Layout | None:
    """OptiTrack: rows of types, names, ids and measures, above a row of axes."""
    top = sheet.find(r"format version\W")
    if top is None:
        return None
    details = sheet.cells(top)
    facts = dict(zip(map(str.lower, details[::2]), details[1::2], strict=False))
    header = _required(sheet.find(r"frame\W+(time|smpte)"), "Motive", "Frame")
    types = _required(sheet.find(r"\W*(type\W+)?(rigid body|marker|bone)"), "Motive", "Type")
    rows = [cells for cells in map(sheet.cells, range(types, header + 1)) if any(cells)]
    if len(rows) < 4:
        raise _incomplete("Motive", "Name")
    parts = list(zip_longest(rows[0], rows[1], rows[-2], rows[-1], fillvalue=""))
    measured = {name for kind, name, _, _ in parts if kind.lower() == "marker"}
    columns = []
    for kind, name, measure, axis in parts:
        if not (name and measure):
            columns.append(from_heading(axis))
            continue
        # A body's markers come twice under one name: as the cameras saw them, and as solved.
        owner = f"{name}_solved" if name in measured and kind.lower() != "marker" else name
        columns.append(_motive_channel(owner, measure.lower(), axis.lower(), facts))
    rate_hz = to_rate(facts.get("export frame rate", ""))
    return Layout(columns, sheet.below(header), rate_hz, motion_capture=True)


def _motive_channel(owner: str, measure: str, axis: str, facts: dict[str, str]) -> Channel:
    if measure == "position":
        stated = with_unit(f"{owner}_{axis}", facts.get("length units", ""))
        return replace(stated, quantity="position")
    name = tidy("_".join([owner, *measure.split(), *axis.split()]))
    if measure == "rotation" and facts.get("rotation type", "quaternion").lower() != "quaternion":
        return Channel(name, "deg", "angle")
    return Channel(name, "", "other")


def qualisys(sheet: Sheet) -> Layout | None:
    """QTM: lines of KEY and values; the column header and the frame and time are optional."""
    top = sheet.find(r"no_of_(frames|samples)\W")
    if top is None:
        return None
    rows = _samples_below(sheet, top)
    above = [trimmed(sheet.cells(index)) for index in range(top, rows.start)]
    above = [cells for cells in above if cells]
    facts = {cells[0].lower(): cells[1:] for cells in above}
    first = trimmed(sheet.cells(rows.start)) if rows else []
    # A word such as "Measured" may follow each marker's three numbers.
    is_typed = "text" in map(kind_of, first[3:6:2])
    if above[-1][0].lower() in ("frame", "sample") or above[-1][0].lower().endswith(" x"):
        columns = _qualisys_columns(above[-1])
    elif "marker_names" in facts and not is_typed:
        columns = axes_of(facts["marker_names"], "mm")
        if _starts_with_frames(sheet, rows, spare=len(first) - len(columns)):
            columns = [*_FRAME_AND_TIME, *columns]
    else:
        raise SourceError(
            "this Qualisys export does not name its columns. "
            "Export it again with 'Write column header' ticked."
        )
    rate_hz = to_rate("".join(facts.get("frequency", [])[:1]))
    events = [(row[3], row[1]) for row in above if row[0].lower() == "event" and len(row) > 3]
    return Layout(columns, rows, rate_hz, motion_capture=True, markers=_markers(events))


def _starts_with_frames(sheet: Sheet, rows: range, *, spare: int) -> bool:
    """Two columns to spare, unless the last markers are unseen: then whole numbers show it."""
    return spare == 2 or (spare % 3 == 2 and bool(rows) and sheet.cells(rows.start)[0].isdigit())


def _qualisys_columns(headings: list[str]) -> list[Channel]:
    """Bodies and segments are named once, on or before their first column."""
    meanings: Meanings = (
        ("^time$", "s", ""),
        (r"(^| )[xyz]$", "mm", "position"),
        (r"(^| )(roll|pitch|yaw)$", "deg", "angle"),
        (r"residual|rot\[\d\]| q[xyzw]$", "", "other"),
    )
    columns, owner = [], ""
    for heading, following in zip_longest(headings, headings[1:], fillvalue=""):
        if following == "X":
            owner, heading = heading, ""
        elif heading.endswith(" X"):
            owner = heading[:-2]
        elif owner and re.fullmatch(r"Q?[XYZW]|Roll|Pitch|Yaw|Residual|Rot\[\d\]", heading):
            heading = f"{owner} {heading}"
        columns.append(described(Channel(tidy(heading)), meanings))
    return columns


def vicon(sheet: Sheet) -> Layout | None:
    """Nexus: sections, each a title, a rate, and rows of names, components and units."""
    if sheet.find(_VICON_TITLE.pattern + "$") is None:
        return None
    starts = [index for index, line in enumerate(sheet.lines) if _VICON_TITLE.fullmatch(line)]
    sections: dict[str, range] = {}
    for start, stop in zip_longest(starts, starts[1:], fillvalue=len(sheet.lines)):
        sections.setdefault(sheet.cells(start)[0].lower(), range(start, stop))
    headers = {
        title: index
        for title in _VICON_TABLES
        for index in sections.get(title, range(0))[:20]
        if "".join(sheet.cells(index)[:2]).lower() == "framesub frame"
    }
    if not headers:
        return None
    title = (sheet.wanted or next(iter(headers))).lower()
    if title not in headers:
        raise SourceError(
            f"there is no section {quoted(title)}. Choose {listed(list(headers))}",
            STREAM_SETTING,
        )
    header, section = headers[title], sections[title]
    rate_hz = to_rate("".join(sheet.cells(section.start + 1)[:1]))
    rows = range(_samples_below(sheet, header).start, section.stop)
    others = [other for other in headers if other != title]
    note = f"The {title} were read, and not the {listed(others)}. {TO_READ_ANOTHER}"
    events = _vicon_events(sheet, sections.get("events", range(0)), first_row=rows.start)
    columns = _vicon_columns(sheet, header)
    return Layout(columns, rows, rate_hz, True, events, (note,) if others else ())


def _vicon_columns(sheet: Sheet, header: int) -> list[Channel]:
    parts, units = trimmed(sheet.cells(header)), sheet.cells(header + 1)
    above = (cells for cells in map(sheet.cells, range(header - 1, 0, -1)) if any(cells))
    owners = ["", "", *carried_right(next(above, [])[2:], len(parts) - 2)]
    units = units[: len(parts)] if not any(map(is_value, units)) else []
    columns = []
    for owner, part, unit in zip_longest(owners, parts, units, fillvalue=""):
        part = part.lower() if re.fullmatch("[XYZ]'*", part) else part
        column = with_unit(f"{owner}_{part}" if owner else part, unit)
        is_pressure_centre = part.lower() in ("cx", "cy", "cz")
        if is_pressure_centre or (unit and not known_unit(unit)):
            column = replace(column, quantity="other")
        columns.append(column)
    return columns


def _vicon_events(sheet: Sheet, section: range, *, first_row: int) -> tuple[Marker, ...]:
    """Events count from frame 1 of the trial, and our times from the first frame exported."""
    if not section:
        return ()
    rate_hz = to_rate("".join(sheet.cells(section.start + 1)[:1]))
    first_frame = to_number("".join(sheet.cells(first_row)[:1]), decimal=".")
    if rate_hz is None or first_frame is None:
        return ()
    rows = [cells for cells in map(sheet.cells, section) if len(cells) > 3]
    events = [(cells[3], f"{cells[1]} {cells[2]}") for cells in rows]
    return _markers(events, start_s=(first_frame - 1) / rate_hz)


def _markers(events: list[tuple[str, str]], *, start_s: float = 0) -> tuple[Marker, ...]:
    timed = [(to_number(time.replace(",", "."), decimal="."), text) for time, text in events]
    markers = [Marker(time - start_s, tidy(text)) for time, text in timed if time is not None]
    return tuple(sorted((m for m in markers if math.isfinite(m.time)), key=lambda m: m.time))


def _samples_below(sheet: Sheet, header: int) -> range:
    """From the first line under `header` that has a number and starts with no keyword."""
    for index in sheet.below(header):
        cells = sheet.cells(index)
        if any(map(is_value, cells)) and not re.fullmatch("[A-Za-z_]{5,}", cells[0]):
            return sheet.below(index - 1)
    return sheet.below(len(sheet.lines))


def _required(index: int | None, program: str, row: str) -> int:
    if index is None:
        raise _incomplete(program, row)
    return index


def blank_unseen_markers(channels: Sequence[Channel], values: NDArray[np.float64]) -> None:
    """Set to NaN the positions that are exactly (0, 0, 0), or absurdly far away."""
    axes = "".join(c.name[-1].lower()[0] if c.quantity == "position" else " " for c in channels)
    for triple in re.finditer("xyz", axes):
        point = values[:, triple.start() : triple.end()]
        point[(point == 0).all(axis=1) | (np.abs(point) > _UNSEEN_BEYOND).any(axis=1)] = np.nan


def _incomplete(program: str, row: str) -> SourceError:
    return SourceError(f"this {program} file lacks its '{row}' row. Export it again, with headers.")
