"""Input that misleads other tools gives the right value, or a message that names the cause."""

import math

import numpy as np
import pytest

from lye_core.estimators import EstimationError, SlidingLyapunov, largest_lyapunov, mean_period
from lye_core.tuning import choose_embedding
from tests.core.estimators.series import cyclic

X = cyclic(1500, period=103)
each_method = pytest.mark.parametrize("method", ["mehdizadeh", "rosenstein", "kantz", "wolf"])


@each_method
def test_some_zero_distances_leave_a_finite_value(method):
    repeated = X.copy()
    repeated[1000:1200] = X[:200]
    for x in (repeated, np.round(X * 4)):
        result = largest_lyapunov(x, method=method)
        assert np.isfinite([result.exponent, *result.curve]).all()


@pytest.mark.parametrize("method", ["mehdizadeh", "rosenstein", "kantz"])
def test_nothing_but_zero_distances_is_named(method):
    with pytest.raises(EstimationError, match="zero: the signal repeats exactly"):
        largest_lyapunov(np.tile(X[:50], 40), method=method)


@each_method
@pytest.mark.parametrize(
    ("x", "cause"),
    [
        (np.full(1500, 9.81), "constant"),
        (X[:55], "55 samples are too short"),
        ([], "0 samples are too short"),
        (np.insert(X, 700, np.nan), "sample 700 is NaN"),
        (np.ma.masked_equal(np.insert(X, 700, 99), 99), "sample 700 is NaN"),
        (np.insert(X, 700, -np.inf), "sample 700 is infinite"),
        (X * 1e200, "rescale"),
    ],
)
def test_unusable_data_are_named(method, x, cause):
    with pytest.raises(EstimationError, match=cause):
        largest_lyapunov(x, method=method)


@each_method
def test_breaks_that_leave_nothing_are_named(method):
    with pytest.raises(EstimationError, match="too few neighbours"):
        largest_lyapunov(np.where(np.arange(1500) % 30, X, np.nan), method=method, gaps=True)
    with pytest.raises(EstimationError, match="every sample is missing"):
        largest_lyapunov(X * np.nan, method=method, gaps=True)


@pytest.mark.parametrize("settings", [{"radius": 1e9}, {"min_neighbours": 1000}], ids=str)
def test_a_radius_that_holds_most_points_is_named(settings):
    with pytest.raises(EstimationError, match="of all points neighbours"):
        largest_lyapunov(cyclic(3000), method="kantz", **settings)


def test_an_empty_radius_is_named():
    with pytest.raises(EstimationError, match="raise the radius"):
        largest_lyapunov(X, method="kantz", radius=1e-9)


@each_method
@pytest.mark.parametrize(("scale", "offset"), [(1, 1e6), (1e6, 0), (1e-6, 0), (-1e90, 0)])
def test_offset_and_scale_change_nothing(method, scale, offset):
    settings = {"method": method, "theiler": "mean-period"}
    moved = largest_lyapunov(X * scale + offset, **settings)
    assert moved.exponent == pytest.approx(largest_lyapunov(X, **settings).exponent, rel=1e-8)


@each_method
def test_the_same_data_give_the_same_bits(method):
    first, second = (largest_lyapunov(X.copy(), method=method) for _ in range(2))
    assert (first.exponent, first.curve.tobytes()) == (second.exponent, second.curve.tobytes())


