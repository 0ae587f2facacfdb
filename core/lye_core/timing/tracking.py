"""The kernel that follows a sensor's steady clock through late, early and missing stamps.

Transport only ever delays a stamp, so the clock follows the stamps' lower envelope. A late stamp
is a loss only if those after it stay late; if they catch up, it was a delay. Every decision reads
a fixed stretch of later stamps, which makes it independent of how they were chunked. Where the
sampling itself is `uneven`, ordinary stamps are taken as they are.
"""

from typing import Any

import numpy as np

from lye_core.arrays import Floats, Ints
from lye_core.compiled import kernel
from lye_core.timing.rate import Sampling

# Verdicts other than a count of samples lost before this one.
DROPPED, CLOCK_WENT_BACK = -1, -2

_LOOK_AHEAD_S = 0.15
_LONGEST_WAIT_S = 10.0
_SMALLEST_JUMP_BACK_S = 0.05
_BLOCK_S = 0.25
# The clock is a line fitted to about this many blocks: few at first, to lock on, then more, since
# any wobble in it raises the exponent.
_FEWEST_BLOCKS, _MOST_BLOCKS = 10, 60
_JITTER_GAIN = 0.05
_MOST_DRIFT = 0.15

_STATE = np.dtype(
    [(name, np.float64) for name in ("time", "period", "nominal", "slew", "jitter", "packet")]
    + [(name, np.float64) for name in ("last_stamp", "block_floor", "gap_start", "gap_end")]
    + [(name, np.int64) for name in ("block_left", "blocks", "cleared")]
    + [("uneven", np.bool_), ("sends_twice", np.bool_)],
    align=True,
)


def new_state(sampling: Sampling, *, sends_twice: bool) -> Any:
    """A source that `sends_twice` repeats so many rows that `sampling` holds only without them."""
    state = np.zeros(1, _STATE).view(np.recarray)[0]
    state.period = state.nominal = sampling.period_s
    state.time = state.last_stamp = sampling.start_s - sampling.period_s
    state.jitter, state.packet, state.block_floor = sampling.jitter_s, sampling.packet_s, np.inf
    state.block_left = round(max(_BLOCK_S, 2 * sampling.packet_s) / sampling.period_s)
    state.blocks, state.uneven, state.sends_twice = _FEWEST_BLOCKS, sampling.uneven, sends_twice
    return state


@kernel
def track(
    state: Any, stamps: Floats, repeats: Any, final: bool, times: Floats, verdicts: Ints
) -> int:
    """Fill `times` and `verdicts` for as many stamps as can be settled, and return that number."""
    for i in range(len(stamps)):
        tolerance = max(0.5 * state.period + 4 * state.jitter, 0.45 * state.packet)
        tolerance = max(tolerance, state.packet) if state.uneven else tolerance
        early = max(tolerance, _SMALLEST_JUMP_BACK_S)
        lateness = stamps[i] - (state.time + state.period)
        verdicts[i] = 0
        # A sample that others overtook comes too late for its place, which was left as a gap.
        overtaken = lateness < -tolerance and state.gap_start < stamps[i] < state.gap_end
        if overtaken or (
            repeats[i] and (state.uneven or state.sends_twice or lateness < -tolerance)
        ):
            verdicts[i] = DROPPED
            continue
        skipped = lateness > tolerance and stamps[i] - state.last_stamp > 1.5 * state.period
        if state.cleared > 0:
            state.cleared -= 1
        elif np.isfinite(lateness) and (skipped or lateness < -early):
            step, looked = _lasting_step(state, stamps[i:], tolerance if skipped else -early)
            if looked < 0 and not final:
                return i
            if step == 0:
                state.cleared = max(0, looked - 1)
            else:
                lost = np.rint(min(step / state.period, 1e15))
                verdicts[i] = int(lost) if skipped else CLOCK_WENT_BACK
                short = 0 < step < _BLOCK_S
                state.gap_start, state.gap_end = state.time, stamps[i] if short else state.time
                # Over a long gap the period is too coarse a ruler: trust the stamps.
                state.time += lost * state.period if short else step
                lateness = stamps[i] - (state.time + state.period)
        if state.uneven and -early <= lateness <= tolerance:
            state.time = max(stamps[i], state.time + 0.1 * state.period)
        else:
            state.time += state.period + state.slew
        times[i] = state.time
        if np.isfinite(lateness) and lateness >= -early:
            state.last_stamp = stamps[i]
            state.block_floor = min(state.block_floor, lateness)
        state.block_left -= 1
        if state.block_left <= 0:
            _steer(state, tolerance)
    return len(stamps)


@kernel
def _lasting_step(state: Any, stamps: Floats, limit: float) -> tuple[float, int]:
    """How far the stamps have moved for good, given that the first is off by more than `limit`.

    Also returns how many later stamps were read, or -1 if they ran out before it was certain.
    The step is 0 if they come back within `limit`, unless it is to fill the place they skipped.
    """
    least = stamps[0] - (state.time + state.period)
    since = stamps[0]
    for j in range(1, len(stamps)):
        lateness = stamps[j] - (state.time + (j + 1) * state.period)
        if np.isfinite(lateness):
            if lateness < -limit < 0 < least < _BLOCK_S and stamps[j] > state.time:
                return least, j
            if (lateness <= limit) == (limit > 0):
                return 0.0, j
            if lateness < least - abs(limit):
                since = stamps[j]  # still catching up
            least = min(least, lateness)
            if j >= 4 and stamps[j] - since >= max(_LOOK_AHEAD_S, 1.5 * state.packet):
                return least, j
        if j * state.period > _LONGEST_WAIT_S:
            return least, j
    return least, -1


@kernel
def _steer(state: Any, tolerance: float) -> None:
    """Spread a share of the last block's error over the next, so that time never jumps."""
    block = max(1, round(max(_BLOCK_S, 2 * state.packet) / state.nominal))
    error = min(max(state.block_floor, -tolerance), tolerance)
    if state.uneven or not np.isfinite(state.block_floor):
        error = 0.0
    state.jitter = min(state.jitter + _JITTER_GAIN * (abs(error) - state.jitter), _BLOCK_S / 4)
    most = _MOST_DRIFT * state.nominal
    state.slew = min(max(3 / state.blocks * error / block, -most), most)
    period = state.period + 3 / state.blocks**2 * error / block
    state.period = min(max(period, state.nominal - most), state.nominal + most)
    state.block_left, state.block_floor = block, np.inf
    state.blocks = min(state.blocks + 1, _MOST_BLOCKS)
