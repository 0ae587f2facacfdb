"""Residuals, stationarity, surrogates, scales and plateaus, on signals whose answer is known."""

import numpy as np
import pytest
from scipy import signal

from lye_core.tuning import assumptions, sweeps
from lye_core.tuning.assumptions import check_stationarity
from lye_core.tuning.sweeps import propose_scales, residual_analysis
from validation.models import lorenz
from validation.tuning import differs_from_cycle, differs_from_linear, linear_noise, noisy_cycle

CYCLE = noisy_cycle(0)
RAMP = np.linspace(0, 1, len(CYCLE))


@pytest.mark.parametrize(("highest_hz", "rate_hz"), [(3, 100), (8, 100), (8, 1000), (2, 25)])
def test_the_cutoff_lies_just_above_the_signal(highest_hz, rate_hz):
    turns = 2 * np.pi * np.arange(60 * rate_hz) / rate_hz
    noise = np.random.default_rng(0).normal(0, 0.1, len(turns))
    x = 50 + np.sin(turns) + np.sin(highest_hz * turns) + noise
    x[5] = np.nan
    found = residual_analysis(x, rate_hz=rate_hz)
    assert highest_hz < found.cutoff_hz < 2 * highest_hz
    assert found.noise == pytest.approx(0.1, rel=0.25)


def test_residuals_follow_scipys_butterworth_gain():
    x = np.sin(2 * np.pi * 7 * np.arange(4000) / 100)
    found = residual_analysis(x, rate_hz=100, order=2)
    for cutoff, rms in zip(found.cutoffs_hz[::9], found.rms[::9], strict=True):
        gain = abs(signal.freqz(*signal.butter(2, cutoff, fs=100), [7], fs=100)[1][0])
        assert rms == pytest.approx((1 - gain) * x.std(), abs=1e-3)


@pytest.mark.parametrize(
    ("x", "steady"),
    [
        (CYCLE, True),
        (CYCLE + RAMP, False),
        (CYCLE * (1 + RAMP), False),
        (CYCLE + np.sin(np.pi * RAMP), False),
        (CYCLE * (RAMP < 0.7), False),
    ],
)
def test_a_change_of_level_or_size_is_found(x, steady):
    assert check_stationarity(x, period=100).steady is steady


def test_stationarity_needs_five_cycles():
    with pytest.raises(ValueError, match="3 cycles"):
        check_stationarity(CYCLE[:300], period=100)


@pytest.mark.parametrize("length", [999, 1000])
def test_phase_randomising_keeps_the_spectrum_and_the_mean(length):
    x = lorenz(5000, seed=0)[:length]
    made = next(assumptions.phase_randomised(x, seed=0))
    np.testing.assert_allclose(np.abs(np.fft.rfft(made)), np.abs(np.fft.rfft(x)), atol=1e-8)
    assert made.mean() == pytest.approx(x.mean())
    assert np.std(made - x) > x.std() / 2


def test_pseudo_periodic_surrogates_keep_the_cycle_and_only_short_runs():
    made = next(assumptions.pseudo_periodic(CYCLE, dimension=5, delay=10, seed=0))
    assert np.abs(np.fft.rfft(made))[1:].argmax() + 1 == pytest.approx(50, abs=2)
    order = np.argsort(CYCLE)
    origins = order[np.searchsorted(CYCLE[order], made)]
    np.testing.assert_array_equal(CYCLE[origins], made)
    assert 0.3 < np.mean(np.diff(origins) == 1) < 0.7


@pytest.mark.parametrize(
    "make",
    [
        assumptions.phase_randomised,
        lambda x, seed: assumptions.pseudo_periodic(x, dimension=3, delay=10, seed=seed),
    ],
)
def test_surrogates_follow_their_seed_and_keep_breaks(make):
    x = np.where((RAMP > 0.1) & (RAMP < 0.11), np.nan, CYCLE)[:1500]
    first, same, other = (next(make(x, seed=seed)) for seed in (1, 1, 2))
    np.testing.assert_array_equal(first, same)
    np.testing.assert_array_equal(np.isnan(first), np.isnan(x))
    assert not np.array_equal(first, other, equal_nan=True)


def test_the_surrogate_tests_tell_structure_from_none():
    assert differs_from_linear(lorenz(5000, seed=0), 0)
    assert not differs_from_linear(linear_noise(0), 0)
    assert sum(differs_from_cycle(noisy_cycle(seed, memory=0.9), seed) for seed in range(4)) >= 2
    assert sum(differs_from_cycle(noisy_cycle(seed), seed) for seed in range(4)) <= 1


@pytest.mark.parametrize(
    ("value", "p"), [(-1, 0.05), (99, 0.05), (0.5, 0.1), (19, 1), (np.nan,) * 2]
)
def test_the_rank_test_is_two_sided(value, p):
    others = iter(np.arange(50.0)[:, None])
    assert assumptions.rank_test([value], others, np.mean).p == pytest.approx(p, nan_ok=True)


def test_scales_are_in_the_signals_units_and_ignore_a_spike():
    plain = propose_scales(CYCLE, dimension=5, delay=10, theiler=80)
    spiked = np.where(np.arange(len(CYCLE)) == 999, 30, CYCLE)
    moved = propose_scales(1e3 * spiked + 5, dimension=5, delay=10, theiler=80)
    assert moved.radius == pytest.approx(1e3 * plain.radius, rel=0.01)
    assert 0 < plain.min_scale < plain.radius < plain.max_scale


def test_the_plateau_of_the_papers_own_tables_is_reached_by_15():
    lorenz_row = [1.6576, 1.7589, 1.8371, 1.8727, 1.8894, 1.9562, 1.9963, 2.0107, 2.0224, 2.0318]
    sacrum_row = [0.4959, 0.4853, 0.4764, 0.4695, 0.4636, 0.4405, 0.4239, 0.4106, 0.3997, 0.3906]
    assert sweeps.percent_differences(np.array(lorenz_row))[0] == pytest.approx(5.76, abs=0.01)
    assert sweeps.neighbour_plateau(np.array(lorenz_row)) == 5
    assert sweeps.neighbour_plateau(np.array(sacrum_row)) == 15


@pytest.mark.parametrize("values", [2.0 ** np.arange(10), np.full(10, np.nan), np.zeros(10)])
def test_no_plateau_is_invented(values):
    assert sweeps.neighbour_plateau(values) is None
    assert sweeps.flattest(values, within=10) is None


def test_the_flattest_three_are_found():
    assert sweeps.flattest(np.array([np.nan, 9, 5, 3.1, 3, 2.9, 1]), within=10) == 4
