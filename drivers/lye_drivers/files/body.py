"""The rows under a header, as numbers. Clean blocks go through NumPy, others cell by cell."""

import re
from collections import Counter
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
from lye_drivers.files.text import SPACES, Sheet, split, spread, trimmed
from lye_drivers.source import Channel, Marker, SourceError

_BLOCK_CELLS = 100_000
_SAMPLE_CELLS = 600
_FOOTER_LINES = 20
_MISSING_BEYOND = 1e25  # Optotrak writes -3.697314E28, and others the largest float.
_SUMMARY = re.compile(r"\W*(total|sum|mean|average)\b", re.IGNORECASE)
_COMMENT = re.compile(r"\s*(//|#(?![A-Z/0]+[!?]|N/?[AV]\b))")


@dataclass(frozen=True)
class Layout:
    """What a format's header says about the table under it.

    `columns` has one entry a column, with an empty name where there is none. Times and counters
    are found among them by name and unit. `rows` are indices of the sheet's lines. A header
    that states several rates has them in `rival_rates_hz`, and no `rate_hz`.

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


@dataclass(frozen=True, eq=False)
class Body:
    """`values` (rows, columns) is NaN in the columns of dates or words, which are in `texts`.

    `lines` holds each row's line number, and `blanks` the count of blank lines just above it.
    """

    values: NDArray[np.float64]
    texts: dict[int, list[str]]
    lines: list[int]
    blanks: NDArray[np.int64]
    notes: list[str]


def read_body(sheet: Sheet, layout: Layout) -> Body:
    rows, lines, blanks = _filled_rows(sheet, layout.rows)
    notes = _drop_footer(rows, lines, sheet.separator)
    if not (rows and layout.columns):
        raise no_numbers()
    width = len(layout.columns)
    check_size(samples=len(rows), columns=width)
    sample = [split(row, sheet.separator) for row in spread(rows, max(12, _SAMPLE_CELLS // width))]
    usual_width = min(width, median_low(map(len, sample)))
    if len(rows) > 1 and _is_cut_short(sheet, rows, lines[-1], layout):
        notes.append(f"Line {lines[-1]}, the last, is cut short and was left out.")
        del rows[-1], lines[-1]

    parser = _Parser(layout, sheet.separator, sample, 1 if layout.motion_capture else usual_width)
    values = np.full((len(rows), width), np.nan)
    step = max(1, _BLOCK_CELLS // width)
    for start in range(0, len(rows), step):
        block = slice(start, start + step)
        parser.fill(values[block], rows[block], lines[block])
    parser.settle_strays(values)
    values[(values > _MISSING_BEYOND) | (values < -_MISSING_BEYOND)] = np.nan
    return Body(values, parser.texts, lines, np.array(blanks[: len(rows)]), notes)


def no_numbers() -> SourceError:
    return SourceError(
        "the file has no rows of numbers. Export the recording again, with one sample a row."
    )


def _filled_rows(sheet: Sheet, indices: range) -> tuple[list[str], list[int], list[int]]:
    nothing = PADDING + sheet.separator + '"'
    rows, lines, blanks, blank = [], [], [], 0
    for number, line in enumerate(sheet.lines[indices.start : indices.stop], indices.start + 1):
        if not line.strip(nothing):
            blank += 1
        elif line[0].isdigit() or not _COMMENT.match(line):
            rows.append(line)
            lines.append(number)
            blanks.append(blank)
            blank = 0
    return rows, lines, blanks


def _drop_footer(rows: list[str], lines: list[int], separator: str) -> list[str]:
    notes = []
    for _ in range(min(len(rows), _FOOTER_LINES)):
        kinds = set(map(kind_of, split(rows[-1], separator))) - {"missing"}
        if kinds != {"text"} and not _SUMMARY.match(rows[-1]):
            break
        notes = [f"The text from line {lines.pop()} on, {quoted(rows.pop())}, was left out."]
    return notes


def _is_cut_short(sheet: Sheet, rows: list[str], line: int, layout: Layout) -> bool:
    *earlier, last = (split(row, sheet.separator) for row in rows[-21:])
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

    def __init__(
        self, layout: Layout, separator: str, sample: list[list[str]], min_width: int
    ) -> None:
        self._names = [column.name for column in layout.columns]
        self._separator = separator
        self._min_width = min_width
        self._decimal = decimal_mark(cell for cells in sample for cell in cells)
        self._strays: Counter[int] = Counter()
        self._first_stray: dict[int, tuple[int, str]] = {}
        self.texts: dict[int, list[str]] = {}
        for column, cells in enumerate(zip_longest(*sample, fillvalue="")):
            kinds = Counter(kind_of(cell) for cell in cells if not MISSPELT_NUMBER.fullmatch(cell))
            if column < len(self._names) and kinds["text"] + kinds["stamp"] > kinds["number"]:
                self.texts[column] = []
        self._numeric = [i for i in range(len(self._names)) if i not in self.texts]

    def fill(self, values: NDArray[np.float64], rows: list[str], lines: list[int]) -> None:
        if not self._fill_quickly(values, rows):
            self._fill_by_cell(values, rows, lines)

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
        text = "\n".join(";".join([cells[i] or "nan" for i in self._numeric]) for cells in table)
        if not text.strip() or (self._decimal == "," and "." in text):
            return False
        numbers = np.empty((len(rows), len(self._numeric)))
        if not _load(numbers, text.replace(self._decimal, ".").split("\n"), ";"):
            return False
        values[:, self._numeric] = numbers
        for column, texts in self.texts.items():
            texts.extend(cells[column].strip(PADDING) for cells in table)
        return True

    def _fill_by_cell(self, values: NDArray[np.float64], rows: list[str], lines: list[int]) -> None:
        table = [self._cells(row, line) for row, line in zip(rows, lines, strict=True)]
        for column, cells in enumerate(zip(*table, strict=True)):
            if column in self.texts:
                self.texts[column].extend(cells)
                continue
            numbers = [to_number(cell, decimal=self._decimal) for cell in cells]
            if None in numbers:
                first = numbers.index(None)
                self._first_stray.setdefault(column, (lines[first], cells[first]))
                self._strays[column] += numbers.count(None)
            values[:, column] = np.array(numbers, dtype=float)

    def _cells(self, row: str, line: int) -> list[str]:
        cells, width = split(row, self._separator), len(self._names)
        if len(cells) < self._min_width:
            raise SourceError(
                f"line {line}, {quoted(row)}, has {len(cells)} of the table's {width} columns. "
                "Complete or delete the line."
            )
        if any(cells[width:]):
            commas = ", or save with semicolons if its commas are decimal" * (
                self._separator == ","
            )
            raise SourceError(
                f"line {line}, {quoted(row)}, has {len(trimmed(cells))} columns and the header has "
                f"{width}. Correct the line or the header{commas}."
            )
        return cells[:width] + [""] * (width - len(cells))

    def settle_strays(self, values: NDArray[np.float64]) -> None:
        """A word among numbers is a fault; a few words in an empty column are remarks."""
        for column, (line, cell) in sorted(self._first_stray.items(), key=lambda item: item[1]):
            where = f"line {line} has {quoted(cell)} in column {self._label(column)}"
            if kind_of(cell) == "number":
                raise SourceError(
                    f"{where}, which could hold decimals or thousands. "
                    "Save the file with one decimal mark and no thousands separators."
                )
            among_numbers = np.isfinite(values[:, column]).sum() >= self._strays[column]
            if among_numbers or MISSPELT_NUMBER.fullmatch(cell):
                raise SourceError(
                    f"{where}, which is not a plain number. Write it like -1.25, or empty the cell "
                    "if the value is missing."
                )
            values[:, column] = np.nan
            self.texts[column] = []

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
