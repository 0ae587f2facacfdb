"""Stance, swing, step and stride measures from heel and toe markers.

Everything is measured against the ground, whose velocity is that of the foot standing on it, so a
treadmill and a walkway are the same case and the lab's axes do not matter. Events follow the
velocity rule of Zeni, Richards and Higginson, with thresholds nearer to the ground's speed: their
turning point marks heel strikes about 30 ms early.
"""

from dataclasses import dataclass

import numpy as np

from lye_core.arrays import Floats

# A marker's forward speed over the ground, as a share of the walking speed, at each event.
HEEL_STRIKE_SPEED = 0.5
TOE_OFF_SPEED = 0.8
SWING_SPEED = 1.3
SLOWEST_WALK_M_S = 0.05
LONGEST_BRIDGE_S = 0.125
SMOOTHING_S = 0.02


@dataclass(frozen=True)
class MarkerPath:
    """One marker: `times` (n,), and `position` and `velocity` (n, 3), NaN where missing."""

    times: Floats
    position: Floats
    velocity: Floats


@dataclass(frozen=True)
class Ground:
    """The unit vector of travel, the ground's speed against it, and the walker's speed on it."""

    forward: Floats
    belt_m_s: float
    walking_m_s: float

    def place(self, path: MarkerPath, time: float) -> Floats:
        """The spot on the ground, moving with it, where the marker was at `time`."""
        position = [np.interp(time, path.times, axis) for axis in path.position.T]
        return np.asarray(position + self.belt_m_s * time * self.forward)

    def swings(self, path: MarkerPath, share: float) -> tuple[Floats, Floats]:
        """When the marker's speed rose above this share of walking speed, and when it fell."""
        excess = (path.velocity @ self.forward + self.belt_m_s) / self.walking_m_s - share
        edges = np.flatnonzero(np.diff(excess > 0, prepend=False, append=False)).reshape(-1, 2)
        swings = [(a, b) for a, b in edges.tolist() if excess[a:b].max() > SWING_SPEED - share]
        rows = np.array(swings, dtype=np.int64).reshape(-1, 2)
        # An edge at either end of the samples, or beside a hole, comes out as NaN.
        excess, times = (np.r_[np.nan, series, np.nan] for series in (excess, path.times))
        part = excess[rows] / (excess[rows] - excess[rows + 1])
        rises, falls = (times[rows] + part * (times[rows + 1] - times[rows])).T
        return rises[np.isfinite(rises)], falls[np.isfinite(falls)]


def gait_parameters(
    times: Floats,
    *,
    left_heel: Floats,
    left_toe: Floats,
    right_heel: Floats,
    right_toe: Floats,
    start_s: float,
    end_s: float,
) -> dict[str, float]:
    """Measure the latest complete cycle of each foot; leave out what cannot be measured.

    `times` (n,) covers about three strides, of which the last ran from `start_s` to `end_s`.
    Markers are (n, 3), in metres, NaN where missing. The keys are `stance_time_SIDE_s`,
    `swing_time_SIDE_s` and `step_length_SIDE_m` for SIDE left and right, `step_width_m`
    (between the heels), `stride_length_m` and `speed_m_s`.
    """
    stride_s = end_s - start_s
    if len(times) < 10 or not stride_s > 0:
        return {}
    times = times - start_s
    heels = {"left": _path(times, left_heel), "right": _path(times, right_heel)}
    toes = {"left": _path(times, left_toe), "right": _path(times, right_toe)}
    ground = _find_ground([(heels[side], toes[side]) for side in heels], stride_s)
    if ground is None:
        return {}
    strikes = {side: ground.swings(heel, HEEL_STRIKE_SPEED)[1] for side, heel in heels.items()}
    found, strides = {}, []
    for side, other in (("left", "right"), ("right", "left")):
        if len(strikes[side]) < 2:
            continue
        first, last = strikes[side][-2:]
        if last < -0.25 * stride_s or not 0.6 < (last - first) / stride_s < 1.5:
            continue
        before, after = (ground.place(heels[side], time) for time in (first, last))
        length, width = float(np.linalg.norm(after - before)), np.nan
        if (off := _only(ground.swings(toes[side], TOE_OFF_SPEED)[0], first, last)) is not None:
            found[f"stance_time_{side}_s"] = off - first
            found[f"swing_time_{side}_s"] = last - off
        if (between := _only(strikes[other], first, last)) is not None:
            opposite, line = ground.place(heels[other], between), (after - before) / length
            found[f"step_length_{side}_m"] = (after - opposite) @ line
            width = float((after - opposite) @ _sideways(heels[side], heels[other], line))
        strides.append((length, length / (last - first), width))
    for column, name in enumerate(("stride_length_m", "speed_m_s", "step_width_m")):
        if known := [stride[column] for stride in strides if np.isfinite(stride[column])]:
            found[name] = sum(known) / len(known)
    return {name: float(value) for name, value in found.items() if np.isfinite(value)}


