import numpy as np
import pytest

from lye_core.quality.missing import Hole, HoleCounter, without_frozen

WAVE = np.sin(np.arange(400) / 17) + np.random.default_rng(0).normal(0, 0.01, 400)


def blanked(x, *, may_rest=False):
    return np.flatnonzero(np.isnan(without_frozen(x[:, None], 100, np.array([may_rest]))))


@pytest.mark.parametrize(("start", "stop"), [(100, 108), (100, 300), (390, 400)])
def test_a_held_value_is_missing(start, stop):
    x = WAVE.copy()
    x[start:stop] = x[start - 1]
    assert blanked(x).tolist() == list(range(start, stop))


def test_lost_samples_do_not_hide_a_frozen_channel():
    x = np.where(np.arange(400) % 20 == 7, np.nan, 3.0)
    assert len(blanked(x)) == 399


def test_coarse_steps_and_a_resting_force_are_not_frozen():
    assert not len(blanked(np.round(8 * np.sin(np.arange(400) / 17))))
    assert not len(blanked(np.maximum(WAVE, 0), may_rest=True))


def test_holes_are_counted_across_calls():
    missing = np.zeros((60, 2), bool)
    missing[5:8, 0] = missing[15:45, 1] = missing[55:, 1] = True
    counter = HoleCounter(2, longest_bridged=10)
    found = [counter.update(part) for part in np.split(missing, 3)]
    assert found == [(3, []), (0, []), (0, [Hole(1, 15, 30)])]
    assert counter.open_lengths.tolist() == [0, 5]
