"""Wolf's method (Physica D 16:285, 1985), with the replacement rule of the NONAN toolbox.

One pair is followed, `evolve` samples at a step. Once it is `max_scale` apart, the partner is
replaced by the nearest point within `max_scale` and within the angle limit of the old direction
(either way along it), or failing that by the nearest at any angle. The paper instead widens the
scale and then the angle by degrees. After a break, a new pair starts.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from lye_core.arrays import Floats
from lye_core.compiled import step, tight_kernel
from lye_core.estimators.method import Divergence, Method, Setting, counted
from lye_core.neighbours.space import (
    ANY_DISTANCE,
    EstimationError,
    Options,
    Search,
    Space,
    embed,
    find_near,
    new_search,
    ranges,
)
from lye_core.simd.vectors import element

_NONE = -1


class Rule(NamedTuple):
    """When to replace the partner, and by what."""

    evolve: int
    min_square: float
    max_square: float
    min_cosine: float


def _estimate(channels: Floats, options: Options) -> Divergence:
    """The slopes are each step's own rate, at its first point."""
    space, own = embed(channels, options), options.own
    extent = math.hypot(*ranges(np.where(np.isnan(channels).any(axis=0), np.nan, channels)))
    low, high = own["min_scale"], own["max_scale"] or extent / 10
    cosine = math.cos(math.radians(own["max_angle_deg"]))
    rule = Rule(own["evolve"], low * low, min(high * high, ANY_DISTANCE), cosine)
    rates = np.full(channels.shape[1], np.nan)
    _walk(space, new_search(space), rule, rates)
    steps = rates[~np.isnan(rates)]
    if not len(steps):
        raise EstimationError(
            f"too few neighbours: no pair more than min_scale={low:g} and theiler={space.theiler} "
            "samples apart could be followed; give a longer unbroken series, or lower those"
        )
    return Divergence(float(steps.mean()), np.empty(0), len(steps), rates)


@step
def _dot(space: Space, origin: int, a: int, b: int) -> float:
    """The dot product of the vectors from point `origin` to points `a` and `b`."""
    samples, product = space.samples, 0.0
    for tap in space.taps:
        centre = element(samples, tap + origin)
        product += (element(samples, tap + a) - centre) * (element(samples, tap + b) - centre)
    return product


@step
def _best(space: Space, search: Search, count: int, rule: Rule, point: int, former: int) -> int:
    """The nearest point found that is not too near, and is in line with `former` if given."""
    best, best_square = _NONE, np.inf
    limit = 0.0 if former == _NONE else math.sqrt(_dot(space, point, former, former))
    for n in range(count):
        other, square = search.found[n], search.squares[n]
        if rule.min_square < square < best_square and (
            former == _NONE
            or abs(_dot(space, point, other, former))
            > rule.min_cosine * (math.sqrt(square) * limit)
        ):
            best, best_square = other, square
    return best


@step
def _replacement(space: Space, search: Search, rule: Rule, point: int, former: int) -> int:
    bound = rule.max_square
    count = find_near(space, search, len(search.blocks), point, bound)
    best = _best(space, search, count, rule, point, former)
    while best == _NONE:
        best = _best(space, search, count, rule, point, _NONE)
        if best != _NONE or bound == ANY_DISTANCE:
            break
        bound = ANY_DISTANCE
        count = find_near(space, search, len(search.blocks), point, bound)
    return best


@tight_kernel
def _walk(space: Space, search: Search, rule: Rule, rates: Floats) -> None:
    point, partner, former = 0, _NONE, _NONE
    while point < space.points:
        if space.barrier[point]:
            point, partner, former = point + 1, _NONE, _NONE
            continue
        if partner == _NONE:
            partner = _replacement(space, search, rule, point, former)
        former = _NONE
        if partner != _NONE:
            before = _dot(space, point, partner, partner)
            partner += rule.evolve
            after = _dot(space, point + rule.evolve, partner, partner)
            if after > 0:
                rates[point] = (math.log(after) - math.log(before)) / (2 * rule.evolve)
            if after >= rule.max_square:
                partner, former = _NONE, partner
            elif after == 0 or partner >= space.points or space.barrier[partner]:
                partner = _NONE
        point += rule.evolve


def _sentence(given: Mapping[str, Any]) -> str:
    scale = "a tenth of the signal’s range"
    if given["max_scale"]:
        scale = f"{given['max_scale']:g} (in the signal’s units)"
    return (
        "In Wolf’s method (Wolf et al., 1985), one pair of trajectories was followed in steps of"
        f" {counted(given['evolve'], 'sample')}, and the LyE was the mean growth rate of their"
        f" Euclidean distance. Once that reached {scale}, the neighbour was replaced by the nearest"
        f" point within that distance and within {given['max_angle_deg']:g}° of the old direction,"
        f" or failing that at any angle; replacements were more than {given['min_scale']:g} away"
        f" and more than {counted(given['theiler'], 'sample')} apart in time."
    )


WOLF = Method(
    _estimate,
    _sentence,
    citations={
        "Wolf et al., 1985": "Wolf A, Swift JB, Swinney HL, Vastano JA (1985). Determining Lyapunov"
        " exponents from a time series. Physica D 16, 285–317."
    },
    settings={
        "evolve": Setting(10, least=1, most_in_config=1000),
        "theiler": Setting(10, least=0, most_in_config=10_000),
        "max_scale": Setting(None),
        "min_scale": Setting(0.0, least=0, below="max_scale"),
        "max_angle_deg": Setting(30.0, most=90),
    },
    complete=lambda given: replace(
        given, neighbours=0, fit=(0, 0), horizon=given.own["evolve"] + 1
    ),
)
