"""The intake: the columns in use, with NaN for every way that sources have of saying "missing"."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lye_core.arrays import Floats
from lye_drivers.files.names import is_counter_name
from lye_drivers.source import Stream
from stream_lye.channels.labels import validity_column
from stream_lye.channels.plan import Plan
from stream_lye.channels.selection import with_labels
from stream_lye.wording import listed

# Some motion-capture systems mark a lost value with a huge number.
_LARGEST_VALUE = 1e30


class Intake:
    """Names link the plan's columns to a stream's, which may change when a source reconnects."""

    def __init__(self, plan: Plan, stream: Stream) -> None:
        self._plan = plan
        self.reconnect(stream)

    def reconnect(self, stream: Stream) -> bool:
        """Expect chunks laid out as `stream`. False if that lacks a channel in use."""
        plan, labelled = self._plan, with_labels(stream, self._plan.given)
        planned = plan.stream.channels
        if not {planned[column] for column in plan.columns} <= set(labelled.channels):
            return False
        self._names = [[channel.name for channel in one.channels] for one in (labelled, stream)]
        present = {name: column for column, name in enumerate(self._names[0])}
        moved = {old: present.get(channel.name) for old, channel in enumerate(planned)}
        place = {column: at for at, column in enumerate(plan.columns)}
        self._columns = [present[planned[column].name] for column in place]
        counters = [at for at, channel in enumerate(stream.channels) if is_counter_name(channel)]
        self._counter = counters[0] if counters else None
        self._triads: list[tuple[list[int], int | None, list[int]]] = []
        for sensor in plan.sensors:
            places = [place[column] for column in sensor.columns if column in place]
            axes = [new for column in sensor.columns if (new := moved[column]) is not None]
            if places and sensor.quantity in ("position", "acceleration") and len(axes) == 3:
                self._triads.append((axes, validity_column(labelled, sensor), places))
        return True

    def step(self, times: ArrayLike, values: ArrayLike) -> tuple[Floats, Floats, Floats | None]:
        """The stamps, the values and any counter. ValueError if they do not fit the stream."""
        stamps, rows = self._checked(times, self._by_name(values))
        used = np.ascontiguousarray(rows[:, self._columns])
        used[~(np.abs(used) < _LARGEST_VALUE)] = np.nan
        # A hidden marker is sent at the origin, or with its validity channel at 0. Loggers fill an
        # accelerometer's lost samples with zeros too.
        if self._triads and (zero := rows == 0).any():
            has_zero = zero.any(axis=0)
            for axes, validity, places in self._triads:
                if has_zero[axes[0]]:
                    used[np.ix_(zero[:, axes].all(axis=1), places)] = np.nan
                if validity is not None and has_zero[validity]:
                    used[np.ix_(zero[:, validity], places)] = np.nan
        return stamps, used, None if self._counter is None else rows[:, self._counter]

    def _by_name(self, values: Any) -> Any:
        """A data frame's columns, in the stream's order. Numbered ones are taken as they stand."""
        columns = list(getattr(values, "columns", ()))
        if not any(isinstance(column, str) for column in columns):
            return values
        for names in self._names:
            if set(names) <= set(columns):
                return values[names]
        missing = listed(name for name in self._names[0] if name not in columns)
        raise ValueError(
            f"The data frame has no column {missing}. Name its columns as the channels,"
            " or give frame.to_numpy() to take them in order."
        )

    def _checked(self, times: ArrayLike, values: ArrayLike) -> tuple[Floats, Floats]:
        if np.asarray(times).dtype.kind in "mM":
            raise ValueError("Give times as seconds: (t - t[0]) / np.timedelta64(1, 's').")
        stamps, width = np.array(times, dtype=np.float64, ndmin=1), len(self._names[0])
        rows = np.asarray(values, dtype=np.float64)
        if rows.ndim < 2 and rows.size == stamps.size * width and min(stamps.size, width) <= 1:
            rows = rows.reshape(-1, width)
        if stamps.ndim != 1 or rows.shape != (len(stamps), width):
            raise ValueError(
                f"Expected times of shape (n,) and values of shape (n, {width}),"
                f" not {stamps.shape} and {rows.shape}."
            )
        return stamps, rows
