import numpy as np
import pytest

from lye_core.estimators import SlidingLyapunov
from lye_core.feedback.baseline import Baseline, usual_range
from lye_core.feedback.contributions import recent_slope
from lye_drivers.walker import simulate


def give(baseline, lye, first, trusted=True):
    return baseline.update(lye, first_stride=first, times=(first, first + 50), trusted=trusted)


def settled():
    baseline = Baseline(strides=70, window_strides=50)
    early = [give(baseline, 1.0, at, trusted=at % 2 == 0) for at in range(41)]
    assert early[:-1] == [None] * 40
    assert early[-1].baseline == 1
    return baseline


def changes(baseline, values, trusted=True):
    return [give(baseline, one, 99, trusted=trusted).change for one in values]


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


@pytest.mark.parametrize("strides", [10, 50, 300])
def test_a_call_never_contradicts_its_interval(strides):
    baseline = Baseline(strides=70, window_strides=strides, value=1.0)
    found = [give(baseline, one, 0) for one in 1 + np.sin(np.arange(2000) / 100) * 1.2]
    assert {one.change for one in found} == {"none", "less-stable", "more-stable"}
    assert all(one.low > 0 for one in found if one.change == "less-stable")
    assert all(one.high < 0 for one in found if one.change == "more-stable")


def test_an_automatic_baseline_keeps_its_stretch_and_cannot_be_ended_again():
    baseline = settled()
    give(baseline, 3.0, 60)
    assert not baseline.open
    assert not baseline.close()
    assert (baseline.value, baseline.origin, baseline.stretch) == (1, "automatic", (0, 90))


def test_a_protocols_baseline_is_set_only_by_its_end():
    baseline = Baseline(strides=70, window_strides=50, automatic=False)
    assert not any(give(baseline, 5.0, at) for at in range(40))
    baseline.restart(100, "protocol")
    assert not any(give(baseline, 2.0, at) for at in range(90, 160))
    assert baseline.close()
    assert (baseline.value, baseline.origin, baseline.stretch) == (2, "protocol", (100, 209))


def test_a_phase_shorter_than_a_window_takes_the_latest_one():
    baseline = Baseline(strides=70, window_strides=50, automatic=False)
    baseline.restart(100, "protocol")
    give(baseline, 2.0, 80)
    give(baseline, 9.0, 81, trusted=False)
    assert baseline.close()
    assert (baseline.value, baseline.reaches_back, baseline.stretch) == (2, True, (80, 130))


def test_a_baseline_that_ended_before_any_window_sets_itself():
    baseline = Baseline(strides=50, window_strides=50, automatic=False)
    baseline.restart(0, "protocol")
    assert not baseline.close()
    assert give(baseline, 2.0, 0).baseline == 2


def test_doubtful_estimates_are_neutral():
    assert changes(settled(), [2.0, 0.3], trusted=False) == ["none", "none"]


def test_the_interval_holds_the_percent():
    found = give(settled(), 1.1, 99)
    assert found.low < 0 < found.percent == pytest.approx(10)
    assert found.high > 20


def test_a_marked_stretch_uses_only_its_own_windows_however_long():
    baseline = settled()
    baseline.restart(100, "operator")
    assert give(baseline, 5.0, 99) is None
    assert not baseline.close()
    for at in range(42):
        give(baseline, 2.0 if at < 21 else 3.0, 100 + at)
    assert baseline.value == 2
    assert baseline.close()
    assert baseline.value == 2.5


def test_the_strides_shares_add_up_to_the_exponent():
    sliding, phase = SlidingLyapunov(2000), np.arange(2000) / 110
    exponent = sliding.update(simulate(20).values[:, 0]).exponent
    slopes = sliding.contributions()
    assert recent_slope(slopes, phase, strides=50) == pytest.approx(exponent, rel=1e-12)
    last = slopes[np.isfinite(slopes)][-220:]
    assert recent_slope(slopes, phase, strides=2) == pytest.approx(last.mean(), rel=0.02)
    assert recent_slope(np.full(2000, np.nan), phase, strides=2) is None
