"""Dates and times of day as seconds."""

import re
from collections.abc import Sequence
from datetime import date

import numpy as np
from numpy.typing import NDArray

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
