"""What the signal says of its own timing: it is smoothest on its true time base."""

import numpy as np

from lye_core.arrays import Floats
from lye_core.compiled import step

# The samples on either side of a place that show how rough the signal is there.
CONTEXT = 12
_LONGEST_CUT = 6
_INDEPENDENT_CHANNELS = 3
_STRETCH = 50
_FEWEST_OFF_MIDDLE = 20


def follows_stamps(stamps: Floats, values: Floats, *, gaps: bool = False) -> bool | None:
    """Whether the samples were taken at their irregular stamps; None if the signal cannot tell.

    A sample taken off the middle of its neighbours lies off their mean, by as much as the signal's
    slope predicts. The share of that prediction that comes true is 0 for even sampling, and 0.4 to
    1.4 on phones. The signal also follows a lost sample, so long intervals count only with `gaps`.
    """
    intervals = np.diff(np.where(np.isfinite(stamps), stamps, np.nan))
    before, after = intervals[:-1], intervals[1:]
    spans = (before + after)[before + after > 0]
    span = float(np.median(spans)) if len(spans) else 1.0
    longest = (2.2 if gaps else 0.75) * span
    usable = (np.minimum(before, after) >= 0) & (np.maximum(before, after) < longest)
    off_middle = np.where(usable, (before - after) / np.maximum(span, before + after) / 2, 0.0)
    rise, bend = values[2:] - values[:-2], values[1:-1] - (values[2:] + values[:-2]) / 2
    count = len(rise) // _STRETCH
    rise, bend, predicted = (
        np.nan_to_num(one[: count * _STRETCH]).reshape(count, _STRETCH, values.shape[1])
        for one in (rise, bend, rise * off_middle[:, None])
    )
    rough, moving = (bend**2).mean(axis=1), (rise**2).mean(axis=1)
    # A sensor at rest gives noise, which is as rough on any time base and gets no weight.
    smooth = rough < 0.4 * moving
    weights = np.where(smooth, 1 / np.maximum(rough + 1e-6 * moving, 1e-300), 0.0)
    information = float((weights * (predicted**2).sum(axis=1)).sum())
    if not information > 0:
        return None
    share = float((weights * (predicted * bend).sum(axis=1)).sum()) / information
    # Heel strikes make the errors far from normal, so their spread is taken as it is.
    errors = (weights[:, None] * predicted * (bend - share * predicted)).sum(axis=2)
    error = np.sqrt((errors**2).sum()) / information
    if np.count_nonzero(np.abs(off_middle) > 0.01) < _FEWEST_OFF_MIDDLE:
        return None
    if share > max(0.25, 4.5 * error):
        return True
    return False if share + 3 * error < 0.3 else None


@step
def gap_evidence(values: Floats, row: int, lost: int) -> float:
    """The log odds that `lost` samples are missing just before `row`, from the signal alone.

    The jump there is compared with the jumps nearby, both as they are and with as many samples cut
    out. Noise is as rough either way, and so gives no evidence.
    """
    cut, total, channels = min(lost, _LONGEST_CUT), 0.0, 0
    first, last = max(2, row - CONTEXT + 2), min(len(values) - 2, row + CONTEXT)
    if not first <= row <= last:
        return 0.0
    for column in range(values.shape[1]):
        x = values[:, column]
        whole, broken = (
            _usual_jump(x, first, last, row, 0),
            _usual_jump(x, first, last, row, cut),
        )
        jump = _jump(x, row, 0)
        if broken > whole and np.isfinite(jump):
            whole = max(whole, 0.01 * broken)
            total += _log_density(jump, broken) - _log_density(jump, whole)
            channels += 1
    return total * min(1.0, _INDEPENDENT_CHANNELS / max(channels, 1))


@step
def _usual_jump(x: Floats, first: int, last: int, row: int, cut: int) -> float:
    """The mean jump from `first` to `last`, leaving out those that reach across `row`."""
    total, count = 0.0, 0
    for at in range(first, last + 1 - cut):
        jump = _jump(x, at, cut)
        if (at + cut + 1 < row or at - 2 >= row) and np.isfinite(jump):
            total, count = total + jump, count + 1
    return total / count if count else np.nan


@step
def _jump(x: Floats, row: int, cut: int) -> float:
    """How far the step into `row` is from the steps on either side, if `cut` rows are left out."""
    a, b, c, d = x[row - 2], x[row - 1], x[row + cut], x[row + cut + 1]
    return float(abs(c - b - (b - a + d - c) / 2))


@step
def _log_density(jump: float, scale: float) -> float:
    """Student's t with 4 degrees of freedom: heel strikes make large jumps far from rare."""
    return float(-np.log(scale) - 2.5 * np.log1p((jump / scale) ** 2 / 4))
