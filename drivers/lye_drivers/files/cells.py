"""One cell of a table: a number, a date or time of day, a missing value, or text."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from datetime import date
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Kind = Literal["number", "stamp", "missing", "text"]

PADDING = " \t\0\xa0\ufeff"
_MISSING = re.compile(
    r"|[-+]?(nan(\(\w*\))?|inf(inity)?|1\.#(ind|qnan|inf)\d*|∞)|n/?a|null|none|missing|--?|[.?–—]"
    r"|#(n/a|nv|div/0!|value!|num!|ref!|name\?|null!)",
    re.IGNORECASE,
)
_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
_GROUPED = re.compile(
    r"[-+]?[1-9]\d{0,2}(?:(?P<space>[ '’])\d{3}(?:(?P=space)\d{3})*(?:[.,]\d+)?"
    r"|(?P<mark>[.,])\d{3}(?:(?P=mark)\d{3})*(?!(?P=mark))[.,]\d+"
    r"|,\d{3}(?:,\d{3})+)",
    re.ASCII,
)
# Either a number with three decimals or a whole number in the thousands.
_TWO_READINGS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
# Numbers that we will not guess at. Excel turns 9.684641 into 9.684.641 where commas are decimal.
MISSPELT_NUMBER = re.compile(r"\(\d[\d.,]*\)|\d[\d.,]*-|-?\d{1,3}(\.\d{3}){2,}")
STAMP = re.compile(
    r"""(?=\d)
    (?:(?P<date>\d{1,4}[-/. ](?:\d\d?|[a-z]{3,9})[-/. ]\d{1,4})(?:T|_|,?\ +))?
    (?:(?P<hours>\d\d?):)?(?P<minutes>\d\d?):(?P<seconds>\d\d?)
    (?:[.,](?P<fraction>\d+)|[:_](?P<milliseconds>\d{3}))?
    \ ?(?P<half>[ap]m)?
    \ ?(?:Z|UTC|GMT)?(?:(?P<zone>[-+]\d\d?):?(?P<zone_minutes>\d\d)?)?""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DAY_S = 86400


def kind_of(cell: str) -> Kind:
    if _plain(cell) is not None:
        return "number"
    if _MISSING.fullmatch(cell):
        return "missing"
    return "stamp" if STAMP.fullmatch(cell) else "text"


def is_value(cell: str) -> bool:
    return kind_of(cell) in ("number", "stamp")


def to_number(cell: str, *, decimal: str) -> float | None:
    """The cell's value: NaN if it is marked missing, None if it is no number or could be two."""
    plain = _plain(cell)
    if plain is None:
        return math.nan if _MISSING.fullmatch(cell) else None
    doubt = _TWO_READINGS.fullmatch(_ascii(cell))
    return None if doubt and doubt[1] != decimal else float(plain)


def to_rate(cell: str, scale: float = 1) -> float | None:
    rate_hz = (to_number(cell.replace(",", "."), decimal=".") or 0) * scale
    return rate_hz if 1e-3 <= rate_hz <= 1e6 else None


def decimal_mark(cells: Iterable[str]) -> str:
    """The mark used by most of the numbers that leave no doubt."""
    clear = [cell for cell in cells if _plain(cell) and not _TWO_READINGS.fullmatch(cell)]
    commas = sum(cell.rfind(",") > cell.rfind(".") and cell.count(",") == 1 for cell in clear)
    points = sum(cell.rfind(".") > cell.rfind(",") for cell in clear)
    return "," if commas > points else "."


def quoted(cell: str) -> str:
    """A cell for a message: short, and with control characters spelled out."""
    return repr(cell if len(cell) <= 40 else cell[:40] + "...")


def _ascii(cell: str) -> str:
    if cell.isascii() or re.search("[²³¹⁰-₟]", cell):
        return cell
    return unicodedata.normalize("NFKC", cell).replace("−", "-")


def _plain(cell: str) -> str | None:
    """The cell as `float` reads it, if it is a number."""
    cell = _ascii(cell)
    if _NUMBER.fullmatch(cell):
        return cell.replace(",", ".")
    if grouped := _GROUPED.fullmatch(cell):
        return cell.replace(grouped["space"] or grouped["mark"] or ",", "").replace(",", ".")
    return None


