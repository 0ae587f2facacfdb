"""Whether a window holds steady, repeating movement, which the exponent takes for granted."""

import math
from collections.abc import Sequence

import numpy as np

from lye_core.arrays import Floats
from lye_core.compiled import kernel
from lye_core.window.grid import Span

# For the most even walker and for the most uneven; between them, so many times the unevenness.
_MOST_CADENCE_DRIFT, _UNEVEN_PACE = (0.10, 0.30), 5.0
_ODD_RATIOS, _UNEVEN_STRIDE = (1.5, 1.9), 6.0
_MOST_ODD = 0.02
_MOST_MEAN_DRIFT, _STEADY_TREND = 1.0, 0.8
_LEAST_REPEATING = 0.06
_PHASE_BINS = 40


def cadence_drifts(strides: Sequence[Span]) -> bool:
    """Whether the typical stride time differs between fifths of the window, or strides are odd.

    Both are held against the walker's own unevenness. Odd strides may be steps or pairs. Each moves
    the mean, and so the exponent, by up to one stride's share.
    """
    parts = min(5, len(strides) // 5)
    if parts < 2:
        return False
    # So few numbers are quicker in lists than in arrays.
    logs, size = [math.log(stride.duration_s) for stride in strides], len(strides) // parts
    fifths = [sorted(logs[at : at + size]) for at in range(len(logs) % parts, len(logs), size)]
    typical = [fifth[size // 2] for fifth in fifths]
    # The upper quartile of the distances from the pace of the moment, as a normal SD.
    distances = sorted([abs(one - fifth[size // 2]) for fifth in fifths for one in fifth])
    unevenness = distances[3 * len(distances) // 4] / 1.15
    odd_from = _within(_UNEVEN_STRIDE * unevenness, *map(math.log, _ODD_RATIOS))
    middle = sorted(logs)[len(logs) // 2]
    if sum([abs(one - middle) > odd_from for one in logs]) > max(1, _MOST_ODD * len(logs)):
        return True
    return max(typical) - min(typical) > _within(_UNEVEN_PACE * unevenness, *_MOST_CADENCE_DRIFT)


def _within(value: float, least: float, most: float) -> float:
    return min(max(value, least), most)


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
