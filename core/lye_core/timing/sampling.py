"""How a source samples and delivers, measured from some seconds of its stamps and samples."""

from typing import NamedTuple

import numpy as np

from lye_core.arrays import Bools, Floats, Ints
from lye_core.timing.smoothness import follows_stamps

# An interval counts for at most this long, so that one gap cannot pass for a whole measurement.
_LONGEST_COUNTED_S = 0.25
_FEWEST_SAMPLES = 20
# So many intervals must be as long as one before it counts as the spacing of packets, not a gap.
_RECURRING = 5
# Stamps are exact if they miss their places less often than this. The slowest packets miss more.
_GLITCH_EVERY_S = 2.5
LONGEST_LINK_INTERVAL_S = 0.065
_FLOOR_EVERY_S = 0.4


class Sampling(NamedTuple):
    """Samples `period_s` apart from `start_s` on, sent and lost `packet` at a time.

    `delivery_s` is the usual wait for the next stamps. They are `exact` if they are even and carry
    no delay, and `uneven` if they are true but the sampling is irregular, as on phones; None if the
    signal cannot tell. A link is `lossy` if delays alone cannot explain its stamps.
    """

    period_s: float
    start_s: float
    packet: int = 1
    delivery_s: float = 0.0
    exact: bool = True
    uneven: bool | None = False
    lossy: bool = False


class Floor(NamedTuple):
    """The promptest stamps against a steady clock.

    They stray over `width_s` about the period that fits them all, of which delays explain
    `allowed_s`. `usual_period_s` is the period between the losses, if there are any.
    """

    period_s: float
    usual_period_s: float
    width_s: float
    allowed_s: float


def samples_to_measure(stamps: Floats, duration_s: float) -> int | None:
    """How many of `stamps` span `duration_s`; None if more are needed."""
    usable = np.flatnonzero(np.isfinite(stamps))
    counted = np.cumsum(np.clip(np.diff(stamps[usable]), -_LONGEST_COUNTED_S, _LONGEST_COUNTED_S))
    enough = np.flatnonzero(counted[_FEWEST_SAMPLES:] >= duration_s)
    return int(usable[enough[0] + _FEWEST_SAMPLES + 1]) + 1 if len(enough) else None


def measure_sampling(stamps: Floats, values: Floats, declared_hz: float | None) -> Sampling | None:
    """None if the stamps do not advance. The declared rate only settles a tie."""
    rows = np.flatnonzero(np.isfinite(stamps))
    if len(rows) <= _FEWEST_SAMPLES:
        return None
    intervals, samples = np.diff(stamps[rows]), np.diff(rows)
    longest_s = float(np.sort(intervals)[-_RECURRING])
    if not longest_s > 0:
        return None
    ordinary = np.abs(intervals) <= 3 * longest_s
    period_s = _mean_period(intervals, samples, ordinary, longest_s)
    if not period_s > 0:
        return None
    lattice_s = _lattice_period(intervals[ordinary])
    if lattice_s and not _prefers_lattice(lattice_s, period_s, declared_hz, stamps, values):
        lattice_s = None
    rounding_s = _rounding(intervals)
    if _are_exact(intervals[ordinary], lattice_s or period_s, rounding_s):
        sampling = Sampling(lattice_s or period_s, 0.0, delivery_s=lattice_s or longest_s)
    else:
        packet, run = _packets(intervals / samples, rows, rounding_s)
        delivery_s = max(run * period_s, _usual_wait(intervals[ordinary]))
        # Stamps that many samples share are too coarse to be taken as they are.
        fine = packet == 1 and np.mean(intervals == 0) < 0.25
        uneven = follows_stamps(stamps, values) if fine else False
        sampling = Sampling(period_s, 0.0, packet, delivery_s, exact=False, uneven=uneven)
        if not uneven:
            sampling = _with_floor(sampling, stamps, lattice_s if run == 1 else None, declared_hz)
        # Failing the signal: delays bunch the stamps and are made up for, uneven sampling adds up.
        if uneven is None and np.mean(intervals < 0.1 * period_s) > 0.005:
            sampling = sampling._replace(uneven=False)
        elif uneven is None and sampling.lossy:
            sampling = sampling._replace(period_s=period_s, uneven=True)
    head = rows[: _FEWEST_SAMPLES + round(2 * sampling.delivery_s / sampling.period_s)]
    starts = np.sort(stamps[head] - head * sampling.period_s)
    typical = starts[np.abs(starts - stamps[head[0]]) <= 3 * longest_s]
    return sampling._replace(start_s=float(typical[0] if len(typical) else stamps[head[0]]))


