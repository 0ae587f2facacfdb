"""Forward, sideways and up, found from a few strides of one sensor or marker.

Each function takes `points` (n, 3) without NaN, their `phase` (n,) counted in strides, and the
axes that the user named, as column numbers.
"""

from typing import NamedTuple

import numpy as np

from lye_core.arrays import Floats

# Two directions are told apart when one has this many times the evidence of the other.
_CLEAR = 1.5
# Gravity, over the spread of the movement. Far more is an offset, such as that of unsigned counts.
_LEAST_GRAVITY, _MOST_GRAVITY = 0.3, 30.0
# The vertical power once a stride, over that at every step. A limping trunk reaches 0.3.
_LEG_BOUNCE = 0.5


class BodyAxes(NamedTuple):
    """`directions` (3, 3) holds the unit vectors forward, sideways and up, one to a row."""

    directions: Floats
    up_sure: bool
    forward_sure: bool


def is_offset(mean: Floats) -> bool:
    """Whether an accelerometer's mean is the mid-scale of unsigned counts, which hides gravity."""
    milli_g = 950 < np.linalg.norm(mean) < 1050
    return bool(len(mean) >= 3 and mean.min() > max(100, 0.6 * mean.max()) and not milli_g)


def accelerometer_axes(
    points: Floats, phase: Floats, *, on_leg: bool, up: int | None, forward: int | None
) -> BodyAxes:
    """Up is along gravity. A trunk sways sideways once a stride but surges forward at every step;
    a leg swings most in the forward direction.
    """
    odd, even = _harmonic_power(points, phase)
    mean = points.mean(axis=0)
    spread = np.sqrt(points.var(axis=0).sum())
    has_gravity = bool(_LEAST_GRAVITY * spread < np.linalg.norm(mean) < _MOST_GRAVITY * spread)
    has_gravity &= not is_offset(mean)
    if up is not None:
        vertical = np.eye(3)[up]
    elif has_gravity:
        vertical = mean / np.linalg.norm(mean)
    else:
        vertical = np.linalg.eigh(even)[1][:, -1]
    plane = np.linalg.svd(vertical[None])[2][1:]
    up_sure = has_gravity or up is not None
    if forward is not None and np.linalg.norm(plane[:, forward]) > 0.1:
        ahead, sure = plane[:, forward] / np.linalg.norm(plane[:, forward]), True
    else:
        level = plane @ odd @ plane.T, plane @ even @ plane.T
        ahead, sure = _forward_in_plane(*level, on_leg)
        # A sensor that bounces once a stride is on a leg, as in a pocket, whatever its labels say.
        if not sure and vertical @ odd @ vertical > _LEG_BOUNCE * (vertical @ even @ vertical):
            ahead, sure = _forward_in_plane(*level, on_leg=True)
    ahead = ahead @ plane
    directions = np.array([ahead, np.cross(vertical, ahead), vertical])
    return BodyAxes(directions, up_sure, sure and up_sure)


def _forward_in_plane(odd: Floats, even: Floats, on_leg: bool) -> tuple[Floats, bool]:
    strengths, directions = np.linalg.eigh(odd + even if on_leg else even - odd)
    side, ahead = directions.T
    if on_leg:
        return ahead, bool(strengths[1] > _CLEAR * strengths[0])
    per_step_ahead = (ahead @ even @ ahead) * (side @ odd @ side)
    per_step_aside = (side @ even @ side) * (ahead @ odd @ ahead)
    return ahead, bool(per_step_ahead > _CLEAR**2 * per_step_aside)


def marker_axes(
    points: Floats, phase: Floats, *, on_leg: bool, up: int | None, forward: int | None
) -> BodyAxes:
    """The laboratory's own axes, in body order, from a marker's positions.

    A walker wanders over the belt but stays at one height. The trunk sways sideways once a
    stride, and a leg travels furthest forward.
    """
    stride = np.floor(phase - phase[0]).astype(np.int64)
    counts = np.bincount(stride)
    whole = counts > counts.max() / 2
    means = np.array([np.bincount(stride, axis)[whole] / counts[whole] for axis in points.T])
    wander = means.std(axis=1)
    free = [axis for axis in range(3) if axis not in (up, forward)]
    up_sure = True
    if up is None:
        up, runner_up = sorted(free, key=lambda axis: wander[axis])[:2]
        up_sure = bool(wander[runner_up] > _CLEAR * wander[up])
    forward_sure = True
    if forward is None:
        odd, even = (np.diag(power) for power in _harmonic_power(points, phase))
        ahead = odd + even if on_leg else even / (odd + np.finfo(float).tiny)
        side, forward = sorted(set(range(3)) - {up}, key=lambda axis: ahead[axis])
        forward_sure = up_sure and bool(ahead[forward] > _CLEAR**2 * ahead[side])
    return BodyAxes(np.eye(3)[[forward, 3 - forward - up, up]], up_sure, forward_sure)


def _harmonic_power(points: Floats, phase: Floats) -> tuple[Floats, Floats]:
    """Covariances (3, 3) of the part that repeats once a stride, and of that at every step."""
    trend = np.polynomial.polynomial.polyfit(phase - phase[0], points, 1)
    level = points - trend[0] - np.outer(phase - phase[0], trend[1])
    amplitudes = np.exp(-2j * np.pi * np.outer(np.arange(1, 7), phase)) @ level / len(points)
    odd, even = amplitudes[0::2], amplitudes[1::2]
    return (odd.conj().T @ odd).real, (even.conj().T @ even).real


def sideways_axis(markers: Floats) -> int:
    """The laboratory axis along which the segments between `markers` (n, 3, 3) extend least."""
    return int(np.argmin(np.square(np.diff(markers, axis=1)).sum(axis=(0, 1))))


def sagittal_angle_deg(markers: Floats, sideways: int) -> Floats:
    """The bend at the middle one of `markers` (n, 3, 3), seen from the side; 0 is straight."""
    segments = np.delete(np.diff(markers, axis=1), sideways, axis=2) @ np.array([1, 1j])
    return np.asarray(np.angle(segments[:, 1] * segments[:, 0].conj(), deg=True))
