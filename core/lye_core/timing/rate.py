"""The true sampling period, measured from a few seconds of untidy timestamps."""

from typing import NamedTuple

import numpy as np

from lye_core.arrays import Bools, Floats, Ints

# An interval counts for at most this long, so that one gap cannot pass for a whole measurement.
_LONGEST_COUNTED_S = 0.25
_MEASURED_S = 2.0
_FEWEST_SAMPLES = 20
# So many intervals must be as long as one before it counts as the spacing of packets, not a gap.
_RECURRING = 5
# Over 16 samples, jitter adds up to no more than over one; uneven sampling to 4 times as much.
_WANDER_SAMPLES, _WANDER = 16, 1.8


class Sampling(NamedTuple):
    """`packet_s` is the spacing of deliveries; `start_s` is when the first sample fell.

    `uneven` says that the sampling itself is irregular, as on phones, so that the stamps are right.
    """

    period_s: float
    packet_s: float
    start_s: float
    jitter_s: float
    uneven: bool = False


def samples_to_measure(stamps: Floats) -> int | None:
    """How many of `stamps` make a long enough measurement; None if more are needed."""
    usable = np.flatnonzero(np.isfinite(stamps))
    counted = np.cumsum(np.clip(np.diff(stamps[usable]), -_LONGEST_COUNTED_S, _LONGEST_COUNTED_S))
    enough = np.flatnonzero(counted[_FEWEST_SAMPLES:] >= _MEASURED_S)
    return int(usable[enough[0] + _FEWEST_SAMPLES + 1]) + 1 if len(enough) else None


def measure_sampling(stamps: Floats, declared_hz: float | None) -> Sampling | None:
    """None if the stamps do not advance. The declared rate only settles a tie."""
    usable = np.flatnonzero(np.isfinite(stamps))
    if len(usable) <= _FEWEST_SAMPLES:
        return None
    intervals, samples = np.diff(stamps[usable]), np.diff(usable)
    packet_s = float(np.sort(intervals)[-_RECURRING])
    if not packet_s > 0:
        return None
    ordinary = np.abs(intervals) <= 3 * packet_s
    period_s = _mean_period(intervals, samples, ordinary, packet_s)
    if not period_s > 0:
        return None
    lattice_s = _lattice_period(intervals[ordinary])
    spacing_s = packet_s
    if lattice_s and _prefers_lattice(lattice_s, period_s, declared_hz):
        period_s, spacing_s, samples = lattice_s, lattice_s, np.rint(intervals / lattice_s)
    lateness = np.cumsum(np.where(ordinary, intervals - samples * period_s, 0.0))
    floors = [part.min() for part in np.array_split(lateness, 4)]
    head = usable[: _FEWEST_SAMPLES + round(2 * spacing_s / period_s)]
    starts = np.sort(stamps[head] - head * period_s)
    typical = starts[np.abs(starts - stamps[head[0]]) <= 3 * packet_s]
    start_s = float(typical[0] if len(typical) else stamps[head[0]])
    jitter_s = float(np.abs(np.diff(floors)).mean())
    # Stamps that many samples share are too coarse to be taken as they are.
    fine = spacing_s < 5 * period_s and bool(np.mean(intervals == 0) < 0.25)
    uneven = fine and _wanders(lateness, period_s)
    return Sampling(period_s, spacing_s, start_s, jitter_s, uneven)


def _wanders(lateness: Floats, period_s: float) -> bool:
    """A delay is made up at the next stamp, but a sample taken late moves all those after it."""
    if len(lateness) <= 2 * _WANDER_SAMPLES:
        return False
    near, far = (
        np.quantile(np.abs(lateness[k:] - lateness[:-k]), 0.7) for k in (1, _WANDER_SAMPLES)
    )
    return bool(far > max(_WANDER * near, 0.05 * period_s))


def _mean_period(intervals: Floats, samples: Ints, ordinary: Bools, packet_s: float) -> float:
    """Time over count, from one packet's start to another's, so that bunching does not bias it."""
    starts = np.flatnonzero(ordinary & (intervals >= packet_s / 2))
    whole = slice(starts[0], starts[-1])
    counted = samples[whole][ordinary[whole]].sum()
    return float(intervals[whole][ordinary[whole]].sum() / counted) if counted else 0.0


def _lattice_period(intervals: Floats) -> float | None:
    """The spacing of which nearly every interval is a whole multiple: exact stamps, with losses."""
    spacing = float(np.median(intervals))
    if spacing <= 0:
        return None
    slots = np.rint(intervals / spacing)
    if np.mean(np.abs(intervals / spacing - slots) < 0.3) < 0.85 or slots.sum() <= 0:
        return None
    return float(intervals.sum() / slots.sum())


def _prefers_lattice(lattice_s: float, mean_s: float, declared_hz: float | None) -> bool:
    if declared_hz and min(abs(lattice_s * declared_hz - 1), abs(mean_s * declared_hz - 1)) < 0.1:
        return abs(lattice_s * declared_hz - 1) <= abs(mean_s * declared_hz - 1)
    # Losses can only lengthen the mean. A far longer mean is packets, a shorter one a coarse clock.
    return 0.999 * lattice_s <= mean_s < 1.7 * lattice_s
