"""One person's walks, and changes across people, from values that are made up."""

import math
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from stream_lye.report.overview import render_comparison
from stream_lye.session.demo import demo_source
from stream_lye.settings.loading import load_settings
from stream_lye.study.comparison import TrialComparison, paired_changes
from stream_lye.study.identity import Identity
from stream_lye.study.person import compare_person
from stream_lye.study.walks import SIMULATED, SignalValue, Walk
from tests.app.report.walks import Page

DEFAULTS = load_settings()
BACK = ("lumbar_acc_ap", "lumbar_acc_ml")


def walked(lye, hour=9, *, day=1, who="P1", visit="", condition="", names=BACK, phase="", **value):
    usual = {"strides": 100, "window_strides": 50, "rate_hz": 100.0, "site": "trunk"}
    signals = dict.fromkeys(names, SignalValue(lye, **usual | value))
    path = Path(f"{who}-{day}-{hour}-{visit}-{condition}.xdf")
    started = datetime(2026, 3, day, hour, tzinfo=UTC)
    identity, variant = Identity(who, visit, condition), ("mehdizadeh", "short")
    return Walk(path, identity, DEFAULTS, variant, signals, phase, started, 110.0)


def second(first, other):
    return compare_person([other, first]).walks[1]


@pytest.mark.parametrize(
    ("lye", "verdict", "words"),
    [
        (1.1, "within", "10 % higher than in walk 1: within the usual scatter"),
        (1.3, "less-stable", "30 % higher than in walk 1: less stable, beyond the usual scatter"),
        (0.7, "more-stable", "30 % lower than in walk 1: more stable, beyond the usual scatter"),
    ],
)
def test_a_difference_on_one_day_is_set_against_the_scatter(lye, verdict, words):
    found = second(walked(1.0), walked(lye, 10))
    assert found.from_first.percent == pytest.approx(100 * (lye - 1))
    assert found.from_first.verdict == verdict
    assert words in found.words


@pytest.mark.parametrize("less", [{"strides": 50}, {"names": BACK[:1]}])
def test_short_walks_and_a_lone_signal_scatter_more(less):
    assert second(walked(1.0), walked(1.2, 10)).from_first.verdict == "less-stable"
    assert second(walked(1.0, **less), walked(1.2, 10, **less)).from_first.verdict == "within"


@pytest.mark.parametrize(
    ("first", "other", "words"),
    [
        ({}, {"day": 2}, "Between days or visits the scatter is larger"),
        ({"visit": "1"}, {"visit": "2"}, "Between days or visits the scatter is larger"),
        ({"rate_hz": 25}, {"rate_hz": 25}, "unknown at 25 Hz"),
    ],
)
def test_no_change_is_called_where_the_scatter_was_not_measured(first, other, words):
    found = second(walked(1.0, **first), walked(2.0, 10, **other))
    assert found.from_first[1:3] == (None, "unknown")
    assert words in found.words
    assert "unknown" in found.words
    assert "stable" not in found.words


@pytest.mark.parametrize(
    ("odd", "reason"),
    [
        (walked(2.0, 8, rate_hz=52), "another rate (52 Hz, not 100 Hz)"),
        (walked(2.0, 8, names=["foot_acc_ap"]), "placement (foot_acc_ap, not lumbar_acc_ap"),
        (replace(walked(2.0, 8), simulated=True), "simulated"),
        (walked(2.0, 8, site="leg"), "on the leg, not the trunk"),
        (walked(2.0, 8, window_strides=80), "80 strides, not 50"),
        (walked(2.0, 8, embedding=(4, 17)), "(4 and 17, not 5 and 10)"),
        (replace(walked(2.0, 8), variant=("kantz", "short")), "another method"),
        (
            replace(walked(2.0, 8), settings=load_settings(None, ["signals.lowpass_hz=10"])),
            "other settings (signals.lowpass_hz = 10",
        ),
    ],
)
def test_an_unlike_walk_is_marked_with_the_reason_even_if_it_is_the_first(odd, reason):
    like = [walked(lye, hour, embedding=(5, 10)) for lye, hour in ((1.0, 9), (1.05, 10))]
    marked, reference, later = compare_person([*like, odd]).walks
    assert reason in marked.not_comparable
    assert marked.words.startswith("Not comparable")
    assert marked.from_first is reference.from_first is None
    assert later.from_first.percent == pytest.approx(5)


