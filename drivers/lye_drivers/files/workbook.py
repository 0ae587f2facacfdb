"""An Excel workbook: one sheet is chosen, and read as the text that it would be saved to."""

import datetime
import re
import warnings
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from lye_drivers.files.cells import is_value, quoted
from lye_drivers.files.content import MAX_COLUMNS, check_size, damage_named
from lye_drivers.files.names import listed
from lye_drivers.files.parts import STREAM_SETTING, TO_READ_ANOTHER, named, only_motion
from lye_drivers.files.table import layout_of, read_table
from lye_drivers.files.text import Sheet, trimmed
from lye_drivers.source import Channel, Recording, SourceError

MAX_CELLS = 20_000_000
MAX_SHEETS = 200
_EXCELS_ROWS = 1 << 20
_GLANCE_ROWS = 300


def read_workbook(path: Path, rate_hz: float | None, wanted: str | None) -> Recording:
    import openpyxl

    # It is given the open file because it judges a path by its ending.
    with path.open("rb") as file, damage_named("Excel"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which we do not read
        opened = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        with closing(opened) as book:
            sheets = {sheet.title: sheet for sheet in book.worksheets}
            title, notes = _choose(sheets, wanted)
            rows = list(_rows(sheets[title]))
    inside = None if named([title], wanted) else wanted
    try:
        recording = read_table(_as_sheet(path.stem, rows, inside), rate_hz)
    except SourceError as error:
        raise SourceError(f"in sheet {quoted(title)}, {error.message}", error.setting) from error
    return replace(recording, notes=(*notes, *recording.notes))


def _choose(sheets: dict[str, Any], wanted: str | None) -> tuple[str, list[str]]:
    """The sheet that is wanted; else the only one with samples, or the only one with movement."""
    if title := next(iter(sheets)) if len(sheets) == 1 else named(list(sheets), wanted):
        return title, []
    if len(sheets) > MAX_SHEETS:
        raise SourceError(
            f"the workbook has {len(sheets):,} sheets, and only {MAX_SHEETS} are searched. "
            "Name the one to read",
            STREAM_SETTING,
        )
    shown = [title for title, sheet in sheets.items() if sheet.sheet_state == "visible"]
    starts = {title: list(islice(_rows(sheets[title]), _GLANCE_ROWS)) for title in shown}
    counts = {title: sum(map(_has_numbers, rows)) for title, rows in starts.items()}
    tables = [title for title in shown if counts[title] > max(counts.values()) / 5]
    if not tables:
        raise SourceError("no sheet has rows of numbers. Save the samples, one a row.")
    title = tables[0] if len(tables) == 1 else None
    title = title or only_motion({title: _columns(starts[title]) for title in tables})
    if wanted or not title:
        cause = f"there is no sheet {quoted(wanted)}" if wanted else "several sheets hold samples"
        choices = listed([quoted(title) for title in tables], most=30)
        raise SourceError(f"{cause}. Choose one of {choices}", STREAM_SETTING)
    others = listed([quoted(other) for other in sheets if other != title])
    return title, [f"Sheet {quoted(title)} was read, and not {others}. {TO_READ_ANOTHER}"]


def _has_numbers(cells: list[str]) -> bool:
    return any(map(is_value, re.split(r"[\t;,]", "\t".join(cells)[:200])))


def _columns(rows: list[list[str]]) -> list[Channel]:
    with suppress(SourceError):
        return list(layout_of(_as_sheet("", rows, None)).columns)
    return []


def _rows(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # Programs state them wrongly, and the rows would be cut to them.
    cells = 0
    for number, row in enumerate(sheet.iter_rows(values_only=True)):
        cells += len(row)
        if cells > MAX_CELLS or number >= _EXCELS_ROWS:
            raise _too_large()
        # Formatting alone can stretch a row to the sheet's edge.
        if len(row) > MAX_COLUMNS and set(row[MAX_COLUMNS:]) != {None}:
            check_size(samples=1, columns=len(row))
        yield trimmed([_text(value) for value in row[:MAX_COLUMNS]]) if row else []


def _too_large() -> SourceError:
    return SourceError(
        f"a sheet is over the limit of {MAX_CELLS:,} cells or {_EXCELS_ROWS:,} rows. "
        "Save the table alone, as CSV."
    )


def _text(value: object) -> str:
    match value:
        case None:
            return ""
        case str():
            return re.sub(r"[\t\r\n]+", " ", value).strip()
        case datetime.datetime() | datetime.time():
            return value.isoformat(timespec="microseconds")
        case datetime.timedelta():
            return repr(value.total_seconds())
        case _:
            return str(value)


def _as_sheet(name: str, rows: list[list[str]], wanted: str | None) -> Sheet:
    """Without the empty columns to the left of the table, over which a title may stand."""
    width = max(map(len, rows), default=0)
    if width * len(rows) > MAX_CELLS:
        raise _too_large()
    samples = [row for row in rows if row]
    later = samples[len(samples) // 2 :]
    margin = min((next(at for at, cell in enumerate(row) if cell) for row in later), default=0)
    lines = []
    for row in rows:
        cells = row[margin:] or [" ".join(row).strip()]
        lines.append("\t".join(cells) + "\t" * (width - margin - len(cells)) + "\n")
    return Sheet.from_bytes(name, "".join(lines).encode(errors="replace"), wanted)
