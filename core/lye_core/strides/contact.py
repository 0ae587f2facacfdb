"""Heel strikes, for the signals that show them: vertical force and a foot marker."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from lye_core.arrays import Floats
from lye_core.strides.frames import LARGEST_VALUE
from lye_core.strides.rhythm import Site
from lye_core.window.ring import Ring

CONTACT_LOAD = 0.05
# Feet give about 0.07 and trunks over 0.7. One axis shows less, so it must show it more clearly.
STANCE_UNEVENNESS = 0.22
LANDED = 0.15
POSITION_SMOOTHING = 0.02


class HeelStrikes:
    """Finds heel strikes in the unfiltered samples. All places are in samples."""

    def __init__(self, samples: Ring, *, quantities: Sequence[str], site: Site) -> None:
        self._samples = samples
        force = [column for column, name in enumerate(quantities) if name == "force"]
        marker = [column for column, name in enumerate(quantities) if name == "position"]
        self._columns = (force or (marker if site != "trunk" else []))[:3]
        self._find: Callable[[Floats, float], list[float]] = _loadings if force else _reaches

    def nearest(self, place: float, *, period: float, within: float) -> float | None:
        """The heel strike nearest to `place`, if there is one `within` that many periods."""
        if not self._columns:
            return None
        first = max(0, int(self._samples.count - 1.6 * period))
        samples = self._samples.since(first)[:, self._columns]
        known = (abs(samples) < LARGEST_VALUE).all(axis=1)
        if known.mean() < 0.7:
            return None
        if not known.all():
            rows = np.arange(len(samples))
            samples = np.column_stack([np.interp(rows, rows[known], x[known]) for x in samples.T])
        strikes = [first + strike for strike in self._find(samples, period)]
        near = [strike for strike in strikes if abs(strike - place) <= within * period]
        return min(near, key=lambda strike: abs(strike - place), default=None)


def _loadings(forces: Floats, period: float) -> list[float]:
    """Where the force leaves its unloaded level on the way to full load."""
    force = forces[:, np.ptp(forces, axis=0).argmax()]
    low, high = np.percentile(force, [10, 90])
    if high <= low:
        return []
    load = (force - low) / (high - low)
    # Plates report load with either sign; the unloaded level is the flat one.
    if np.mean(abs(load - 1) < CONTACT_LOAD / 2) > np.mean(abs(load) < CONTACT_LOAD / 2):
        load = 1 - load
    unloaded = np.flatnonzero(load < CONTACT_LOAD)
    stances = zip(unloaded, [*unloaded[1:], len(load)], strict=True)
    return [
        float(row + (CONTACT_LOAD - load[row]) / (load[row + 1] - load[row]))
        for row, lifted in stances
        if lifted - row > 0.1 * period and load[row:lifted].max() > 0.4
    ]


def _reaches(positions: Floats, period: float) -> list[float]:
    """Where a foot is furthest ahead of its mean progress (Zeni, Richards and Higginson 2008)."""
    half, stride = max(1, round(POSITION_SMOOTHING * period)), round(period)
    if len(positions) < stride + 4 * half + 2:
        return []
    velocity = positions[2 * half :] - positions[: -2 * half]
    velocity -= velocity[-stride:].mean(axis=0)
    axis = np.linalg.eigh(velocity.T @ velocity)[1][:, -1]
    forward = velocity @ axis
    # A foot in stance moves with the ground, so more evenly than in swing.
    change = np.linalg.norm(velocity[2 * half :] - velocity[: -2 * half], axis=1)
    ahead = forward[half:-half] > 0
    if ahead.all() or not ahead.any():
        return []
    swing, stance = np.percentile(change[ahead], 35), np.percentile(change[~ahead], 35)
    if swing < stance:
        swing, stance, forward = stance, swing, -forward
    if stance > STANCE_UNEVENNESS * swing * math.sqrt(positions.shape[1]):
        return []
    reach = np.cumsum(forward)
    # Their rule, the very turning point, comes before contact: wait for part of the stance speed.
    forward = forward - LANDED * np.median(forward[forward < 0])
    rows = np.flatnonzero((forward[:-1] > 0) & (forward[1:] <= 0))
    rows = rows[reach[rows] > (reach.min() + reach.max()) / 2]
    return list((half + rows + forward[rows] / (forward[rows] - forward[rows + 1])).tolist())
