"""The recent past of a signal, as it came and as band-passed frames."""

import math
from collections.abc import Sequence

import numpy as np

from lye_core.arrays import Floats, Ints
from lye_core.compiled import kernel

KEPT_S = 16.0
LONGEST_BRIDGE_S = 0.105
LEAST_FRAME_RATE_HZ = 32.0
DRIFT_HZ = 0.3
SMOOTHING_HZ = 7.0
# Leaking this fast turns a position into its velocity, which stays put overground too.
VELOCITY_LEAK_HZ = 4.0
LARGEST_VALUE = 1e30


class Rows:
    """The latest rows of an endless table, contiguous and addressed by their place in it."""

    def __init__(self, *, kept: int, columns: int) -> None:
        self._kept = kept
        self._rows = np.zeros((3 * kept, columns))
        self._dropped = 0
        self.count = 0

    def grow(self, count: int) -> Floats:
        """Add `count` rows, at most as many as are kept, and return them to be filled."""
        used = self.count - self._dropped
        if used + count > len(self._rows):
            self._rows[: self._kept] = self._rows[used - self._kept : used]
            self._dropped, used = self.count - self._kept, self._kept
        self.count += count
        return self._rows[used : used + count]

    def since(self, first: int) -> Floats:
        """A view of the rows from `first` on."""
        return self._rows[first - self._dropped : self.count - self._dropped]


class History:
    """Samples, and frames: the band that holds gait, at every `step`-th sample.

    A hole is a stretch of empty samples that is too long to bridge.
    """

    def __init__(self, *, rate_hz: float, quantities: Sequence[str]) -> None:
        self.step = max(1, int(rate_hz / LEAST_FRAME_RATE_HZ))
        self.frame_rate_hz = rate_hz / self.step
        columns = len(quantities)
        self.samples = Rows(kept=math.ceil(KEPT_S * rate_hz), columns=columns)
        self.frames = Rows(kept=math.ceil(KEPT_S * self.frame_rate_hz), columns=columns)
        self._filtered = 0
        self._bridge = max(2, round(LONGEST_BRIDGE_S * rate_hz))
        corners_hz = [
            (VELOCITY_LEAK_HZ if quantity == "position" else DRIFT_HZ, DRIFT_HZ, SMOOTHING_HZ)
            for quantity in quantities
        ]
        self._gains = 1 - np.exp(-2 * np.pi * np.array(corners_hz) / rate_hz)
        self._state = np.zeros((columns, 8))
        self._state[:, 1] = np.inf
        self._gap = np.zeros(3, np.int64)

    @property
    def after_holes(self) -> int:
        """The first frame that no hole follows."""
        return math.ceil(int(self._gap[2]) / self.step)

    def make_frames(self) -> int | None:
        """Bring the frames up to date. If that meets a hole, give the last frame before it."""
        self._gap[1] = self.samples.count
        new = self.frames.grow(-(-self.samples.count // self.step) - self.frames.count)
        samples, first = self.samples.since(self._filtered), self._filtered
        _band_pass(
            samples, first, self.step, self._bridge, self._gains, self._state, self._gap, new
        )
        self._filtered = self.samples.count
        hole = int(self._gap[1])
        return hole // self.step - 1 if hole < self.samples.count else None


@kernel
def _band_pass(
    samples: Floats,
    first: int,
    step: int,
    bridge: int,
    gains: Floats,
    state: Floats,
    gap: Ints,
    frames: Floats,
) -> None:
    """Two high-pass and three low-pass poles per column, fed with the changes between samples.

    Offsets, and jumps across a hole, so never enter the filter. A row of `state` holds the last
    value, the samples missed since, the five poles and the frame in the making; `gap` holds the
    count of empty rows, the start of the first hole and the end of the last.
    """
    made = 0
    for row in range(len(samples)):
        gap[0] += 1
        for column in range(samples.shape[1]):
            value, own, change = samples[row, column], state[column], 0.0
            if abs(value) < LARGEST_VALUE:
                if own[1] <= bridge:
                    change = value - own[0]
                own[0], own[1], gap[0] = value, 0.0, 0
            else:
                own[1] += 1
            own[2] += change - gains[column, 0] * own[2]
            own[3] += gains[column, 1] * (own[2] - own[3])
            passed = own[2] - own[3]
            for pole in range(4, 7):
                own[pole] += gains[column, 2] * (passed - own[pole])
                passed = own[pole]
            own[7] += passed / step  # A frame is a mean, which cancels what would alias into gait.
            if abs(passed) + abs(own[2]) < 1 / LARGEST_VALUE:  # Subnormal numbers are slow.
                for pole in range(2, 7):
                    own[pole] = 0.0
        if gap[0] > bridge:
            gap[2] = first + row + 1
            gap[1] = min(gap[1], gap[2] - gap[0])
        if (first + row) % step == 0:
            for column in range(samples.shape[1]):
                frames[made, column], state[column, 7] = state[column, 7], 0.0
            made += 1
