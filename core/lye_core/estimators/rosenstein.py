"""Rosenstein's method (Physica D 65:117, 1993) with Mehdizadeh's k neighbours (J Biomech 85:84).

The invariant: the curve holds exactly the pairs named in `Terms.summed`. A slide compares those
with the neighbour lists, takes out the pairs that have gone and puts in those that have come.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from lye_core.arrays import Floats, Ints
from lye_core.compiled import step, tight_kernel
from lye_core.estimators.method import Divergence, Method, counted
from lye_core.neighbours.lists import (
    SPARES,
    Lists,
    Offsets,
    find_neighbours,
    new_workspace,
    row_of,
    slide_neighbours,
)
from lye_core.neighbours.means import (
    ROWS_PER_PRODUCT,
    SHORT,
    Means,
    average_far,
    exchange,
    inherit,
    keep,
    new_means,
    settle,
)
from lye_core.neighbours.pairs import (
    Curve,
    Diagonals,
    Pairs,
    average,
    fitted,
    follow,
    new_curve,
    new_pairs,
    pair_length,
    tally,
)
from lye_core.neighbours.space import Options, Space, embed
from lye_core.simd.vectors import (
    WIDTH,
    aligned,
    bits,
    element,
    first,
    load,
    lowest_bit,
    padded,
    prefetch,
    store,
)

# The sums start afresh this often, so that rounding errors cannot add up without limit.
_SLIDES_PER_REFRESH = 1000


class Terms(NamedTuple):
    """What each reference has put into the curve, in the rows of the neighbour lists."""

    pairwise: bool  # each pair's log is a term, or else the log of each reference's mean
    curve: Curve
    means: Means  # no rows if pairwise, or if the curve is never repaired
    summed: Offsets  # (points, padded k); the first is 0 where the point is no reference
    slopes: Floats  # (points,)
    swaps: Offsets  # (k, 2) room for one reference's neighbours that have gone and come


class Rosenstein:
    """The neighbours and the divergence curve of one window."""

    def __init__(self, channels: Floats, options: Options, *, slides: bool = True) -> None:
        self._options, self._slides, space = options, 0, embed(channels, options)
        self._lists = find_neighbours(space, options.neighbours, SPARES if slides else 0)
        self._terms = Terms(
            pairwise=options.pairwise,
            curve=new_curve(options),
            means=new_means(space.points if slides and options.keeps_means else 0, options),
            summed=aligned(space.points, padded(options.neighbours), np.int32),
            slopes=np.empty(space.points),
            swaps=np.empty((options.neighbours, 2), np.int32),
        )
        self._sum_afresh(space)
        if slides:
            self._room = new_workspace(space, self._lists)

    def slide(self, channels: Floats, shift: int) -> None:
        """Move on by `shift` samples. `channels` holds those that have left, then the window."""
        space = embed(channels, self._options, past=shift)
        self._lists = slide_neighbours(space, self._lists, shift, self._room)
        self._slides += 1
        # With truncated pairs, every pair near the end grows as the window slides.
        if self._options.edge == "truncate" or self._slides % _SLIDES_PER_REFRESH == 0:
            self._sum_afresh(space)
        else:
            points = self._room.changed.nonzero()[0]
            if self._terms.pairwise:  # a mean is stored, and goes when its row is taken over
                points = np.concatenate([np.arange(-shift, 0), points])
            self._sum(space, points, old=space.points - shift)

    def divergence(self) -> Divergence:
        slopes, first_row = self._terms.slopes, self._lists.first_row
        slopes = np.concatenate([slopes[first_row:], slopes[:first_row]])
        return Divergence(*fitted(self._terms.curve, self._options), self._references, slopes)

    def neighbours(self) -> Ints:
        """Each point's neighbours, nearest first; -1 where it is no reference."""
        lists = self._lists
        offsets = np.roll(lists.offsets[:, : lists.wanted], -lists.first_row, axis=0)
        used = np.roll(self._terms.summed[:, :1], -lists.first_row, axis=0)
        return np.where(used, offsets + np.arange(len(offsets))[:, None], -1)

    def _sum_afresh(self, space: Space) -> None:
        terms = self._terms
        terms.curve.logs[:] = terms.curve.counts[:] = terms.summed[:] = 0
        self._sum(space, np.arange(space.points), old=0)

    def _sum(self, space: Space, points: Ints, old: int) -> None:
        pairs = new_pairs(self._options, whole_window=not old)
        far = len(self._terms.means.rows) and pairs.horizon > SHORT
        cache = pairs.diagonals if far else None
        _resum(space, pairs, cache, self._lists, self._terms, points, old)
        self._references = space.usable


@step
def _list_missing(these: Offsets, those: Offsets, swaps: Offsets, side: int) -> int:
    """Put in column `side` those of the first k of `these` that the first k of `those` lack."""
    count = 0
    for at in range(0, len(swaps), WIDTH):
        offsets = load(these, at)
        shared = offsets == those[0]
        for place in range(1, len(swaps)):
            shared = shared | (offsets == those[place])
        word = bits(first(len(swaps) - at)) & ~bits(shared)
        while word:
            swaps[np.uint64(count), side] = element(these, at + lowest_bit(word))
            count += 1
            word &= word - 1
    return count


@step
def _find_swaps(lists: Lists, terms: Terms, row: int) -> int:
    """Fill in `terms.swaps` for a reference that stays, and return their number."""
    _list_missing(terms.summed[row], lists.offsets[row], terms.swaps, 0)
    return _list_missing(lists.offsets[row], terms.summed[row], terms.swaps, 1)


