"""The shape of each stride as a few harmonics, and what only that can show.

A sensor turned about the vertical keeps its means, and steps last as evenly as strides do.
"""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from lye_core.arrays import Floats, median

Shape = NDArray[np.complex128]

_ORDERS = np.arange(7)
_SHIFTS = np.exp(2j * np.pi * np.outer(np.arange(96) / 96, _ORDERS))
_RECENT_STRIDES, _FEWEST_KNOWN, _MOST_KNOWN = 5, 8, 50
# Real walks seem to turn as far, but that explains little of how they change.
_TURN_DEG, _MOST_UNEXPLAINED = 18.0, 0.5
# Left and right steps differ so many times more than every second step does.
_ALTERNATION, _FEWEST_CYCLES = 3.0, 20
# Shares of the power in the odd harmonics, by which the halves of a cycle differ.
_ALIKE_HALVES, _UNLIKE_HALVES = 0.03, 0.3
_LONGEST_STEP_S, _SHORTEST_PAIR_S = 0.9, 1.4


def harmonics(values: Floats) -> Shape:
    """Shape (7, channels): one stride's mean and first harmonics. NaN if much is missing."""
    if len(values) < 2 * len(_ORDERS):
        return np.full((len(_ORDERS), values.shape[1]), np.nan, np.complex128)
    known = np.isfinite(values)
    counts = np.where(known.mean(axis=0) < 0.7, np.nan, known.sum(axis=0))
    mean = np.where(known, values, 0).sum(axis=0) / counts
    shape = np.fft.rfft(np.where(known, values - mean, 0), axis=0)[: len(_ORDERS)] / len(values)
    shape[0], shape[:, np.isnan(mean)] = mean, np.nan
    return np.asarray(shape, np.complex128)


def shared_spread(one: Shape, other: Shape) -> Floats:
    """For each channel, the spread of the part that two strides have in common."""
    return np.asarray(np.sqrt(np.maximum(2 * (one[1:] * other[1:].conj()).real.sum(axis=0), 0)))


class Orientations:
    """Watches triads for a turn: the same strides as before, in other directions."""

    def __init__(self, triads: int) -> None:
        # Running sums, from the first stride on.
        self._first: list[list[Shape]] = [[] for _ in range(triads)]
        self._latest = [deque[Shape](maxlen=_FEWEST_KNOWN + _RECENT_STRIDES) for _ in range(triads)]

    def turned(self, shapes: Shape) -> set[int]:
        """Take the next stride's `harmonics` (triads, 7, 3). Names a triad once for each turn."""
        whole = np.flatnonzero(np.isfinite(shapes).all(axis=(1, 2))).tolist()
        pairs = [(triad, *pair) for triad in whole for pair in self._compared(triad, shapes[triad])]
        if not pairs:
            return set()
        triads, before, after = map(np.array, zip(*pairs, strict=True))
        angle_deg, unexplained = rotations(before, after)
        turned = set(triads[(angle_deg > _TURN_DEG) & (unexplained < _MOST_UNEXPLAINED)].tolist())
        for triad in turned:
            self._first[triad].clear()
            self._latest[triad].clear()
        return turned

    def _compared(self, triad: int, shape: Shape) -> list[tuple[Shape, Shape]]:
        """Sums of earlier strides, each with the sum of the recent ones."""
        first, latest = self._first[triad], self._latest[triad]
        latest.append(shape)
        if len(latest) < _FEWEST_KNOWN + _RECENT_STRIDES:
            return []
        if len(first) < _MOST_KNOWN:
            first.append(latest[0] + first[-1] if first else latest[0])
        known, recent = np.add.reduceat(np.array(latest), [0, _FEWEST_KNOWN])
        # The first strides show a slow turn, and the latest a sudden one in a gait that changed.
        return [(known, recent), (first[-1], recent)][: 1 + (len(first) >= _FEWEST_KNOWN)]


def rotations(before: Shape, after: Shape) -> tuple[Floats, Floats]:
    """The angles in degrees that best turn strides (n, 7, 3) into others, wherever each begins.

    Also the share of each difference that this leaves unexplained.
    """
    each = np.arange(len(before))
    sizes = np.prod([np.linalg.norm(one[:, 1:], axis=(1, 2)) for one in (before, after)], axis=0)
    products = (before[:, 1:, :, None].conj() * after[:, 1:, None, :]).reshape(len(each), -1, 9)
    # Strides that do not move share nothing, and so no turn explains them.
    shared = (_SHIFTS[:, 1:] @ products).real / np.where(sizes > 0, sizes, 1)[:, None, None]
    # Half a stride on, the trunk moves as its own mirror image, so both places must be tried.
    places = np.square(shared).sum(axis=2).argmax(axis=1)[:, None] - [0, len(_SHIFTS) // 2]
    left, strengths, right = np.linalg.svd(shared[each[:, None], places].reshape(-1, 2, 3, 3))
    mirrored = np.linalg.det(left @ right)
    strengths[..., 2] *= mirrored
    left[..., 2] *= mirrored[..., None]
    best = each, strengths.sum(axis=2).argmax(axis=1)
    cosine = (np.trace(left[best] @ right[best], axis1=1, axis2=2) - 1) / 2
    unturned = shared[..., ::4].sum(axis=2).max(axis=1)
    unexplained = (1 - strengths[best].sum(axis=1)) / np.maximum(1 - unturned, 1e-12)
    return np.degrees(np.arccos(np.clip(cosine, -1, 1))), unexplained


def may_be_no_strides(shapes: Shape, cycle_s: float, *, sees_sway: bool) -> bool:
    """Whether these cycles of the stride sensor may be steps, or pairs of strides.

    A sensor that `sees_sway`, on a leg or with three axes, tells left from right. Of one axis on
    the trunk, the cycle must show the two steps itself, or be too long for one.
    """
    every = shapes[np.isfinite(shapes).all(axis=(1, 2))]
    if len(every) < _FEWEST_CYCLES:
        return False
    after_one, after_two = (
        median(np.square(abs(every[lag:] - every[:-lag])).sum(axis=1)) for lag in (1, 2)
    )
    if (after_one > _ALTERNATION * after_two).any():
        return True
    power = np.square(abs(every.mean(axis=0)))
    odd = power[1::2].sum(axis=0) / np.maximum(power[1:].sum(axis=0), np.finfo(float).tiny)
    if sees_sway:
        return bool((odd < _ALIKE_HALVES).all())
    if cycle_s < _LONGEST_STEP_S:
        return bool((odd > _UNLIKE_HALVES).all())
    four_steps = (odd < _UNLIKE_HALVES) & (power[2] < power[4::2].max(axis=0))
    return bool(cycle_s > _SHORTEST_PAIR_S and four_steps.all())
