"""The kernel that follows a sensor's steady clock through late, early and missing stamps.

Delivery only ever delays a stamp, so the promptest stamps, the floor, show the clock. A late stamp
that those after it make up for was a delay. If the floor rises for good, packets were lost, or the
link has slipped by one of its intervals: the signal tells which. Every decision reads a fixed
stretch of later samples, which makes it independent of how they were chunked.
"""

from typing import Any

import numpy as np

from lye_core.arrays import Bools, Floats, Ints
from lye_core.compiled import step, tight_kernel
from lye_core.timing.sampling import LONGEST_LINK_INTERVAL_S, Sampling
from lye_core.timing.smoothness import CONTEXT, gap_evidence

# Verdicts other than a count of samples lost before this one.
DROPPED, CLOCK_WENT_BACK = -1, -2

_LOOK_AHEAD_S, _LONGEST_LOOK_AHEAD_S = 0.15, 0.45
_LONGEST_WAIT_S = 60.0
# Not even two links in a row slip this far.
_LONGEST_SLIP_S = 0.1
_SHORT_GAP_S = 0.25
# The floor may rise this fast without a step, since the period is not known exactly.
_FLOOR_RISE = 0.01
# Log odds: that a step is a loss, by what the stamps say of the link; that a delivery is late.
_LOSSY_ODDS, _LOSSLESS_ODDS, _LATE_ODDS = 2.5, -3.0, -3.0
_BLOCK_S = 0.25
# The clock is a line fitted to about this many blocks: few at first, to lock on, then more, since
# any wobble in it raises the exponent.
_EXACT_BLOCKS, _DELAYED_BLOCKS = (10, 60), (24, 240)
_MOST_DRIFT = 0.15
_ASTRAY_S = 0.5

_STATE = np.dtype(
    [(name, np.float64) for name in ("time", "period", "nominal", "slew", "floor", "block_floor")]
    + [(name, np.float64) for name in ("tolerance", "early", "look_ahead", "odds", "evidence")]
    + [(name, np.float64) for name in ("last_stamp", "gap_start", "gap_end", "step", "doubt")]
    + [(name, np.int64) for name in ("packet", "block", "block_left", "blocks", "most_blocks")]
    + [(name, np.int64) for name in ("cleared", "counted")]
    + [(name, np.bool_) for name in ("uneven", "delayed", "bunched", "sends_twice", "astray")],
    align=True,
)


def new_state(sampling: Sampling, *, sends_twice: bool) -> Any:
    """A source that `sends_twice` repeats so many rows that `sampling` holds only without them."""
    state = np.zeros(1, _STATE).view(np.recarray)[0]
    state.period = state.nominal = sampling.period_s
    state.time = state.last_stamp = sampling.start_s - sampling.period_s
    state.sends_twice = sends_twice
    state.blocks = (_EXACT_BLOCKS if sampling.exact else _DELAYED_BLOCKS)[0]
    adapt(state, sampling)
    state.block_left, state.block_floor = state.block, np.inf
    return state


def adapt(state: Any, sampling: Sampling) -> None:
    """Take over a newer measurement of how the samples are taken and delivered."""
    uneven = state.uneven if sampling.uneven is None else sampling.uneven
    if uneven or state.uneven:
        state.period, state.slew, state.blocks = sampling.period_s, 0.0, _DELAYED_BLOCKS[0]
    state.uneven, state.delayed = uneven, not (uneven or sampling.exact)
    state.floor *= state.delayed
    state.packet, state.bunched = sampling.packet, sampling.delivery_s > 1.7 * state.period
    state.tolerance = 0.55 * sampling.packet * state.period
    if uneven:
        state.tolerance = max(2 * state.period, _LONGEST_SLIP_S / 2)
    state.early = max(state.tolerance, _LONGEST_SLIP_S)
    # On a lossy link the next loss may be near, and would blur this one.
    deliveries = (4 if sampling.lossy else 6) * state.delayed
    ahead_s = min(max(deliveries * sampling.delivery_s, _LOOK_AHEAD_S), _LONGEST_LOOK_AHEAD_S)
    state.look_ahead = max(ahead_s, sampling.delivery_s * state.delayed)
    state.odds = _LOSSY_ODDS if sampling.lossy else _LOSSLESS_ODDS
    state.block = max(1, round(max(_BLOCK_S, 2 * sampling.delivery_s) / state.nominal))
    state.most_blocks = (_EXACT_BLOCKS if sampling.exact else _DELAYED_BLOCKS)[1]


