"""The columns in use, with NaN for every way that sources have of saying "missing"."""

import numpy as np

from lye_core.arrays import Floats
from lye_drivers.source import Stream
from stream_lye.channels.labels import validity_column
from stream_lye.channels.plan import Plan

# Some motion-capture systems mark a lost value with a huge number.
_LARGEST_VALUE = 1e30


class Intake:
    """For chunks laid out as `stream`, when `plan` was made for `planned`. Names link the two."""

    def __init__(self, plan: Plan, planned: Stream, stream: Stream) -> None:
        present = {channel.name: column for column, channel in enumerate(stream.channels)}
        moved = {old: present.get(channel.name) for old, channel in enumerate(planned.channels)}
        place = {column: at for at, column in enumerate(plan.columns)}
        self._columns = [present[planned.channels[column].name] for column in place]
        self._triads: list[tuple[list[int], int | None, list[int]]] = []
        for sensor in plan.sensors:
            places = [place[column] for column in sensor.columns if column in place]
            axes = [new for column in sensor.columns if (new := moved[column]) is not None]
            if places and sensor.quantity in ("position", "acceleration") and len(axes) == 3:
                self._triads.append((axes, validity_column(stream, sensor), places))

    def take(self, values: Floats) -> Floats:
        used = np.ascontiguousarray(values[:, self._columns], dtype=np.float64)
        used[~(np.abs(used) < _LARGEST_VALUE)] = np.nan
        # A hidden marker is sent at the origin, or with its validity channel at 0. Loggers fill an
        # accelerometer's lost samples with zeros too.
        if self._triads and (zero := values == 0).any():
            has_zero = zero.any(axis=0)
            for axes, validity, places in self._triads:
                if has_zero[axes[0]]:
                    used[np.ix_(zero[:, axes].all(axis=1), places)] = np.nan
                if validity is not None and has_zero[validity]:
                    used[np.ix_(zero[:, validity], places)] = np.nan
        return used
