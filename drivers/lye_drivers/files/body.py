"""The rows under a header, as numbers. Clean blocks go through NumPy, others cell by cell."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest
from statistics import median_low

import numpy as np
from numpy.typing import NDArray

from lye_drivers.files.cells import (
    MISSPELT_NUMBER,
    PADDING,
    decimal_mark,
    is_value,
    kind_of,
    quoted,
    to_number,
)
from lye_drivers.files.content import check_size
from lye_drivers.files.damage import damaged_blocks, unreadable_rows
from lye_drivers.files.names import is_time_name
from lye_drivers.files.text import COMMENT, NOT_TEXT, SPACES, Sheet, sound, split, spread, trimmed
from lye_drivers.source import Channel, Marker, SourceError

_BLOCK_CELLS = 100_000
_SAMPLE_CELLS = 600
_FOOTER_LINES = 20
_MISSING_BEYOND = 1e25  # Optotrak writes -3.697314E28, and others the largest float.
_SUMMARY = re.compile(r"\W*(total|sum|mean|average)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    """What a format's header says about the table under it.

    `columns` has one entry a column, with an empty name where there is none. Times and counters
    are found among them by name and unit. `rows` are indices of the sheet's lines. A header
    that states several rates has them in `rival_rates_hz`, and no `rate_hz`; one that
    gives each column's has them in `column_rates_hz`. Only the columns in `shown` are read, if any.

    In `motion_capture`, frames are evenly spaced, a row may stop after its last visible marker,
    and a marker at exactly (0, 0, 0) was not seen.
    """

    columns: Sequence[Channel]
    rows: range
    rate_hz: float | None = None
    motion_capture: bool = False
    markers: tuple[Marker, ...] = ()
    notes: tuple[str, ...] = ()
    rival_rates_hz: tuple[float, ...] = ()
    column_rates_hz: tuple[float | None, ...] = ()
    shown: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False)
class Body:
    """`values` (rows, columns) is NaN in the columns of dates or words, which are in `texts`.

    `lines` holds each row's line number, `blanks` the count of blank lines just above it, and
    `lost` about how many rows a damaged block there has swallowed.
    """

    values: NDArray[np.float64]
    texts: dict[int, list[str]]
    lines: NDArray[np.int64]
    blanks: NDArray[np.int64]
    lost: NDArray[np.int64]
    notes: list[str]

    @classmethod
    def of_numbers(cls, values: NDArray[np.float64]) -> "Body":
        values[np.abs(values) > _MISSING_BEYOND] = np.nan
        none = np.zeros(len(values), np.int64)
        return cls(values, {}, np.arange(1, len(values) + 1), none, none, [])

    def part(self, rows: NDArray[np.int64], columns: Sequence[int]) -> "Body":
        texts = {
            new: [self.texts[old][row] for row in rows] if self.texts[old] else []
            for new, old in enumerate(columns)
            if old in self.texts
        }
        lost = np.diff(np.cumsum(self.lost)[rows], prepend=0) * len(rows) // len(self.lost)
        values = self.values[np.ix_(rows, np.array(columns))]
        return Body(values, texts, self.lines[rows], self.blanks[rows], lost, self.notes)


def read_body(sheet: Sheet, layout: Layout) -> Body:
    rows, lines, blanks = _filled_rows(sheet, layout.rows)
    notes = _drop_footer(rows, lines, sheet.separator)
    if not (rows and layout.columns):
        raise no_numbers()
    width = len(layout.columns)
    check_size(samples=len(rows), columns=width)
    sample = sound(spread(rows, max(12, _SAMPLE_CELLS // width)))
    parser = _Parser(layout, sheet.separator, [split(row, sheet.separator) for row in sample])
    if len(rows) > 1 and _is_cut_short(sheet, rows, lines[-1], layout):
        notes.append(f"Line {lines[-1]}, the last, is cut short and was left out.")
        del rows[-1], lines[-1]

    values = parser.read(rows)
    blocks = damaged_blocks(rows, unreadable_rows(rows), parser.faulty_rows(values))
    kept = np.ones(len(rows), bool)
    for block in blocks:
        kept[block.start : block.stop] = False
    if blocks and kept.sum() < 2:
        raise SourceError(f"the file is damaged from line {lines[0]} on. Export or copy it again.")
    notes += parser.settle_faults(values, kept, lines)
    values[(values > _MISSING_BEYOND) | (values < -_MISSING_BEYOND)] = np.nan
    none = np.zeros(len(rows), np.int64)
    body = Body(values, parser.texts, np.array(lines), np.array(blanks[: len(rows)]), none, notes)
    return _without(blocks, body, kept, sheet) if blocks else body


def _without(blocks: list[range], body: Body, kept: NDArray[np.bool_], sheet: Sheet) -> Body:
    """A block is as long as the rows that it replaced, which tells how many those were."""
    lines, whole = body.lines, body.part(np.flatnonzero(kept), range(body.values.shape[1]))
    for block in blocks:
        below = int(np.searchsorted(whole.lines, lines[block.start]))
        if 0 < below < len(whole.lines):
            near = whole.lines[max(0, below - 100) : below + 100]
            usual = np.mean([len(sheet.lines[line - 1]) + sheet.end_length for line in near])
            between = sheet.lines[whole.lines[below - 1] : whole.lines[below] - 1]
            size = sum(len(line) + sheet.end_length for line in between)
            whole.lost[below], whole.blanks[below] = max(1, round(size / usual)), 0
    places = "1 place" if len(blocks) == 1 else f"{len(blocks)} places"
    whole.notes.append(
        f"The file is damaged in {places}, first at line {lines[blocks[0].start]}. About "
        f"{max(whole.lost.sum(), len(blocks))} of its rows are lost, and count as a gap."
    )
    return whole


def no_numbers() -> SourceError:
    return SourceError(
        "the file has no rows of numbers. Export the recording again, with one sample a row."
    )


def _filled_rows(sheet: Sheet, indices: range) -> tuple[list[str], list[int], list[int]]:
    nothing = PADDING + sheet.separator + '"'
    rows, lines, blanks, blank = [], [], [], 0
    for number, line in enumerate(sheet.lines[indices.start : indices.stop], indices.start + 1):
        if not line.strip(nothing) and "\0\0" not in line:
            blank += 1
        elif line[0].isdigit() or not COMMENT.match(line) or "\0\0" in line.rstrip("\0"):
            rows.append(line)
            lines.append(number)
            blanks.append(blank)
            blank = 0
    return rows, lines, blanks


def _drop_footer(rows: list[str], lines: list[int], separator: str) -> list[str]:
    notes = []
    for _ in range(min(len(rows), _FOOTER_LINES)):
        kinds = set(map(kind_of, split(rows[-1], separator))) - {"missing"}
        is_text = kinds == {"text"} or _SUMMARY.match(rows[-1])
        if not is_text or NOT_TEXT.search(rows[-1]):
            break
        notes = [f"The text from line {lines.pop()} on, {quoted(rows.pop())}, was left out."]
    return notes


def _is_cut_short(sheet: Sheet, rows: list[str], line: int, layout: Layout) -> bool:
    if NOT_TEXT.search(rows[-1].strip(PADDING)):
        return False
    *earlier, last = (split(row, sheet.separator) for row in [*sound(rows[-21:-1]), rows[-1]])
    unfinished = line == len(sheet.lines)
    if len(last) < min(len(layout.columns), *map(len, earlier)):
        return unfinished or not layout.motion_capture
    above = [cells[len(last) - 1] for cells in earlier if len(cells) >= len(last)]
    if not (unfinished and above and all(map(is_value, above))):
        return False
    if not is_value(last[-1]):
        return re.fullmatch(r"[-+]?([\d.,]+[eE][-+]?)?", last[-1]) is not None
    # A number cut in two shows only where all the others have the same count of decimals.
    decimals = {_decimals(cell) for cell in above}
    return len(above) >= 10 and len(decimals) == 1 and _decimals(last[-1]) < min(decimals)


def _decimals(cell: str) -> int:
    return len(cell.replace(",", ".").partition(".")[2])


class _Parser:
    """Converts blocks of rows, in the style that a sample of them shows."""

    def __init__(self, layout: Layout, separator: str, sample: list[list[str]]) -> None:
        self._names = [column.name for column in layout.columns]
        self._separator = separator
        # Rows may stop after the last visible marker, or the last sensor that still has samples.
        self._clocks = {at for at, column in enumerate(layout.columns) if is_time_name(column)}
        is_ragged = layout.motion_capture or len(set(layout.column_rates_hz) - {None}) > 1
        widths = list(map(len, sample))
        usual = (
            min(widths)
            if len(self._clocks) > 1 and widths == sorted(widths)[::-1]
            else median_low(widths)
        )
        self._min_width = 1 if is_ragged else min(len(self._names), usual)
        self._decimal = decimal_mark(cell for cells in sample for cell in cells)
        self._rows: list[str] = []
        self._misfits: list[int] = []
        self._strays: dict[int, list[int]] = defaultdict(list)
        self.texts: dict[int, list[str]] = {}
        for column, cells in enumerate(zip_longest(*sample, fillvalue="")):
            kinds = Counter(kind_of(cell) for cell in cells if not MISSPELT_NUMBER.fullmatch(cell))
            if column < len(self._names) and kinds["text"] + kinds["stamp"] > kinds["number"]:
                self.texts[column] = []
        self._numeric = [i for i in range(len(self._names)) if i not in self.texts]

    def read(self, rows: list[str]) -> NDArray[np.float64]:
        self._rows = rows
        values = np.full((len(rows), len(self._names)), np.nan)
        step = max(1, _BLOCK_CELLS // len(self._names))
        for start in range(0, len(rows), step):
            block = slice(start, start + step)
            if not self._fill_quickly(values[block], rows[block]):
                self._fill_by_cell(values[block], rows[block], start)
        return values

    def _fill_quickly(self, values: NDArray[np.float64], rows: list[str]) -> bool:
        """False unless every row is as wide as the header and every number plainly written."""
        delimiter = None if self._separator == SPACES else self._separator
        if not self.texts and self._decimal == "." and _load(values, rows, delimiter):
            return True
        if any('"' in row for row in rows):
            return False
        width = len(self._names)
        table = [row.split(delimiter) for row in rows]
        if any(len(cells) < width or any(cells[width:]) for cells in table):
            return False
        text = "\n".join(
            ";".join([cells[i].strip() or "nan" for i in self._numeric]) for cells in table
        )
        if not text.strip() or (self._decimal == "," and "." in text):
            return False
        numbers = np.empty((len(rows), len(self._numeric)))
        if not _load(numbers, text.replace(self._decimal, ".").split("\n"), ";"):
            return False
        values[:, self._numeric] = numbers
        for column, texts in self.texts.items():
            texts.extend(cells[column].strip(PADDING) for cells in table)
        return True

    def _fill_by_cell(self, values: NDArray[np.float64], rows: list[str], start: int) -> None:
        width, table = len(self._names), [split(row, self._separator) for row in rows]
        for row, cells in enumerate(table, start):
            if len(cells) < self._min_width or any(cells[width:]):
                self._misfits.append(row)
            cells[:] = cells[:width] + [""] * (width - len(cells))
        for column, texts in enumerate(zip(*table, strict=True)):
            if column in self.texts:
                self.texts[column].extend(texts)
                continue
            numbers = [to_number(cell, decimal=self._decimal) for cell in texts]
            if None in numbers:
                self._strays[column] += [row for row, n in enumerate(numbers, start) if n is None]
            values[:, column] = np.array(numbers, dtype=float)

    def faulty_rows(self, values: NDArray[np.float64]) -> dict[int, int]:
        """Those of another width or with a word among numbers, each with its count of cells."""
        faulty = set(self._misfits)
        for column, rows in self._strays.items():
            if np.isfinite(values[:, column]).sum() >= len(rows):
                faulty.update(rows)
        return {row: len(split(self._rows[row], self._separator)) for row in faulty}

    def settle_faults(
        self, values: NDArray[np.float64], kept: NDArray[np.bool_], lines: list[int]
    ) -> list[str]:
        """A word among numbers is a fault; a few words in an empty column are remarks.

        A word or two among the times cost only those rows, and the notes returned say so.
        """
        notes = []
        for row in self._misfits:
            if kept[row]:
                raise self._misfit(self._rows[row], lines[row])
        strays = [([row for row in rows if kept[row]], at) for at, rows in self._strays.items()]
        for rows, column in sorted(stray for stray in strays if stray[0]):
            cell = split(self._rows[rows[0]], self._separator)[column]
            where = f"{lines[rows[0]]} has {quoted(cell)} in column {self._label(column)}"
            if kind_of(cell) == "number":
                raise SourceError(
                    f"line {where}, which could hold decimals or thousands. "
                    "Save the file with one decimal mark and no thousands separators."
                )
            among_numbers = np.isfinite(values[kept, column]).sum() >= len(rows)
            is_rare = len(rows) <= max(2, len(values) / 100)
            if among_numbers and is_rare and cell.isalpha() and column in self._clocks:
                notes.append(f"Line {where}, and counts as a sample without a time.")
                continue
            if among_numbers or MISSPELT_NUMBER.fullmatch(cell):
                raise SourceError(
                    f"line {where}, which is not a plain number. Write it like -1.25, or empty the "
                    "cell if the value is missing."
                )
            values[:, column] = np.nan
            self.texts[column] = []
        return notes

    def _misfit(self, row: str, line: int) -> SourceError:
        cells, width = split(row, self._separator), len(self._names)
        if len(cells) < self._min_width:
            return SourceError(
                f"line {line}, {quoted(row)}, has {len(cells)} of the table's {width} columns. "
                "Complete or delete the line."
            )
        commas = ", or save with semicolons if its commas are decimal" * (self._separator == ",")
        return SourceError(
            f"line {line}, {quoted(row)}, has {len(trimmed(cells))} columns and the header has "
            f"{width}. Correct the line or the header{commas}."
        )

    def _label(self, column: int) -> str:
        return quoted(self._names[column]) if self._names[column] else str(column + 1)


def _load(values: NDArray[np.float64], rows: list[str], delimiter: str | None) -> bool:
    try:
        numbers = np.loadtxt(rows, delimiter=delimiter, comments=None, ndmin=2)
    except ValueError:
        return False
    if numbers.shape != values.shape:
        return False
    values[:] = numbers
    return True
