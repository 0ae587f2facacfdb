"""Column headings as channels: a name, a unit in our spelling, and what the unit measures."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import replace

from lye_drivers.description import unique_names
from lye_drivers.source import Channel, Quantity

# Our spelling, the quantity, and other spellings in lower case without spaces.
_UNITS: tuple[tuple[str, Quantity, str], ...] = (
    ("m/s^2", "acceleration", r"m/\(?s(ec)?(\^?2|/s|\*s|\*\*2)\)?|m[.*·]?s\^?[-−]2"),
    ("mm/s^2", "acceleration", r"mm/s\^?2"),
    ("g", "acceleration", r"g'?s?"),
    ("mg", "acceleration", r"mg|milli-?g"),
    ("deg/s^2", "other", r"(deg(rees?)?|°)/s(ec)?\^?2"),
    ("rad/s^2", "other", r"rad(ians?)?/s(ec)?\^?2"),
    ("rad/s", "angular-velocity", r"rad(ians?)?/s(ec)?"),
    ("deg/s", "angular-velocity", r"(deg(rees?)?|°|o)/s(ec)?|dps"),
    ("m", "position", r"m|met(er|re)s?"),
    ("cm", "position", r"cm|centimet(er|re)s?"),
    ("mm", "position", r"mm|millimet(er|re)s?"),
    ("deg", "angle", r"deg(rees?)?|°"),
    ("rad", "angle", r"rad(ians?)?"),
    ("N", "force", r"n|newtons?"),
    ("m/s", "", r"m/s(ec)?"),
    ("mm/s", "", r"mm/s"),
    ("s", "", r"s|sec(ond)?s?|sek"),
    ("ms", "", r"ms|msecs?|millis(ec(ond)?s?)?"),
    ("us", "", r"[uμ]s(ecs?)?|micros(ec(ond)?s?)?"),
    ("ns", "", r"ns|nsecs?|nanos(ec(ond)?s?)?"),
    ("min", "", r"min(ute)?s?"),
    ("h", "", r"h|hours?"),
    ("", "", r"-|no_?units?|none|unitless|a\.?u\.?|ticks|(yyyy|dd|mm|hh)[-/.:].*"),
)
# Units of things that are not movement keep the file's spelling.
_OTHER_UNITS = re.compile(
    r"[munμ]?[vt]|gauss|local_?flux|lu?x|(°|deg(rees)?\.?)[cf]|[hk]?pa|bpm|%|hz|w(/kg)?|kg"
    r"|n[.*·]?mm?(/kg)?|k?ohms?"
)
_BRACKETED = re.compile(r"(.*?)[\s_]*(?:\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\))")
_REPEAT = re.compile(r"(.*[])])[ ._](\d{1,3})")
_UNIT_SUFFIX = re.compile(r".*_(deg|rad|mm|cm|dps)", re.IGNORECASE)
_MAX_NAME = 200
PER_SECOND = {"s": 1, "ms": 1e3, "0.1 ms": 1e4, "us": 1e6, "ns": 1e9, "min": 1 / 60, "h": 1 / 3600}
_TIME_WORD = re.compile(
    r"(date|unix|sample)?time(stamp)?s?|elapsed|epoch|seconds|millis(econds)?|micros(econds)?"
    r"|nanos(econds)?|zeit(stempel)?|temps|tijd|tiempo|tempo|tid|aika|czas|время|时间|時間|시간"
)
# These name a time only when they stand alone or beside a unit.
_SHORT_TIME_WORD = re.compile(r"ts?|secs?|[mun]s|msecs?|date|utc|unix|clock|stamp")
_COUNTER = re.compile(
    r"(packet|sample|frame|subframe)s?(counter|count|number|num|no|nr|index|idx|id)?"
    r"|counter|index|idx|item|seq(uence)?|unnamed0"
)

# A pattern to find in a name, and the unit and quantity that it stands for.
Meanings = Sequence[tuple[str, str, Quantity]]


def known_unit(text: str) -> tuple[str, Quantity] | None:
    """Our spelling of a unit and what it measures; None if `text` is no unit we know."""
    if text[:1] + text[-1:] in ("()", "[]"):
        text = text[1:-1]
    key = unicodedata.normalize("NFKC", text).lower().replace(" ", "")
    for unit, quantity, spellings in _UNITS:
        if re.fullmatch(spellings, key):
            return unit, quantity
    return (tidy(text), "other") if _OTHER_UNITS.fullmatch(key) else None


def with_unit(name: str, unit: str) -> Channel:
    if unit.strip("()[]") in ("G", "mG") and re.search("mag(?!nitude)", name, re.IGNORECASE):
        return Channel(tidy(name), unit.strip("()[]"), "other")  # gauss
    return Channel(tidy(name), *(known_unit(unit) or (tidy(unit), "")))


def from_heading(heading: str, unit: str = "") -> Channel:
    """`acc_x (m/s^2)` gives a name and a unit; `dv[1]` and `knee (left)` are only names."""
    heading = tidy(heading)
    # pandas and spreadsheets number a repeated heading after its unit.
    if (repeat := _REPEAT.fullmatch(heading)) and (first := from_heading(repeat[1])).unit:
        return replace(first, name=f"{first.name} {repeat[2]}")
    if parts := _BRACKETED.fullmatch(heading):
        stated = parts[2] or parts[3] or ""
        if parts[1] and known_unit(stated):
            return with_unit(parts[1], stated)
    if not unit and (suffix := _UNIT_SUFFIX.fullmatch(heading)):
        unit = suffix[1]
    return with_unit(heading, unit)


def axes_of(markers: Iterable[str], unit: str) -> list[Channel]:
    """Three position channels for each marker."""
    spelled = with_unit("", unit).unit
    names = unique_names([tidy(marker) for marker in markers])
    return [Channel(f"{name}_{axis}", spelled, "position") for name in names for axis in "xyz"]


def carried_right(cells: Sequence[str], width: int) -> list[str]:
    """A row of group names, each repeated over the empty cells that follow it."""
    groups, group = [], ""
    for column in range(width):
        group = cells[column] if column < len(cells) and cells[column] else group
        groups.append(group)
    return groups


def tidy(text: str) -> str:
    """One short line of printable text, with accents in one form."""
    printable = "".join(letter if letter.isprintable() else " " for letter in text[:_MAX_NAME])
    return unicodedata.normalize("NFC", printable).strip()


def listed(names: Sequence[str], most: int = 5) -> str:
    """A few names for a message."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def described(column: Channel, meanings: Meanings, *, key: str | None = None) -> Channel:
    """The unit and quantity of the first pattern found in the name; a stated unit stays."""
    for pattern, unit, quantity in meanings:
        if re.search(pattern, column.name if key is None else key, re.IGNORECASE):
            return Channel(column.name, column.unit or unit, quantity)
    return column


