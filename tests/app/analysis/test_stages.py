"""Each stage alone, fed by hand."""

from itertools import pairwise

import numpy as np
import pytest

from lye_core.timing import Regular
from lye_core.window.grid import Span
from stream_lye import load_settings
from stream_lye.analysis import messages
from stream_lye.analysis.clock import Clock, Restart
from stream_lye.analysis.exponents import Exponents
from stream_lye.analysis.feedback import Feedback
from stream_lye.analysis.gaps import Gaps
from stream_lye.analysis.intake import Intake
from stream_lye.analysis.quality import Quality
from stream_lye.analysis.strides import Strides
from stream_lye.analysis.window import Samples, SlidingWindow
from stream_lye.channels.selection import make_plan
from stream_lye.results import Measure
from tests import oracle
from tests.app.walks import walk

WALK = walk(20)
SETTINGS = load_settings(
    None, ["window.strides=10", "baseline.strides=10", "signals.channels=lumbar_acc_y"]
)
PLAN = make_plan(WALK.stream, SETTINGS)
USED = WALK.values[:, 1:2].copy()


def ring(values=USED):
    samples = Samples(PLAN, SETTINGS, 100.0)
    samples.append(Regular(WALK.times[: len(values)], values, 0.0), 0, len(values))
    return samples


def windows(samples, count=12):
    sliding = SlidingWindow(SETTINGS.window)
    edges = 1.0 + 1.1 * np.arange(count + 1)
    spans = [Span(a, b, 100 * a, 100 * b, -1) for a, b in pairwise(edges)]
    return [sliding.step(span, samples) for span in spans]


def test_the_intake_keeps_what_is_used_and_marks_what_is_missing():
    _, used, _ = Intake(PLAN, WALK.stream).step([0, 1, 2], [[1, 2, 3], [0, 0, 0], [1, 1e35, 3]])
    np.testing.assert_array_equal(used, [[2], [np.nan], [np.nan]])


def test_the_clock_holds_back_samples_at_an_impossible_rate():
    restart, *rest = Clock("s", PLAN, SETTINGS).step(WALK.times, USED)
    assert restart == Restart(pytest.approx(100))
    assert any(isinstance(one, Regular) for one in rest)
    slow = Clock("s", PLAN, SETTINGS).step(1000 * WALK.times, USED)
    assert not any(isinstance(one, Regular) for one in slow)


def test_the_strides_follow_each_other():
    samples = Samples(PLAN, SETTINGS, 100.0)
    strides, piece, found = Strides("s", PLAN, SETTINGS, samples), Regular(WALK.times, USED, 0), []
    for proposal in strides.propose(USED):
        samples.append(piece, 0, proposal.cycle.confirmed + 1)
        found.append(strides.step(proposal).stride)
    assert len(found) > 10
    assert [one.start_s for one in found[1:]] == [one.end_s for one in found[:-1]]


def test_the_gaps_name_a_hole():
    holed = USED[:300].copy()
    holed[100:150] = np.nan
    (gap,) = Gaps("s", PLAN, SETTINGS, ring(holed)).step(filling_gap=False)
    assert messages.GAP.matches(gap)
    assert gap.details == {"channels": ["lumbar_acc_y"], "duration_s": 0.5}


def test_the_window_numbers_strides_and_keeps_the_last():
    every = windows(ring())
    assert [window.full for window in every] == [False] * 9 + [True] * 3
    assert [stride.number for stride in every[-1].strides] == list(range(2, 12))


def test_the_exponents_are_the_oracles():
    exponents = Exponents("imu", PLAN, SETTINGS)
    (reading,) = exponents.step(windows(ring())[-1])
    expected = 100 * oracle.estimate(exponents.points("lumbar_acc_y")).exponent
    assert reading.exponents[0].lye == pytest.approx(expected, abs=1e-9)


def judged(samples):
    quality, every = Quality("s", PLAN, SETTINGS), windows(samples)
    for window in every:
        quality.add_stride(window)
    readings, faults = (
        Exponents("imu", PLAN, SETTINGS).step(every[-1]),
        quality.sensor_faults(every[-1]),
    )
    return every[-1], readings, quality.step(every[-1], readings, faults), faults


def test_the_quality_doubts_a_clipped_signal():
    clipped = np.clip(USED, *np.percentile(USED, [8, 92]))
    assert judged(ring(clipped))[2] == {"lumbar_acc_y": "clipped"}


def test_the_feedback_takes_its_baseline_from_trusted_windows_only():
    window, readings, _, faults = judged(ring())
    measures = [Measure("s", "lumbar_acc_y", "mehdizadeh", "short")]
    stages = SlidingWindow(SETTINGS.window), Quality("s", PLAN, SETTINGS)
    feedback = Feedback("s", measures, SETTINGS, *stages)
    doubted = feedback.step(window, readings, {"lumbar_acc_y": "clipped"}, faults)[0][0]
    trusted = feedback.step(window, readings, {"lumbar_acc_y": "ok"}, faults)[0][0]
    assert (doubted.baseline, trusted.baseline) == (None, trusted.lye)
