"""A failing sensor is never rewarded, and real gait is not a fault."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation

from lye_drivers.source import Channel, Recording, Stream
from lye_drivers.walker import simulate
from stream_lye import analyse, load_settings
from stream_lye.settings.loading import changed as with_settings
from tests.app.walks import SHORT_WINDOW, changed, estimates, events, results_of, strides, walk

WINDOW = ("window.strides=25", "baseline.strides=30")


def noise(x):
    return np.random.default_rng(0).normal(size=x.shape)


def ramp(x, samples):
    return np.minimum(np.arange(len(x)) / samples, 1)[:, None]


def statuses(results, after=0):
    return {one.status for one in estimates(results, after=after)}


def insole(durations):
    """One foot's force over strides of these durations, and the times of its heel strikes."""
    strikes = np.concatenate([[0], np.cumsum(durations)])
    times = np.arange(0, strikes[-1], 0.01)
    phase = np.interp(times, strikes, np.arange(len(strikes)))
    load = np.interp(phase % 1, [0, 0.08, 0.3, 0.56, 0.65], [0, 780, 600, 760, 0])
    sway = CubicSpline(np.arange(0, len(strikes) + 1, 0.2), noise(np.empty(5 * len(strikes) + 5)))
    force = (load * (1 + 0.02 * sway(phase)))[:, None] + 0.5 * noise(load[:, None])
    return Recording(
        Stream("insole", (Channel("force_left_foot", "N"),), 100), times, force
    ), strikes


@pytest.mark.parametrize(
    ("status", "fault"),
    [
        ("coarse", lambda x: np.round(x)),
        ("repeated-samples", lambda x: x[np.arange(len(x)) - (np.arange(len(x)) % 4 == 3)]),
        ("sensor-change", lambda x: x.mean(axis=0) + (x - x.mean(axis=0)) * 0.55),
        ("sensor-knocked", Rotation.from_rotvec([0.6, 0, 0.06]).apply),
    ],
)
def test_a_fault_gets_its_status_within_ten_strides(status, fault):
    results = results_of(changed(walk(62), 45, 62, fault), *WINDOW)
    assert {one.status for one in estimates(results) if one.end < 45} == {"ok"}
    assert statuses(results, after=45 + 10 * 1.1) == {status}


@pytest.mark.parametrize(
    "fault",
    [
        lambda x: 780 - (780 - x) * (1 - ramp(x, 6000) / 2),
        lambda x: x * (1 - ramp(x, 6000) / 2),
        lambda x: x + 10 * noise(x),
    ],
    ids=["floor", "range", "noise"],
)
def test_a_failing_insole_is_never_more_stable(fault):
    recording = insole(1.1 + 0.015 * noise(np.empty(80)))[0]
    results = results_of(changed(recording, 45, 90, fault), *WINDOW)
    assert {one.status for one in estimates(results) if one.end < 45} == {"ok"}
    assert "more-stable" not in {one.change for one in estimates(results)}
    assert statuses(results, after=75) == {"sensor-change"}


def test_an_insole_that_dies_between_lost_samples_is_dead():
    alive = insole(1.1 + 0.015 * noise(np.empty(45)))[0]
    dead = changed(alive, 35, 50, lambda x: np.where(noise(x) > 0.4, np.round(noise(x)), np.nan))
    stream = replace(alive.stream, channels=(*alive.stream.channels, Channel("force_right", "N")))
    both = Recording(stream, alive.times, np.hstack([alive.values, dead.values]))
    later = estimates(results_of(both, *WINDOW), "force_right", after=38)
    assert {one.status for one in later} == {"dead-channel"}


def test_heavy_noise_from_the_start_is_doubted_unless_it_is_filtered_out():
    noisy = changed(walk(30), 0, 30, lambda x: x + 0.25 * x.std(axis=0) * noise(x))
    results = results_of(noisy, *SHORT_WINDOW)
    assert statuses(results) == {"noisy"}
    assert estimates(results)[-1].noise_percent == pytest.approx(25, abs=3)
    assert statuses(results_of(noisy, *SHORT_WINDOW, "signals.lowpass_hz=5")) == {"ok"}


def test_a_noisier_sensor_than_in_the_earlier_session_is_not_more_stable():
    found = estimates(results_of(walk(35), *WINDOW))[-3:]
    values = {"/".join(one.measure): 1.5 * one.lye for one in found}
    for share, change in ((1.0, "more-stable"), (0.5, "none")):
        floors = {f"{one.source}/{one.signal}": share * one.noise_percent for one in found}
        earlier = {"baseline": {"values": values, "noise_percent": floors}}
        results = analyse(walk(35), with_settings(load_settings(None, WINDOW), earlier))
        assert estimates(results)[-1].change == change


def test_a_few_repeated_samples_are_told_of_but_not_doubted():
    polled = changed(
        walk(30), 0, 30, lambda x: x[np.arange(len(x)) - (np.arange(len(x)) % 70 == 9)]
    )
    results = results_of(polled, *SHORT_WINDOW)
    assert ([one.reason for one in events(results, "rate")], statuses(results)) == (
        ["repeats"],
        {"ok"},
    )


def test_after_a_turn_about_the_vertical_the_axes_are_found_anew():
    turned = changed(walk(80), 35, 80, Rotation.from_rotvec([1.56, 0, 0.156]).apply)
    last, clean = (estimates(results_of(one, *WINDOW))[-3:] for one in (turned, walk(80)))
    assert {one.status for one in last} == {"ok"}
    assert [one.lye for one in last] == pytest.approx([one.lye for one in clean], rel=0.1)


def test_a_walker_who_grows_steadier_is_not_taken_for_a_failing_sensor():
    results = results_of(
        simulate(90, seed=1, instability=lambda times: (times < 45) * 1.0), *WINDOW
    )
    assert statuses(results) == {"ok"}
    assert "more-stable" in {one.change for one in estimates(results)}


def test_an_uneven_gait_gets_a_stride_for_each_heel_strike_and_a_baseline():
    recording, strikes = insole(1.1 * np.exp(0.17 * noise(np.empty(90))))
    results = results_of(recording, *WINDOW)
    ends = [one.end for one in strides(results) if one.end > 50]
    assert ends == pytest.approx(strikes[strikes > 50][:-1], abs=0.05)
    assert (estimates(results)[-1].status, bool(estimates(results)[-1].baseline)) == ("ok", True)


def test_one_axis_that_cannot_tell_steps_from_strides_is_doubted():
    times = np.arange(3000) / 100
    steps = np.sin(2 * np.pi * times / 0.85)[:, None] + 0.02 * noise(times[:, None])
    recording = Recording(Stream("trunk", (Channel("lumbar_acc_z"),), 100), times, steps)
    assert statuses(results_of(recording, *WINDOW)) == {"strides-unsure"}


@pytest.mark.parametrize(
    ("name", "signal", "status", "least"),
    [
        ("gaitndd-park5", "force_left_foot", "sensor-change", 0.7),
        ("stroke01-trial000", None, "ok", 0.8),
    ],
)
def test_real_walks(data, name, signal, status, least):
    found = estimates(analyse(data / "cohorts" / f"{name}.csv"), signal)
    assert Counter(one.status for one in found)[status] > least * len(found)
    assert status == "ok" or "more-stable" not in {one.change for one in found}
    assert found[-1].baseline
