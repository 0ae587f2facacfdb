"""The header of a table from no program in particular: titles, names, units, or nothing."""

import re
from collections import Counter
from dataclasses import replace
from itertools import zip_longest
from statistics import median_low

from lye_drivers.files.body import Layout, no_numbers
from lye_drivers.files.cells import is_value, kind_of, to_rate
from lye_drivers.files.header import is_keyed, read_header
from lye_drivers.files.names import from_heading, is_only_a_time
from lye_drivers.files.text import NOT_TEXT, SPACES, Sheet, sound, split, spread, trimmed
from lye_drivers.source import Channel, SourceError

_RATE = re.compile(
    r"(?:\b(?:sampl(?:e|ing)|update|output|frame|measurement|data)[ _]?(?:rate|frequency)"
    r"|^\W*(?:rate|frequency|fs)|actigraph.* at)"
    r"(?:[ _]?[(\[]?hz[)\]]?)?[\s:=,;|\"]*(\d+(?:\.\d+|,\d\d?(?!\d))?)\s*(k?hz|fps|[\s,;|\"]*$)",
    re.IGNORECASE,
)
_SPACED_HEADING = re.compile(r"\S+(?: timestamp)?(?: [\[(][^\])]*[\])])?")
_HEADER_ROWS = 8


def plain(sheet: Sheet) -> Layout:
    sample = _sample_rows(sheet)
    width = median_low(len(trimmed(cells)) for cells in sample)
    start = _first_data_line(sheet, sample)
    filled = [index for index in range(start) if any(sheet.cells(index))]
    rows = [_headings(sheet, index, width) for index in filled[-_HEADER_ROWS:]]
    if not filled and _numbers_the_columns(sheet, start):
        start += 1
    while len(rows) > 1 and len(rows[-1]) != width and _is_remark(sheet.lines[filled[-1]]):
        del rows[-1], filled[-1]
    if rows and any(map(NOT_TEXT.search, rows[-1])):
        raise SourceError(f"line {filled[-1] + 1} is damaged. Export or copy the file again.")
    columns, column_rates = read_header(rows) if rows else ([], ())
    if rows and not column_rates and _is_title(rows[-1], width):
        columns = []
    if not columns:
        columns = [Channel("")] * median_low(map(len, sample))
    elif len(columns) == width - 1 and sheet.lines[start].startswith(f'"1"{sheet.separator}'):
        columns.insert(0, Channel(""))  # R's write.table gives its row names no heading.
    elif sheet.separator == SPACES and len(columns) != width:
        raise SourceError(
            f"line {filled[-1] + 1} has {len(columns)} names for {width} columns. Take the spaces "
            "out of the names, or separate the columns with commas or tabs, which show empty cells."
        )
    layout = Layout(columns, range(start, len(sheet.lines)), stated_rate(sheet.lines[:start]))
    if own := set(column_rates) - {None}:
        return replace(
            layout, rate_hz=own.pop() if len(own) == 1 else None, column_rates_hz=column_rates
        )
    rates = tuple(
        dict.fromkeys(filter(None, (stated_rate([line]) for line in sheet.lines[:start])))
    )
    return replace(layout, rate_hz=None, rival_rates_hz=rates) if len(rates) > 1 else layout


def stated_rate(lines: list[str]) -> float | None:
    """From a line such as `// Sample rate: 120.0Hz`."""
    for line in lines:
        if found := _RATE.search(line[:300]):
            scale = 1000 if found[2].lower() == "khz" else 1
            return to_rate(found[1], scale)
    return None


def _sample_rows(sheet: Sheet) -> list[list[str]]:
    """Rows from the later part of the file, which are samples whatever the header is like."""
    lines = [line for line in sheet.lines if line.strip(' "' + sheet.separator)]
    for part in (lines[len(lines) // 2 :], lines[: len(sheet.head)]):
        rows = [split(line, sheet.separator) for line in sound(spread(part, 12))]
        if rows := [cells for cells in rows if any(map(is_value, cells))]:
            return rows
    raise no_numbers()


def _first_data_line(sheet: Sheet, sample: list[list[str]]) -> int:
    """The line after the last one of words that comes before a full row of values."""
    numeric = [
        column
        for column, cells in enumerate(zip_longest(*sample, fillvalue=""))
        if sum(map(is_value, cells)) > len(cells) / 2
    ] or [0]
    start = 0
    for index in sheet.head:
        cells = sheet.cells(index)
        if any(map(NOT_TEXT.search, cells)) and _has_names_above(sheet, index, numeric):
            break
        kinds = Counter(kind_of(cells[column]) for column in numeric if column < len(cells))
        values = kinds["number"] + kinds["stamp"]
        is_detail = index == start > 0 and len(cells) > 2 and is_keyed(cells)
        if is_detail or _is_words(sheet.lines[index], cells, values, kinds["text"], len(numeric)):
            start = index + 1
        elif values > len(numeric) / 2 and not _is_above_names(sheet, index, numeric):
            break
    return start


def _has_names_above(sheet: Sheet, index: int, numeric: list[int]) -> bool:
    return index > 0 and len(trimmed(sheet.cells(index - 1))) > max(1, numeric[-1])


def _is_above_names(sheet: Sheet, index: int, numeric: list[int]) -> bool:
    """Details can be numbers too: age and mass, say, just above a header that names the time."""
    return any(
        len(cells) > numeric[-1]
        and all(kind_of(cells[column]) == "text" for column in numeric)
        and is_only_a_time(from_heading(cells[0]))
        for cells in map(sheet.cells, range(index + 1, index + 4))
    )


def _is_words(line: str, cells: list[str], values: int, words: int, expected: int) -> bool:
    """A row of samples with a bad cell or two must not pass for a header and vanish."""
    if re.match(r'"?sep=|\s*(//|%|#\s)', line) or words > values:
        return True
    if not words:
        return not values and any(cell == "-" or kind_of(cell) == "text" for cell in cells)
    is_detail = kind_of(cells[0]) == "text" and values + words < expected
    return is_detail or is_only_a_time(from_heading(cells[0])) or bool(stated_rate([line]))


def _numbers_the_columns(sheet: Sheet, index: int) -> bool:
    """A data frame without names is saved under the header 0,1,2."""
    names = [cell for cell in sheet.cells(index) if cell]
    counts = len(names) > 2 and names == [str(number) for number in range(len(names))]
    return counts and all("." in cell for cell in sheet.cells(index + 1)[1:])


def _headings(sheet: Sheet, index: int, width: int) -> list[str]:
    line = re.sub(r"^\s*(#|//|%)\s*(?=\w)", "", sheet.lines[index])
    cells = trimmed(split(line, sheet.separator))
    if len(cells) != width and (sheet.separator == SPACES or len(cells) == 1):
        for parts in (re.split(r"\s\s+|\t", line.strip()), _SPACED_HEADING.findall(line)):
            # Above a table with other separators, a title may have that many words by chance.
            if len(parts) == width and (
                sheet.separator == SPACES or is_only_a_time(from_heading(parts[0]))
            ):
                return parts
    return cells


def _is_remark(line: str) -> bool:
    """A comment or an underline between the names and the samples."""
    return bool(re.match(r"\s*(#|//|---|===)", line)) and not re.search(r"\w[,;\t|]\s*\w", line)


def _is_title(cells: list[str], width: int) -> bool:
    line = " ".join(cells)
    if line.lower().startswith("sep=") or stated_rate([line]):
        return True
    return len(cells) != width and (len(cells) == 1 or cells[0].endswith(":"))
