"""Columns that count time or samples: their names, their units and their wrapping."""

import re

import numpy as np
from numpy.typing import NDArray

from lye_drivers.files.names import known_unit
from lye_drivers.source import Channel

PER_SECOND = {"s": 1, "ms": 1e3, "0.1 ms": 1e4, "us": 1e6, "ns": 1e9, "min": 1 / 60, "h": 1 / 3600}

_TIME_WORD = re.compile(
    r"(date|unix|sample)?time(stamp)?s?|elapsed|epoch|seconds|millis(econds)?|micros(econds)?"
    r"|nanos(econds)?|zeit(stempel)?|temps|tijd|tiempo|tempo|tid|aika|czas|время|时间|時間|시간"
)
# These name a time only when they stand alone or beside a unit.
_SHORT_TIME_WORD = re.compile(r"ts?|secs?|[mun]s|msecs?|date|utc|unix|clock|stamp")
_COUNTER = re.compile(
    r"(packet|sample|frame)s?(counter|count|number|num|no|nr|index|idx|id)?"
    r"|counter|index|idx|item|seq(uence)?|unnamed0"
)
_GAIT_RATES_HZ = (15, 600)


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


def evident_unit(ticks: NDArray[np.float64], rate_hz: float | None) -> str | None:
    """The unit of an unlabelled time column, or None if more than one is believable.

    Units lie a factor of 1000 apart, and the rates at which people record walking do not.
    """
    step, start = typical_step(ticks), ticks[np.isfinite(ticks)][0]
    rates = {unit: PER_SECOND[unit] / step for unit in ("s", "ms", "us", "ns")} if step else {}
    if not rates:
        return "s"
    if step < 2e-6 and (2e4 < start < 8e4 or 7e5 < start < 8e5):
        return "days"  # as spreadsheets and MATLAB count them
    for unit, rate in rates.items():
        given = rate_hz is not None and 0.8 < rate / rate_hz < 1.25
        since_1970 = 1e9 < start / PER_SECOND[unit] < 3e9 and 1 <= rate <= 5000
        if given or since_1970 or _GAIT_RATES_HZ[0] <= rate <= _GAIT_RATES_HZ[1]:
            return unit
    return "s" if 5e-5 < step < 1 else None


def steps_of(ticks: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.diff(ticks[np.isfinite(ticks)])


def typical_step(ticks: NDArray[np.float64]) -> float:
    """The step per row, undisturbed by gaps and by stamps that arrive in bunches; 0 if none."""
    rows = np.flatnonzero(np.isfinite(ticks))
    lag = min(max(1, len(rows) // 8), 200)
    steps = (ticks[rows[lag:]] - ticks[rows[:-lag]]) / (rows[lag:] - rows[:-lag])
    steps = steps[steps > 0]
    return float(np.median(steps)) if len(steps) else 0.0


def runs_forward(ticks: NDArray[np.float64]) -> bool:
    steps = steps_of(ticks)
    return bool((steps > 0).sum() > 3 * (steps < 0).sum())


def ticks_like_a_clock(ticks: NDArray[np.float64]) -> bool:
    """Whether a column with no name can only be a clock or a counter.

    The forward position of an overground walker also rises all the time, but its steps change
    smoothly, while a clock's are even or jitter at random.
    """
    steps = steps_of(ticks)
    if len(steps) < 2 or (steps < 0).mean() > 0.02 or (steps > 0).mean() < 0.5:
        return False
    wobble = steps - np.median(steps)
    if (np.abs(wobble) <= 1e-3 * np.median(steps)).mean() > 0.9:
        return True
    wobble = np.clip(wobble, *np.percentile(wobble, [5, 95]))
    wobble -= wobble.mean()
    return len(steps) >= 20 and bool(wobble[1:] @ wobble[:-1] <= 0.6 * (wobble @ wobble))


def unwrapped(ticks: NDArray[np.float64]) -> NDArray[np.float64]:
    """Carry on where a device's 8-, 16-, 24- or 32-bit counter starts again from zero."""
    rows = np.flatnonzero(np.isfinite(ticks))
    known, result = ticks[rows], ticks.copy()
    if len(known) and (known == np.rint(known)).all():
        for turn in (2**8, 2**16, 2**24, 2**32):
            if np.ptp(known) < turn and known.max() < turn:
                steps = np.diff(known)
                # A late packet from before the turn steps back across it.
                turns = (steps < -0.9 * turn).astype(int) - (steps > 0.9 * turn)
                result[rows[1:]] += turn * np.cumsum(turns) * (steps < -0.9 * turn).any()
                break
    return result


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def _time_unit(word: str) -> str:
    """Not `h` or `min`, which in a name seldom mean hours or minutes."""
    unit = (known_unit(word) or ("", ""))[0]
    return unit if unit in ("s", "ms", "us", "ns") or word == "minutes" else ""
