"""A causal Butterworth low-pass, as SciPy's `butter` and `sosfilt` give it.

Importing those takes a second and 47 MB, which a walk in progress cannot spare.
"""

import math

from lye_core.arrays import Floats
from lye_core.compiled import kernel


def butterworth(order: int, cutoff_hz: float, rate_hz: float) -> list[list[float]]:
    """Second-order sections, each as b0, b1, b2, a1 and a2, by the bilinear transform."""
    k, sections = math.tan(math.pi * cutoff_hz / rate_hz), []
    if order % 2:
        sections.append([term / (1 + k) for term in (k, k, 0.0, k - 1, 0.0)])
    for pair in reversed(range(order // 2)):
        damping = 2 * k * math.sin(math.pi * (pair + 0.5) / order)
        terms = k * k, 2 * k * k, k * k, 2 * (k * k - 1), 1 - damping + k * k
        sections.append([term / (1 + damping + k * k) for term in terms])
    return sections


@kernel
def filter_in_place(sections: Floats, values: Floats) -> None:
    """Each column of `values`, as if it had always stood at its first value."""
    for column in range(values.shape[1]):
        level = values[0, column]
        for at in range(len(sections)):
            b0, b1, b2, a1, a2 = sections[at]
            carried = later = 0.0
            for row in range(len(values)):
                x = values[row, column] - level
                y = b0 * x + carried
                carried, later = b1 * x - a1 * y + later, b2 * x - a2 * y
                values[row, column] = y + level
