import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import welch
from scipy.spatial.distance import cdist

from lye_drivers.walker import SOFT, simulate, stride_times


def divergence(x):
    """Mehdizadeh's method at 100 points a stride, on every tenth reference for speed."""
    points = sliding_window_view(x, 41)[:, ::10]
    usable = np.arange(len(points) - 49)
    references = usable[::10]
    distance = cdist(points[references], points[usable])
    distance[abs(references[:, None] - usable) <= 80] = np.inf
    near = np.argpartition(distance, 15, axis=1)[:, :15]
    apart = [points[near + lag] - points[references + lag, None] for lag in range(50)]
    return np.log(np.linalg.norm(apart, axis=3).mean(axis=2)).mean(axis=1)


def exponent_per_stride(x):
    return 100 * np.polyfit(np.arange(50), divergence(x), 1)[0]


def test_it_is_a_lower_back_accelerometer_with_gravity_on_x():
    walk = simulate(20, rate_hz=50)
    assert [channel.name for channel in walk.stream.channels] == [f"lumbar_acc_{a}" for a in "xyz"]
    np.testing.assert_allclose(walk.times, np.arange(1000) / 50)
    assert walk.values[:, 0].mean() > 9.5
    assert np.linalg.norm(walk.values.mean(axis=0)) == pytest.approx(9.81, abs=0.1)


def test_a_seed_fixes_the_walk_and_a_longer_one_only_extends_it():
    np.testing.assert_allclose(simulate(10).values, simulate(30).values[:1000], atol=1e-3)
    assert not np.allclose(simulate(10).values, simulate(10, seed=1).values, atol=0.1)


def test_the_stride_times_are_those_of_the_signal():
    walk, starts = simulate(200, stride_s=1.3), stride_times(200, stride_s=1.3)
    durations = np.diff(starts)
    assert durations.mean() == pytest.approx(1.3, rel=0.01)
    assert 0.01 < durations.std() / durations.mean() < 0.03
    times = np.linspace(starts[:-2], starts[1:-1], 100)
    strides = np.interp(times, walk.times, walk.values[:, 1])
    assert strides.mean(axis=1).var() > 0.85 * strides.var()


def test_instability_raises_the_exponent_on_every_axis():
    walks = [simulate(50, stride_s=1.0, instability=level).values for level in (0, 0.3, 0.6, 1)]
    exponents = np.array([[exponent_per_stride(axis) for axis in walk.T] for walk in walks])
    assert np.all((exponents[0] > 0.7) & (exponents[0] < 1.1))
    assert np.all(np.diff(exponents, axis=0) > 0)
    assert np.all(exponents[-1] > 1.4 * exponents[0])


def test_instability_leaves_the_noise_floor_alone():
    steady, unsteady = (welch(simulate(60, instability=i).values, 100, axis=0) for i in (0, 1))
    high = steady[0] > 15
    np.testing.assert_allclose(unsteady[1][high].sum(0), steady[1][high].sum(0), rtol=0.02)


def test_instability_can_vary_in_time():
    change = simulate(20, instability=lambda t: (t >= 10) * 1.0).values - simulate(20).values
    assert not change[:1000].any()
    assert change[1000:].std() > 1


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"instability": 1.5}, "between 0"),
        ({"instability": lambda times: times * np.nan}, "between 0"),
        ({"rate_hz": 0}, "positive rate"),
        ({"stride_s": -1}, "positive times"),
    ],
)
def test_impossible_settings_are_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        simulate(10, **settings)


def test_the_soft_gait_diverges_smoothly_and_faster_when_unstable():
    walks = [simulate(50, stride_s=1.0, gait=SOFT, instability=level) for level in (0, 0.6)]
    steady, unsteady = (np.array([divergence(axis) for axis in one.values.T]) for one in walks)
    deepest_dips = (np.maximum.accumulate(steady, axis=1) - steady).max(axis=1)
    assert np.all(deepest_dips < 0.03 * np.ptp(steady, axis=1))
    assert np.all(np.ptp(unsteady, axis=1) > np.ptp(steady, axis=1))


def test_a_stumble_begins_on_time_and_dies_away():
    change = simulate(20, stumbles_s=[10.0]).values - simulate(20).values
    assert not change[:1000].any()
    assert np.all(abs(change[1000:1110]).max(axis=0) > 1.5)
    assert abs(change[1500:]).max() < 0.02
