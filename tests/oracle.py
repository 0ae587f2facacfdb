"""The estimators, written the slow and obvious way. Imports nothing from the product.

Every call starts from the series alone and compares all pairs of points.
"""

import math
from typing import NamedTuple

import numpy as np


class NoExponent(Exception):
    """The definition gives no number for this series."""


class Answer(NamedTuple):
    exponent: float
    curve: np.ndarray
    references: int
    neighbours: dict  # reference -> its neighbours
    slopes: np.ndarray  # each reference's own slope, at its first sample; else NaN


def embed(x, dimension, delay):
    """Delay vectors, channel after channel, and how many unbroken vectors start at each."""
    x = np.asarray(x, float).reshape(len(x), -1)
    span = (dimension - 1) * delay
    count = len(x) - span
    if count < 1:
        raise NoExponent("too short")
    columns = [channel[d * delay :][:count] for channel in x.T for d in range(dimension)]
    reach = np.zeros(count + 1, int)
    for i in reversed(range(count)):
        reach[i] = 0 if np.isnan(x[i : i + span + 1]).any() else reach[i + 1] + 1
    return np.stack(columns, axis=1), reach[:-1]


def squared(a, b):
    """Squared distances, added coordinate by coordinate: the order decides near ties."""
    return sum(((a - b) ** 2).T).T


def ranked(points, usable, i, theiler):
    """The candidates for point i, nearest first and earlier first, with squared distances."""
    others = usable[np.abs(usable - i) > theiler]
    squares = squared(points, points[i])[others]
    order = np.argsort(squares, kind="stable")
    return others[order], squares[order]


def slope(curve, fit):
    lags = np.arange(*fit) - (fit[0] + fit[1] - 1) / 2
    return float(lags @ curve[fit[0] :] / (lags @ lags))


def mean_of_present(values):
    """Column means without the NaNs; NaN for a column of nothing else."""
    present = ~np.isnan(values)
    count = present.sum(axis=0)
    return values.sum(axis=0, where=present) / np.where(count, count, np.nan)


def tracks(points, reach, i, others, horizon):
    """Distances (pair, lag); NaN where a pair has ended or its distance is zero."""
    lags = np.arange(horizon)
    theirs = points.take(others[:, None] + lags, axis=0, mode="clip")
    distances = np.sqrt(squared(theirs, points.take(i + lags, axis=0, mode="clip")))
    alive = lags < np.minimum(reach[others], reach[i])[:, None]
    return np.where(alive & (distances > 0), distances, np.nan)


def default_radius(points, usable, theiler, least):
    squares = [ranked(points, usable, i, theiler)[1] for i in usable]
    if not squares or min(map(len, squares)) < least:
        raise NoExponent("too few neighbours")
    distances = [math.sqrt(row[least - 1]) for row in squares if row[least - 1] > 0]
    if not distances:
        raise NoExponent("all distances are zero")
    return 2 * np.median(distances)


def divergence(
    x,
    *,
    method="mehdizadeh",
    dimension=5,
    delay=10,
    neighbours=15,
    theiler=80,
    fit=(0, 50),
    edge="complete",
    average="log-of-mean",
    radius=None,
    min_neighbours=1,
):
    """Rosenstein's, Mehdizadeh's or Kantz's estimate."""
    points, reach = embed(x, dimension, delay)
    usable = np.flatnonzero(reach >= (fit[1] if edge == "complete" else 1))
    wanted = 1 if method == "rosenstein" else neighbours
    if method == "kantz" and radius is None:
        radius = default_radius(points, usable, theiler, min_neighbours)
    chosen, logs, slopes = {}, [], np.full(len(x), np.nan)
    for i in usable:
        others, squares = ranked(points, usable, i, theiler)
        if method == "kantz":
            others = others[squares <= radius * radius]
            if len(others) < min_neighbours:
                continue
        elif len(others) < wanted:
            raise NoExponent("too few neighbours")
        else:
            others = others[:wanted]
        distances = tracks(points, reach, i, others, fit[1])
        if method == "kantz":
            own = np.log(np.sqrt(mean_of_present(distances**2)))[None]
        elif average == "log-of-mean":
            own = np.log(mean_of_present(distances))[None]
        else:
            own = np.log(distances)
        chosen[int(i)] = others.tolist()
        logs.append(own)
        slopes[i] = slope(own.mean(axis=0), fit)
    if not logs:
        raise NoExponent("no references")
    curve = mean_of_present(np.concatenate(logs))
    if np.isnan(curve[fit[0] :]).any():
        raise NoExponent("a fitted lag has no distance")
    return Answer(slope(curve, fit), curve, len(chosen), chosen, slopes)


def wolf(
    x,
    *,
    dimension=5,
    delay=10,
    theiler=10,
    evolve=10,
    max_scale=None,
    min_scale=0.0,
    max_angle_deg=30.0,
):
    """Wolf's estimate."""
    points, reach = embed(x, dimension, delay)
    usable = np.flatnonzero(reach > evolve)
    if not len(usable):
        raise NoExponent("too short")
    if max_scale is None:
        whole = np.asarray(x, float).reshape(len(x), -1)
        max_scale = np.linalg.norm(np.ptp(whole[~np.isnan(whole).any(axis=1)], axis=0)) / 10
    limit, cosine = max_scale * max_scale, math.cos(math.radians(max_angle_deg))

    def replacement(i, direction):
        others, squares = ranked(points, usable, i, theiler)
        apart = squares > min_scale * min_scale
        others, squares = others[apart], squares[apart]
        if direction is not None:
            along = sum((points[others] - points[i]).T * direction[:, None])
            lengths = np.sqrt(squares) * math.sqrt(sum(direction * direction))
            aligned = others[(squares <= limit) & (np.abs(along) > cosine * lengths)]
            if len(aligned):
                return aligned[0]
        return others[0] if len(others) else None

    i, partner, direction, growths, chosen = 0, None, None, [], {}
    while i < len(points):
        if reach[i] <= evolve:
            i, partner, direction = i + 1, None, None
            continue
        if partner is None:
            partner = replacement(i, direction)
        direction = None
        if partner is not None:
            start = squared(points[i], points[partner])
            end = squared(points[i + evolve], points[partner + evolve])
            if end > 0:
                growths.append(math.log(end / start) / 2)
                chosen[i] = [int(partner)]
            partner += evolve
            if end >= limit:
                partner, direction = None, points[partner] - points[i + evolve]
            elif end == 0 or reach[partner] <= evolve:
                partner = None
        i += evolve
    if not growths:
        raise NoExponent("no pair could be followed")
    slopes = np.full(len(x), np.nan)
    slopes[list(chosen)] = np.array(growths) / evolve
    return Answer(np.mean(growths) / evolve, np.empty(0), len(growths), chosen, slopes)


def estimate(x, *, method="mehdizadeh", gaps=None, **settings):
    """Any method's estimate. NaN always marks a break, whatever `gaps` says."""
    return wolf(x, **settings) if method == "wolf" else divergence(x, method=method, **settings)
