"""From a sender's stamps to the host's clock."""

import statistics

import numpy as np
from numpy.typing import NDArray

from lye_drivers.source import ClockOffset

PERIOD_S = 5.0
# No transport takes this long: stamps further than this from the present are on another clock.
_SAME_CLOCK_S = 30.0


class Offsets:
    """Gives a `ClockOffset` with the first samples of a connection, then every `PERIOD_S`.

    liblsl measures the offset of the sender's LSL clock. That is of no use if the sender stamps
    with another clock, such as Unix time, so then the offset is taken from arrival times.
    `lsl_offset` is liblsl's figure carried over to the host's clock, or None if it has none.
    """

    def __init__(self) -> None:
        self._on_lsl_clock = False
        self._arrival_offsets: list[float] = []
        self._due = -np.inf

    def observe(self, stamps: NDArray[np.float64], now: float, lsl_offset: float | None) -> None:
        """Take note of `stamps`, the last of which arrived at about `now`."""
        if self._on_lsl_clock:
            return
        stamps = stamps[np.isfinite(stamps)]
        if len(stamps):
            self._arrival_offsets.append(now - float(stamps[-1]))
            # Once is enough: a replay at speed runs ahead of the clock on which it began.
            self._on_lsl_clock = lsl_offset is not None and bool(
                np.any(np.abs(stamps + lsl_offset - now) < _SAME_CLOCK_S)
            )

    def due(self, now: float, lsl_offset: float | None) -> list[ClockOffset]:
        if now < self._due:
            return []
        if self._on_lsl_clock and lsl_offset is not None:
            offset = lsl_offset
        elif self._arrival_offsets:
            offset = statistics.median_low(self._arrival_offsets)
        else:
            return []
        self._arrival_offsets.clear()
        self._due = now + PERIOD_S
        return [ClockOffset(now - offset, offset)]