def test_the_simulated_walker_is_known_by_the_demos_name():
    assert demo_source().name == SIMULATED


def test_exponents_near_zero_give_no_percentage():
    pair = (
        replace(one, variant=("rosenstein", "long")) for one in (walked(0.01), walked(0.03, 10))
    )
    assert second(*pair).from_first is second(walked(-0.1), walked(0.2, 10)).from_first is None


def test_pace_and_noise_are_named_where_they_may_explain_a_change():
    slow = replace(walked(0.7, 10, noise_percent=25.0), cadence=99.0)
    words = second(walked(1.0, noise_percent=5.0), slow).words
    assert "cadence is 10 % lower" in words
    assert "noise differs (25 % of the signal, against 5 %)" in words


def test_the_headline_sets_a_phase_against_the_same_phase_last_time():
    values = (9, "A", 1.0), (9, "B", 2.0), (10, "A", 1.0), (10, "B", 2.1)
    person = compare_person([walked(lye, hour, phase=phase) for hour, phase, lye in values])
    assert "5 % higher than in walk 2 (2026-03-01 09:00, B): within" in person.headline


def test_a_later_days_walks_are_also_set_against_each_other():
    *_, last = compare_person([walked(1.0), walked(2.0, day=2), walked(2.1, 10, day=2)]).walks
    assert "110 % higher than in walk 1. Between days" in last.words
    assert "5 % higher than in walk 2: within" in last.words


def study(ratios):
    return {
        who: [
            walked(level, who=who, condition="usual"),
            walked(level * ratio, who=who, condition="dual"),
        ]
        for level, (who, ratio) in enumerate(ratios.items(), 1)
    }


def test_a_study_gives_the_paired_t_interval_over_people():
    ratios = {"P1": 1.1, "P2": 1.25, "P3": 1.18, "P4": 1.05}
    (change,) = paired_changes(study(ratios))
    expected = stats.ttest_1samp(np.log(list(ratios.values())), 0).confidence_interval()
    assert (change.reference, change.condition) == ("usual", "dual")
    assert change.changes == pytest.approx({who: 100 * (one - 1) for who, one in ratios.items()})
    assert change.mean == pytest.approx(100 * (stats.gmean(list(ratios.values())) - 1))
    assert change.interval == pytest.approx(100 * np.expm1(expected))
    assert "less stable" in change.words
    assert "4 people" in change.words


def test_repeats_and_longer_walks_do_not_narrow_the_interval():
    people = study({"P1": 1.1, "P2": 0.95, "P3": 1.2})
    (once,) = paired_changes(people)
    people["P1"] += [walked(1.1, hour, condition="dual", strides=900) for hour in range(10, 20)]
    (often,) = paired_changes(people)
    assert often.interval == pytest.approx(once.interval)
    assert "no clear change" in often.words


def test_people_without_a_like_pair_are_left_out_by_name():
    people = study({"P1": 1.1, "P2": 1.2, "P3": 1.3})
    people["P2"].pop()
    people["P3"][1] = walked(9.0, who="P3", condition="dual", rate_hz=60)
    (change,) = paired_changes(people)
    assert (list(change.changes), change.interval) == (["P1"], None)
    assert "no pair" in change.left_out["P2"]
    assert "60 Hz" in change.left_out["P3"]


def test_conditions_are_paired_within_a_visit_and_visits_within_a_condition():
    cells = [("pre", "slow", 1.0), ("pre", "fast", 1.2), ("post", "slow", 2.0)]
    people = {
        who: [walked(lye, who=who, visit=visit, condition=what) for visit, what, lye in cells]
        for who in ("P1", "P2")
    }
    found = {(one.reference, one.condition): one.mean for one in paired_changes(people)}
    assert found == pytest.approx({("fast", "slow"): -100 / 6, ("pre", "post"): 100})


def test_the_page_shows_every_walk_and_keeps_names_as_text():
    people = study({"<b>": 1.1, "P2": 1.2})
    people["P2"].append(walked(math.e, 11, who="P2", condition="<i>", names=list("abcd")))
    comparison = TrialComparison(
        tuple(map(compare_person, people.values())), tuple(paired_changes(people)), ("<u> failed",)
    )
    page = Page(render_comparison(comparison))
    assert all(f"<{tag}>" in page.text for tag in "biu")
    assert ["a", "–", "–", "2.718"] in page.rows
    assert page.tags.count("svg") == 3
    assert "Not comparable: it has another sensor or placement" in page.text
