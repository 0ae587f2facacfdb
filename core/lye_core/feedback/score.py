"""The score: the deviation and the combined exponent as one number for displays."""

import math

from lye_core.feedback.disturbances import DISTURBED

# The score's log-odds fall by 1 for a stride that is just disturbed, and for this rise (in
# scatters) of the combined exponent.
_SCATTERS = 2.5
# The score must never seem to say the opposite of the verdict.
_BOUNDS = {"disturbed": (0, 30), "less-stable": (0, 40), "more-stable": (60, 100)}


def score(verdict: str, deviation: float, scatters: float) -> float:
    """0 to 100, and 50 at the baseline. `scatters` is how far the combined exponent has risen."""
    off = math.log(deviation) / math.log(DISTURBED)
    # Squared, so that the ordinary differences between strides hardly move a display.
    odds = -off * abs(off) - scatters / _SCATTERS
    low, high = _BOUNDS.get(verdict, (0, 100))
    return float(min(max(round(50 + 50 * math.tanh(odds / 2), 1), low), high))
