"""Each row's time in seconds: from a time column, or else from a rate and any counter."""

import re
from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from lye_drivers.files.body import Body, Layout
from lye_drivers.files.cells import STAMP, kind_of, quoted, stamps_to_seconds
from lye_drivers.files.counters import (
    counted_times,
    sample_numbers,
    steps_of,
    typical_step,
    unwrapped,
    without_other_packets,
)
from lye_drivers.files.names import (
    PER_SECOND,
    is_counter_name,
    is_only_a_time,
    is_time_name,
    stated_ticks_per_second,
)
from lye_drivers.files.text import spread
from lye_drivers.source import Channel, SourceError

RATE_SETTING = "source.rate_hz"
_MOST_COMPARED = 12
_ROUNDING_S = 0.00101
_GAIT_RATES_HZ = (15, 600)
# Unlike a row's index, these come from the device.
_DEVICE_COUNTER = re.compile(r"frame|packet|sample|count|seq", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class RowTimes:
    """`rate_hz` is the rate claimed for the file; `clocks` and `counters` are column indices."""

    seconds: NDArray[np.float64]
    rate_hz: float | None
    clocks: set[int]
    counters: list[int]
    notes: list[str]


@dataclass(frozen=True, eq=False)
class _TimeColumn:
    column: int
    label: str
    ticks: NDArray[np.float64]
    per_second: float | None
    notes: Sequence[str] = ()

    @property
    def fault(self) -> str:
        """Why this column cannot time the samples, if it cannot."""
        steps = steps_of(self.ticks)
        if np.isfinite(self.ticks).sum() < len(self.ticks) / 2:
            return "is mostly empty" if len(steps) else "holds no times"
        if len(steps) and not _runs_forward(self.ticks):
            return "does not run forwards"
        second = self.per_second or (1 if typical_step(self.ticks) < 0.5 else np.inf)
        if self.share_repeated > 0.5 and steps[steps > 0].min() >= second:
            return "counts only whole seconds"
        if self.per_second and (steps < -0.9 * self.per_second).sum() > 1:
            span = np.nanmax(self.ticks) - np.nanmin(self.ticks)
            return "starts again every second" if span <= self.per_second else ""
        return ""

    @property
    def share_repeated(self) -> float:
        steps = steps_of(self.ticks)
        return float((steps == 0).mean()) if len(steps) else 0.0


def find_times(layout: Layout, body: Body, rate_hz: float | None) -> RowTimes:
    """The file's own times win over its own rate, and that over `rate_hz`."""
    counters = _counters(layout, body)
    found = [
        clock
        for column in range(len(layout.columns))
        if column not in counters and (clock := _clock(layout, body, column))
    ]
    usable = [clock for clock in found if not clock.fault]
    counter, samples = sample_numbers(body.values, counters) or (0, None)
    counter_name = layout.columns[counter].name
    claimed = layout.rate_hz
    if usable:
        clock = min(usable, key=lambda clock: _preference(clock, body))
        seconds, notes = _in_seconds(clock, body, claimed or rate_hz)
        if layout.motion_capture and claimed and samples is not None:
            seconds = _unrounded(seconds, samples / claimed)
        if samples is not None and _DEVICE_COUNTER.search(counter_name):
            counted = counted_times(seconds, samples)
            if counted is not None:
                seconds = counted
                notes.append(
                    f"The stamps in column {clock.label} are uneven, so the samples are timed by "
                    f"column {quoted(counter_name)}, at {1 / typical_step(seconds):.4g} Hz."
                )
        step = typical_step(seconds)
        if claimed and step and abs(claimed * step - 1) > 0.05:
            notes.append(f"The header says {claimed:g} Hz, but the times give {1 / step:.4g} Hz.")
            claimed = None
        notes += unused_rate(rate_hz, own_hz=1 / step if step else None)
    else:
        claimed = claimed or rate_hz
        if claimed is None or any(map(_runs_backwards, found)):
            raise _no_times(layout, body, found)
        notes = unused_rate(rate_hz, own_hz=claimed) + [
            f"Times come from the rate, because column {clock.label} {clock.fault}."
            for clock in found
            if np.isfinite(clock.ticks).any()
        ]
        if samples is None:
            samples = _row_numbers(body, notes)
        elif not layout.motion_capture:
            signals = np.delete(body.values, counters, axis=1)[:, :_MOST_COMPARED]
            if (renumbered := without_other_packets(samples, signals)) is not None:
                samples = renumbered
                notes.append(
                    f"Column {quoted(counter_name)} also counts other packets, so its small "
                    "skips are no lost samples."
                )
        seconds = samples / claimed
    seconds[np.isinf(seconds)] = np.nan
    return RowTimes(seconds, claimed, {clock.column for clock in found}, counters, notes)


def unused_rate(rate_hz: float | None, *, own_hz: float | None) -> list[str]:
    if rate_hz is None or own_hz is None or abs(rate_hz / own_hz - 1) <= 0.02:
        return []
    return [
        f"The given rate, {rate_hz:g} Hz, was not used: the file's timing gives {own_hz:.4g} Hz."
    ]


def _runs_backwards(clock: _TimeColumn) -> bool:
    return _runs_forward(-clock.ticks)


def _no_times(layout: Layout, body: Body, found: list[_TimeColumn]) -> SourceError:
    if backwards := [clock for clock in found if _runs_backwards(clock)]:
        return SourceError(
            f"column {backwards[0].label} runs backwards. Sort the rows by time, oldest first."
        )
    if layout.rival_rates_hz:
        rates = " and ".join(f"{rate_hz:g} Hz" for rate_hz in layout.rival_rates_hz)
        return SourceError(f"the header states {rates}. Give the table's rate", RATE_SETTING)
    if found:
        return SourceError(
            f"column {found[0].label} {found[0].fault}, and the file states no sampling rate. "
            "Give it",
            RATE_SETTING,
        )
    for column, cells in body.texts.items():
        if cells and is_only_a_time(channel := layout.columns[column]):
            return SourceError(
                f"column {quoted(channel.name)} has {quoted(cells[-1])}, which is neither a plain "
                "number nor a time of day. Write seconds like 1.25, or give the sampling rate",
                RATE_SETTING,
            )
    return SourceError(
        "the file has no time column and states no sampling rate. Name the column of times "
        "'time', or give the rate",
        RATE_SETTING,
    )


def own_rates(layout: Layout, body: Body) -> list[float | None]:
    """Each column's rate: as the header states it, or that of its own time column.

    That is the one that ends where the column ends, or else the nearest to its left. The zeros that
    some programs write below a sensor's last sample are blanked.
    """
    width, values = len(layout.columns), body.values
    named = [i for i, one in enumerate(layout.columns) if is_time_name(one) and i not in body.texts]
    rates = {i: rate for i in named if (rate := _rate_of(layout.columns[i], values[:, i]))}
    if len(rates) < 2:
        return [] if rates else [*layout.column_rates_hz, *[None] * width][:width]
    starts = [i for i in rates if i + 1 < width and i + 1 not in named]
    if not starts:
        return []
    for start, stop in pairwise([*starts, width]):
        values[_filled_length(values[:, start]) :, start:stop] = np.nan
    ends = (len(values) - np.isfinite(values)[::-1].argmax(axis=0)).tolist()
    by_end = {ends[i]: rate for i, rate in rates.items()}
    found: list[float | None] = []
    for column in range(width):
        left = starts[max(0, bisect(starts, column) - 1)]
        found.append(
            rates[left] if ends[left] == ends[column] else by_end.get(ends[column], rates[left])
        )
    return found


def _filled_length(ticks: NDArray[np.float64]) -> int:
    """Up to the last time, if only zeros follow it."""
    end = int(np.flatnonzero(np.nan_to_num(ticks)).max(initial=0)) + 1
    return end if (ticks[end:] == 0).sum() > 1 else len(ticks)


def _rate_of(channel: Channel, ticks: NDArray[np.float64]) -> float | None:
    """None unless the column rises on every row and its unit is known."""
    ticks = ticks[: _filled_length(ticks)]
    if not (step := typical_step(ticks)) or np.mean(steps_of(ticks) > 0) < 0.99:
        return None
    per_second = stated_ticks_per_second(channel) or PER_SECOND.get(
        _evident_unit(ticks, None) or ""
    )
    return per_second / step if per_second else None


def _may_be_unnamed_clock(layout: Layout, body: Body, column: int) -> bool:
    return (
        column < 2
        and not layout.columns[column].name
        and ticks_like_a_clock(unwrapped(body.values[:, column]))
    )


def _counters(layout: Layout, body: Body) -> list[int]:
    """Columns that number the samples, with Vicon's sub-frames after their frames."""
    found: list[int] = []
    for column, channel in enumerate(layout.columns):
        if is_counter_name(channel):
            found.append(column)
        elif _may_be_unnamed_clock(layout, body, column):
            # Steps of exactly 1 number the rows, unless they are milliseconds since 1970.
            ticks = body.values[:, column]
            if (steps_of(ticks) == 1).mean() > 0.9 and np.nanmax(ticks) < 1e12:
                found.append(column)
    return found


def _clock(layout: Layout, body: Body, column: int) -> _TimeColumn | None:
    channel = layout.columns[column]
    label = quoted(channel.name) if channel.name else str(column + 1)
    if column in body.texts:
        kinds = [kind_of(cell) for cell in spread(body.texts[column], 20)]
        if kinds.count("stamp") > kinds.count("text"):
            seconds, notes = stamps_to_seconds(body.texts[column])
            return _TimeColumn(column, label, seconds, 1, notes)
        return None
    if not (is_time_name(channel) or _may_be_unnamed_clock(layout, body, column)):
        return None
    ticks = unwrapped(body.values[:, column])
    clock = _TimeColumn(column, label, ticks, stated_ticks_per_second(channel))
    if is_only_a_time(channel) or not np.isfinite(ticks).any():
        return clock
    return None if clock.fault or clock.share_repeated > 0.5 else clock


def _preference(clock: _TimeColumn, body: Body) -> tuple[bool, bool, bool]:
    """A later stamp on every row, then a stated unit, then a device's ticks before dates."""
    steps = steps_of(clock.ticks)
    is_uneven = clock.share_repeated > 0.25 or (steps < 0).sum() > max(1, len(steps) / 500)
    return bool(is_uneven), clock.per_second is None, clock.column in body.texts


def _in_seconds(
    clock: _TimeColumn, body: Body, rate_hz: float | None
) -> tuple[NDArray[np.float64], list[str]]:
    if clock.per_second:
        return clock.ticks / clock.per_second, [*clock.notes, *_stray_stamps(clock, body)]
    unit = _evident_unit(clock.ticks, rate_hz)
    step = typical_step(clock.ticks)
    if unit is None and rate_hz:
        note = f"Column {clock.label} has no unit and was scaled to {rate_hz:g} Hz."
        return clock.ticks / (step * rate_hz), [note]
    if unit is None:
        raise SourceError(
            f"column {clock.label} rises by {step:.4g} a row, which "
            "leaves its unit open. Put the unit in its name, as in 'time (ms)' (s, ms, us or ns), "
            "or give the sampling rate",
            RATE_SETTING,
        )
    seconds = clock.ticks * 86400 if unit == "days" else clock.ticks / PER_SECOND[unit]
    if unit == "s":
        return seconds, []
    rate = 1 / typical_step(seconds)
    return seconds, [f"Column {clock.label} has no unit and was read as {unit} ({rate:.4g} Hz)."]


def _stray_stamps(clock: _TimeColumn, body: Body) -> list[str]:
    """A word or two in place of a stamp costs only those rows. An impossible date is refused."""
    cells = body.texts.get(clock.column)
    untimed = np.flatnonzero(np.isnan(clock.ticks)).tolist()
    strays = [row for row in untimed if cells and kind_of(cells[row]) != "missing"]
    if not (cells and strays):
        return []
    refused = [row for row in strays if STAMP.fullmatch(cells[row])]
    row = (refused or strays)[0]
    where = f"{body.lines[row]} has {quoted(cells[row])} in column {clock.label}"
    if refused or len(strays) > max(2, len(cells) / 100):
        raise SourceError(
            f"line {where}, which is not a date or time. Write it like 2024-01-31 13:45:00.250."
        )
    more = f", as do {len(strays) - 1} more" if len(strays) > 1 else ""
    return [f"Line {where}, and counts as a sample without a time{more}."]


def _row_numbers(body: Body, notes: list[str]) -> NDArray[np.float64]:
    """With nothing to number the rows, a run of blank ones is most likely a dropout."""
    blanks = np.concatenate([[0], body.blanks[1:]])
    if blanks.any():
        notes.append(
            f"The file has no times and has blank rows, first above line "
            f"{body.lines[np.flatnonzero(blanks)[0]]}. Single ones were skipped; runs of them "
            "count as lost samples."
        )
    return np.cumsum(1 + body.lost + np.where(blanks > 1, blanks, 0), dtype=np.float64) - 1


def _unrounded(seconds: NDArray[np.float64], exact: NDArray[np.float64]) -> NDArray[np.float64]:
    """Times printed to the millisecond would put 5 % of noise into a velocity at 150 Hz."""
    offsets = (seconds - exact)[np.isfinite(seconds - exact)]
    if len(offsets) and 1e-6 < np.abs(offsets - offsets[0]).max() <= _ROUNDING_S:
        return np.asarray(exact + offsets[0])
    return seconds


def _evident_unit(ticks: NDArray[np.float64], rate_hz: float | None) -> str | None:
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


def _runs_forward(ticks: NDArray[np.float64]) -> bool:
    steps = steps_of(ticks)
    return bool((steps > 0).sum() > 3 * (steps < 0).sum())


def ticks_like_a_clock(ticks: NDArray[np.float64]) -> bool:
    """Whether a column with no name can only be a clock or a counter.

    The forward position of an overground walker also rises all the time, but its steps change
    smoothly, while a clock's are even or jitter at random.
    """
    steps = steps_of(ticks)
    if len(steps) < 2 or (steps < 0).mean() > 0.02 or not (steps > 0).any():
        return False
    # Nothing that a walker does is measured in billions: these count from 1970.
    if any(1e9 < np.nanmedian(ticks) / scale < 3e9 for scale in (1, 1e3, 1e6, 1e9)):
        return True
    if (steps > 0).mean() < 0.5:
        return False
    wobble = steps - np.median(steps)
    if (np.abs(wobble) <= 1e-3 * np.median(steps)).mean() > 0.9:
        return True
    wobble = np.clip(wobble, *np.percentile(wobble, [5, 95]))
    wobble -= wobble.mean()
    return len(steps) >= 20 and bool(wobble[1:] @ wobble[:-1] <= 0.6 * (wobble @ wobble))
