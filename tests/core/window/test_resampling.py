import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from scipy.signal import butter, lfilter

from lye_core.window.grid import Grid, Span
from lye_core.window.resampling import Resampler

TIMES = np.arange(600) / 100
WAVE = np.sin(2 * np.pi * TIMES)[:, None]
AT = np.arange(3, 5, 0.011)


def resampled(values, times=TIMES, *, derivative=False, rate_hz=100, **settings):
    resample = Resampler(rate_hz=rate_hz, grid_hz=90, bridge_s=0.1, **settings)
    return resample(times, values, AT, derivative=derivative)[:, 0]


def test_it_is_a_cubic_spline_and_its_derivative():
    np.testing.assert_allclose(resampled(WAVE), CubicSpline(TIMES, WAVE[:, 0])(AT), atol=1e-12)
    slope = 2 * np.pi * np.cos(2 * np.pi * AT)
    np.testing.assert_allclose(resampled(WAVE, derivative=True), slope, atol=1e-4)


def test_a_short_hole_is_bridged_and_a_long_one_is_not():
    values = WAVE.copy()
    values[320:330] = values[400:411] = np.nan
    points = resampled(values)
    hole = (AT > 3.991) & (AT < 4.11)
    assert np.array_equal(np.isnan(points), hole)
    np.testing.assert_allclose(points[~hole], np.sin(2 * np.pi * AT[~hole]), atol=2e-3)


def test_the_lowpass_is_causal_and_forgets_its_start_within_the_lead():
    noise = np.random.default_rng(0).normal(size=(600, 1))
    expected = CubicSpline(TIMES, lfilter(*butter(4, 10, fs=100), noise[:, 0]))(AT)
    start = 300 - Resampler(rate_hz=100, grid_hz=90, bridge_s=0.1, lowpass_hz=10).lead
    found = resampled(noise[start:], TIMES[start:], lowpass_hz=10)
    np.testing.assert_allclose(found, expected, atol=1e-6)


def test_a_fast_source_is_guarded_against_aliasing():
    times = np.arange(6000) / 1000
    hum = np.sin(2 * np.pi * 100 * times)[:, None]
    assert np.abs(resampled(hum, times, rate_hz=1000)).max() < 0.01


def strides(*edges):
    return [Span(a, b, 100 * a, 100 * b, number) for number, (a, b) in enumerate(edges)]


@pytest.mark.parametrize(
    ("time_base", "counts"),
    [("window", [9, 11, 11]), ("stride", [10, 10, 11]), ("raw", [90, 110, 101])],
)
def test_a_grid_covers_its_strides_and_marks_a_break(time_base, counts):
    window = strides((0, 0.9), (0.9, 2), (3, 4))
    grid = Grid(window, time_base=time_base, points_per_stride=10)
    parts = [grid.extend(stride, TIMES) for stride in window]
    assert [len(part) for part in parts] == counts
    assert grid.size == sum(counts) - 1
    assert np.flatnonzero(np.isnan(np.concatenate(parts))).tolist() == [counts[0] + counts[1]]


def test_appending_never_moves_the_grid():
    window = strides((0, 0.95), (0.95, 2), (2, 3.07), (3.07, 4.01))
    grid = Grid(window[:2], time_base="window", points_per_stride=100)
    times = np.concatenate([grid.extend(stride, TIMES) for stride in window])
    np.testing.assert_allclose(np.diff(times), 0.01)
    assert grid.drift(1.01) == pytest.approx(0.01)
