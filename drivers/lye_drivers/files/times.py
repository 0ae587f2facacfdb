"""Each row's time in seconds: from a time column, or else from a rate and any counter."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from lye_drivers.files import clocks
from lye_drivers.files.body import Body
from lye_drivers.files.cells import kind_of, quoted
from lye_drivers.files.dates import stamps_to_seconds
from lye_drivers.files.sheet import Layout, spread
from lye_drivers.source import SourceError

_ROUNDING_S = 0.00101


@dataclass(frozen=True, eq=False)
class Timing:
    """`rate_hz` is the rate claimed for the file; `clocks` and `counters` are column indices."""

    seconds: NDArray[np.float64]
    rate_hz: float | None
    clocks: set[int]
    counters: list[int]
    notes: list[str]


@dataclass(frozen=True, eq=False)
class _Clock:
    column: int
    label: str
    ticks: NDArray[np.float64]
    per_second: float | None
    notes: list[str] = field(default_factory=list)

    @property
    def fault(self) -> str:
        """Why this column cannot time the samples, if it cannot."""
        steps = clocks.steps_of(self.ticks)
        if np.isfinite(self.ticks).sum() < len(self.ticks) / 2:
            return "is mostly empty" if len(steps) else "holds no times"
        if len(steps) and not clocks.runs_forward(self.ticks):
            return "does not run forwards"
        second = self.per_second or (1 if clocks.typical_step(self.ticks) < 0.5 else np.inf)
        if self.share_repeated > 0.5 and steps[steps > 0].min() >= second:
            return "counts only whole seconds"
        if self.per_second and (steps < -0.9 * self.per_second).sum() > 1:
            span = np.nanmax(self.ticks) - np.nanmin(self.ticks)
            return "starts again every second" if span <= self.per_second else ""
        return ""

    @property
    def share_repeated(self) -> float:
        steps = clocks.steps_of(self.ticks)
        return float((steps == 0).mean()) if len(steps) else 0.0


def find_times(layout: Layout, body: Body, rate_hz: float | None) -> Timing:
    """The file's own times win over its own rate, and that over `rate_hz`."""
    counters = _counters(layout, body)
    found = [
        clock
        for column in range(len(layout.columns))
        if column not in counters and (clock := _clock(layout, body, column))
    ]
    usable = [clock for clock in found if not clock.fault]
    samples = _sample_numbers(body, counters)
    claimed = layout.rate_hz
    if usable:
        clock = min(usable, key=lambda clock: _preference(clock, body))
        _refuse_several_rates(found, len(layout.columns))
        seconds, notes = _in_seconds(clock, body, claimed or rate_hz)
        if layout.motion_capture and claimed and samples is not None:
            seconds = _unrounded(seconds, samples / claimed)
        step = clocks.typical_step(seconds)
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
        seconds = (_row_numbers(body, notes) if samples is None else samples) / claimed
    seconds[np.isinf(seconds)] = np.nan
    return Timing(seconds, claimed, {clock.column for clock in found}, counters, notes)


def unused_rate(rate_hz: float | None, *, own_hz: float | None) -> list[str]:
    if rate_hz is None or own_hz is None or abs(rate_hz / own_hz - 1) <= 0.02:
        return []
    return [f"--rate {rate_hz:g} was not used: the file's own timing gives {own_hz:.4g} Hz."]


def _runs_backwards(clock: _Clock) -> bool:
    return clocks.runs_forward(-clock.ticks)


def _no_times(layout: Layout, body: Body, found: list[_Clock]) -> SourceError:
    if backwards := [clock for clock in found if _runs_backwards(clock)]:
        return SourceError(
            f"column {backwards[0].label} runs backwards. Sort the rows by time, oldest first."
        )
    if layout.rival_rates_hz:
        rates = " and ".join(f"{rate_hz:g} Hz" for rate_hz in layout.rival_rates_hz)
        return SourceError(f"the header states {rates}. Give the table's rate with --rate HZ.")
    if found:
        return SourceError(
            f"column {found[0].label} {found[0].fault}, and the file states no sampling rate. "
            "Give it with --rate HZ."
        )
    for column, cells in body.texts.items():
        if cells and clocks.is_only_a_time(channel := layout.columns[column]):
            return SourceError(
                f"column {quoted(channel.name)} has {quoted(cells[-1])}, which is neither a plain "
                "number nor a time of day. Write seconds like 1.25, or give --rate HZ."
            )
    return SourceError(
        "the file has no time column and states no sampling rate. Give it with --rate HZ, or name "
        "the column of times 'time'."
    )


def _refuse_several_rates(found: list[_Clock], width: int) -> None:
    """Some programs put a time column before each sensor's, and every sensor has its own rate."""
    not_channels = {clock.column for clock in found} | {width}
    rates = [
        clock.per_second / step
        for clock in found
        if clock.column + 1 not in not_channels
        and clock.per_second
        and (step := clocks.typical_step(clock.ticks))
        and (clocks.steps_of(clock.ticks) > 0).all()
    ]
    if rates and max(rates) > 1.05 * min(rates):
        raise SourceError(
            f"the file has time columns at {min(rates):.4g} Hz and at {max(rates):.4g} Hz. "
            "Export the channels of one rate on their own."
        )


def _may_be_unnamed_clock(layout: Layout, body: Body, column: int) -> bool:
    return (
        column < 2
        and not layout.columns[column].name
        and clocks.ticks_like_a_clock(clocks.unwrapped(body.values[:, column]))
    )


