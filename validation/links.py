"""Real walks sent over links drawn at random, against the same walks with their true times."""

from dataclasses import replace
from pathlib import Path
from typing import Literal, NamedTuple, get_args

import numpy as np
from scipy.interpolate import CubicSpline

from lye_core.arrays import Floats
from lye_drivers.source import Recording
from validation.markdown import page, table
from validation.walks import in_body_axes, sensor_walk

Stamping = Literal["on arrival", "back-dated", "on receipt"]
STAMPINGS: tuple[Stamping, ...] = get_args(Stamping)

_RATES_HZ = 50, 52, 60, 100, 100, 104, 120, 128, 200
_INTERVALS_S = 0.0075, 0.01125, 0.015, 0.02, 0.03, 0.045, 0.05, 0.06
_STALLS_S, _STALL_SHARES = (0.01, 0.05, 0.1, 0.35), (0.5, 0.35, 0.13, 0.02)
_RETRIES = 0.05
# The clock's constants were chosen on other people.
_WALKS, _LINKS = ("stroke09-selfpaced", "oxford-s2-neckpouch"), 12
_FEWEST_OK = 10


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


def compare(walk: Recording, link: RadioLink, random: np.random.Generator) -> tuple[float, float]:
    """The worst axis's percent error over the `ok` estimates, and how many of them stay `ok`.

    The error is NaN if too few do.
    """
    times = walk.times - walk.times[0]
    spline, stream = CubicSpline(times, walk.values), replace(walk.stream, rate_hz=link.declared_hz)
    even = link._replace(loss=0.0).deliver(times[-1], random)[0]
    taken, stamps = link.deliver(times[-1], random)
    true, arrived = (
        in_body_axes(Recording(stream, *one))
        for one in ((even, spline(even)), (stamps, spline(taken)))
    )
    errors = []
    for signal in {one.signal for one in true}:
        kept = [one for one in arrived if one.signal == signal and one.status == "ok"]
        if len(kept) >= _FEWEST_OK:
            own = [one for one in true if one.signal == signal]
            twins = [min(own, key=lambda e, end=one.end: abs(e.end - end)) for one in kept]
            medians = [np.median([one.lye for one in part]) for part in (kept, twins)]
            errors.append(100 * abs(medians[0] / medians[1] - 1))
    ok = [sum(one.status == "ok" for one in part) for part in (arrived, true)]
    return max(errors, default=np.nan), min(1.0, ok[0] / ok[1])


def section(data: Path) -> str:
    walks, rows = [sensor_walk(data, name) for name in _WALKS], []
    for lossy in (False, True):
        for kind, stamping in enumerate(STAMPINGS):
            random = np.random.default_rng([lossy, kind])
            errors, ok = np.transpose(
                [
                    compare(walks[n % len(walks)], draw_link(stamping, random, lossy=lossy), random)
                    for n in range(_LINKS)
                ]
            )
            worst = np.nanmax(errors)
            shares = f"{100 * ok.mean():.0f} %", f"{100 * ok.min():.0f} %"
            loss = "0.2 to 8 %" if lossy else "none"
            rows.append((stamping, loss, *shares, f"{worst:.1f} %"))
    return page(
        "## Timing over a link",
        f"""Two real walks are sampled at 50 to 200 Hz, up to 2 % off the declared rate, and sent
        over {_LINKS} simulated links of each kind: packets of 1 to 40 samples without a counter,
        intervals of 7.5 to 60 ms, retries, and stalls of up to 350 ms. "On receipt" is a cable with
        stalls. The error is that of each axis's median over the `ok` estimates, against the same
        strides with true times.""",
        table(("Stamped", "Packets lost", "Still `ok`", "At least", "Worst error"), rows),
    )
