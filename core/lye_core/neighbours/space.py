"""The state space of a window, and exact distances in it.

Point i is the delay vector that starts at sample i. Points are never copied out: coordinate c of
point i is ``samples[taps[c] + i]``, so a block of eight consecutive points is one load for each
coordinate. Squares are added in coordinate order, unfused, so ties fall alike on every machine.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from lye_core.arrays import Floats, Ints
from lye_core.compiled import step, tight_kernel
from lye_core.simd.vectors import (
    WIDTH,
    Vector,
    aligned,
    bits,
    element,
    load,
    lowest_bit,
    maximum,
    padded,
    put,
    spread,
    store,
)

ANY_DISTANCE = 1e300  # above every squared distance, but below the infinity of unusable points
_GROUP = 7  # blocks whose comparisons fit in one positive integer
# Between these sizes, squared distances and their ratios neither overflow nor vanish.
LARGEST, SMALLEST = 1e100, 1e-100
# The hottest loops have a branch for the default embedding of one channel, whose taps are constant.
USUAL_DIMENSION, USUAL_DELAY = 5, 10
_BREAK = -(2**62)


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

    samples: Floats  # (channels, padded length), indexed flat; NaN repeats the sample before
    levels: Floats  # (channels, 2) each channel's mean and range in the window
    taps: Ints  # (coordinates,) where each coordinate of point 0 is
    origin: int  # the first of them
    usual: bool
    delay: int
    span: int
    shortest: int
    points: int  # those whose shortest trajectory ends inside the window
    reach: Ints  # (window,) the unbroken delay vectors from each point on
    barrier: Floats  # 0 for a point that can be a reference or a neighbour, else infinity
    theiler: int


class Search(NamedTuple):
    """Room for one search at a time."""

    blocks: Ints  # the first point of each block to look in, in rising order
    radius: Floats  # a point is also found if the query is within its own squared radius
    found: Ints  # the points found, in rising order
    squares: Floats  # their squared distances
    words: Ints  # the comparisons of each group of blocks, at its first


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


def new_space(channels: int, window: int, options: Options, past: int = 0) -> Space:
    """Room for a window, and for `past` samples that have left it, at negative indices."""
    past = padded(past)
    samples = aligned(channels, padded(past + window + options.horizon + 5 * WIDTH))
    starts, points = range(past, samples.size, samples.shape[1]), options.points(window)
    barrier = aligned(1, padded(points))[0]
    barrier[points:] = np.inf
    return Space(
        samples=samples,
        levels=np.empty((channels, 2)),
        taps=np.array([s + d * options.delay for s in starts for d in range(options.dimension)]),
        origin=past,
        usual=(channels, options.dimension, options.delay) == (1, USUAL_DIMENSION, USUAL_DELAY),
        delay=options.delay,
        span=options.span,
        shortest=options.shortest,
        points=points,
        reach=np.zeros(window, np.int64),
        barrier=barrier,
        theiler=options.theiler,
    )


def as_series(channels: Floats) -> Floats:
    """Shape (samples, channels), in the one layout that `fill_space` is compiled for."""
    series = channels.T
    return series if series.flags.carray else series.copy()


@step
def _fill_channel(space: Space, series: Floats, channel: int) -> None:
    samples, past = space.samples[channel], len(series) - len(space.reach)
    start = space.origin - past
    low, high, total, present, held = np.inf, -np.inf, 0.0, 0, 0.0
    for n in range(len(series)):
        value = element(series, n * series.shape[1] + channel)
        if not math.isnan(value):
            held = value
            if n >= past:
                low, high = value if value < low else low, value if value > high else high
                total, present = total + value, present + 1
        elif n >= past:
            space.reach[n - past] = _BREAK
        put(samples, start + n, held)
    for n in range(start + len(series), len(samples)):
        samples[n] = held
    space.levels[channel, 0], space.levels[channel, 1] = total / present, high - low


@step
def fill_space(space: Space, series: Floats) -> int:
    """Take in the samples that have left, then the window. Returns how many points are usable.

    None is if the signal does not move.
    """
    moves, unbroken, usable = False, 0, 0
    for channel in range(len(space.samples)):
        _fill_channel(space, series, channel)
        moves |= space.levels[channel, 1] >= SMALLEST
    for n in range(len(space.reach) - 1, -1, -1):
        unbroken = 0 if element(space.reach, n) == _BREAK else unbroken + 1
        reach = unbroken - space.span
        put(space.reach, n, reach)
        if n < space.points:
            put(space.barrier, n, 0.0 if reach >= space.shortest else np.inf)
            usable += reach >= space.shortest
    return usable * moves


@tight_kernel
def _fill(space: Space, series: Floats) -> int:
    return fill_space(space, series)


def embed(channels: Floats, options: Options) -> Space:
    """The space of `channels`, shape (channels, window)."""
    space = new_space(len(channels), channels.shape[1], options)
    if not _fill(space, as_series(channels)):
        extent_of(channels)
    return space


def new_search(space: Space) -> Search:
    """Room to search `space`, set to look in every block. No point has a radius of its own."""
    points = len(space.barrier)
    radius = aligned(1, points)[0]
    radius[:] = 0.0
    return Search(
        blocks=np.arange(0, points, WIDTH),
        radius=radius,
        found=np.empty(points, np.int64),
        squares=aligned(1, points)[0],
        words=np.empty(points // WIDTH, np.int64),
    )


@step
def _squared_gaps(samples: Floats, one: int, others: int) -> Vector:
    gap: Vector = spread(element(samples, one)) - load(samples, others)
    return gap * gap


@step
def _block_squares(space: Space, query: int, start: int) -> Vector:
    squares = load(space.barrier, start)
    if space.usual:
        query, start = query + space.origin, start + space.origin
        for coordinate in range(USUAL_DIMENSION):
            tap = coordinate * USUAL_DELAY
            squares = squares + _squared_gaps(space.samples, query + tap, start + tap)
    else:
        for coordinate in range(len(space.taps)):
            tap = element(space.taps, coordinate)
            squares = squares + _squared_gaps(space.samples, query + tap, start + tap)
    return squares


@step
def find_near(space: Space, search: Search, blocks: int, query: int, bound: float) -> int:
    """Find the usable points beyond the Theiler window whose squared distance is at most `bound`.

    Looks in the first `blocks` of `search.blocks`, and returns how many points it found.
    """
    # Few of these comparisons can be predicted, so all are made before any is branched on.
    for group in range(0, blocks, _GROUP):
        word = 0
        for member in range(min(_GROUP, blocks - group)):
            start = element(search.blocks, group + member)
            squares = _block_squares(space, query, start)
            store(search.squares, (group + member) * WIDTH, squares)
            word |= bits(squares <= maximum(load(search.radius, start), bound)) << member * WIDTH
        put(search.words, group, word)
    count = 0
    for group in range(0, blocks, _GROUP):
        word = element(search.words, group)
        while word:
            place = group * WIDTH + lowest_bit(word)
            point = element(search.blocks, place >> 3) + (place & 7)
            put(search.found, count, point)
            put(search.squares, count, element(search.squares, place))
            count += abs(point - query) > space.theiler
            word &= word - 1
    return count
