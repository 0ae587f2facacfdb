"""The verdict of the whole analyser, on the simulated walker."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from lye_drivers.walker import simulate, stride_times
from stream_lye import Analyser, Event, Stride, load_settings
from stream_lye.analysis.verdicts import Verdicts, WindowResults
from stream_lye.results import Action, deciding_stride, from_json, to_json
from tests.app.walks import estimates, strides

WALK = simulate(70.0, seed=2)
SHORT = ["window.strides=15", "baseline.strides=20"]


def run(values=WALK.values, *, actions=(), settings=SHORT, chunk=1000):
    analyser, results = Analyser(WALK.stream, load_settings(None, settings)), []
    acts = {int(np.searchsorted(WALK.times, one.time)): one for one in actions}
    edges = sorted({*range(0, len(values), chunk), *acts, len(values)})
    for start, stop in pairwise(edges):
        results += analyser.act(acts[start]) if start in acts else []
        results += analyser.update(WALK.times[start:stop], values[start:stop])
    return results


def events(results, *kinds):
    return [one for one in results if isinstance(one, Event) and one.kind in kinds]


def verdicts(results, start, end):
    return [one.verdict for one in strides(results) if start < one.end <= end]


def lurching(start, end):
    sway = np.sin(4.1 * WALK.times) * (WALK.times > start) * (WALK.times < end)
    return WALK.values + 1.5 * sway[:, None] * WALK.values.std(axis=0) * [0, 1, 0]


def test_a_lurch_is_told_and_its_recovery_counted_however_the_samples_come():
    results = run(lurching(40, 48))
    found = strides(results)
    assert {(one.verdict, one.score, one.deviation) for one in found[:20]} == {
        ("learning", None, None)
    }
    assert set(verdicts(results, 42, 48)) == {"disturbed"}
    assert "disturbed" not in verdicts(results, 0, 40) + verdicts(results, 52, 70)
    disturbed = [one for one in found if one.verdict == "disturbed"]
    began, ended = events(results, "disturbance", "recovery")
    assert (began.time, began.details["size"]) == (disturbed[0].end, disturbed[0].deviation)
    assert ended.details["strides"] == len(disturbed)
    assert ended.details["size"] == max(one.deviation for one in disturbed)
    assert max(one.score for one in disturbed) <= 30
    assert max(one.score for one in found[found.index(disturbed[-1]) :][:3]) <= 50
    # The window still holds the lurch, but the walker is not told of what is over.
    assert set(verdicts(results, 52, 60)) == {"steady"}
    assert run(lurching(40, 48), chunk=7) == results
    assert [from_json(to_json(one)) for one in found] == found


def test_a_knock_costs_one_stride_of_feedback_and_not_a_window():
    values = WALK.values.copy()
    middle = np.searchsorted(WALK.times, stride_times(70.0, seed=2)[35] + 0.3)
    values[middle : middle + 3] += 60
    results = run(values)
    assert "sensor-knocked" in {one.status for one in estimates(results)}
    assert verdicts(results, 30, 70).count("unsure") == 1
    assert not events(results, "disturbance")


def test_feedback_returns_with_an_axis_that_was_dead():
    values, dead = WALK.values.copy(), (WALK.times > 35) & (WALK.times < 39)
    values[dead, 1] = np.random.default_rng(0).normal(0, 1e-3, dead.sum())
    results = run(values[:5000])
    assert "dead-channel" in {one.status for one in estimates(results) if one.end > 45}
    assert set(verdicts(results, 36.5, 39)) == {"unsure"}
    assert "unsure" not in verdicts(results, 42, 50)


def test_late_samples_are_unsure_even_while_learning():
    results = run(WALK.values[:2500], actions=[Action(10, "stale", "5"), Action(15, "current")])
    assert set(verdicts(results, 10.5, 14)) == {"unsure"}
    assert set(verdicts(results, 15.5, 20)) == {"learning"}


@pytest.mark.parametrize(
    ("ratios", "suspect", "verdict"),
    [
        ((1.3, 1.3, 1.3), False, "less-stable"),
        ((1.3, 1.0, 0.8), False, "steady"),
        ((0.6, 0.6, 0.6), False, "more-stable"),
        ((0.6, 0.6, 0.6), True, "steady"),
    ],
)
def test_the_signals_exponents_give_one_verdict(monkeypatch, ratios, suspect, verdict):
    step = Verdicts.step

    def with_ratios(self, stride, window, found, **keywords):
        given = [
            replace(one, baseline=one.lye / ratio, status="ok")
            for one, ratio in zip(found.estimates, ratios, strict=False)
        ]
        return step(self, stride, window, WindowResults(given, suspect=suspect), **keywords)

    monkeypatch.setattr(Verdicts, "step", with_ratios)
    last = strides(run(WALK.values[:4500], settings=["window.strides=30"]))[-1]
    assert last.verdict == verdict
    assert last.change_percent == pytest.approx(100 * (np.prod(ratios) ** (1 / 3) - 1))


def test_each_baseline_is_told_with_its_origin_and_stretch():
    acts = [(33, "baseline-end"), (35, "baseline"), (40, "baseline-end"), (65, "baseline-end")]
    results = run(actions=[Action(*one) for one in acts])
    told = events(results, "baseline")
    assert [(one.reason, one.details.get("origin")) for one in told] == [
        ("set", "automatic"),
        ("not-open", None),
        ("started", "operator"),
        ("too-short", None),
        ("set", "operator"),
        ("ended", "operator"),
        ("set", "operator"),
    ]
    assert told[0].details["start"] == strides(results)[0].start
    assert 33 < told[-1].details["start"] < 37
    assert told[4].details["end"] < told[5].details["end"] == told[6].details["end"] < 65


def test_the_gravest_verdict_of_the_sources_that_can_judge_is_the_sessions():
    def deciding(*given):
        return deciding_stride(Stride("s", 0, 1, verdict=one) for one in given).verdict

    assert deciding("steady", "disturbed", "less-stable") == "disturbed"
    assert deciding("more-stable", "steady") == "steady"
    assert deciding("unsure", "learning", "more-stable") == "more-stable"
    assert deciding_stride([]) is None
