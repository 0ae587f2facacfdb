"""What a detector reports, and the simplest detector."""

import math
from dataclasses import dataclass

from lye_core.arrays import Floats

# A cycle is confirmed no sooner than this after its end, so that samples beyond it exist.
MARGIN_S = 0.1


@dataclass(frozen=True)
class Cycle:
    """One stride, in sample positions counted from the first sample ever given.

    `confirmed` is the sample whose arrival settled it. Consecutive cycles share their boundary
    exactly; anything else is a break.
    """

    start: float
    end: float
    confirmed: int


class FixedPeriod:
    """Cycles of one length, end to end, whatever the samples hold."""

    def __init__(self, *, rate_hz: float, period_s: float) -> None:
        self._period = rate_hz * period_s
        if not (rate_hz > 0 and 1 <= self._period < math.inf):
            raise ValueError(
                f"A period of {period_s} s holds no sample at {rate_hz} Hz: give a longer period."
            )
        self._margin = MARGIN_S * rate_hz
        self._samples = 0
        self._cycles = 0

    def update(self, values: Floats) -> list[Cycle]:
        """The cycles that these samples (n, channels) confirm."""
        self._samples += len(values)
        found: list[Cycle] = []
        while True:
            end = (self._cycles + 1) * self._period
            confirmed = math.ceil(end + self._margin)
            if confirmed >= self._samples:
                return found
            found.append(Cycle(self._cycles * self._period, end, confirmed))
            self._cycles += 1
