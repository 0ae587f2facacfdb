"""Whether a window holds steady, repeating movement, which the exponent takes for granted."""

import math
from collections.abc import Sequence

import numpy as np

from lye_core.arrays import Floats
from lye_core.compiled import kernel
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
    first = math.floor(phase[0])
    counts, sums, explained, total = _binned(x, phase, first, 1, int(phase[-1] - first) + 1)
    whole = counts > counts.max() / 2
    means = sums[whole] / counts[whole]
    moved = (sum(means[-3:].tolist()) - sum(means[:3].tolist())) / 3
    if len(means) < 6 or moved**2 <= _MOST_MEAN_DRIFT**2 * abs(total - explained) / len(x):
        return False
    return bool(abs(np.corrcoef(np.arange(len(means)), means)[0, 1]) > _STEADY_TREND)


def repeats_each_stride(x: Floats, phase: Floats) -> bool:
    """Whether the mean stride explains a fair share of `x`. Of noise it explains next to none."""
    _, _, explained, total = _binned(x, phase, 0, _PHASE_BINS, _PHASE_BINS)
    by_chance = min(0.6, 3 * _PHASE_BINS / len(x))
    return bool(explained > max(_LEAST_REPEATING, by_chance) * total)


@kernel
def _binned(
    x: Floats, phase: Floats, first: int, per_stride: int, bins: int
) -> tuple[Floats, Floats, float, float]:
    """Each bin's count and sum about the mean; the squares that the bins explain, and all."""
    counts, sums = np.zeros(bins), np.zeros(bins)
    mean = explained = total = 0.0
    for value in x:
        mean += value
    mean /= len(x)
    for n in range(len(x)):
        place = int((phase[n] - first) * per_stride) % bins
        counts[place] += 1
        sums[place] += x[n] - mean
        total += (x[n] - mean) * (x[n] - mean)
    for place in range(bins):
        explained += sums[place] * sums[place] / max(counts[place], 1.0)
    return counts, sums, explained, total


def warm_up() -> None:
    repeats_each_stride(np.zeros(2), np.zeros(2))