def fit_floor(stamps: Floats, slots: Ints, sampling: Sampling) -> Floor | None:
    """`slots` are the stamps' places on a steady clock. None if there are too few to tell."""
    period_s = sampling.period_s
    block = max(1, round(max(_FLOOR_EVERY_S, 2 * sampling.delivery_s) / period_s))
    count = len(stamps) // block
    lateness = np.where(np.isfinite(stamps), stamps - slots * period_s, np.inf)
    rows = lateness[: count * block].reshape(count, block).argmin(axis=1) + block * np.arange(count)
    rows = rows[np.isfinite(lateness[rows])]
    if len(rows) < 4:
        return None
    x, y = slots[rows], lateness[rows]
    first, second = np.triu_indices(len(rows), max(1, len(rows) // 3))
    slopes = (y[second] - y[first]) / (x[second] - x[first])
    residuals = y - slopes[:, None] * x
    # A stall can fill a block. The next one shows that, but for the very last.
    residuals = np.sort(np.minimum(residuals[:, :-1], residuals[:, 1:]), axis=1)
    widths = residuals[:, int(0.96 * (len(rows) - 2))] - residuals[:, 0]
    # Losses only ever add to a slope, so the usual one is where they lie closest together.
    near, third = np.sort(np.diff(y) / np.diff(x)), len(rows) // 3
    closest = (near[third:] - near[:-third]).argmin()
    usual = near[closest : closest + third + 1].mean()
    scatter_s = float(np.median(np.abs(np.diff(y - usual * x))))
    # The last packet of a delivery has waited for less than a packet, and less than the interval.
    wait_s = min(sampling.packet * period_s, LONGEST_LINK_INTERVAL_S)
    return Floor(
        period_s + float(slopes[widths.argmin()]),
        period_s + float(usual),
        float(widths.min()),
        max(1.1 * wait_s + 0.003, min(6 * scatter_s, LONGEST_LINK_INTERVAL_S / 2)),
    )


def _with_floor(
    sampling: Sampling, stamps: Floats, lattice_s: float | None, declared_hz: float | None
) -> Sampling:
    """The promptest stamps give a truer period than the mean, which delays and losses lengthen."""
    floor = fit_floor(stamps, np.arange(len(stamps)), sampling)
    if floor is None:
        return sampling
    lossy = floor.width_s > floor.allowed_s
    period_s = (lattice_s or floor.usual_period_s) if lossy else floor.period_s
    if lossy and declared_hz and not lattice_s and 1 < period_s * declared_hz < 1.12:
        period_s = 1 / declared_hz
    plausible = 0.5 < period_s / sampling.period_s < 2
    return sampling._replace(period_s=period_s if plausible else sampling.period_s, lossy=lossy)


def _mean_period(intervals: Floats, samples: Ints, ordinary: Bools, packet_s: float) -> float:
    """Time over count, from one packet's start to another's, so that bunching does not bias it."""
    starts = np.flatnonzero(ordinary & (intervals >= packet_s / 2))
    whole = slice(starts[0], starts[-1]) if len(starts) else slice(0)
    if intervals[whole].sum() < intervals[ordinary].sum() / 3:
        whole = slice(None)
    counted = samples[whole][ordinary[whole]].sum()
    return float(intervals[whole][ordinary[whole]].sum() / counted) if counted else 0.0


def _lattice_period(intervals: Floats) -> float | None:
    """The spacing of which nearly every interval is a whole multiple: even stamps, with losses."""
    spacing = float(np.median(intervals))
    if spacing <= 0:
        return None
    slots = np.rint(intervals / spacing)
    if np.mean(np.abs(intervals / spacing - slots) < 0.3) < 0.85 or slots.sum() <= 0:
        return None
    return float(intervals.sum() / slots.sum())


def _prefers_lattice(
    lattice_s: float, mean_s: float, declared_hz: float | None, stamps: Floats, values: Floats
) -> bool:
    """Whether the lattice's empty places are lost samples. They may be a link's idle intervals."""
    if (
        mean_s > 1.005 * lattice_s
        and (told := follows_stamps(stamps, values, gaps=True)) is not None
    ):
        return told and mean_s < 2.5 * lattice_s
    if declared_hz and min(abs(lattice_s * declared_hz - 1), abs(mean_s * declared_hz - 1)) < 0.1:
        return abs(lattice_s * declared_hz - 1) <= abs(mean_s * declared_hz - 1)
    # Losses can only lengthen the mean. A far longer mean is packets, a shorter one a coarse clock.
    return 0.999 * lattice_s <= mean_s < 1.7 * lattice_s


def _rounding(intervals: Floats) -> float:
    """By how much equal intervals can differ, given how finely the stamps are written."""
    for unit_s in (1e-3, 1e-4):
        if np.abs(intervals / unit_s - np.rint(intervals / unit_s)).max() < 0.05:
            return 1.01 * unit_s
    return 4e-5


def _are_exact(intervals: Floats, period_s: float, rounding_s: float) -> bool:
    """Whether the intervals are whole numbers of periods."""
    slots = np.rint(intervals / period_s)
    allowed_s = max(0.98 * rounding_s, 0.015 * period_s)
    glitches = np.sum((slots < 1) | (np.abs(intervals - slots * period_s) > allowed_s))
    return bool(glitches <= intervals.sum() // _GLITCH_EVERY_S)


def _packets(spacings: Floats, rows: Ints, rounding_s: float) -> tuple[int, int]:
    """The samples in a packet, and in a usual run of stamps that are shared or counted back."""
    ordered = np.sort(spacings)
    alike = np.searchsorted(ordered, ordered + rounding_s) - np.arange(len(ordered))
    within = ordered[alike.argmax()]
    runs = np.diff(rows[1:][(spacings < within) | (spacings >= within + rounding_s)])
    if len(runs) < 2:
        return 1, 1
    size = int(np.quantile(runs, 0.1, method="lower"))
    return size if np.mean(runs % size == 0) > 0.9 else 1, int(np.median(runs))


def _usual_wait(intervals: Floats) -> float:
    """Half of the time passes in intervals of at least this length."""
    ordered = np.sort(intervals[intervals > 0])
    passed = np.cumsum(ordered)
    return float(ordered[np.searchsorted(passed, passed[-1] / 2)])
