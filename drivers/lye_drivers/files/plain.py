"""The header of a table from no program in particular: titles, names, units, or nothing."""

import re
from collections import Counter
from dataclasses import replace
from itertools import zip_longest
from statistics import median_low

from lye_drivers.files.body import Layout, no_numbers
from lye_drivers.files.cells import is_value, kind_of, to_number
from lye_drivers.files.names import (
    carried_right,
    from_heading,
    is_only_a_time,
    is_time_name,
    known_unit,
)
from lye_drivers.files.text import SPACES, Sheet, split, spread, trimmed
from lye_drivers.source import Channel, SourceError

_RATE = re.compile(
    r"(?:\b(?:sampl(?:e|ing)|update|output|frame|measurement|data)[ _]?(?:rate|frequency)"
    r"|^\W*(?:rate|frequency|fs)|actigraph.* at)"
    r"(?:[ _]?[(\[]?hz[)\]]?)?[\s:=,;|\"]*(\d+(?:\.\d+|,\d\d?(?!\d))?)\s*(k?hz|fps|[\s,;|\"]*$)",
    re.IGNORECASE,
)
_SPACED_HEADING = re.compile(r"\S+(?: timestamp)?(?: [\[(][^\])]*[\])])?")
_HEADER_ROWS = 6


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
    columns = _columns(rows) if rows and not _is_title(rows[-1], width) else []
    if not columns:
        columns = [Channel("")] * median_low(map(len, sample))
    elif len(columns) == width - 1 and sheet.lines[start].startswith(f'"1"{sheet.separator}'):
        columns.insert(0, Channel(""))  # R's write.table gives its row names no heading.
    elif sheet.separator == SPACES and len(columns) != width:
        raise SourceError(
            f"line {filled[-1] + 1} has {len(columns)} names for {width} columns. Take the spaces "
            "out of the names, or separate the columns with commas or tabs."
        )
    layout = Layout(columns, range(start, len(sheet.lines)), stated_rate(sheet.lines[:start]))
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


def to_rate(cell: str, scale: float = 1) -> float | None:
    rate_hz = (to_number(cell.replace(",", "."), decimal=".") or 0) * scale
    return rate_hz if 1e-3 <= rate_hz <= 1e6 else None


def _sample_rows(sheet: Sheet) -> list[list[str]]:
    """Rows from the later part of the file, which are samples whatever the header is like."""
    lines = [line for line in sheet.lines if line.strip(' "' + sheet.separator)]
    for part in (lines[len(lines) // 2 :], lines[: len(sheet.head)]):
        rows = [split(line, sheet.separator) for line in spread(part, 12)]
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
        kinds = Counter(kind_of(cells[column]) for column in numeric if column < len(cells))
        values = kinds["number"] + kinds["stamp"]
        if _is_words(sheet.lines[index], cells, values, kinds["text"], len(numeric)):
            start = index + 1
        elif values > len(numeric) / 2 and not _is_above_names(sheet, index, numeric):
            break
    return start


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


def _columns(rows: list[list[str]]) -> list[Channel]:
    units: list[str] = []
    if len(rows) > 1 and _is_units(rows[-1], above=rows[-2]):
        *rows, units = rows
    *above, names = rows
    names = _with_groups(names, [row for row in above if len(row) > 1])
    return [from_heading(*pair) for pair in zip_longest(names, units[: len(names)], fillvalue="")]


def _is_units(cells: list[str], *, above: list[str]) -> bool:
    if len(above) < len(cells):
        return False
    filled = [cell for cell in cells if cell]
    units = [cell for cell in filled if known_unit(cell) or cell[0] + cell[-1] in ("()", "[]")]
    under_time = any(
        known_unit(cell) and is_time_name(from_heading(name))
        for name, cell in zip(above, cells, strict=False)
    )
    return under_time or len(units) > len(filled) / 2


def _with_groups(names: list[str], above: list[list[str]]) -> list[str]:
    """Names that repeat, such as X, Y, Z, take their group's name from a row above."""
    if all(names) and len(set(names)) == len(names):
        return names
    choices = [names]
    for row in reversed(above):
        if len(row) <= len(names) and not any(map(is_value, row)):
            groups = carried_right(row, len(names))
            choices.append([_grouped(*pair) for pair in zip(groups, names, strict=True)])
    return max(choices, key=lambda choice: len(set(choice) - {""}))


def _grouped(group: str, name: str) -> str:
    if not (group and name) or is_only_a_time(from_heading(name)):
        return name or group
    stated = from_heading(group)
    unit = f" ({stated.unit})" if stated.name != group and stated.unit else ""
    return f"{stated.name}_{name}{unit}"