@step
def shift_doubt(shift_s: float) -> float:
    """By how many percent one wrong step in time moves the exponent of 50 strides of walking."""
    return min(1.5 * (shift_s / 0.04) ** 2, 4.0)


@step
def _gap_doubt(gap_s: float) -> float:
    """The same for a gap in its true place: little while it is bridged, more once it is a break."""
    return 0.03 * (gap_s / 0.04) ** 2 if gap_s < 0.105 else 0.6


@tight_kernel
def track(
    state: Any,
    stamps: Floats,
    values: Floats,
    repeats: Bools,
    first: int,
    final: bool,
    times: Floats,
    verdicts: Ints,
    doubts: Floats,
) -> int:
    """Fill the last three from row `first` on, and return the first row that is left unsettled.

    It settles no more once the state is `astray`: the stamps have left the clock behind.
    """
    for i in range(first, len(stamps)):
        late = stamps[i] - (state.time + state.period + state.floor)
        ahead = late < -state.tolerance
        times[i], verdicts[i], doubts[i] = np.inf, 0, 0.0
        # A sample that others overtook comes too late for its place, which was left as a gap.
        overtaken = ahead and not state.bunched and state.gap_start < stamps[i] < state.gap_end
        if overtaken or (repeats[i] and (state.uneven or state.sends_twice or ahead)):
            verdicts[i] = DROPPED
            continue
        skipped = late > state.tolerance and stamps[i] - state.last_stamp > 1.2 * state.period
        if not state.cleared and np.isfinite(late) and (skipped or late < -state.early):
            limit = state.tolerance if skipped else -state.early
            step, looked, certain = _lasting_step(state, stamps[i:], limit)
            if not (certain or final):
                return i
            if step == 0 or (state.delayed and not certain):
                state.cleared = looked
            elif step > 0:
                _judge_rise(state, stamps[: i + looked + 1], values[: i + looked + 1], i, step)
            elif stamps[i] < state.last_stamp - state.early / 2:
                verdicts[i] = CLOCK_WENT_BACK
                state.time += step
                state.gap_end = state.gap_start
            else:
                state.floor += step
        if abs(state.floor) > _ASTRAY_S * state.delayed:
            state.astray = True
            return i
        if state.step and not state.cleared:
            verdicts[i] = _leave_gap(state, stamps[i])
        if np.isnan(stamps[i]) and np.isnan(values[i, 0]):
            state.counted += 1
        else:
            doubts[i] = state.doubt + _gap_doubt(state.counted * state.period)
            state.doubt, state.counted = 0.0, 0
        times[i] = _advance(state, stamps[i])
    return len(stamps)


@step
def _lasting_step(state: Any, stamps: Floats, limit: float) -> tuple[float, int, bool]:
    """How far the floor has moved for good, given that the first stamp is off by over `limit`.

    Also returns how many later stamps were read, and whether they were enough to be certain. The
    step is 0 if they come back within `limit`, unless it is to fill the place they skipped.
    """
    expected = state.time + state.period + state.floor
    least = level = stamps[0] - expected
    since = 0
    for j in range(1, len(stamps)):
        late = stamps[j] - (expected + j * state.period)
        if np.isfinite(late):
            overtaken = not state.bunched and state.time < stamps[j] < stamps[0] - limit
            if overtaken and late < -limit < 0 < least < _SHORT_GAP_S:
                return least, j, True
            if (late <= limit) == (limit > 0):
                return 0.0, j, True
            if late < level - limit if limit > 0 else stamps[j] == stamps[j - 1]:
                since, level = j, late  # still catching up, or standing still
            least = min(least, late)
            # Stalls that follow each other are likelier than many packets lost at once.
            large = state.delayed and least >= min(5 * limit, _LONGEST_SLIP_S) > 0
            ahead_s = max(state.look_ahead, _LONGEST_LOOK_AHEAD_S * large)
            if j >= 4 and (j - since) * state.period >= ahead_s:
                return least, j, True
        if j * state.period > _LONGEST_WAIT_S:
            return least, j, True
    return least, len(stamps) - 1, False


