"""Following an exponent: the analysis says whether the walker is in the zone, and logs it."""

from dataclasses import replace

import pytest

from stream_lye import Session, analyse, load_settings
from stream_lye.analysis.target import Target, followed
from stream_lye.results import STATUSES, Estimate, Measure, Stride
from stream_lye.settings import FeedbackSettings
from tests.app.display.window.driving import Walking
from tests.app.walks import SHORT_WINDOW, events, strides, wait_until, walk

AP, ML = (Measure("belt", signal, "mehdizadeh", "short") for signal in ("ap", "ml"))
OTHER = Estimate(*AP, 2.0, "1/stride", 0, 55, 50, "ok", quick=2.0, baseline=2.0, change="none")
GOOD = replace(OTHER, signal="ml", lye=2.2, quick=2.6)
CALLED = replace(GOOD, lye=2.6, quick=2.0, change="less-stable")


def judged(*estimates, verdict="steady", **settings):
    """The target and the margin at each of some strides."""
    target = Target("belt", [AP, ML], FeedbackSettings(**{"signal": "ml"} | settings))
    stride = Stride("belt", 54, 55, verdict=verdict)
    found = [target.step(stride, [OTHER, one]) for one in estimates]
    return [(one.target, one.margin_percent and round(one.margin_percent, 6)) for one in found]


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, ("outside", -15)),
        ({"quick": False}, ("inside", 5)),
        ({"quick": False, "target_percent": -10}, ("outside", -20)),
        ({"signal": None}, (None, None)),
        ({"signal": None, "target_percent": 20}, ("inside", 5)),
        ({"signal": "knee"}, ("absent", None)),
    ],
)
def test_the_margin_is_the_zone_less_the_rise_above_the_baseline(settings, expected):
    assert judged(GOOD, **settings) == [expected]


def test_a_warning_is_never_on_target():
    assert judged(CALLED) == [("outside", 15)]
    assert judged(CALLED, target_percent=25) == [("outside", 25)]
    assert judged(GOOD, quick=False, verdict="less-stable") == [("outside", 5)]
    assert judged(GOOD, target_percent=100, verdict="disturbed") == [("outside", 70)]


def test_a_zone_widened_to_hold_the_rise_does_hold_it():
    assert judged(CALLED, target_percent=40, verdict="less-stable") == [("inside", 40)]


def test_doubt_gives_no_margin():
    doubts = [replace(GOOD, status=one) for one in set(STATUSES) - {"ok", "axes-unsure"}]
    assert set(judged(*doubts)) == {("unsure", None)}
    assert judged(GOOD, verdict="unsure") == [("unsure", None)]
    assert judged(replace(GOOD, baseline=None)) == [("learning", None)]


def test_the_answer_does_not_flicker_at_the_edge():
    path = [replace(GOOD, quick=quick) for quick in (2.28, 2.32, 2.28, 2.32, 2.36, 2.28)]
    assert [target for target, _ in judged(*path)] == ["inside"] * 4 + ["outside"] * 2


def test_a_signal_may_be_named_with_its_source_or_method():
    kantz = ML._replace(method="kantz")
    for name, found in {"ml": [ML], "belt ml": [ML], "ml kantz": [kantz], "foot ml": []}.items():
        assert followed([AP, ML, kantz], name) == found


def test_the_operators_changes_are_logged_and_replayed(tmp_path):
    source, live = Walking(walk(), until_s=35), []
    settings, log = load_settings(None, SHORT_WINDOW), tmp_path / "log.xdf"
    with Session([source], settings, record=log, on_result=live.append) as session:
        for changes in ({"signal": "lumbar_acc_ml", "target_percent": 90}, {"target_percent": -50}):
            wait_until(lambda: strides(live) and strides(live)[-1].end > source.until_s - 3)
            told = len(events(live, "feedback"))
            session.change_feedback(**changes)
            wait_until(lambda told=told: len(events(live, "feedback")) > told)
            source.until_s += 8
        wait_until(lambda: strides(live)[-1].end > source.until_s - 3)
        for bad in ({"target_percent": 500}, {"sound": "loud"}, {"quick_strides": 3}):
            with pytest.raises(ValueError, match=next(iter(bad))):
                session.change_feedback(**bad)
    assert list(dict.fromkeys(one.target for one in strides(live))) == [None, "inside", "outside"]
    assert strides(analyse(log)) == strides(live)
    assert events(analyse(log), "feedback") == events(live, "feedback")