@step
def _list_all(lists: Lists, terms: Terms, row: int) -> int:
    for place in range(lists.wanted):
        terms.swaps[place, 0] = terms.summed[row, place]
        terms.swaps[place, 1] = lists.offsets[row, place]
    return lists.wanted


@step
def _resum_pairs(
    space: Space, pairs: Pairs, lists: Lists, terms: Terms, point: int, stays: bool
) -> float:
    """Bring one point's pairs in the curve up to date. Returns its slope."""
    row, diagonals = row_of(lists, point), pairs.diagonals
    was = terms.summed[row, 0] != 0
    # A NaN slope cannot be corrected, so then every pair goes out and comes in again.
    if was and stays and not np.isnan(terms.slopes[row]):
        count, slope = _find_swaps(lists, terms, row), terms.slopes[row]
    else:
        count, slope = _list_all(lists, terms, row), np.nan
    afresh = np.isnan(slope)
    for side in range(0 if was else 1, 2 if stays else 1):
        sign = 2.0 * side - 1
        if afresh:
            slope = 0.0
        for n in range(count):
            offset = terms.swaps[n, side]
            at = follow(space, diagonals, point, offset)
            length = pair_length(space, pairs, point, offset)
            slope += sign * tally(terms.curve, diagonals.values, at, length, sign) / lists.wanted
    return float(slope)


@step
def _resum_mean(
    space: Space,
    pairs: Pairs,
    cache: Diagonals | None,
    lists: Lists,
    terms: Terms,
    point: int,
    stays: bool,
    new: bool,
    ahead: int,
) -> float:
    """Bring one point's mean in the curve up to date. Returns its slope."""
    row, means, curve = row_of(lists, point), terms.means, terms.curve
    was, offsets, whole = terms.summed[row, 0] != 0, lists.offsets[row, : lists.wanted], False
    if was and stays and not new:
        swaps = terms.swaps[: _find_swaps(lists, terms, row)]
        if not len(swaps):
            return float(terms.slopes[row])
        change = exchange(space, cache, means, curve, point, row, swaps, ahead)
        if not np.isnan(change):
            return float(terms.slopes[row] + change)
    if cache is not None:
        whole = stays and average_far(space, cache, pairs.mean, point, offsets)
        if was and new and whole:
            change = inherit(means, curve, row, pairs.mean, ahead)
            if not np.isnan(change):
                return float(terms.slopes[row] + change)
    if was:
        tally(curve, means.rows[row], 0, pairs.horizon, -1.0)
    if not stays:
        return np.nan
    whole = whole or average(space, pairs, point, offsets)
    if len(means.rows):
        keep(means, row, pairs.mean, pairs.horizon, whole)
    return tally(curve, pairs.mean, 0, pairs.horizon, 1.0)


@tight_kernel
def _resum(
    space: Space,
    pairs: Pairs,
    cache: Diagonals | None,
    lists: Lists,
    terms: Terms,
    points: Ints,
    old: int,
) -> None:
    """Restore the invariant for `points`, in rising order.

    Negative ones have left the window, and those from `old` on are new to it.
    """
    for n in range(len(points)):
        point, ahead = points[n], row_of(lists, points[min(n + 1, len(points) - 1)])
        prefetch(terms.summed[ahead], 0)
        prefetch(lists.offsets[ahead], 0)
        prefetch(lists.offsets[ahead], lists.wanted - 1)
        row, stays = row_of(lists, point), point >= 0 and space.barrier[point] == 0
        if terms.pairwise:
            slope = _resum_pairs(space, pairs, lists, terms, point, stays)
        else:
            new = point >= old
            slope = _resum_mean(space, pairs, cache, lists, terms, point, stays, new, ahead)
        terms.slopes[row] = slope if stays else np.nan
        for at in range(0, lists.wanted, WIDTH):
            store(terms.summed[row], at, load(lists.offsets[row], at) * stays)
        if n % ROWS_PER_PRODUCT == 0 or n == len(points) - 1:
            settle(terms.means, terms.curve)


def _estimate(channels: Floats, options: Options) -> Divergence:
    return Rosenstein(channels, options, slides=False).divergence()


def _sentence_for_several(given: Mapping[str, Any]) -> str:
    averaged = {
        "log-of-mean": "the logarithm of their mean distance was averaged over all points",
        "mean-of-logs": "the logarithms of the distances were averaged over all pairs",
    }[given["average"]]
    return (
        "In the revision (Mehdizadeh, 2019) of Rosenstein’s method (Rosenstein et al., 1993), each"
        f" point was followed with its {counted(given['neighbours'], 'nearest neighbour')}, and"
        f" {averaged}."
    )


ROSENSTEIN = Method(
    _estimate,
    lambda given: (
        "In Rosenstein’s method (Rosenstein et al., 1993), each point’s nearest neighbour was"
        " followed, and the logarithm of their distance was averaged over all points."
    ),
    citations={
        "Rosenstein et al., 1993": "Rosenstein MT, Collins JJ, De Luca CJ (1993). A practical"
        " method for calculating largest Lyapunov exponents from small data sets. Physica D 65,"
        " 117–134."
    },
    shared=("fit", "edge"),
    complete=lambda options: replace(options, neighbours=1),
    repairable=Rosenstein,
)
MEHDIZADEH = Method(
    _estimate,
    _sentence_for_several,
    citations={
        "Mehdizadeh, 2019": "Mehdizadeh S (2019). A robust method to estimate the largest Lyapunov"
        " exponent of noisy signals: a revision to the Rosenstein’s algorithm. Journal of"
        " Biomechanics 85, 84–91. doi:10.1016/j.jbiomech.2019.01.013."
    },
    shared=("fit", "edge", "neighbours", "average"),
    repairable=Rosenstein,
)
