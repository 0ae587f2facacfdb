"""Whether a window holds steady, repeating movement, which the exponent takes for granted."""

from collections.abc import Sequence

import numpy as np

from lye_core.arrays import Floats
from lye_core.window.grid import Span

_MOST_CADENCE_DRIFT = 0.10
_ODD_RATIO, _MOST_ODD = 1.5, 0.02
_MOST_MEAN_DRIFT, _STEADY_TREND = 1.0, 0.8
_LEAST_REPEATING = 0.06
_PHASE_BINS = 40


def cadence_drifts(strides: Sequence[Span]) -> bool:
    """Whether the typical stride time differs between fifths of the window, or strides are odd.

    Odd ones may be steps or pairs of strides. Each moves the mean, and so the exponent, by up to
    one stride's share.
    """
    parts = min(5, len(strides) // 5)
    if parts < 2:
        return False
    durations = np.array([stride.duration_s for stride in strides])
    usual = np.sort(durations)[len(durations) // 2]
    odd = np.count_nonzero((durations > _ODD_RATIO * usual) | (_ODD_RATIO * durations < usual))
    if odd > max(1, _MOST_ODD * len(durations)):
        return True
    durations = durations[len(strides) % parts :]
    typical = np.sort(durations.reshape(parts, -1), axis=1)[:, len(durations) // parts // 2]
    return bool(np.ptp(typical) > _MOST_CADENCE_DRIFT * typical.mean())


def mean_drifts(x: Floats, phase: Floats) -> bool:
    """Whether the strides' means move far and steadily. Stumbles move them too, but to and fro."""
    stride, level = (phase - np.floor(phase[0])).astype(np.int64), x - x[0]
    counts, sums = np.bincount(stride), np.bincount(stride, level)
    whole = counts > counts.max() / 2
    means = sums[whole] / counts[whole]
    moved = (means[-3:].sum() - means[:3].sum()) / 3
    within_strides = (level @ level - (sums**2 / np.maximum(counts, 1)).sum()) / len(x)
    if len(means) < 6 or moved**2 <= _MOST_MEAN_DRIFT**2 * abs(within_strides):
        return False
    return bool(abs(np.corrcoef(np.arange(len(means)), means)[0, 1]) > _STEADY_TREND)


def repeats_each_stride(x: Floats, phase: Floats) -> bool:
    """Whether the mean stride explains a fair share of `x`. Of noise it explains next to none."""
    bins = (phase * _PHASE_BINS).astype(np.int64) % _PHASE_BINS
    level = x - x.mean()
    sums, counts = np.bincount(bins, level), np.maximum(np.bincount(bins), 1)
    by_chance = min(0.6, 3 * _PHASE_BINS / len(x))
    return bool((sums**2 / counts).sum() > max(_LEAST_REPEATING, by_chance) * (level @ level))
