"""Finding samples that are missing although they hold a number, and counting the holes."""

from typing import NamedTuple

import numpy as np

from lye_core.arrays import Bools, Floats, Ints
from lye_core.compiled import kernel

_SHORTEST_FREEZE_S = 0.05
LONGEST_REST_S = 0.5


def without_frozen(values: Floats, rate_hz: float, may_rest: Bools) -> Floats:
    """A copy of `values` (n, channels) with NaN wherever a channel is stuck at one value.

    A coarsely quantised signal also repeats, but it enters and leaves by its smallest steps.
    Channels that `may_rest`, as a force does in swing, are frozen only if they never move.
    """
    cleaned = np.array(values, order="C")
    shortest = max(3, round(_SHORTEST_FREEZE_S * rate_hz))
    _blank_frozen(cleaned, shortest, round(LONGEST_REST_S * rate_hz), may_rest)
    return cleaned


@kernel
def _blank_frozen(values: Floats, shortest: int, longest: int, may_rest: Bools) -> None:
    count = len(values)
    for column in range(values.shape[1]):
        x = values[:, column]
        resolution = np.inf
        for i in range(1, count):
            if 0 < abs(x[i] - x[i - 1]) < resolution:
                resolution = abs(x[i] - x[i - 1])
        if may_rest[column] and resolution < np.inf:
            continue
        start = last = 0
        for i in range(1, count + 1):
            if i < count and x[i] == x[start]:
                last = i
            if i < count and (last == i or np.isnan(x[i])):
                continue
            repeats = last - start
            if repeats >= shortest:
                entered = start > 0 and abs(x[start] - x[start - 1]) > 4.5 * resolution
                left = i < count and abs(x[i] - x[start]) > 4.5 * resolution
                if repeats >= longest or left or (entered and i == count):
                    x[start + 1 : i] = np.nan
            start = last = i


class Hole(NamedTuple):
    """`length` missing samples of one column, from row `start`."""

    column: int
    start: int
    length: int


class HoleCounter:
    """Follows each column's missing samples: short holes are counted, long ones reported."""

    def __init__(self, columns: int, *, longest_bridged: int) -> None:
        self.open_lengths: Ints = np.zeros(columns, np.int64)
        self._longest_bridged = longest_bridged
        self._rows = 0

    def update(self, missing: Bools) -> tuple[int, list[Hole]]:
        """The most samples bridged in one column, and the longer holes, that end in these rows."""
        bridged, holes = 0, []
        for column in np.flatnonzero(missing.any(axis=0) | (self.open_lengths > 0)):
            present = np.flatnonzero(~missing[:, column])
            edges = np.concatenate([[-1 - self.open_lengths[column]], present])
            lengths = np.diff(edges) - 1
            short = lengths <= self._longest_bridged
            bridged = max(bridged, int(lengths[short].sum()))
            for before, length in zip(edges[:-1][~short], lengths[~short], strict=True):
                holes.append(Hole(int(column), self._rows + int(before) + 1, int(length)))
            self.open_lengths[column] = len(missing) - 1 - edges[-1]
        self._rows += len(missing)
        return bridged, holes


def warm_up() -> None:
    """Compile the kernel that finds frozen values, or load it from the cache."""
    without_frozen(np.zeros((2, 1)), 100.0, np.zeros(1, np.bool_))