@step
def _judge_rise(state: Any, stamps: Floats, values: Floats, row: int, step: float) -> None:
    """The floor has risen by `step` at `row` or soon after: plan a gap, or take it for a slip."""
    lost = _whole_packets(state, step)
    lost_s, chance = lost * state.period, 1.0
    if state.delayed:
        place, evidence = _likeliest_place(state, stamps, values, row, lost, step)
        if step < _LONGEST_SLIP_S:
            # A link's steps are mostly of one kind, so the earlier ones count too.
            odds = _LOSSY_ODDS if step > LONGEST_LINK_INTERVAL_S else state.odds
            odds += min(max(state.evidence / 2, -5.0), 3.0) + evidence
            odds -= 8 * max(0.0, 0.9 - step / lost_s)
            chance = 1 / (1 + np.exp(-odds))
            # For each loss that is found others are missed, above all among slips.
            missed = 0.6 if state.evidence < -1 else 0.1
            state.doubt += (min(chance, 1 - chance) + missed * chance) * shift_doubt(lost_s)
            state.evidence = 0.9 * state.evidence + min(max(evidence, -3.0), 3.0)
        if chance < 0.5:
            state.floor += step
            return
        state.cleared = place - row
    state.step = step
    state.doubt += _gap_doubt(lost_s)


@step
def _whole_packets(state: Any, step: float) -> int:
    packets = np.rint(min(step / (state.packet * state.period), 1e12))
    return int(max(1.0, packets) * state.packet)


@step
def _likeliest_place(
    state: Any, stamps: Floats, values: Floats, row: int, lost: int, step: float
) -> tuple[int, float]:
    """Before which packet `lost` samples fit best, and the log odds that they were lost at all."""
    best, place, likelihood, chances, prior = -np.inf, row, 0.0, 0.0, 0.0
    expected = state.time + state.period + state.floor
    for at in range(row, max(row + 1, len(stamps) - max(state.packet, CONTEXT // 2)), state.packet):
        discount = 0.0
        if at > row and stamps[at + state.packet - 1] - stamps[at - 1] > 0.003:
            # A delivery has ended on the new floor. If the loss came later, that was a mere delay,
            # unless it was this delivery's own last packet.
            late = stamps[at - 1] - (expected + (at - 1 - row) * state.period)
            if late < step + state.tolerance:
                prior += _LATE_ODDS
                discount = -_LATE_ODDS / 2
        score = prior + discount + gap_evidence(values, at, lost)
        likelihood, chances = likelihood + np.exp(score), chances + np.exp(prior + discount)
        if score > best:
            best, place = score, at
    return place, float(np.log(likelihood / chances))


@step
def _leave_gap(state: Any, stamp: float) -> int:
    """Move the clock over the planned gap, and return how many samples it holds."""
    lost, short = _whole_packets(state, state.step), state.step < _SHORT_GAP_S
    state.gap_start, state.gap_end = state.time, stamp if short else state.time
    # Over a long gap the period is too coarse a ruler: trust the stamps.
    state.time += lost * state.period if short or lost < 4 * state.packet > 4 else state.step
    state.step = 0.0
    return lost


@step
def _advance(state: Any, stamp: float) -> float:
    """The time of the next sample, which bears this stamp."""
    lateness = stamp - (state.time + state.period)
    plausible = np.isfinite(lateness) and lateness >= state.floor - state.early
    if state.uneven and plausible and lateness <= state.tolerance:
        state.time = max(stamp, state.time + 0.1 * state.period)
    else:
        state.time += state.period + state.slew
    if plausible:
        state.last_stamp = stamp
    if state.cleared:
        state.cleared -= 1
    elif plausible and not state.uneven:
        state.block_floor = min(state.block_floor, lateness)
        if state.delayed:
            state.floor = min(state.floor, lateness)
    if state.delayed and state.block_floor < np.inf:
        state.floor += _FLOOR_RISE * state.period
    state.block_left -= 1
    if state.block_left <= 0:
        _steer(state)
    return float(state.time)


@step
def _steer(state: Any) -> None:
    """Spread a share of the last block's error over the next, so that time never jumps."""
    error, above = 0.0, state.block_floor - state.floor
    if np.isfinite(above):
        error = state.floor + min(max(above, -state.tolerance), state.tolerance)
        # Stamps can also drift away without a step, if the period is wrong.
        if above > (state.tolerance if state.delayed else _ASTRAY_S):
            state.floor += min(above, _LONGEST_SLIP_S / 2)
    most = _MOST_DRIFT * state.nominal
    # The gains of least squares. Exact stamps start from a true period, and need less.
    pull, turn = (4, 6) if state.delayed else (3, 3)
    state.slew = min(max(pull / state.blocks * error / state.block, -most), most)
    period = state.period + turn / state.blocks**2 * error / state.block
    state.period = min(max(period, state.nominal - most), state.nominal + most)
    state.block_left, state.block_floor = state.block, np.inf
    state.blocks = min(state.blocks + 1, state.most_blocks)
