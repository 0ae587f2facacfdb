"""Mutual information, false neighbours and "auto", against plain formulas and other tools."""

import numpy as np
import pytest
from scipy.stats import entropy, gaussian_kde

from lye_core.tuning import choose_embedding, warm_up
from lye_core.tuning.embedding import choose_dimension, false_fraction
from lye_core.tuning.information import choose_delay, mutual_information
from lye_core.tuning.series import nearest_neighbours
from validation.models import lorenz

CHAOS = lorenz(5000, seed=0)


def with_breaks(x):
    x = x.copy()
    x[[200, 201, 202, 450]] = np.nan, np.inf, np.nan, np.nan
    return x


def unbroken(x, span):
    return np.array([i for i in range(len(x) - span) if np.isfinite(x[i : i + span + 1]).all()])


@pytest.mark.parametrize(("density", "rule"), [("sturges", "sturges"), ("scott", "scott"), (7, 7)])
def test_binned_information_is_that_of_numpys_histogram(density, rule):
    x = with_breaks(CHAOS[:900])
    edges = np.histogram_bin_edges(x[np.isfinite(x)], rule)
    for lag, bits in enumerate(mutual_information(x, density=density, max_lag=12)):
        at = unbroken(x, lag)
        joint = np.histogram2d(x[at], x[at + lag], edges)[0]
        margins = sum(entropy(joint.sum(axis), base=2) for axis in (0, 1))
        assert bits == pytest.approx(margins - entropy(joint.ravel(), base=2))


@pytest.mark.parametrize("lag", [1, 5, 12, 30])
def test_kernel_information_is_close_to_the_sum_over_all_pairs(lag):
    x = with_breaks(CHAOS[:900])
    at = unbroken(x, lag)

    def log_density(points):
        return np.log2(gaussian_kde(points, len(at) ** (-1 / 6))(points)).mean()

    pairs = np.array([x[at], x[at + lag]])
    expected = log_density(pairs) - log_density(pairs[0]) - log_density(pairs[1])
    assert mutual_information(x, max_lag=30)[lag] == pytest.approx(expected, abs=0.01)


def test_a_smooth_cycle_gets_a_quarter_period():
    assert choose_delay(np.sin(np.arange(5000) * 2 * np.pi / 100.3)).delay == 25


@pytest.mark.parametrize("dimension", [1, 2, 5])
@pytest.mark.parametrize("count", [1, 63, 64, 65, 700])
def test_nearest_neighbours_are_those_of_a_full_search(count, dimension):
    # Whole numbers make ties and repeats, and are exact in single precision.
    random = np.random.default_rng(count)
    points = random.integers(-6, 7, (count, dimension)).astype(float)
    times = np.cumsum(random.integers(1, 3, count))
    far = np.linalg.norm(points[:, None] - points, axis=2)
    far[(far == 0) | (np.abs(times[:, None] - times) <= 50)] = np.inf
    found, distances = nearest_neighbours(points, times, theiler=50)
    np.testing.assert_array_equal(found, np.where(np.isinf(far).all(1), -1, far.argmin(1)))
    np.testing.assert_allclose(distances, far.min(1))


@pytest.mark.parametrize("dimension", [1, 2, 4, 7])
def test_the_false_fraction_applies_both_tests_outside_the_theiler_window(dimension):
    x = with_breaks(CHAOS[:900] + np.random.default_rng(1).normal(0, 4, 900))
    at = unbroken(x, dimension * 9)
    vectors = x[at[:, None] + 9 * np.arange(dimension + 1)]
    far = np.linalg.norm(vectors[:, None, :-1] - vectors[:, :-1], axis=2)
    far[np.abs(at[:, None] - at) <= 30] = np.inf
    added = np.abs(vectors[:, -1] - vectors[far.argmin(1), -1])
    false = (added / far.min(1) > 15) | (np.hypot(added, far.min(1)) > 2 * x[np.isfinite(x)].std())
    assert false_fraction(x, dimension=dimension, delay=9, theiler=30) == pytest.approx(
        false.mean()
    )


@pytest.mark.parametrize(
    "spoil", [lambda x: x, lambda x: x + 1e6, lambda x: x * 1e-9, with_breaks, np.round]
)
def test_lorenz_unfolds_whatever_its_offset_scale_breaks_or_steps(spoil):
    dimension, delay, notes = choose_embedding(spoil(CHAOS), dimension=None, delay=None, theiler=80)
    assert (dimension in (3, 4), delay in (11, 12, 13), notes) == (True, True, ())


def test_given_values_are_kept():
    warm_up()
    assert choose_embedding(CHAOS, dimension=9, delay=None, theiler=80).dimension == 9
    assert choose_embedding(CHAOS, dimension=None, delay=7, theiler=80) == (3, 7, ())


def test_noise_has_no_plateau():
    found = choose_dimension(np.random.default_rng(0).normal(size=2000), delay=1, theiler=10)
    assert "no plateau" in found.note
    assert found.fractions[found.dimension - 1] == found.fractions.min()


@pytest.mark.parametrize("density", ["kernel", "scott"])
def test_no_minimum_is_said(density):
    found = choose_delay(CHAOS, density=density, max_lag=4)
    assert (found.delay, "no minimum" in found.note) == (4, True)


@pytest.mark.parametrize(
    ("x", "cause"),
    [
        (np.ones(500), "constant"),
        (np.full(500, np.nan), "0 usable"),
        (np.empty(0), "0 usable"),
        (np.where(np.arange(500) % 2, CHAOS[:500], np.nan), "unbroken"),
    ],
)
def test_an_unusable_signal_gets_the_usual_embedding_and_the_cause(x, cause):
    dimension, delay, (note,) = choose_embedding(x, dimension=None, delay=None, theiler=80)
    assert (dimension, delay, cause in note) == (5, 10, True)


def test_a_series_inside_its_theiler_window_keeps_the_delay_that_was_found():
    found = choose_embedding(CHAOS[:600], dimension=None, delay=None, theiler=700)
    assert found[:2] == (5, choose_delay(CHAOS[:600]).delay)
    assert "too few" in found.notes[0]


@pytest.mark.parametrize("bad", [{"density": "rice"}, {"density": 1}, {"max_lag": 1}])
def test_bad_settings_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        mutual_information(CHAOS, **bad)
