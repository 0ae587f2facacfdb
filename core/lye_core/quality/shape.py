"""The shape of each stride as a few harmonics, and what only that can show.

A sensor turned about the vertical keeps its means, and steps last as evenly as strides do.
"""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from lye_core.arrays import Floats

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


class Orientation:
    """Watches one triad for a turn: the same strides as before, in other directions."""

    def __init__(self) -> None:
        self._first: list[Shape] = []
        self._latest: deque[Shape] = deque(maxlen=_FEWEST_KNOWN + _RECENT_STRIDES)

    def turned(self, shape: Shape) -> bool:
        """Take the next stride's `harmonics` (7, 3). True once for each turn."""
        if not np.isfinite(shape).all():
            return False
        self._latest.append(shape)
        if len(self._latest) < _FEWEST_KNOWN + _RECENT_STRIDES:
            return False
        if len(self._first) < _MOST_KNOWN:
            self._first.append(self._latest[0])
        latest = np.array(self._latest)
        recent = latest[_FEWEST_KNOWN:].mean(axis=0)
        # The first strides show a slow turn, and the latest a sudden one in a gait that changed.
        for known in (latest[:_FEWEST_KNOWN], np.array(self._first)):
            if len(known) >= _FEWEST_KNOWN:
                angle_deg, unexplained = rotation(known.mean(axis=0), recent)
                if angle_deg > _TURN_DEG and unexplained < _MOST_UNEXPLAINED:
                    self._first.clear()
                    self._latest.clear()
                    return True
        return False


def rotation(before: Shape, after: Shape) -> tuple[float, float]:
    """The angle in degrees that best turns one mean stride into another, wherever each begins.

    Also the share of their difference that this leaves unexplained.
    """
    sizes = np.linalg.norm(before[1:]) * np.linalg.norm(after[1:])
    if not sizes > 0:
        return 0.0, 1.0
    products = (before[1:, :, None].conj() * after[1:, None, :]).reshape(-1, 9) / sizes
    shared = (_SHIFTS[:, 1:] @ products).real.reshape(-1, 3, 3)
    # Half a stride on, the trunk moves as its own mirror image, so both places must be tried.
    likeliest = int(np.square(shared).sum(axis=(1, 2)).argmax())
    left, strengths, right = np.linalg.svd(shared[[likeliest, likeliest - len(shared) // 2]])
    mirrored = np.linalg.det(left @ right)
    strengths[:, 2] *= mirrored
    left[:, :, 2] *= mirrored[:, None]
    best = int(strengths.sum(axis=1).argmax())
    cosine = (np.trace(left[best] @ right[best]) - 1) / 2
    unturned = np.trace(shared, axis1=1, axis2=2).max()
    unexplained = (1 - strengths[best].sum()) / max(1 - unturned, 1e-12)
    return float(np.degrees(np.arccos(np.clip(cosine, -1, 1)))), float(unexplained)


def may_be_no_strides(shapes: Shape, cycle_s: float, *, sees_sway: bool) -> bool:
    """Whether these cycles of the stride sensor may be steps, or pairs of strides.

    A sensor that `sees_sway`, on a leg or with three axes, tells left from right. Of one axis on
    the trunk, the cycle must show the two steps itself, or be too long for one.
    """
    every = shapes[np.isfinite(shapes).all(axis=(1, 2))]
    if len(every) < _FEWEST_CYCLES:
        return False
    after_one, after_two = (
        np.median(np.square(abs(every[lag:] - every[:-lag])).sum(axis=1), axis=0) for lag in (1, 2)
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