@each_method
def test_the_unit_is_natural_log_per_sample_and_says_so(method):
    x = [0.3]
    for _ in range(3000):
        x.append(4 * x[-1] * (1 - x[-1]))
    settings = {"dimension": 1, "theiler": 5, "fit": (1, 4), "evolve": 1, "max_scale": 0.01}
    result = largest_lyapunov(x, method=method, **settings)
    assert result.exponent == pytest.approx(math.log(2), rel=0.05)
    assert "per sample" in repr(result)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "sano"}, "method must be 'mehdizadeh' or"),
        ({"dimension": 1000}, "dimension must be from 1 to 64"),
        ({"dimension": 2.5}, "dimension must be a whole number"),
        ({"delay": "best"}, "delay, if not a whole number, must be 'auto'"),
        ({"delay": 0}, "delay must be from 1"),
        ({"delay": 10**30}, "delay must be from 1"),
        ({"neighbours": True}, "neighbours must be a whole number"),
        ({"theiler": -1}, "theiler must be from 0"),
        ({"theiler": "auto"}, "must be 'mean-period'"),
        ({"fit": 50}, r"fit must be \(first lag, end\)"),
        ({"fit": (0, 0.5)}, "fit's end must be a whole number"),
        ({"fit": (7, 8)}, "at least two lags"),
        ({"edge": "wrap"}, "edge must be"),
        ({"average": "median"}, "average must be"),
        ({"gaps": "no"}, "gaps must be"),
        ({"method": "kantz", "radius": math.nan}, "radius must be a number above 0"),
        ({"method": "wolf", "max_angle_deg": 120}, "at most 90"),
        ({"method": "wolf", "min_scale": 2, "max_scale": 1}, "must be below max_scale"),
    ],
    ids=str,
)
def test_bad_settings_are_named(settings, message):
    for call in (lambda: largest_lyapunov(X, **settings), lambda: SlidingLyapunov(**settings)):
        with pytest.raises(ValueError, match=message) as caught:
            call()
        assert not isinstance(caught.value, EstimationError)


@each_method
def test_an_automatic_embedding_is_the_tuned_one_and_the_result_says_which(method):
    given = {"method": method, "theiler": 40}
    dimension, delay, notes = choose_embedding(X, dimension=None, delay=None, theiler=40)
    found = largest_lyapunov(X, delay="auto", dimension="auto", **given)
    assert (found.delay, found.dimension, found.notes) == (delay, dimension, notes)
    named = largest_lyapunov(X, delay=delay, dimension=dimension, **given)
    assert (named.exponent, named.delay, named.dimension) == (found.exponent, delay, dimension)
    assert largest_lyapunov(X, delay="auto", dimension=3, **given).dimension == 3


def test_a_sliding_window_chooses_its_embedding_once_it_varies():
    sliding = SlidingLyapunov(1500, delay="auto")
    with pytest.raises(EstimationError, match="constant"):
        sliding.update(np.ones(1500))
    delay = sliding.update(X).delay
    assert delay == largest_lyapunov(X, delay="auto").delay
    faster = cyclic(1500, period=31)
    assert sliding.update(faster).delay == delay != largest_lyapunov(faster, delay="auto").delay


def test_an_unknown_setting_is_named():
    with pytest.raises(TypeError, match="no setting 'neighbors'"):
        largest_lyapunov(X, neighbors=3)


def test_settings_of_other_methods_are_ignored():
    given = largest_lyapunov(X, method="rosenstein", neighbours=15, radius=-1, evolve=0)
    assert given.exponent == largest_lyapunov(X, neighbours=1).exponent


@pytest.mark.parametrize(
    ("x", "message"),
    [
        (X + 1j, "real numbers"),
        (["a"] * 500, "real numbers"),
        (3.0, "shape"),
        (np.ones((500, 2, 2)), "shape"),
        (np.ones((500, 100)), "more than 256 coordinates"),
        (np.ones((3, 1500)), r"3 samples are too short"),
    ],
)
def test_things_that_are_no_series_are_named(x, message):
    with pytest.raises(ValueError, match=message):
        largest_lyapunov(x)


def test_any_array_layout_is_taken():
    x = np.round(cyclic(1500, period=103, channels=2) * 1000)
    frozen = np.asfortranarray(x)
    frozen.flags.writeable = False
    layouts = x, frozen, x.astype(np.int16), x.astype(">f4"), x.tolist(), x.repeat(2, 0)[::2]
    assert len({largest_lyapunov(layout).exponent for layout in layouts}) == 1


def test_mean_period():
    x = np.sin(np.arange(4000) * 2 * np.pi / 80)
    assert mean_period(x) == mean_period(1e6 + x) == mean_period(np.c_[x, 2 * x]) == 80
    assert mean_period(np.arange(400)) <= 100
    x[100:110] = np.nan
    assert mean_period(x) == pytest.approx(80, abs=4)
    for useless in ([1, 2], np.ones(99)):
        with pytest.raises(EstimationError):
            mean_period(useless)
