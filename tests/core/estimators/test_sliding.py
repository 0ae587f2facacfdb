"""What `SlidingLyapunov` promises besides its values."""

import dataclasses
import gc
import tracemalloc

import numpy as np
import pytest

from lye_core.estimators import EstimationError, SlidingLyapunov, largest_lyapunov, mean_period
from tests.core.estimators.series import cyclic

X = cyclic(2400, period=103)
each_method = pytest.mark.parametrize("method", ["mehdizadeh", "rosenstein", "kantz", "wolf"])


def test_nothing_until_the_window_is_full():
    sliding = SlidingLyapunov(600)
    assert [sliding.update(chunk) for chunk in ([], X[:599], np.empty((0, 3)))] == [None] * 3
    assert np.isnan(sliding.contributions()).all()
    assert (sliding.neighbours() == -1).all()
    assert sliding.update(X[599:600]).exponent == sliding.update([]).exponent


@each_method
@pytest.mark.parametrize("average", ["log-of-mean", "mean-of-logs"])
def test_contributions_average_to_the_exponent(method, average):
    sliding = SlidingLyapunov(600, method=method, average=average, gaps=True)
    sliding.update(X[:600])
    for chunk in np.split(np.where(np.arange(2400) == 900, np.nan, X)[600:], 18):
        result = sliding.update(chunk)
        slopes = sliding.contributions()
        assert slopes.shape == (600,)
        assert np.isfinite(slopes).sum() == result.references
        assert np.nanmean(slopes) == pytest.approx(result.exponent, rel=0, abs=1e-13)


@each_method
def test_refused_samples_change_nothing(method):
    disturbed, calm = (SlidingLyapunov(600, method=method) for _ in range(2))
    for chunk in np.split(X[:900], 9):
        result, expected = disturbed.update(chunk), calm.update(chunk)
        for bad, cause in ([1, np.nan], "NaN"), ([np.inf], "infinite"), ([[1, 2]], "2 channels"):
            with pytest.raises(ValueError, match=cause):
                disturbed.update(bad)
    assert (result.exponent, result.curve.tolist()) == (expected.exponent, expected.curve.tolist())
    np.testing.assert_array_equal(disturbed.contributions(), calm.contributions())


def test_infinity_is_no_break():
    with pytest.raises(EstimationError, match="sample 1 is infinite"):
        SlidingLyapunov(gaps=True).update([np.nan, np.inf])


@each_method
def test_a_dead_signal_raises_and_then_recovers(method):
    sliding = SlidingLyapunov(600, method=method)
    sliding.update(X[:600])
    with pytest.raises(EstimationError, match="constant"):
        sliding.update(np.zeros(600))
    sliding.update(X[600:1100])
    expected = largest_lyapunov(X[600:1200], method=method).exponent
    assert sliding.update(X[1100:1200]).exponent == pytest.approx(expected, rel=1e-11)


def test_the_mean_period_is_chosen_once():
    sliding = SlidingLyapunov(600, theiler="mean-period")
    sliding.update(X[:600])
    faster = cyclic(600, period=20)
    assert mean_period(faster) < mean_period(X[:600]) / 2
    expected = largest_lyapunov(faster, theiler=mean_period(X[:600])).exponent
    assert sliding.update(faster).exponent == pytest.approx(expected, rel=1e-11)


def test_nothing_is_shared_with_the_caller():
    sliding, chunk = SlidingLyapunov(600), X[:600].copy()
    first = sliding.update(chunk)
    curve = first.curve.copy()
    chunk[:] = sliding.contributions()[:] = sliding.neighbours()[:] = 0
    expected = largest_lyapunov(X[100:700]).exponent
    assert sliding.update(X[600:700]).exponent == pytest.approx(expected, rel=1e-11)
    np.testing.assert_array_equal(first.curve, curve)
    with pytest.raises(ValueError, match="read-only"):
        first.curve[0] = 0
    with pytest.raises(dataclasses.FrozenInstanceError):
        first.exponent = 0


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"window": 100}, "window=100: 100 samples are too short"),
        ({"window": 10**12}, "window must be from 1"),
        ({"window": 10**6, "fit": (0, 10_000)}, "GiB"),
        ({"window": 10**6, "neighbours": 1000}, "GiB"),
    ],
)
def test_absurd_windows_are_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        SlidingLyapunov(**settings)


def test_only_neighbour_methods_have_lists():
    with pytest.raises(ValueError, match="keep neighbour lists"):
        SlidingLyapunov(method="wolf").neighbours()


def test_memory_is_bounded():
    sliding, x = SlidingLyapunov(600), cyclic(60_000, period=103)
    sliding.update(x[:600])
    tracemalloc.start()
    try:
        sliding.update(x[:30_000])
        for chunk in np.split(x[30_000:], 300):
            sliding.update(chunk)
        gc.collect()  # or the interpreter's free lists would count
        held = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    assert held < 600 * 1000
