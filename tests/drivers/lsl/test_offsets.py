import numpy as np
import pytest

from lye_drivers.lsl.inlet import LslOffsets


def offsets_over(duration_s, stamp_at, lsl_offset):
    offsets, given = LslOffsets(), []
    for now in 1000 + np.arange(0, duration_s, 0.125):
        offsets.observe(np.array([stamp_at(now)]), now, lsl_offset)
        given += offsets.due(now, lsl_offset)
    return given


def test_liblsl_gives_the_offset_at_the_start_and_every_five_seconds():
    given = offsets_over(11, lambda now: now - 400.02, 400.0)
    assert [(one.time, one.offset) for one in given] == [(600, 400), (605, 400), (610, 400)]


def test_a_replay_that_runs_ahead_stays_on_its_clock():
    given = offsets_over(11, lambda now: 1000 + 50 * (now - 1000), 0.0)
    assert [one.offset for one in given] == [0, 0, 0]


@pytest.mark.parametrize("lsl_offset", [400.0, None])
def test_another_clock_is_placed_by_arrival_whatever_its_wild_stamps(lsl_offset):
    wild = {1003.0: np.nan, 1004.0: 9e18, 1005.0: 5.0}
    given = offsets_over(11, lambda now: wild.get(now, now + 1.7e9), lsl_offset)
    assert [one.offset for one in given] == [-1.7e9] * 3


def test_nothing_is_said_of_a_clock_that_has_stamped_nothing():
    assert offsets_over(11, lambda now: np.nan, 0.0) == []


@pytest.mark.parametrize("speed", [3.0, 0.5])
def test_stamps_that_do_not_keep_pace_with_time_keep_their_first_offset(speed):
    given = offsets_over(30, lambda now: 5000 + speed * (now - 1000), 0.0)
    assert [one.offset for one in given] == [-4000] * 6


def test_a_clock_made_by_counting_is_followed_through_its_drift_and_its_restart():
    given = offsets_over(60, lambda now: 0.98 * (now - 1000 if now < 1020 else now - 1020), 0.0)
    assert given[-1].offset == pytest.approx(1055 - 0.98 * 35, abs=0.1)
