"""Made-up strides of two smooth waves, so that what is added to them is all there is to find."""

import numpy as np
import pytest

from lye_core.feedback.deviation import stride_shape
from lye_core.feedback.disturbances import Disturbances
from lye_core.feedback.score import score


def stride(random, *, rows=100, size=1.0, late=0.0):
    phase = 2 * np.pi * (np.arange(-2, rows + 3) / rows - late)
    waves = np.column_stack([np.sin(phase), np.cos(2 * phase), np.sin(3 * phase)])
    return size * waves * random.normal(1, 0.05, 3) + random.normal(0, 0.03, waves.shape)


def sway(random, size=1.0):
    wave = np.sin(np.linspace(0, random.uniform(4, 10), 105) + random.uniform(0, 6))
    return size * wave[:, None] * [0, 1, 0]


def judge(strides, quantity="acceleration", change=lambda values: values):
    """The judgements of `strides`, which follow 25 usual ones."""
    random, judging = np.random.default_rng(0), Disturbances([quantity] * 3)
    every = [change(one) for one in [*(stride(random) for _ in range(25)), *strides]]
    found = [judging.step(stride_shape(x, 2.0, len(x) - 3.0, rate_hz=100)) for x in every]
    assert [one.state for one in found[:25]] == ["learning"] * 20 + ["usual"] * 5
    return found[25:]


def states(*arguments, **keywords):
    return "".join(one.state[0] for one in judge(*arguments, **keywords))


@pytest.fixture
def random():
    return np.random.default_rng(1)


def test_the_usual_stride_has_a_deviation_of_one_whatever_its_pace_and_timing(random):
    strides = [stride(random), stride(random, rows=120), stride(random, late=0.02)]
    assert [one.deviation for one in judge(strides)] == pytest.approx([1, 1, 1], abs=0.15)


def test_units_and_offsets_do_not_matter(random):
    strides = [stride(random) + sway(random, size) for size in (0.2, 0.5, 1)]
    plain = [one.deviation for one in judge(strides)]
    other = judge(strides, change=lambda values: values * [1000, -1, 0.01] + 2048)
    assert [one.deviation for one in other] == pytest.approx(plain)


def test_lurching_is_told_at_once_and_never_becomes_usual_in_half_a_minute(random):
    lurching = [stride(random) + sway(random) for _ in range(30)]
    assert states([*lurching, stride(random), stride(random)]) == "d" * 31 + "u"


def test_one_disturbed_stride_does_not_linger(random):
    assert states([stride(random) + sway(random, 3), stride(random)]) == "du"


def test_a_lasting_change_becomes_the_usual(random):
    found = judge([stride(random, size=2.5, rows=80) for _ in range(20)])
    assert found[0].state == "disturbed"
    assert sum(one.renewed for one in found) == 1
    assert {one.state for one in found[10:]} == {"usual"}


@pytest.mark.parametrize("quantity", ["acceleration", "position", "angle", "force"])
@pytest.mark.parametrize("samples", [1, 8])
def test_a_knock_or_glitch_spoils_only_its_own_stride(random, quantity, samples):
    knocked = stride(random)
    knocked[40 : 40 + samples, 0] += 10
    assert states([knocked, stride(random)], quantity) == "fu"


def test_a_stumble_that_knocks_the_sensor_is_still_a_stumble(random):
    stumble = stride(random) + sway(random, 2)
    stumble[40:43] += 10
    assert states([stumble]) == "d"


def test_a_lurch_that_begins_as_the_stride_ends_is_no_knock(random):
    rising = 20 * np.exp(-0.5 * ((np.arange(105) - 115) / 10) ** 2)[:, None] * [0, 1, 0]
    assert states([stride(random) + rising]) == "d"


def test_strides_that_are_cut_at_another_moment_stay_usual(random):
    assert states([stride(random, late=0.3) for _ in range(25)]) == "u" * 25


@pytest.mark.parametrize(("kept", "noise"), [(0, 0.3), (0, 3), (1, 3)])
def test_an_axis_that_jumps_and_turns_to_noise_is_a_fault(random, kept, noise):
    strides = [stride(random) for _ in range(30)]
    for one in strides:
        one[:, 1] = kept * one[:, 1] + random.normal(3, noise, len(one))
    assert states([*strides, stride(random)]) == "f" * 30 + "u"


@pytest.mark.parametrize("failed", [np.nan, 0.3])
def test_a_failed_channel_never_becomes_usual(random, failed):
    strides = [stride(random) for _ in range(61)]
    for one in strides[:60]:
        one[:, 1] = failed
    assert states(strides) == "f" * 60 + "u"


def test_a_marker_that_comes_back_in_the_wrong_place_is_no_disturbance(random):
    lost = stride(random) * [1, np.nan, 1]
    assert states([lost, stride(random) + np.array([0, 2, 0]), stride(random)], "angle") == "ffu"


def test_a_few_lost_samples_are_no_fault(random):
    lossy = stride(random)
    lossy[10:15] = lossy[70:73] = np.nan
    assert states([lossy]) == "u"


def test_a_turned_sensor_is_a_fault_until_it_is_the_usual(random):
    gravity = np.array([0, 0, 9.8])
    turned = [(stride(random) + gravity)[:, [2, 0, 1]] - gravity for _ in range(10)]
    assert states(turned, change=lambda values: values + gravity) == "f" * 8 + "uu"


def test_a_lurch_to_one_side_is_neither_a_turned_sensor_nor_a_slipped_strap(random):
    lurch = 12 * np.exp(-0.5 * ((np.arange(105) - 50) / 20) ** 2)[:, None] * [0, 1, 0]
    strides = [stride(random) + lurch, stride(random), stride(random) + np.array([0, 1.5, 0])]
    assert states(strides, change=lambda values: values + np.array([0, 0, 9.8])) == "duu"


def test_the_score_is_50_at_the_baseline_and_agrees_with_the_verdict():
    assert score("steady", 1, 0) == 50
    assert score("steady", 0.8, 0) > 50 > score("steady", 1.3, 0) > score("steady", 1.3, 1)
    assert 0 <= score("disturbed", 1e6, 0) < score("disturbed", 1.0, -5) <= 30
    assert score("less-stable", 0.3, 2) < 50 < score("more-stable", 1.4, -3) <= 100
