"""Column headings as channels: a name, a unit in our spelling, and what the unit measures."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

from lye_drivers.source import Channel, Quantity

# Our spelling, the quantity, and other spellings in lower case without spaces.
_UNITS: tuple[tuple[str, Quantity, str], ...] = (
    ("m/s^2", "acceleration", r"m/\(?s(ec)?(\^?2|/s|\*s|\*\*2)\)?|m[.*·]?s\^?[-−]2"),
    ("mm/s^2", "acceleration", r"mm/s\^?2"),
    ("g", "acceleration", r"g'?s?"),
    ("mg", "acceleration", r"mg|milli-?g"),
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
_UNIT_SUFFIX = re.compile(r".*_(deg|rad|mm|cm|dps)", re.IGNORECASE)
_MAX_NAME = 200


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
    return Channel(tidy(name), *(known_unit(unit) or (tidy(unit), "")))


def from_heading(heading: str, unit: str = "") -> Channel:
    """`acc_x (m/s^2)` gives a name and a unit; `dv[1]` and `knee (left)` are only names."""
    heading = tidy(heading)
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
    names = unique([tidy(marker) for marker in markers])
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


def unique(names: Sequence[str]) -> list[str]:
    """Repeats get _2, _3 and so on; a missing name is `ch` and its position."""
    taken, used, result = set(names), set(), []
    repeats: Counter[str] = Counter()
    for position, given in enumerate(names, 1):
        name = base = given or f"ch{position}"
        while name in used or (name != given and name in taken):
            repeats[base] += 1
            name = f"{base}_{repeats[base] + 1}"
        used.add(name)
        result.append(name)
    return result


def uniquely_named(channels: Sequence[Channel]) -> tuple[Channel, ...]:
    names = unique([channel.name for channel in channels])
    return tuple(replace(one, name=name) for one, name in zip(channels, names, strict=True))


def listed(names: Sequence[str]) -> str:
    """A few names for a message."""
    more = f" and {len(names) - 5} more" if len(names) > 5 else ""
    return ", ".join(names[:5]) + more
