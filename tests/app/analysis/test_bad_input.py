"""No plausible number from bad input: each fault gives no estimate, or a status and an event."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation

from lye_drivers.source import Channel
from tests.app.walks import (
    ONE_AXIS,
    RAW_AXES,
    SHORT_WINDOW,
    changed,
    clean_results,
    estimates,
    events,
    marker_walk,
    results_of,
    strides,
    walk,
    without,
)


def noise(x):
    return np.random.default_rng(0).normal(size=x.shape)


def standing(x):
    return [9.81, 0, 0] + 0.03 * noise(x)


def last_values(results):
    return [one.lye for one in estimates(results)[-3:]]


@pytest.mark.parametrize("fill", [noise, standing, np.ones_like, lambda x: np.nan * x])
@pytest.mark.parametrize("period", [(), ("strides.period_s=1",)])
def test_no_trusted_estimate_without_gait(fill, period):
    results = results_of(changed(walk(70), 0, 70, fill), *period)
    assert all(one.status != "ok" for one in estimates(results))
    assert {one.kind for one in events(results)} - {"channels"}
    assert period or not strides(results)


@pytest.mark.parametrize(
    ("status", "start_s", "fault"),
    [
        ("not-periodic", 0, noise),
        ("dead-channel", 0, lambda x: 0.005 * noise(x)),
        ("dead-channel", 70, lambda x: 0.005 * noise(x)),
        ("clipped", 0, lambda x: np.clip(x, -1.5, 1.5)),
        ("sensor-knocked", 70, lambda x: x + 40 * (np.arange(len(x)) // 3 == 5)),
        ("sensor-change", 70, lambda x: x + 0.2 * x.std() * noise(x)),
        ("mean-drift", 0, lambda x: x + np.linspace(0, 4, len(x))),
        ("missing-data", 60, lambda x: np.where(np.arange(len(x)) < 1200, np.nan, x)),
    ],
)
def test_a_fault_in_one_channel_is_named_and_spares_the_others(status, start_s, fault):
    two = "signals.channels=lumbar_acc_x,lumbar_acc_y", ONE_AXIS[1]
    results = results_of(changed(walk(), start_s, 100, fault, 1), *two)
    assert {one.status for one in estimates(results, "lumbar_acc_y", after=78)} == {status}
    assert {one.change for one in estimates(results, "lumbar_acc_y")} <= {None, "none"}
    assert "lumbar_acc_y" in events(results, status)[0].message
    assert {one.status for one in estimates(results, "lumbar_acc_x")} == {"ok"}


def test_a_constant_channel_gives_no_estimate_and_says_so():
    results = results_of(changed(walk(), 0, 100, np.ones_like, 1), RAW_AXES)
    assert not estimates(results, "lumbar_acc_y")
    assert len(estimates(results, "lumbar_acc_x")) > 30
    assert [len(events(results, kind)) for kind in ("channel-lost", "no-estimate")] == [1, 1]


def test_body_axes_are_doubted_if_an_axis_of_a_tilted_sensor_never_worked():
    turn = Rotation.from_euler("yz", [30, 30], degrees=True).as_matrix()
    tilted = changed(walk(30), 0, 30, lambda x: x @ turn)
    dead = changed(tilted, 0, 30, lambda x: x.mean() + 0.01 * noise(x), 2)
    assert {one.status for one in estimates(results_of(dead, *SHORT_WINDOW))} == {"dead-channel"}


def test_unsigned_counts_do_not_tell_which_way_is_up():
    counts = changed(walk(30), 0, 30, lambda x: np.round(200 * x + 32768))
    assert {one.status for one in estimates(results_of(counts, *SHORT_WINDOW))} == {"axes-unsure"}


def test_an_accelerometer_at_exactly_zero_is_missing():
    zeros, missing = (changed(walk(30), 20, 20.025, lambda x, to=to: to) for to in (0, np.nan))
    assert results_of(zeros, *SHORT_WINDOW) == results_of(missing, *SHORT_WINDOW)


def test_a_turned_sensor_is_doubted_for_one_window_and_then_calibrated_anew():
    turn = Rotation.from_euler("y", 20, degrees=True).as_matrix()
    results = results_of(changed(walk(140), 65, 140, lambda x: x @ turn))
    assert {one.status for one in estimates(results, after=72) if one.start < 63} == {
        "sensor-knocked"
    }
    assert estimates(results)[-1].status == "ok"
    assert last_values(results) == pytest.approx(
        last_values(results_of(without(walk(140), 0, 70))), rel=0.03
    )


def test_a_sensor_refitted_during_a_pause_gets_new_axes_or_a_new_baseline():
    turn = Rotation.from_euler("z", 90, degrees=True).as_matrix()
    paused = without(walk(), 35, 60)
    refitted = changed(paused, 60, 100, lambda x: x @ turn)
    expected = last_values(results_of(paused, *SHORT_WINDOW))
    assert last_values(results_of(refitted, *SHORT_WINDOW)) == pytest.approx(expected, rel=0.05)
    raw = results_of(refitted, *SHORT_WINDOW, RAW_AXES)
    assert "turned" in events(raw, "baseline")[1].message
    assert len({one.baseline for one in estimates(raw, "lumbar_acc_x")} - {None}) == 2


def test_an_angle_that_wraps_round_is_doubted():
    stream = replace(walk().stream, channels=(*walk().stream.channels[:2], Channel("knee", "deg")))
    angle = 30 * np.sin(2 * np.pi * walk(30).times / 1.1)
    for offset, status in ((100, "ok"), (0, "sensor-knocked")):
        recording = changed(walk(30), 0, 30, lambda x, by=offset: (x + angle + by) % 360, 2)
        results = results_of(
            replace(recording, stream=stream),
            *SHORT_WINDOW,
            "signals.channels=knee",
            "strides.period_s=1.1",
        )
        assert estimates(results)[-1].status == status


@pytest.mark.parametrize("sign", [1, -1])
def test_a_force_that_rests_at_zero_is_not_clipped(sign):
    times = walk(30).times
    load = np.interp(times / 1.1 % 1, [0, 0.13, 0.3, 0.48, 0.62], [0, 780, 600, 760, 0])
    force = sign * load[:, None] * (1 + 0.02 * noise(load[:, None]))
    stream = replace(walk().stream, channels=(Channel("Fz", "N"),))
    results = results_of(replace(walk(30), stream=stream, values=force), *SHORT_WINDOW)
    assert {one.status for one in estimates(results)} == {"ok"}


def test_samples_held_by_a_sender_are_pointed_out():
    held = replace(walk(30), values=np.repeat(walk(30).values[::2], 2, axis=0))
    results = results_of(held, *SHORT_WINDOW)
    assert [one.reason for one in events(results, "rate")] == ["repeats"]
    assert {one.status for one in estimates(results)} == {"repeated-samples"}


def test_a_drifting_cadence_is_named():
    times = walk().times
    source = times * (0.8 + 0.2 * times / 100)
    values = np.column_stack([np.interp(source, times, x) for x in walk().values.T])
    assert {one.status for one in estimates(results_of(replace(walk(), values=values)))} == {
        "cadence-drift"
    }


@pytest.mark.parametrize(("every", "status"), [(4, "ok"), (6, "low-rate"), (8, "low-rate")])
def test_a_slow_source_is_warned_of(every, status):
    slow = replace(walk(70), times=walk(70).times[::every], values=walk(70).values[::every])
    results = results_of(slow)
    assert "compare only with" in events(results, "low-rate")[0].message
    assert estimates(results)[-1].rate_hz == pytest.approx(100 / every, abs=0.01)
    assert estimates(results)[-1].status == status


@pytest.mark.parametrize(
    "stamps",
    [
        lambda t: t + 0.003 * noise(t),
        lambda t: np.ceil(t * 10 + 0.001) / 10,
        lambda t: t + 1.7e9,
        lambda t: t * 1.04,
        lambda t: np.where(np.arange(len(t)) % 50 == 9, np.nan, t),
    ],
)
def test_untidy_timestamps_give_the_same_exponents(stamps):
    results = results_of(replace(walk(70), times=stamps(walk(70).times)))
    assert {one.status for one in estimates(results)} == {"ok"}
    assert last_values(results) == pytest.approx(last_values(clean_results(70)), rel=0.02)


def test_times_in_the_wrong_unit_give_a_message_and_no_number():
    results = results_of(replace(walk(), times=walk().times * 1000))
    assert not strides(results)
    assert "in seconds" in events(results, "no-estimate")[0].message


@pytest.mark.parametrize(
    "lose",
    [
        without,
        lambda walk, start, end: changed(walk, start, end, lambda x: np.nan),
        lambda walk, start, end: changed(walk, start, end, lambda x: x[0]),
    ],
)
class TestLostSamples:
    def test_a_short_hole_is_bridged_and_counted(self, lose):
        results = results_of(lose(walk(70), 62, 62.085))
        assert len(estimates(results)) == len(estimates(clean_results(70)))
        assert last_values(results) == pytest.approx(last_values(clean_results(70)), rel=0.02)
        assert (len(events(results, "bridged")), events(results, "gap")) == (1, [])

    def test_after_a_dropout_the_strides_are_kept(self, lose):
        results = results_of(lose(walk(), 70, 72))
        resumed = estimates(results, after=72)[0]
        assert (resumed.end < 72 + 3 * 1.1, resumed.start < 25, resumed.status) == (
            True,
            True,
            "ok",
        )
        assert last_values(results) == pytest.approx(last_values(clean_results()), rel=0.05)
        assert [one.time for one in events(results, "gap")] == [pytest.approx(70, abs=0.05)]

    @pytest.mark.parametrize("at_s", [12, 30])
    def test_a_dropout_while_the_window_fills_leaves_its_span_alone(self, lose, at_s):
        cut = estimates(results_of(lose(walk(70), at_s, at_s + 2)))
        whole = estimates(clean_results(70))
        assert [one.start for one in cut] == pytest.approx([one.start for one in whole], abs=0.1)
        assert [one.lye for one in cut] == pytest.approx([one.lye for one in whole], rel=0.05)
        assert {one.status for one in cut} == {"ok"}


def test_strides_in_a_dropout_are_counted_at_the_pace_of_the_moment():
    steady = walk(130)
    pace = np.interp(steady.times, [50, 80], [1, 0.75])
    times = np.concatenate([[0], np.cumsum(np.diff(steady.times) * pace[1:])])
    faster = replace(steady, values=CubicSpline(times, steady.values)(steady.times.clip(0, 110)))
    faster = without(faster, 100, 130)
    walks = without(faster, 78, 80), faster
    cut, whole = (estimates(results_of(one, *ONE_AXIS))[-1] for one in walks)
    assert cut.start == pytest.approx(whole.start, abs=0.1)


@pytest.mark.parametrize("at_s", [30, 70])
def test_a_sensor_that_turns_during_a_dropout_is_noticed(at_s):
    turn = Rotation.from_euler("y", 15, degrees=True).apply
    results = results_of(without(changed(walk(), at_s + 1, 100, turn), at_s, at_s + 2), RAW_AXES)
    later = estimates(results, "lumbar_acc_z", after=at_s + 10)
    assert {one.status for one in later[:10]} == {"sensor-knocked"}


def test_a_short_stop_keeps_the_window():
    results = results_of(changed(walk(), 70, 78, standing))
    assert not [one for one in strides(results) if 71 < one.end < 78]
    assert estimates(results, after=78)[0].end < 78 + 3 * 1.1
    assert [one.kind for one in events(results) if one.kind in ("stop", "walking")] == [
        "stop",
        "walking",
    ]


@pytest.mark.parametrize("pause", [without, lambda *span: changed(*span, standing)])
def test_a_long_pause_starts_a_new_window(pause):
    later = estimates(results_of(pause(walk(), 30, 60), *SHORT_WINDOW), after=35)
    assert later
    assert min(one.start for one in later) > 59


@pytest.mark.parametrize("lost", [np.zeros_like, lambda x: np.nan])
def test_losing_the_marker_that_gives_the_strides_stops_nothing_else(lost):
    results = results_of(changed(marker_walk(), 25, 40, lost, slice(3, 6)), *SHORT_WINDOW)
    assert len(events(results, "stride-source")) == 1
    later = estimates(results, "SACR_vt", after=25.5)
    assert later[0].end < 25 + 3 * 1.1
    assert {one.status for one in later} == {"ok"}


def test_a_validity_channel_hides_its_marker():
    recording = marker_walk()
    stream = replace(recording.stream, channels=(*recording.stream.channels, Channel("SACR:Valid")))
    valid = (recording.times < 25) | (recording.times >= 26)
    flagged = replace(recording, stream=stream, values=np.column_stack([recording.values, valid]))
    missing = changed(recording, 25, 26, lambda x: np.nan, slice(3))
    assert results_of(flagged, *SHORT_WINDOW) == results_of(missing, *SHORT_WINDOW)
