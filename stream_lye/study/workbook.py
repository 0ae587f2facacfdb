"""A study's results as one Excel workbook, whose first sheet is the summary."""

import io
import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

from stream_lye.study.comparison import ConditionChange, TrialComparison
from stream_lye.study.outcome import Outcome
from stream_lye.study.tables import COLUMNS, Row
from stream_lye.wording import printable

_NARROWEST, _WIDEST = 10, 50
# Excel reads _x0041_ as the letter A, unless its underscore is written in the same way.
_ESCAPE = re.compile(r"_(?=x[\da-fA-F]{4}_)")


def workbook(outcomes: Sequence[Outcome], comparison: TrialComparison) -> bytes:
    """Sheets that would be empty are left out."""
    from openpyxl import Workbook

    others = {
        "Walks": list(_walks(comparison)),
        "Changes": [row for one in comparison.conditions for row in _changes(one)],
        "Mean changes": [row for one in comparison.conditions for row in _mean_changes(one)],
        "Disturbances": [row for outcome in outcomes for row in outcome.disturbances],
    }
    book, content = Workbook(write_only=True), io.BytesIO()
    summary = [row for outcome in outcomes for row in outcome.rows]
    _fill(book.create_sheet("Summary"), COLUMNS["summary"], summary)
    for name, rows in others.items():
        if rows:
            _fill(book.create_sheet(name), list({key: None for row in rows for key in row}), rows)
    book.save(content)
    return content.getvalue()


def _walks(comparison: TrialComparison) -> Iterator[Row]:
    for person in comparison.people:
        for number, one in enumerate(person.walks, 1):
            found = one.from_first
            low, high = found.usual if found and found.usual else (None, None)
            yield {
                **one.walk.identity._asdict(),
                "phase": one.walk.phase,
                "file": str(one.walk.path),
                "walk": number,
                "change_percent": found and found.percent,
                "usual_low": low,
                "usual_high": high,
                "result": one.words,
                **{f"lye {name}": value.lye for name, value in one.walk.signals.items()},
            }


def _contrast(change: ConditionChange) -> Row:
    return {"by": change.factor, "from": change.reference, "to": change.condition}


def _changes(change: ConditionChange) -> Iterator[Row]:
    for who in (*change.changes, *change.left_out):
        own = {"change_percent": change.changes.get(who), "left_out": change.left_out.get(who)}
        yield {**_contrast(change), "participant": who, **own}


def _mean_changes(change: ConditionChange) -> Iterator[Row]:
    together = len(change.changes), change.mean, change.interval
    for signal, (people, mean, interval) in (("all signals", together), *change.by_signal.items()):
        low, high = interval or (None, None)
        figures = {"people": people, "change_percent": mean, "low_95": low, "high_95": high}
        yield {**_contrast(change), "signal": signal, **figures}


def _fill(sheet: Any, columns: Sequence[str], rows: Sequence[Row]) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    def cell(value: object) -> Any:
        if not isinstance(value, str):
            return None if isinstance(value, float) and not math.isfinite(value) else value
        text = WriteOnlyCell(sheet, _ESCAPE.sub("_x005F_", printable(value)))
        # With the format of text, a name such as =1+1 stays one even after its cell is edited.
        text.data_type, text.number_format = "s", "@"
        return text

    for place, column in enumerate(columns, 1):
        texts = (text for row in rows if isinstance(text := row.get(column), str))
        width = max(_NARROWEST, len(column) + 2, *map(len, texts)) + 2
        sheet.column_dimensions[get_column_letter(place)].width = min(width, _WIDEST)
    sheet.freeze_panes = "A2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(columns))}{len(rows) + 1}"
    headings = list(map(cell, columns))
    for heading in headings:
        heading.font = Font(bold=True)
    sheet.append(headings)
    for row in rows:
        sheet.append([None if value == "" else cell(value) for value in map(row.get, columns)])
