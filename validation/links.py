"""Links drawn at random: when each sample was taken, and the stamp that it bears."""

from typing import Literal, NamedTuple, get_args

import numpy as np

from lye_core.arrays import Floats

Stamping = Literal["on arrival", "back-dated", "on receipt"]
STAMPINGS: tuple[Stamping, ...] = get_args(Stamping)

_RATES_HZ = 50, 52, 60, 100, 100, 104, 120, 128, 200
_INTERVALS_S = 0.0075, 0.01125, 0.015, 0.02, 0.03, 0.045, 0.05, 0.06
_STALLS_S, _STALL_SHARES = (0.01, 0.05, 0.1, 0.35), (0.5, 0.35, 0.13, 0.02)
_RETRIES = 0.05


class RadioLink(NamedTuple):
    """A sensor that sends `packet` samples at a time, and a share `loss` of its packets in vain.

    A packet leaves at the link's next interval, or a later one after a retry, and a share `stalls`
    is held up for longer. All its samples are stamped "on arrival", or "back-dated" from then at
    the declared rate. "On receipt" is a cable: single samples and no interval, but stalls.
    """

    stamping: Stamping
    declared_hz: float
    packet: int = 1
    interval_s: float = 0.015
    rate_error: float = 0.0
    stalls: float = 0.0
    loss: float = 0.0

    def deliver(self, duration_s: float, random: np.random.Generator) -> tuple[Floats, Floats]:
        """The true times of the samples that arrive, and their stamps."""
        times = np.arange(0, duration_s, 1 / (self.declared_hz * (1 + self.rate_error)))
        times = times[: len(times) // self.packet * self.packet].reshape(-1, self.packet)
        count = len(times)
        held_s = random.choice(_STALLS_S, count, p=_STALL_SHARES)
        due = times[:, -1] + held_s * (random.random(count) < self.stalls)
        if self.stamping != "on receipt":
            waits = random.geometric(1 - _RETRIES, count) - 1
            due = (np.ceil(due / self.interval_s) + waits) * self.interval_s
        arrivals = np.maximum.accumulate(due + random.uniform(0, 0.002, count))
        back_s = np.arange(self.packet)[::-1] / self.declared_hz * (self.stamping == "back-dated")
        kept = random.random(count) >= self.loss
        return times[kept].ravel(), (arrivals[:, None] - back_s)[kept].ravel()


def draw_link(stamping: Stamping, random: np.random.Generator, *, lossy: bool = False) -> RadioLink:
    """Half of the rates and intervals are the usual ones, which beat against each other."""
    usual, cable = random.random() < 0.5, stamping == "on receipt"
    return RadioLink(
        stamping,
        declared_hz=float(random.choice(_RATES_HZ) if usual else random.integers(50, 201)),
        packet=1 if cable else int(41 ** random.random()),
        interval_s=float(random.choice(_INTERVALS_S) if usual else random.uniform(0.0075, 0.06)),
        rate_error=random.uniform(-0.02, 0.02) * float(random.choice([0, 0.1, 1, 1])),
        stalls=0.02 * (cable or random.random() < 0.3),
        loss=0.002 * 40 ** random.random() if lossy else 0.0,
    )