def is_time_name(column: Channel) -> bool:
    words = _words(column.name)
    if not words or column.quantity:
        return False
    if (
        column.unit in PER_SECOND
        or words[-1] in ("ms", "us", "ns")
        or any(map(_TIME_WORD.fullmatch, words))
    ):
        return True
    return bool(_SHORT_TIME_WORD.fullmatch(words[0])) and all(map(_time_unit, words[1:]))


def is_only_a_time(column: Channel) -> bool:
    """True for `Time` or `timestamp_ms`, but not `stance time` or `T`, which may be signals."""
    return (
        column.name != "T"
        and is_time_name(column)
        and all(
            _TIME_WORD.fullmatch(word) or _SHORT_TIME_WORD.fullmatch(word) or _time_unit(word)
            for word in _words(column.name)
        )
    )


def is_counter_name(column: Channel) -> bool:
    return _COUNTER.fullmatch("".join(_words(column.name))) is not None


def stated_ticks_per_second(column: Channel) -> float | None:
    """From the column's unit, or from a word of its name as in `time_ms`."""
    units = [column.unit, *map(_time_unit, reversed(_words(column.name)))]
    return next((PER_SECOND[unit] for unit in units if unit in PER_SECOND), None)


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def _time_unit(word: str) -> str:
    """Not `h` or `min`, which in a name seldom mean hours or minutes."""
    unit = (known_unit(word) or ("", ""))[0]
    return unit if unit in ("s", "ms", "us", "ns") or word == "minutes" else ""
