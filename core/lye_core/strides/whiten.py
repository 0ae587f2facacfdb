"""Weigh all directions of a signal alike, so that neither orientation nor unit matters."""

import math
from collections.abc import Sequence

import numpy as np

from lye_core.arrays import Floats
from lye_core.compiled import kernel

# Directions with less than this share of their quantity's mean variance fade out, so that a dead
# axis is not amplified.
FAINT = 0.03
# Whitened frames saturate softly at this many times their usual length, which tames knocks.
SATURATION = 2.0


def variance_floor(quantities: Sequence[str]) -> Floats:
    """The matrix that turns the columns' variances into the floor under each of them."""
    same = np.array([[a == b for a in quantities] for b in quantities], dtype=np.float64)
    return np.asarray(FAINT * same / same.sum(axis=1))


@kernel
def whitener(covariance: Floats, floor: Floats, factor: Floats) -> None:
    """Fill `factor` with the Cholesky factor of `covariance` raised by its `variance_floor`."""
    for row in range(len(covariance)):
        for column in range(row + 1):
            rest = covariance[row, column]
            for k in range(column):
                rest -= factor[row, k] * factor[column, k]
            if column < row:
                factor[row, column] = rest / factor[column, column]
            else:
                for k in range(len(covariance)):
                    rest += floor[row, k] * covariance[k, k]
                factor[row, row] = math.sqrt(rest) if rest > 0 else math.inf


@kernel
def whiten(frames: Floats, factor: Floats, white: Floats) -> None:
    """Fill `white` with `frames` (n, columns) divided by a `whitener`, saturating."""
    columns = frames.shape[1]
    for row in range(len(frames)):
        energy = 0.0
        for column in range(columns):
            rest = frames[row, column]
            for k in range(column):
                rest -= factor[column, k] * white[row, k]
            white[row, column] = rest / factor[column, column]
            energy += white[row, column] ** 2
        shrink = 1 / math.sqrt(1 + energy / (SATURATION**2 * columns))
        for column in range(columns):
            white[row, column] *= shrink


def directions(white: Floats) -> float:
    """How many independent directions whitened frames fill: from 1 to their count of columns."""
    covariance = white.T @ white
    return float(covariance.trace() ** 2 / (np.vdot(covariance, covariance) or math.inf)) or 1.0


class Whitener:
    """Maps frames with the given covariance to frames of about unit variance."""

    def __init__(self, covariance: Floats, floor: Floats) -> None:
        self._factor = np.zeros(covariance.shape)
        whitener(covariance, floor, self._factor)

    def __call__(self, frames: Floats) -> Floats:
        white = np.empty(frames.shape)
        whiten(frames, self._factor, white)
        return white
