"""A text file as rows of cells, and the layout that says what they mean."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from lye_drivers.files.cells import PADDING, is_value, quoted
from lye_drivers.source import Channel, Marker, SourceError

SPACES = " "
_SEPARATORS = ("\t", ";", "|", ",", SPACES)
_HEAD_LINES = 1000
_QUOTED_LINES = 10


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


@dataclass(frozen=True)
class Sheet:
    """`name` is the file's stem; `wanted` names a section, for formats that hold several."""

    name: str
    lines: list[str]
    wanted: str | None = None

    @cached_property
    def separator(self) -> str:
        sample = spread([line for line in self.lines[len(self.lines) // 2 :] if line.strip()], 12)
        sample = sample or [line for line in self.lines if line.strip()][-12:]
        present = [mark for mark in _SEPARATORS if any(mark in line.strip() for line in sample)]
        declared = re.match(r'"?sep=([\t;|,])', self.lines[0], re.IGNORECASE)
        if declared and declared[1] in present:
            return declared[1]
        if present == [","] and all(re.fullmatch(r"-?\d+(,\d+)?", line) for line in sample):
            return self._comma_or_decimal(sample[0])
        if len(present) > 1:
            return max(present, key=lambda mark: _digits_in_values(sample, mark))
        # Spaces inside one column of dates or words separate nothing.
        if present == [SPACES] and any(is_value(line.strip()) for line in sample):
            return "\t"
        return present[0] if present else "\t"

    def _comma_or_decimal(self, example: str) -> str:
        """Rows like 9,81 are one column or two: only a header can tell."""
        words = [line for line in self.lines[:_HEAD_LINES] if re.search(r"[^\W\d]", line)]
        if not words:
            raise SourceError(
                f"a row like {quoted(example)} could be two columns or one with a decimal comma. "
                "Add a first line that names the columns."
            )
        return "," if "," in words[-1] else "\t"

    @property
    def head(self) -> range:
        """The lines in which a header may be found."""
        return range(min(len(self.lines), _HEAD_LINES))

    def cells(self, index: int) -> list[str]:
        """The trimmed cells of one line; none beyond the end of the file."""
        return split(self.lines[index], self.separator) if index < len(self.lines) else []

    def find(self, pattern: str) -> int | None:
        """The first line of the head that starts with `pattern`, in any case, quoted or not."""
        start = re.compile(rf'[ "]*(?:{pattern})', re.IGNORECASE)
        return next((index for index in self.head if start.match(self.lines[index])), None)

    def below(self, index: int) -> range:
        return range(index + 1, len(self.lines))


def split(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        line = line.replace("\t", " ").strip()
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = line.split(separator)
    else:
        cells = line.split(None if separator == SPACES else separator)
    return [cell.strip(PADDING) for cell in cells]


def trimmed(cells: list[str]) -> list[str]:
    """Without the empty cells that spreadsheets add at the end."""
    return cells[: max((i + 1 for i, cell in enumerate(cells) if cell), default=0)]


def spread(lines: Sequence[str], count: int) -> list[str]:
    """About `count` lines, from first to last."""
    return list(lines[:: max(1, len(lines) // count)])


def join_quoted_lines(lines: list[str]) -> None:
    """Put a quoted cell that spans lines on its first; comments keep the other lines' numbers."""
    for index, line in enumerate(lines):
        if line.count('"') % 2 and re.search(r'(^|[\t;|,])"([^"]|"")*$', line):
            following = lines[index + 1 : index + _QUOTED_LINES]
            count = next((n for n, rest in enumerate(following, 1) if '"' in rest), 0)
            if count and re.match(r'([^"]|"")*(?<![\t;|,])"($|[\t;|,])', following[count - 1]):
                joined = " ".join([line, *following[:count]])
                lines[index : index + count + 1] = [joined] + ["#"] * count


def _digits_in_values(sample: list[str], separator: str) -> int:
    """The right separator leaves the most digits inside whole numbers and dates."""
    cells = [cell for line in sample for cell in split(line[:400], separator)]
    return sum(sum(map(str.isdigit, cell)) for cell in cells if is_value(cell))
