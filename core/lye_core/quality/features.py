"""The few numbers of a stride from which a sensor's faults are judged."""

import numpy as np

from lye_core.arrays import Bools, Floats, Ints
from lye_core.compiled import step, tight_kernel

FEATURES = 13
# AT_HIGH and AT_LOW are the shares of samples within SAME_LEVEL of the range from that extreme.
MEAN, SPREAD, HIGH, LOW, AT_HIGH, AT_LOW, LARGEST_STEP, SMALLEST_STEP, NOISE = range(9)
# The shares of samples that repeat the last: in this channel, and in its whole triad at once.
HELD, TRIAD_HELD = 9, 10
# The stride's length in samples, and the spread of the part that it shares with the stride before.
LENGTH, SHARED = 11, 12
SAME_LEVEL = 1e-3
# Steps below this share of the spread are the arithmetic's rounding, not the sensor's.
_ROUNDING = 1e-3
# A signal that comes to rest by itself does so by its smallest steps.
_ABRUPT_STEPS, _ABRUPT_SHARE = 4.5, 0.01


def stride_features(values: Floats, moves: Bools, rests: Bools, triads: Ints, lag: int) -> Floats:
    """Shape (FEATURES, channels), from one stride's `values`; NaN where much is missing.

    `moves` channels are differenced. Noise is measured between samples `lag` apart. A channel that
    stays at one value counts as missing, as it does in the window, unless it is one that `rests`.
    SHARED is left to the caller, who has the stride before.
    """
    features = np.full((FEATURES, values.shape[1]), np.nan)
    scratch = np.empty(len(values)), np.empty(1, np.int64)
    _fill(values, moves, rests, triads, lag, *scratch, features)
    return features


@tight_kernel
def _fill(
    values: Floats,
    moves: Bools,
    rests: Bools,
    triads: Ints,
    lag: int,
    series: Floats,
    alone: Ints,
    features: Floats,
) -> None:
    for column in range(values.shape[1]):
        count = last = longest_hole = 0
        for i in range(1, len(values)):
            value = values[i, column] - (values[i - 1, column] if moves[column] else 0.0)
            if np.isfinite(value):
                series[count] = value
                count, last = count + 1, i
            longest_hole = max(longest_hole, i - last)
        if count < 8 or longest_hole > 0.3 * len(values):
            continue
        if _describe(series[:count], min(lag, count // 8), features[:, column]):
            alone[0] = column
            features[HELD, column] = _held(values, alone, series)
            features[LENGTH, column] = len(values)
        elif rests[column]:
            features[SPREAD, column] = 0.0
    for triad in range(len(triads)):
        held = _held(values, triads[triad], series)
        for column in triads[triad]:
            features[TRIAD_HELD, column] = held


@step
def _describe(x: Floats, lag: int, features: Floats) -> bool:
    """False if `x` is flat. Plain loops compile far sooner than NumPy's reductions."""
    mean, squares, high, low = 0.0, 0.0, x[0], x[0]
    for value in x:
        mean, high, low = mean + value / len(x), max(high, value), min(low, value)
    if high == low:
        return False
    for value in x:
        squares += (value - mean) ** 2
    spread, near = np.sqrt(squares / len(x)), SAME_LEVEL * (high - low)
    at_high, at_low, smallest_step, largest_step = 0, 0, high - low, 0.0
    for i in range(len(x)):
        at_high += x[i] >= high - near
        at_low += x[i] <= low + near
        if i and abs(x[i] - x[i - 1]) > _ROUNDING * spread:
            smallest_step = min(smallest_step, abs(x[i] - x[i - 1]))
            largest_step = max(largest_step, abs(x[i] - x[i - 1]))
    # A coarsely quantised signal dwells on its extremes without being clipped.
    chance = 4 * smallest_step / (high - low)
    features[MEAN], features[SPREAD], features[HIGH], features[LOW] = mean, spread, high, low
    features[AT_HIGH] = max(0.0, at_high / len(x) - chance)
    features[AT_LOW] = max(0.0, at_low / len(x) - chance)
    features[LARGEST_STEP], features[SMALLEST_STEP] = largest_step, smallest_step
    # Rounding is noise too, though it leaves the quiet parts flat.
    features[NOISE] = max(_noise_floor(x, lag, 1e-4 * spread), smallest_step / np.sqrt(12.0))
    return True


@step
def _noise_floor(x: Floats, lag: int, least: float) -> float:
    """The deviation of the white noise that would be as rough as the quiet parts of `x`.

    A geometric mean of fourth differences: heel strikes are rough too, but brief.
    """
    logs = 0.0
    for i in range(2 * lag, len(x) - 2 * lag):
        rough = x[i - 2 * lag] - 4 * x[i - lag] + 6 * x[i] - 4 * x[i + lag] + x[i + 2 * lag]
        logs += np.log(abs(rough) + least)
    return float(np.exp(logs / (len(x) - 4 * lag)) / 4.43)


@step
def _held(values: Floats, columns: Ints, steps: Floats) -> float:
    """Of the rows in brisk movement, the share in which all `columns` repeat the row before."""
    resolution, high, low = np.inf, -np.inf, np.inf
    for i in range(1, len(values)):
        steps[i] = 0.0
        for column in columns:
            change = abs(values[i, column] - values[i - 1, column])
            steps[i] += change
            if 0 < change < resolution:
                resolution = change
        if np.isfinite(values[i, columns[0]]):
            high, low = max(high, values[i, columns[0]]), min(low, values[i, columns[0]])
    abrupt = max(_ABRUPT_STEPS * resolution, _ABRUPT_SHARE * (high - low))
    held, rows, repeats, entered = 0, 0, 0, 0.0
    for i in range(1, len(values)):
        if steps[i] == 0:
            repeats += 1
            continue
        # At an extreme, a channel is clipped or a force is unloaded.
        if low < values[i - 1, columns[0]] < high and entered > abrupt and steps[i] > abrupt:
            held, rows = held + repeats, rows + repeats + 1
        repeats, entered = 0, steps[i]
    return held / max(rows, len(values) / 5)


def warm_up() -> None:
    """Compile the kernels, or load them from the cache."""
    never = np.zeros(1, np.bool_)
    stride_features(np.zeros((2, 1)), never, never, np.zeros((0, 3), np.int64), 1)
