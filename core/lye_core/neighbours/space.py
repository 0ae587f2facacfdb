"""The state space of a window, and exact distances in it.

Point i is the delay vector that starts at sample i. Points are never copied out: coordinate c of
point i is ``samples[taps[c] + i]``, so a block of eight consecutive points is one load for each
coordinate. Squares are added in coordinate order, unfused, so ties fall alike on every machine.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal, NamedTuple

import numpy as np

from lye_core.arrays import Bools, Floats, Ints
from lye_core.compiled import step
from lye_core.simd.vectors import (
    WIDTH,
    Vector,
    bits,
    element,
    load,
    lowest_bit,
    maximum,
    padded,
    store,
)

ANY_DISTANCE = 1e300  # above every squared distance, but below the infinity of unusable points
_GROUP = 7  # blocks whose comparisons fit in one positive integer
# Between these sizes, squared distances and their ratios neither overflow nor vanish.
LARGEST, SMALLEST = 1e100, 1e-100


class EstimationError(ValueError):
    """The data give no exponent. The message names the cause and the fix."""


@dataclass(frozen=True)
class Options:
    """Checked settings. Those that the method ignores keep these defaults."""

    own: Mapping[str, Any]  # those that only this method has
    dimension: int = 5
    delay: int = 10
    neighbours: int = 15
    theiler: int = 80
    fit: tuple[int, int] = (0, 50)
    edge: Literal["complete", "truncate"] = "complete"
    average: Literal["log-of-mean", "mean-of-logs"] = "log-of-mean"
    gaps: bool = False
    horizon: int = 50  # the delay vectors in a full trajectory

    @property
    def span(self) -> int:
        """Samples from a delay vector's first coordinate to its last."""
        return (self.dimension - 1) * self.delay

    @property
    def shortest(self) -> int:
        """The delay vectors in the shortest trajectory of a reference or a neighbour."""
        return 1 if self.edge == "truncate" else self.horizon

    @property
    def pairwise(self) -> bool:
        """Whether each pair's log is a term of the curve, not the log of a reference's mean."""
        return self.neighbours == 1 or self.average == "mean-of-logs"

    @property
    def keeps_means(self) -> bool:
        """Whether a sliding window stores each reference's mean distance at each lag."""
        return self.edge == "complete" and not self.pairwise

    def points(self, samples: int) -> int:
        """The points of a series whose shortest trajectory ends inside it."""
        return samples - self.span - self.shortest + 1


class Space(NamedTuple):
    """The points of one window."""

    samples: Floats  # (channels, padded length), indexed flat; NaN is replaced by the mean
    centres: Floats  # (channels,) about the window's means
    extent: float  # the widest range of a channel in the window
    taps: Ints  # (coordinates,) where each coordinate of point 0 is
    delay: int
    points: int  # those whose shortest trajectory ends inside the window
    usable: int  # those of them that touch no break
    reach: Ints  # (points,) the unbroken delay vectors from each point on
    barrier: Floats  # 0 for a point that can be a reference or a neighbour, else infinity
    theiler: int


class Search(NamedTuple):
    """Room for one search at a time."""

    blocks: Ints  # the first point of each block to look in, in rising order
    radius: Floats  # a point is also found if the query is within its own squared radius
    found: Ints  # the points found, in rising order
    squares: Floats  # their squared distances
    group_squares: Floats


def ranges(channels: Floats) -> Floats:
    """Each channel's largest value minus its smallest, leaving out NaN."""
    spread: Floats = np.fmax.reduce(channels, axis=1) - np.fmin.reduce(channels, axis=1)
    return spread


def extent_of(channels: Floats) -> float:
    """The widest of the channels' ranges. Refuses a signal that does not move."""
    spreads = ranges(channels).tolist()
    if any(map(math.isnan, spreads)):
        raise EstimationError("every sample is missing (NaN) in a channel; check the sensor")
    if max(spreads) < SMALLEST:
        raise EstimationError("the signal is constant; check the sensor, or pick another channel")
    return float(max(spreads))