def _counters(layout: Layout, body: Body) -> list[int]:
    """Columns that number the samples, with Vicon's sub-frames after their frames."""
    found: list[int] = []
    for column, channel in enumerate(layout.columns):
        if clocks.is_counter_name(channel) or (found and channel.name.lower() == "sub frame"):
            found.append(column)
        elif _may_be_unnamed_clock(layout, body, column):
            # Steps of exactly 1 number the rows, unless they are milliseconds since 1970.
            ticks = body.values[:, column]
            if (clocks.steps_of(ticks) == 1).mean() > 0.9 and np.nanmax(ticks) < 1e12:
                found.append(column)
    return found


def _clock(layout: Layout, body: Body, column: int) -> _Clock | None:
    channel = layout.columns[column]
    label = quoted(channel.name) if channel.name else str(column + 1)
    if column in body.texts:
        kinds = [kind_of(cell) for cell in spread(body.texts[column], 20)]
        if kinds.count("stamp") > kinds.count("text"):
            seconds, notes = stamps_to_seconds(body.texts[column])
            return _Clock(column, label, seconds, 1, notes)
        return None
    if not (clocks.is_time_name(channel) or _may_be_unnamed_clock(layout, body, column)):
        return None
    ticks = clocks.unwrapped(body.values[:, column])
    clock = _Clock(column, label, ticks, clocks.stated_ticks_per_second(channel))
    if clocks.is_only_a_time(channel) or not np.isfinite(ticks).any():
        return clock
    return None if clock.fault or clock.share_repeated > 0.5 else clock


def _preference(clock: _Clock, body: Body) -> tuple[bool, bool, bool]:
    """A later stamp on every row, then a stated unit, then a device's ticks before dates."""
    steps = clocks.steps_of(clock.ticks)
    is_uneven = clock.share_repeated > 0.25 or (steps < 0).sum() > max(1, len(steps) / 500)
    return bool(is_uneven), clock.per_second is None, clock.column in body.texts


def _in_seconds(
    clock: _Clock, body: Body, rate_hz: float | None
) -> tuple[NDArray[np.float64], list[str]]:
    if cells := body.texts.get(clock.column):
        for row in np.flatnonzero(np.isnan(clock.ticks)):
            if kind_of(cells[row]) != "missing":
                raise SourceError(
                    f"line {body.lines[row]} has {quoted(cells[row])} in column {clock.label}, "
                    "which is not a date or time. Write it like 2024-01-31 13:45:00.250."
                )
    if clock.per_second:
        return clock.ticks / clock.per_second, list(clock.notes)
    unit = clocks.evident_unit(clock.ticks, rate_hz)
    step = clocks.typical_step(clock.ticks)
    if unit is None and rate_hz:
        note = f"Column {clock.label} has no unit and was scaled to {rate_hz:g} Hz."
        return clock.ticks / (step * rate_hz), [note]
    if unit is None:
        raise SourceError(
            f"column {clock.label} rises by {step:.4g} a row, which "
            "leaves its unit open. Put the unit in its name, as in 'time (ms)' (s, ms, us or ns), "
            "or give the sampling rate with --rate HZ."
        )
    seconds = clock.ticks * 86400 if unit == "days" else clock.ticks / clocks.PER_SECOND[unit]
    if unit == "s":
        return seconds, []
    rate = 1 / clocks.typical_step(seconds)
    return seconds, [f"Column {clock.label} has no unit and was read as {unit} ({rate:.4g} Hz)."]


def _sample_numbers(body: Body, counters: list[int]) -> NDArray[np.float64] | None:
    """Each row's place among the samples taken, lost ones included, from 0."""
    for column in counters:
        count = clocks.unwrapped(body.values[:, column])
        steps = clocks.steps_of(count)
        if column + 1 in counters and (steps == 0).any():
            within = body.values[:, column + 1]
            count = count * (np.nanmax(within, initial=0) + 1) + within
            steps = clocks.steps_of(count)
        if len(steps) >= len(count) / 2 and (steps > 0).mean() > 0.5:
            step = np.percentile(steps[steps > 0], 25, method="lower")
            first = np.flatnonzero(np.isfinite(count))[0]
            return np.asarray(first + (count - count[first]) / step)
    return None


def _row_numbers(body: Body, notes: list[str]) -> NDArray[np.float64]:
    """With nothing to number the rows, a run of blank ones is most likely a dropout."""
    blanks = np.concatenate([[0], body.blanks[1:]])
    if blanks.any():
        notes.append(
            f"The file has no times and has blank rows, first above line "
            f"{body.lines[np.flatnonzero(blanks)[0]]}. Single ones were skipped; runs of them "
            "count as lost samples."
        )
    return np.cumsum(1 + np.where(blanks > 1, blanks, 0), dtype=np.float64) - 1


def _unrounded(seconds: NDArray[np.float64], exact: NDArray[np.float64]) -> NDArray[np.float64]:
    """Times printed to the millisecond would put 5 % of noise into a velocity at 150 Hz."""
    offsets = (seconds - exact)[np.isfinite(seconds - exact)]
    if len(offsets) and 1e-6 < np.abs(offsets - offsets[0]).max() <= _ROUNDING_S:
        return np.asarray(exact + offsets[0])
    return seconds
