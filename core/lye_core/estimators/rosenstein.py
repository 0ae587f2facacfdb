"""Rosenstein's method (Physica D 65:117, 1993) with Mehdizadeh's k neighbours (J Biomech 85:84).

A slide repairs the neighbour lists and then the curve, in one call that does not hold the GIL.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from lye_core.arrays import Floats, Ints
from lye_core.compiled import tight_kernel
from lye_core.estimators.method import MOST_NEW, Divergence, Method, counted
from lye_core.neighbours.lists import (
    SPARES,
    Lists,
    Workspace,
    new_lists,
    repair,
    row_of,
    too_few_neighbours,
)
from lye_core.neighbours.means import SHORT, Means, new_means
from lye_core.neighbours.pairs import Pairs, empty_lag, fit_line, new_pairs
from lye_core.neighbours.space import Options, Space, as_series, extent_of, fill_space, new_space
from lye_core.neighbours.terms import Terms, new_terms, resum_followed, resum_short
from lye_core.simd.vectors import element, put

# The sums start afresh this often, so that rounding errors cannot add up without limit.
_SLIDES_PER_REFRESH = 1000
# `_update` for each kind of curve. Its arguments' types differ in no other way.
_updates: dict[tuple[bool, bool], Callable[..., tuple[int, float]]] = {}


class Rosenstein:
    """The neighbours and the divergence curve of one window."""

    def __init__(self, channels: Floats, options: Options, *, slides: bool = True) -> None:
        self._options, self._slides, window = options, 0, channels.shape[1]
        points = options.points(window)
        self._space = new_space(len(channels), window, options, int(MOST_NEW * points * slides))
        self._lists, self._room = new_lists(self._space, options.neighbours, SPARES * slides)
        rows = points if slides and options.keeps_means else 0
        self._short = options.keeps_means and options.horizon <= SHORT
        self._means = None if options.pairwise else new_means(rows, options)
        self._terms, self._slopes = new_terms(points, options), np.full(window, np.nan)
        self._sum_afresh(channels, old=0)

    def slide(self, channels: Floats, shift: int) -> None:
        """Move on by `shift` samples. `channels` holds those that have left, then the window."""
        points = self._space.points
        self._lists = Lists((self._lists.first_row + shift) % points, *self._lists[1:])
        self._slides += 1
        # With truncated pairs, every pair near the end grows as the window slides.
        if self._options.edge == "truncate" or self._slides % _SLIDES_PER_REFRESH == 0:
            self._sum_afresh(channels, points - shift)
        else:
            self._advance(channels, points - shift, afresh=False)

    def divergence(self) -> Divergence:
        if math.isnan(self._slope):
            raise empty_lag(self._terms.curve, self._options)
        return Divergence(self._slope, self._terms.curve.values, self._references, self._slopes)

    def neighbours(self) -> Ints:
        """Each point's neighbours, nearest first; -1 where it is no reference."""
        lists = self._lists
        offsets = np.roll(lists.offsets[:-1, : lists.wanted], -lists.first_row, axis=0)
        used = np.roll(self._terms.summed[:, :1], -lists.first_row, axis=0)
        return np.where(used, offsets + np.arange(len(offsets))[:, None], -1)

    def _sum_afresh(self, channels: Floats, old: int) -> None:
        terms = self._terms
        terms.curve.logs[:] = terms.curve.counts[:] = terms.summed[:, 0] = 0
        self._advance(channels, old, afresh=True)

    def _advance(self, channels: Floats, old: int, *, afresh: bool) -> None:
        options, space = self._options, self._space
        pairs = None if self._short else new_pairs(options, whole_window=afresh)
        state = self._slopes, self._lists, self._room, self._terms, self._means, pairs
        arguments = space, as_series(channels), old, afresh, *state
        kind = self._means is None, pairs is None
        if kind not in _updates:
            _updates[kind] = _specialised(_update, arguments)
        self._references, self._slope = _updates[kind](*arguments)
        if not self._references:
            extent_of(channels[:, -len(self._slopes) :])
            raise too_few_neighbours(space, options.neighbours)


def _specialised(kernel: Any, arguments: tuple[Any, ...]) -> Any:
    """`kernel` for these very types. Numba's own check of each array is 5 % of an update."""
    import numba

    if numba.config.DISABLE_JIT:
        return kernel
    return kernel.dispatcher.compile(tuple(map(numba.typeof, arguments)))


@tight_kernel
def _update(
    space: Space,
    series: Floats,
    old: int,
    afresh: bool,
    slopes: Floats,
    lists: Lists,
    room: Workspace,
    terms: Terms,
    means: Means | None,
    pairs: Pairs | None,
) -> tuple[int, float]:
    """Take in a window whose first `old` points were there before.

    Fills in each point's slope. Returns the number of references, or 0, and the curve's slope.
    """
    usable = fill_space(space, series)
    if not usable or not repair(space, lists, room, old):
        return 0, np.nan
    summed = 0 if afresh else old
    if pairs is not None:
        resum_followed(space, lists, terms, means, pairs, room.changed, summed)
    elif means is not None:
        resum_short(space, lists, terms, means, room.changed, summed)
    for point in range(space.points):
        put(slopes, point, element(terms.slopes, row_of(lists, point)))
    return usable, fit_line(terms.curve)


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
