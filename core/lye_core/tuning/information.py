"""Average mutual information (AMI) of a series with itself, and the delay that it suggests."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from lye_core.arrays import Floats, Ints
from lye_core.compiled import kernel
from lye_core.tuning.series import standardised, stretches

Density = Literal["sturges", "scott", "kernel"] | int

MOST_BINS = 1024
# The kernel density lives on a grid with this many cells to a bandwidth.
CELLS_PER_BANDWIDTH = 2.5
KERNEL_REACH = 10
# Points further out than this many SD are moved in, which bounds the grid.
FURTHEST_SD = 12.0


@dataclass(frozen=True)
class DelayChoice:
    """`note` is empty if `delay` is a minimum."""

    delay: int
    note: str


def choose_delay(x: Floats, *, density: Density = "kernel", max_lag: int = 60) -> DelayChoice:
    """The first minimum of the AMI (Fraser and Swinney 1986), in samples.

    Without a minimum, the first lag at which the AMI is down to a fifth; failing that, `max_lag`.
    """
    bits = _bits(x, density, max_lag, until_minimum=True)
    minima = np.flatnonzero((bits[:-2] > bits[1:-1]) & (bits[1:-1] <= bits[2:])) + 1
    if len(minima):
        return DelayChoice(int(minima[0]), "")
    last = len(bits) - 1
    low = np.flatnonzero(bits[1:] <= bits[np.isfinite(bits)][0] / 5) + 1
    delay, reason = (int(low[0]), "it is down to a fifth") if len(low) else (last, "the lags end")
    note = f"mutual information has no minimum within {last} lags; delay {delay} is where {reason}"
    return DelayChoice(delay, note)


def mutual_information(x: Floats, *, density: Density = "kernel", max_lag: int = 60) -> Floats:
    """AMI in bits for lags 0 to `max_lag`, or to half the longest unbroken stretch if less.

    Parameters
    ----------
    x
        (n,), NaN at breaks. No pair of samples spans a break.
    density
        Equal bins over the range, counted by Sturges' or Scott's rule or given as a number; or
        "kernel", the Gaussian kernel density of Thomas et al. 2014, which is infinite at lag 0.
        Bins give false early minima on smooth signals such as the hip angle.
    """
    return _bits(x, density, max_lag, until_minimum=False)


def _bits(x: Floats, density: Density, max_lag: int, *, until_minimum: bool) -> Floats:
    if max_lag < 2:
        raise ValueError(f"max_lag = {max_lag} cannot show a minimum; give at least 2")
    z = standardised(x)
    parts = stretches(z)
    longest = max(part.stop - part.start for part in parts)
    if longest < 4:
        raise ValueError(f"the longest unbroken stretch has {longest} points; fill the gaps first")
    bounds = np.array([(part.start, part.stop) for part in parts], dtype=np.int64)
    lags = min(max_lag, longest // 2) + 1
    if density == "kernel":
        return _kernel_bits(z, bounds, lags, until_minimum)
    low, span = np.nanmin(z), np.nanmax(z) - np.nanmin(z)
    bins = _bin_count(density, int(np.isfinite(z).sum()), span)
    cells = np.minimum(np.nan_to_num((z - low) / span * bins), bins - 1).astype(np.int64)
    return _histogram_bits(cells, bins, bounds, lags)


def _bin_count(rule: Density, count: int, span_sd: float) -> int:
    if rule == "sturges":
        return math.ceil(math.log2(count)) + 1
    if rule == "scott":
        return min(math.ceil(span_sd / 3.49 * math.cbrt(count)), MOST_BINS)
    if isinstance(rule, int) and 2 <= rule <= MOST_BINS:
        return rule
    raise ValueError(
        f'density = {rule!r} is unknown; give "sturges", "scott", "kernel" or 2 to {MOST_BINS} bins'
    )


@kernel
def _histogram_bits(cells: Ints, bins: int, bounds: Ints, lags: int) -> Floats:
    bits = np.empty(lags)
    for lag in range(lags):
        joint, early, late = np.zeros(bins * bins), np.zeros(bins), np.zeros(bins)
        for part in range(len(bounds)):
            for i in range(bounds[part, 0], bounds[part, 1] - lag):
                joint[cells[i] * bins + cells[i + lag]] += 1
        for row in range(bins):
            for column in range(bins):
                early[row] += joint[row * bins + column]
                late[column] += joint[row * bins + column]
        bits[lag] = _entropy(early) + _entropy(late) - _entropy(joint)
    return bits


@kernel
def _entropy(counts: Floats) -> float:
    total, weighted = 0.0, 0.0
    for count in counts:
        if count > 0:
            total += count
            weighted += count * math.log2(count)
    return math.log2(total) - weighted / total


@kernel
def _kernel_bits(z: Floats, bounds: Ints, lags: int, until_minimum: bool) -> Floats:
    """The kernel follows the pairs' correlation, so it is round in their sum and difference."""
    bits = np.full(lags, np.inf)
    early, late = np.empty(len(z)), np.empty(len(z))
    for lag in range(1, lags):
        count = 0
        for part in range(len(bounds)):
            for i in range(bounds[part, 0], bounds[part, 1] - lag):
                early[count], late[count] = z[i], z[i + lag]
                count += 1
        step = count ** (-1 / 6) / CELLS_PER_BANDWIDTH
        a, b = early[:count].copy(), late[:count].copy()
        _standardise(a)
        _standardise(b)
        along, across = a + b, a - b
        squeeze = _standardise(along) * _standardise(across) / 2
        margins = _mean_log_density(_on_grid(a, step)) + _mean_log_density(_on_grid(b, step))
        joint = _mean_log_joint_density(_on_grid(along, step), _on_grid(across, step))
        bits[lag] = (joint - margins - math.log(squeeze)) / math.log(2)
        if until_minimum and bits[lag] >= bits[lag - 1]:
            return bits[: lag + 1]
    return bits