def embed(channels: Floats, options: Options, past: int = 0) -> Space:
    """The space of `channels`, shape (channels, past + window).

    The first `past` samples have left the window. They are readable, at negative indices.
    """
    count, length = channels.shape
    window = channels[:, past:]
    points = usable = options.points(length - past)
    samples = np.empty((count, padded(length + options.horizon + 5 * WIDTH)))
    samples[:, :length] = channels
    reach, barrier = _unbroken(points, options.shortest)
    extent = max((np.maximum.reduce(window, 1) - np.minimum.reduce(window, 1)).tolist())
    # A NaN anywhere shows in the sums. Those that have left the window are still read.
    centres = np.add.reduce(channels, 1) / length
    if math.isnan(sum(centres.tolist())) or extent < SMALLEST:
        extent, missing, centres = extent_of(window), np.isnan(channels), np.nanmean(window, 1)
        np.copyto(samples[:, :length], centres[:, None], where=missing)
        reach = reach - (length - past - _next_break(missing[:, past:])[:points])
        barrier = barrier.copy()
        barrier[:points][reach < options.shortest] = np.inf
        usable -= int(np.count_nonzero(barrier[:points]))
    samples[:, length:] = centres[:, None]
    starts = range(past, samples.size, samples.shape[1])
    taps = np.array([s + d * options.delay for s in starts for d in range(options.dimension)])
    delay, theiler = options.delay, options.theiler
    return Space(samples, centres, extent, taps, delay, points, usable, reach, barrier, theiler)


@lru_cache(maxsize=4)
def _unbroken(points: int, shortest: int) -> tuple[Ints, Floats]:
    """`reach` and `barrier` of a window with no break. They are shared, so never written to."""
    barrier = np.zeros(padded(points))
    barrier[points:] = np.inf
    return np.arange(points + shortest - 1, shortest - 1, -1), barrier


def _next_break(missing: Bools) -> Ints:
    """For each sample, the first from there on that lacks a channel; else their number."""
    length = missing.shape[1]
    breaks = np.where(missing.any(axis=0), np.arange(length), length)
    return np.minimum.accumulate(breaks[::-1])[::-1]


def new_search(space: Space) -> Search:
    """Room to search `space`, set to look in every block. No point has a radius of its own."""
    points = len(space.barrier)
    return Search(
        blocks=np.arange(0, points, WIDTH),
        radius=np.zeros(points),
        found=np.empty(points + 1, np.int64),
        squares=np.empty(points + 1),
        group_squares=np.empty(_GROUP * WIDTH),
    )


@step
def _block_squares(space: Space, query: int, start: int) -> Vector:
    squares = load(space.barrier, start)
    for coordinate in range(len(space.taps)):
        tap = space.taps[coordinate]
        gap = load(space.samples, tap + start) - element(space.samples, tap + query)
        squares = squares + gap * gap
    return squares


@step
def find_near(space: Space, search: Search, blocks: int, query: int, bound: float) -> int:
    """Find the usable points beyond the Theiler window whose squared distance is at most `bound`.

    Looks in the first `blocks` of `search.blocks`, and returns how many points it found.
    """
    count = 0
    for group in range(0, blocks, _GROUP):
        # Few of these comparisons can be predicted, so many share one branch.
        word = 0
        for member in range(min(_GROUP, blocks - group)):
            start = element(search.blocks, group + member)
            squares = _block_squares(space, query, start)
            store(search.group_squares, member * WIDTH, squares)
            word |= bits(squares <= maximum(load(search.radius, start), bound)) << member * WIDTH
        while word:
            bit = lowest_bit(word)
            point = element(search.blocks, group + (bit >> 3)) + (bit & 7)
            search.found[np.uint64(count)] = point
            search.squares[np.uint64(count)] = search.group_squares[bit]
            count += abs(point - query) > space.theiler
            word &= word - 1
    return count