def _only(events: Floats, first: float, last: float) -> float | None:
    inside = events[(events > first) & (events < last)]
    return float(inside[0]) if len(inside) == 1 else None


def _path(times: Floats, position: Floats) -> MarkerPath:
    known = np.isfinite(position.sum(axis=1))
    if not known.all():
        seen = np.r_[-np.inf, times[known], np.inf]
        bridged = ~known & (np.diff(seen)[np.cumsum(known)] < LONGEST_BRIDGE_S)
        position = np.where(known[:, None], position, np.nan)
        for axis in position.T if bridged.any() else ():
            axis[bridged] = np.interp(times[bridged], times[known], axis[known])
    step_s = (times[-1] - times[0]) / (len(times) - 1)
    reach = max(1, round(SMOOTHING_S / step_s))
    velocity = np.full(position.shape, np.nan)
    elapsed = times[2 * reach :] - times[: -2 * reach]
    velocity[reach:-reach] = (position[2 * reach :] - position[: -2 * reach]) / elapsed[:, None]
    return MarkerPath(times, position, velocity)


def _find_ground(feet: list[tuple[MarkerPath, MarkerPath]], stride_s: float) -> Ground | None:
    """Read the ground from the last two strides of the (heel, toe) pairs that were seen."""
    times = feet[0][0].times
    recent = (times > -stride_s) & (times <= stride_s)
    velocity = np.concatenate([toe.velocity[recent] for _, toe in feet])
    pointing = np.concatenate([(toe.position - heel.position)[recent] for heel, toe in feet])
    known = np.isfinite((velocity + pointing).sum(axis=1))
    if known.sum() < max(10, len(known) / 4):
        return None
    velocity, pointing = velocity[known], pointing[known].mean(axis=0)
    mean = velocity.mean(axis=0)
    axis = np.linalg.eigh((velocity - mean).T @ (velocity - mean))[1][:, -1]
    ahead = velocity @ axis * np.sign(axis @ pointing)
    # Even in running a toe rests for a quarter of the stride, and it is never slower than then.
    resting, fastest = np.percentile(ahead, [12, 95])
    stance = abs(ahead - resting) <= 0.05 * (fastest - resting)
    if stance.mean() < 0.18:
        return None
    ground = np.median(velocity[stance], axis=0)
    walking = float(np.linalg.norm(mean - ground))
    if walking < SLOWEST_WALK_M_S:
        return None
    forward = (mean - ground) / walking
    return Ground(forward, -float(ground @ forward), walking)


def _sideways(heel: MarkerPath, other: MarkerPath, forward: Floats) -> Floats:
    """The unit vector across `forward` towards the side of `heel`."""
    apart = np.nansum(heel.position - other.position, axis=0)
    apart -= (apart @ forward) * forward
    return np.asarray(apart / (np.linalg.norm(apart) or np.nan))