@kernel
def _standardise(values: Floats) -> float:
    """In place. Returns the SD, kept off zero so that exact repeats stay finite."""
    total, squares = 0.0, 0.0
    for value in values:
        total += value
        squares += value * value
    mean = total / len(values)
    spread = math.sqrt(max(squares / len(values) - mean * mean, 1e-18))
    for i in range(len(values)):
        values[i] = (values[i] - mean) / spread
    return spread


@kernel
def _on_grid(values: Floats, step: float) -> Floats:
    """In place: positions in cells, from 0 up."""
    lowest = 0.0
    for value in values:
        lowest = min(lowest, value)
    lowest = max(lowest, -FURTHEST_SD)
    for i in range(len(values)):
        values[i] = (min(max(values[i], lowest), FURTHEST_SD) - lowest) / step
    return values


@kernel
def _cell_count(positions: Floats) -> int:
    highest = 0.0
    for position in positions:
        highest = max(highest, position)
    return int(highest) + 2


@kernel
def _blur_rows(grid: Floats) -> Floats:
    """Gaussian smoothing from row to row."""
    # Sharing a point between two cells, and reading it back, each add a variance of 1/6.
    variance = CELLS_PER_BANDWIDTH**2 - 1 / 3
    rows, columns = grid.shape
    blurred = np.zeros((rows, columns))
    for shift in range(-KERNEL_REACH, KERNEL_REACH + 1):
        weight = math.exp(-0.5 * shift * shift / variance) / math.sqrt(2 * math.pi * variance)
        first, last = max(0, -shift), min(rows, rows - shift)
        if first < last:
            target, source = blurred[first:last].ravel(), grid[first + shift :].ravel()
            for i in range(len(target)):
                target[i] += weight * source[i]
    return blurred


@kernel
def _mean_log_density(positions: Floats) -> float:
    mass = np.zeros((_cell_count(positions), 1))
    for position in positions:
        cell = int(position)
        mass[cell, 0] += cell + 1 - position
        mass[cell + 1, 0] += position - cell
    return _mean_log(mass, _blur_rows(mass), len(positions))


@kernel
def _mean_log_joint_density(rows: Floats, columns: Floats) -> float:
    mass = np.zeros((_cell_count(rows), _cell_count(columns)))
    for i in range(len(rows)):
        row, column = int(rows[i]), int(columns[i])
        down, right = rows[i] - row, columns[i] - column
        mass[row, column] += (1 - down) * (1 - right)
        mass[row, column + 1] += (1 - down) * right
        mass[row + 1, column] += down * (1 - right)
        mass[row + 1, column + 1] += down * right
    smooth = _blur_rows(_blur_rows(mass).T.copy())
    return _mean_log(mass.T.copy(), smooth, len(rows))


@kernel
def _mean_log(mass: Floats, smooth: Floats, count: int) -> float:
    """The mean over points of the log of the density per cell."""
    total = 0.0
    for row in range(mass.shape[0]):
        for column in range(mass.shape[1]):
            if mass[row, column] > 0:
                total += mass[row, column] * math.log(smooth[row, column] / count)
    return total / count