def stamps_to_seconds(cells: Sequence[str]) -> tuple[NDArray[np.float64], list[str]]:
    """Seconds since 1970 (in UTC unless a zone is given), or since midnight without a date.

    Cells that are no valid stamp give NaN. Also returns notes for the user.
    """
    seconds = np.full(len(cells), np.nan)
    unpadded = np.zeros(len(cells))
    dates = [""] * len(cells)
    turn_s = 3600  # A clock that shows only minutes starts again every hour.
    for row, cell in enumerate(cells):
        if stamp := STAMP.fullmatch(cell):
            seconds[row], dates[row] = _since_midnight(stamp), stamp["date"] or ""
            turn_s = _DAY_S if stamp["hours"] else turn_s
            if 0 < len(digits := stamp["fraction"] or "") < 3:
                unpadded[row] = int(digits) / 1000 - float(f"0.{digits}")
    # Some loggers write 40 ms as ".40". Read as a fraction, it sends time back every second.
    if 2 * (np.diff(seconds + unpadded) < 0).sum() + 1 < (np.diff(seconds) < 0).sum():
        seconds += unpadded
    if not any(dates):
        return _run_on(seconds, turn_s), []

    day_first, month_first = (_days(dates, day_first=first) for first in (True, False))
    days = min(day_first, month_first, key=_implausibility)
    both_valid = _implausibility(day_first)[0] == _implausibility(month_first)[0]
    if both_valid and not np.array_equal(day_first, month_first, equal_nan=True):
        note = (
            f"The date {next(filter(None, dates))} could have its day or its month first, so "
            "times count from midnight on the first day."
        )
        return (days - np.nanmin(days)) * _DAY_S + seconds, [note]
    return days * _DAY_S + seconds, []


def _since_midnight(stamp: re.Match[str]) -> float:
    hours, minutes, seconds = (int(stamp[part] or 0) for part in ("hours", "minutes", "seconds"))
    if stamp["date"] and not stamp["hours"]:
        hours, minutes, seconds = minutes, seconds, 0
    if stamp["half"]:
        hours = hours % 12 + (12 if stamp["half"].lower() == "pm" else 0)
    if hours > 24 or seconds > 60 or (stamp["hours"] and minutes > 59):
        return np.nan
    if zone := stamp["zone"]:
        hours -= int(zone)
        minutes -= int(zone[0] + (stamp["zone_minutes"] or "0"))
    fraction = float("0." + (stamp["fraction"] or stamp["milliseconds"] or "0"))
    return hours * 3600 + minutes * 60 + seconds + fraction


def _run_on(seconds: NDArray[np.float64], turn_s: int) -> NDArray[np.float64]:
    known = np.flatnonzero(np.isfinite(seconds))
    seconds[known[1:]] += turn_s * np.cumsum(np.diff(seconds[known]) < -0.9 * turn_s)
    return seconds


def _days(dates: list[str], *, day_first: bool) -> NDArray[np.float64]:
    days = {text: _day(text, day_first=day_first) for text in set(dates)}
    return np.array([days[text] for text in dates])


def _day(text: str, *, day_first: bool) -> float:
    """Days since 1970, or NaN. `day_first` matters only where the date's form leaves it open."""
    try:
        day, month, year = re.split("[-/. ]", text)
        if len(day) == 4:
            day, year = year, day
        elif not (day_first or month.isalpha() or "." in text):
            day, month = month, day
        number = _MONTHS.index(month[:3].lower()) + 1 if month.isalpha() else int(month)
        century = 2000 if len(year) <= 2 else 0
        return (date(century + int(year), number, int(day)) - date(1970, 1, 1)).days
    except ValueError:
        return np.nan


def _implausibility(days: NDArray[np.float64]) -> tuple[int, float]:
    """Invalid dates, then the days spanned: a walk past midnight lasts no month."""
    valid = days[np.isfinite(days)]
    return len(days) - len(valid), float(np.ptp(valid)) if len(valid) else 0.0
