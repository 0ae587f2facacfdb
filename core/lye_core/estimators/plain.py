"""All four estimators by a k-d tree and NumPy, recomputed at each call."""

import math
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.spatial import cKDTree

from lye_core.arrays import Floats, Ints
from lye_core.estimators.options import Options
from lye_core.estimators.result import EstimationError, LyapunovResult
from lye_core.estimators.samples import ranges, require_variation


def estimate(channels: Floats, o: Options) -> tuple[LyapunovResult, Ints, Floats]:
    n, theiler = channels.shape[1], int(o.theiler)
    if n < o.span + o.horizon + 2 * theiler + 2:
        raise EstimationError(f"{n} samples are too short for these settings; give more")
    require_variation(channels)
    breaks = np.append(np.flatnonzero(np.isnan(channels).any(axis=0)), n)
    reach = breaks[np.searchsorted(breaks, np.arange(n))] - np.arange(n) - o.span
    padded = np.pad(np.nan_to_num(channels), ((0, 0), (0, o.horizon)))
    points = np.hstack([sliding_window_view(c, o.span + 1)[:, :: o.delay] for c in padded])
    usable = np.flatnonzero(reach >= o.least_track)
    if len(usable) < 2 * theiler + 1 + o.neighbours:
        raise EstimationError("too few neighbours; give more unbroken samples")
    table, slopes = np.full((n, o.neighbours), -1), np.full(n, np.nan)
    if o.method == "wolf":
        _wolf(points, reach, usable, o, o.max_scale or math.hypot(*ranges(channels)) / 10, slopes)
        used = int(np.isfinite(slopes).sum())
        if not used:
            raise EstimationError("all distances are zero; check the signal")
        return LyapunovResult(float(np.nanmean(slopes)), np.empty(0), o.fit, used), table, slopes
    tree = cKDTree(points[usable])
    if o.method == "kantz":
        radius = o.radius
        if radius is None:
            last = _nearest(tree, usable, o.min_neighbours, theiler)[:, -1]
            radius = 2 * float(np.median(np.linalg.norm(points[last] - points[usable], axis=1)))
        balls = zip(usable, tree.query_ball_point(tree.data, radius), strict=True)
        groups: Any = [usable[ball][np.abs(usable[ball] - i) > theiler] for i, ball in balls]
    else:
        groups = table[usable] = _nearest(tree, usable, o.neighbours, theiler)
    lags = np.arange(o.horizon)
    weights = np.arange(*o.fit) - np.mean(np.arange(*o.fit))
    weights /= weights @ weights
    total, count, used = np.zeros(o.horizon), np.zeros(o.horizon), 0
    tracks = sliding_window_view(points, o.horizon, axis=0)
    with np.errstate(all="ignore"):
        for i, others in zip(usable, groups, strict=True):
            if len(others) < o.min_neighbours:
                continue
            squares = ((tracks[others] - tracks[i]) ** 2).sum(axis=1)
            squares *= lags < np.minimum(reach[others], reach[i])[:, None]
            terms, scale = (squares, 0.5) if o.method == "kantz" else (np.sqrt(squares), 1)
            if o.average == "log-of-mean":
                terms = (terms.sum(0) / (terms > 0).sum(0))[None]
            logs = scale * np.log(np.where(terms > 0, terms, np.nan))
            total += np.nansum(logs, 0)
            count += (terms > 0).sum(0)
            slopes[i] = logs.mean(0)[o.fit[0] :] @ weights
            used += 1
        curve = total / count
    if np.isnan(curve[o.fit[0] :]).any():
        raise EstimationError("too few neighbours, or all distances are zero; check the signal")
    return LyapunovResult(float(curve[o.fit[0] :] @ weights), curve, o.fit, used), table, slopes


def _nearest(tree: Any, usable: Ints, count: int, theiler: int) -> Ints:
    found = np.empty((len(usable), count), np.int64)
    todo, asked = np.arange(len(usable)), 2 * count + 6
    while len(todo):
        index = usable[tree.query(tree.data[todo], min(asked, len(usable)))[1]]
        allowed = np.abs(index - usable[todo, None]) > theiler
        done = allowed.sum(1) >= count
        first = np.argsort(~allowed[done], axis=1, kind="stable")[:, :count]
        found[todo[done]] = np.take_along_axis(index[done], first, 1)
        todo, asked = todo[~done], asked * 3
    return found


def _wolf(points: Floats, reach: Ints, usable: Ints, o: Options, top: float, out: Floats) -> None:
    i, partner, direction = 0, -1, None
    while i < len(reach):
        if reach[i] <= o.evolve:
            i, partner, direction = i + 1, -1, None
            continue
        if partner < 0:
            away = points[usable] - points[i]
            far = np.sqrt((away**2).sum(1))
            far[(far <= o.min_scale) | (np.abs(usable - i) <= int(o.theiler))] = np.inf
            if direction is not None:
                cosine = np.abs(away @ direction) / far / np.linalg.norm(direction)
                good = (cosine > math.cos(math.radians(o.max_angle_deg))) & (far <= top)
                far = np.where(good, far, np.inf) if good.any() else far
            partner = usable[far.argmin()]
        start = np.linalg.norm(points[partner] - points[i])
        direction = points[partner + o.evolve] - points[i + o.evolve]
        end = np.linalg.norm(direction)
        if start > 0 and end > 0:
            out[i] = math.log(end / start) / o.evolve
        i, partner = i + o.evolve, partner + o.evolve
        if end >= top or end == 0 or reach[partner] <= o.evolve:
            partner, direction = -1, direction if end >= top else None
