"""What a column that numbers the samples says about their times."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_LONGEST_STALL_S = 2.0
_REGULAR_ROWS = 60


def steps_of(ticks: Floats) -> Floats:
    return np.diff(ticks[np.isfinite(ticks)])


def typical_step(ticks: Floats) -> float:
    """The step per row, undisturbed by gaps and by stamps that arrive in bunches; 0 if none."""
    rows = np.flatnonzero(np.isfinite(ticks))
    lag = min(max(1, len(rows) // 8), 200)
    steps = (ticks[rows[lag:]] - ticks[rows[:-lag]]) / (rows[lag:] - rows[:-lag])
    steps = steps[steps > 0]
    return float(np.median(steps)) if len(steps) else 0.0


def unwrapped(ticks: Floats) -> Floats:
    """Carry on where a device's 8-, 16-, 24- or 32-bit counter starts again from zero."""
    rows = np.flatnonzero(np.isfinite(ticks))
    known, result = ticks[rows], ticks.copy()
    if len(known) and (known == np.rint(known)).all():
        for turn in (2**8, 2**16, 2**24, 2**32):
            if np.ptp(known) < turn and known.max() < turn:
                steps = np.diff(known)
                # A late packet from before the turn steps back across it.
                turns = (steps < -0.9 * turn).astype(int) - (steps > 0.9 * turn)
                result[rows[1:]] += turn * np.cumsum(turns) * (steps < -0.9 * turn).any()
                break
    return result


def sample_numbers(values: Floats, counters: list[int]) -> tuple[int, Floats] | None:
    """The first usable counter, and each row's place among the samples taken, from 0."""
    for column in counters:
        count = unwrapped(values[:, column])
        steps = steps_of(count)
        if column + 1 in counters and (steps == 0).any():
            within = values[:, column + 1]
            count = count * (np.nanmax(within, initial=0) + 1) + within
            steps = steps_of(count)
        if len(steps) >= len(count) / 2 and (steps > 0).mean() > 0.5:
            step = np.percentile(steps[steps > 0], 25, method="lower")
            first = np.flatnonzero(np.isfinite(count))[0]
            return column, np.asarray(first + (count - count[first]) / step)
    return None


def without_other_packets(samples: Floats, signals: Floats) -> Floats | None:
    """The samples numbered anew, if the counter also counts packets of other kinds.

    Then it skips like clockwork, and the signals move no further where it does.
    """
    steps = np.diff(samples)
    skips = steps > 1
    if len(steps) < 2 * _REGULAR_ROWS or skips.sum() < 5 or not (steps > 0).all():
        return None
    spans = samples[_REGULAR_ROWS:] - samples[:-_REGULAR_ROWS]
    low, usual, high = np.percentile(spans, [25, 50, 75])
    if high - low > 2 or usual < 1.1 * _REGULAR_ROWS or skips.all():
        return None
    moves = np.abs(np.diff(signals, axis=0))
    ratios = mean_of_known(moves[skips]) / mean_of_known(moves[~skips])
    if not np.isfinite(ratios).any() or np.median(ratios[np.isfinite(ratios)]) > 1.25:
        return None
    each = usual / _REGULAR_ROWS
    lost = steps > each + 3
    return np.concatenate([[0], np.cumsum(np.where(lost, np.rint(steps / each), 1))])


def mean_of_known(values: Floats) -> Floats:
    return np.asarray(np.nansum(values, axis=0) / np.isfinite(values).sum(axis=0).clip(1))


def counted_times(stamps: Floats, samples: Floats) -> Floats | None:
    """Even times for samples that were stamped on arrival; None if the stamps know better.

    Arrival can only be late, so such stamps keep coming back to one line over the counter. A loss
    or a pause that the counter missed lifts that line for good, and stays a gap.
    """
    known = np.isfinite(stamps) & np.isfinite(samples)
    if known.sum() < 100 or np.mean(known) < 0.9 or (np.diff(samples[known]) < 0).any():
        return None
    times, count = stamps[known] - stamps[known][0], samples[known]
    period = _period(times, count)
    if not period > 1e-5 or np.mean(np.abs(np.diff(times - period * count)) > period / 5) < 0.005:
        return None
    reach = int(np.clip(_LONGEST_STALL_S / period, 20, min(1000, len(count) // 4)))
    late = np.pad(times - period * count, (0, reach - 1), mode="edge")
    least = sliding_window_view(late, reach).min(axis=1)
    piece = np.concatenate([[0], np.cumsum(np.diff(least) > 0.75 * period)])
    # The earliest arrival in each stretch stands for it.
    starts = np.union1d(np.arange(0, len(count) - reach, reach), np.flatnonzero(np.diff(piece)) + 1)
    ends = [*starts[1:], len(count)]
    early = np.array([a + late[a:b].argmin() for a, b in zip(starts, ends, strict=True)])
    if piece[-1] > 2 + len(starts) / 4:
        return None
    across, down = (_centred(one[early], piece[early]) for one in (count, times))
    if not across.any():
        return None
    period = float(across @ down / (across @ across))
    whole = 1 / max(1, np.rint(1 / period))
    if abs(whole - period) * np.ptp(count) < period / 4:
        period = whole
    if np.percentile(np.abs(down - period * across), 90) > period / 2:
        return None
    offsets = np.full(piece[-1] + 1, np.inf)
    np.minimum.at(offsets, piece, times - period * count)
    offset = offsets[piece][(np.cumsum(known) - 1).clip(0)]
    return np.asarray(stamps[known][0] + offset + period * samples)


def _period(times: Floats, count: Floats) -> float:
    lag = min(len(count) // 4, 1000)
    counted = count[lag:] - count[:-lag]
    periods = (times[lag:] - times[:-lag])[counted > 0] / counted[counted > 0]
    return float(np.median(periods)) if len(periods) else 0.0


def _centred(values: Floats, groups: NDArray[np.int64]) -> Floats:
    means = np.bincount(groups, values) / np.bincount(groups).clip(1)
    return np.asarray(values - means[groups])
