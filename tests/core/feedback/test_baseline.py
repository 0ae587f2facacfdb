import numpy as np
import pytest

from lye_core.estimators import SlidingLyapunov
from lye_core.feedback.baseline import Baseline, usual_range
from lye_core.feedback.contributions import Split, split
from lye_drivers.walker import simulate

CALM, SURGING = Split(1.0, 0.1, 0.2), Split(1.0, 0.1, 0.5)


def settled():
    baseline = Baseline(strides=70, window_strides=50)
    early = [baseline.update(1.0, CALM, first_stride=at, trusted=at % 2 == 0) for at in range(41)]
    assert early[:-1] == [None] * 40
    assert early[-1].baseline == 1
    return baseline


def changes(baseline, values, parts=CALM, trusted=True):
    return [baseline.update(one, parts, first_stride=99, trusted=trusted).change for one in values]


def test_a_change_is_called_outside_the_usual_range_and_does_not_flicker():
    low, high = usual_range(1.0, 50)
    assert changes(settled(), [high - 0.01, high + 0.01, high - 0.01, 1.1]) == [
        "none",
        "less-stable",
        "less-stable",
        "none",
    ]
    assert changes(settled(), [low + 0.01, low - 0.01, low + 0.01, 0.9]) == [
        "none",
        "more-stable",
        "more-stable",
        "none",
    ]


def test_surging_strides_count_only_while_the_exponent_is_up():
    assert changes(settled(), [0.98, 1.02], SURGING) == ["none", "less-stable"]


def test_doubtful_estimates_are_neutral():
    assert changes(settled(), [2.0, 0.3], SURGING, trusted=False) == ["none", "none"]


def test_the_interval_holds_the_percent():
    found = settled().update(1.1, CALM, first_stride=99, trusted=True)
    assert found.low < 0 < found.percent == pytest.approx(10)
    assert found.high > 20


def test_a_marked_stretch_uses_only_its_own_windows_however_long():
    baseline = settled()
    baseline.restart(100)
    assert baseline.update(5.0, CALM, first_stride=99, trusted=True) is None
    assert not baseline.close()
    for at in range(42):
        baseline.update(2.0 if at < 21 else 3.0, CALM, first_stride=100 + at, trusted=True)
    assert baseline.value == 2
    assert baseline.close()
    assert baseline.value == 2.5


def test_the_strides_shares_add_up_to_the_exponent():
    sliding, phase = SlidingLyapunov(2000), np.arange(2000) / 110
    exponent = sliding.update(simulate(20).values[:, 0]).exponent
    slopes = sliding.contributions()
    assert split(slopes, phase, quick_strides=50).quick == pytest.approx(exponent, rel=1e-12)
    last = slopes[np.isfinite(slopes)][-220:]
    assert split(slopes, phase, quick_strides=2).quick == pytest.approx(last.mean(), rel=0.02)
    assert split(np.full(2000, np.nan), phase, quick_strides=2) is None
