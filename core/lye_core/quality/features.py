"""A few numbers that describe each channel over one stride."""

import numpy as np

from lye_core.arrays import Bools, Floats
from lye_core.compiled import kernel

FEATURES = 8
# AT_HIGH and AT_LOW are the shares of samples within SAME_LEVEL of the range from that extreme.
MEAN, SPREAD, HIGH, LOW, AT_HIGH, AT_LOW, LARGEST_STEP, NOISE = range(FEATURES)
SAME_LEVEL = 1e-3


@kernel
def stride_features(values: Floats, moves: Bools) -> Floats:
    """Shape (FEATURES, channels); NaN where much is missing. `moves` channels are differenced."""
    features = np.full((FEATURES, values.shape[1]), np.nan)
    series = np.empty(len(values))
    for column in range(values.shape[1]):
        count = 0
        for i in range(1, len(values)):
            value = values[i, column] - (values[i - 1, column] if moves[column] else 0.0)
            if np.isfinite(value):
                series[count] = value
                count += 1
        if count >= max(8, 0.7 * len(values)):
            _describe(series[:count], features[:, column])
    return features


@kernel
def _describe(x: Floats, features: Floats) -> None:
    total, high, low = 0.0, x[0], x[0]
    for value in x:
        total, high, low = total + value, max(high, value), min(low, value)
    if high == low:
        return  # frozen throughout: it counts as missing, and stays out of the window
    mean, near = total / len(x), SAME_LEVEL * (high - low)
    squares, at_high, at_low, smallest_step, largest_step = 0.0, 0, 0, np.inf, 0.0
    for i in range(len(x)):
        squares += (x[i] - mean) ** 2
        at_high += x[i] >= high - near
        at_low += x[i] <= low + near
        if i and x[i] != x[i - 1]:
            smallest_step = min(smallest_step, abs(x[i] - x[i - 1]))
            largest_step = max(largest_step, abs(x[i] - x[i - 1]))
    spread = np.sqrt(squares / len(x))
    # A coarsely quantised signal dwells on its extremes without being clipped.
    chance = 4 * smallest_step / (high - low)
    features[MEAN], features[SPREAD], features[HIGH], features[LOW] = mean, spread, high, low
    features[AT_HIGH] = max(0.0, at_high / len(x) - chance)
    features[AT_LOW] = max(0.0, at_low / len(x) - chance)
    features[LARGEST_STEP] = largest_step
    features[NOISE] = _noise_floor(x, 1e-4 * spread)


@kernel
def _noise_floor(x: Floats, least: float) -> float:
    """The deviation of the white noise that would be as rough as the quiet parts of `x`.

    A geometric mean of fourth differences: heel strikes are rough too, but brief.
    """
    logs = 0.0
    for i in range(4, len(x)):
        rough = x[i] - 4 * x[i - 1] + 6 * x[i - 2] - 4 * x[i - 3] + x[i - 4]
        logs += np.log(abs(rough) + least)
    return float(np.exp(logs / (len(x) - 4)) / 4.43)


def warm_up() -> None:
    """Compile the kernels, or load them from the cache."""
    stride_features(np.zeros((2, 1)), np.zeros(1, np.bool_))
