"""The rows above a table as channels. A name may be spread over several, with units and rates."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import zip_longest

from lye_drivers.files.cells import is_value, to_rate
from lye_drivers.files.names import (
    carried_right,
    from_heading,
    is_only_a_time,
    is_time_name,
    known_unit,
)
from lye_drivers.source import Channel

_RATE_KEY = r"(sampl(e|ing) ?)?(rate|frequency)( ?[(\[]hz[)\]])?"
_KEY = re.compile(rf"({_RATE_KEY}|range|gain|scale|offset|resolution):?", re.IGNORECASE)
_AMOUNT = re.compile(r"(\d[\d.,]*(?:e[-+]?\d+)?) ?(k?hz|m?s)", re.IGNORECASE)
_SERIAL = re.compile(r"[A-Z]{0,3}-?\d{3,}")

Rates = tuple[float | None, ...]


def read_header(rows: list[list[str]]) -> tuple[list[Channel], Rates]:
    """The columns, and each one's rate if a row gives it."""
    rows, units, rates, keyed = list(rows), list[str](), tuple[float | None, ...](), False
    while len(rows) > 1:
        if _is_amounts(rows[-1]) or (is_keyed(rows[-1]) and len(rows[-1]) == len(rows[-2]) > 2):
            keyed |= is_keyed(rows[-1])
            rates = _rates(rows.pop()) or rates
        elif not units and _is_units(rows[-1], above=rows[-2]):
            units = rows.pop()
        else:
            break
    *above, names = rows
    if rates and not keyed:
        names = _with_sensors(names, above)
    names = _with_groups(names, [row for row in above if 1 < len(row) <= len(names)])
    if keyed and names[0].lower().rstrip(":") in ("name", "channel", "label"):
        names = ["", *names[1:]]
    pairs = zip_longest(names, units[: len(names)], fillvalue="")
    return [from_heading(*pair) for pair in pairs], rates


def is_keyed(cells: list[str]) -> bool:
    """A row such as `Rate, 1000, 1000`, whose first cell says what the others are."""
    return bool(cells and _KEY.fullmatch(cells[0]))


def _is_amounts(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return sum(bool(_AMOUNT.fullmatch(cell)) for cell in filled) > len(filled) / 2


def _rates(cells: list[str]) -> Rates:
    if re.match(_RATE_KEY, cells[0], re.IGNORECASE):
        return tuple(map(to_rate, cells))
    scales = {"hz": 1, "khz": 1000}
    amounts = map(_AMOUNT.fullmatch, cells)
    rates = tuple(one and to_rate(one[1], scales.get(one[2].lower(), 0)) for one in amounts)
    return rates if any(rates) else ()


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


def _with_sensors(names: list[str], above: list[list[str]]) -> list[str]:
    """Where each column has its rate, the nearest row that is no `key: value` names the sensors."""
    row = next((row for row in reversed(above) if not any(":" in cell for cell in row)), [])
    short = [re.sub(r"\s*\(\d+\)$", "", cell) for cell in row]
    sensors = carried_right(short if len(set(short)) == len(set(row)) else row, len(names))
    return [f"{sensor} {name}".strip() for sensor, name in zip(sensors, names, strict=True)]


def _with_groups(names: list[str], above: list[list[str]]) -> list[str]:
    """Names that repeat, such as X, Y, Z, take their groups' names from the rows above."""
    rows = [row for row in reversed(above) if all(map(_may_name_a_group, row))]
    if not _unsettled(names):
        return names
    for row in rows:
        if not any(map(_SERIAL.fullmatch, row)) and not _unsettled(one := _grouped(row, names)):
            return one
    for row in rows:
        if _unsettled(grouped := _grouped(row, names)) < _unsettled(names):
            names = grouped
    return names


def _may_name_a_group(cell: str) -> bool:
    return not is_value(cell) or bool(_SERIAL.fullmatch(cell))


def _unsettled(names: list[str]) -> int:
    return len(names) - len(set(names) - {""})


def _grouped(row: list[str], names: list[str]) -> list[str]:
    """A group's name stands over its first column, or is the only word over a set of columns."""
    groups = carried_right(row, len(names))
    for block in _blocks(names):
        words = [cell for cell in row[block] if cell and not _SERIAL.fullmatch(cell)]
        if len(words) == 1:
            groups[block] = words * len(groups[block])
    return [_joined(*pair) for pair in zip(groups, names, strict=True)]


def _blocks(names: list[str]) -> Iterator[slice]:
    """The sets of columns, if the table is one set of names over and over."""
    counts = Counter(names)
    first = next((name for name in names if name and counts[name] > 1), None)
    starts = [at for at, name in enumerate(names) if name == first]
    if starts:
        size = starts[1] - starts[0]
        if all(names[at : at + size] == names[starts[0] : starts[1]] for at in starts):
            yield from (slice(at, at + size) for at in starts)


def _joined(group: str, name: str) -> str:
    if not (group and name) or is_only_a_time(from_heading(name)):
        return name or group
    stated = from_heading(group)
    unit = f" ({stated.unit})" if stated.name != group and stated.unit else ""
    return f"{stated.name}_{name}{unit}"
