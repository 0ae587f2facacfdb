"""Summaries and stretches, from results made up so that the right answer is plain."""

import math
import statistics
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from lye_drivers.source import Chunk, ClockOffset, Stream
from lye_drivers.walker import simulate
from stream_lye.analysis import messages
from stream_lye.analysis.source import SourceAnalysis
from stream_lye.report.page import render
from stream_lye.results import Event
from stream_lye.study import summaries
from stream_lye.study.findings import Findings
from stream_lye.study.outcome import outcome_of
from stream_lye.study.tables import summary_rows
from tests.app.report.walks import Page, quick
from tests.app.study.made_up import X, begun, sample, walk


def test_only_ok_estimates_enter_a_summary():
    findings = begun("s")
    walk(findings, 0, 20, lambda end: end, lambda end: "clipped" if end > 17 else "ok")
    (summary,) = summaries.summarise(findings.sources[0])
    kept = range(10, 18)
    assert summary.lye == (8, 13.5, pytest.approx(statistics.stdev(kept)), 13.5, 10, 17)
    assert (summary.windows, summary.doubts, summary.last.lye) == (11, {"clipped": 3}, 17)


def test_a_stretch_counts_only_windows_wholly_within_it():
    findings = begun("s", start=500)
    for time, text in ((515.5, "fast"), (530.5, "brief"), (535.5, "doubtful")):
        findings.add(Event("s", time, "marker", text))
    walk(findings, 500, 50, lambda end: end - 500, lambda end: "clipped" if end > 540 else "ok")
    before, fast, brief, doubtful = summaries.stretches(findings.sources[0])
    assert (before.lye[X].least, before.lye[X].most) == (10, 15)
    assert (fast.start_s, fast.strides, fast.lye[X].least, fast.lye[X].most) == (15.5, 14, 26, 30)
    assert (brief.lye, doubtful.lye[X].n) == ({}, 0)
    rows = Page(render(findings)).rows
    assert ["x", "12.500 (6)", "28.000 (5)", "– (0)"] in rows
    assert next(row for row in rows if "brief" in row)[-1].startswith(
        "No LyE: shorter than a window"
    )


def test_stretches_stay_apart_when_the_clock_goes_back():
    findings = begun("s", start=100)
    walk(findings, 100, 30, lambda end: 1.0)
    findings.add(Event("s", 0.5, "marker", "after the restart"))
    walk(findings, 1, 20, lambda end: 2.0)
    first, second = summaries.stretches(findings.sources[0])
    assert (first.lye[X][:2], second.lye[X][:2]) == ((21, 1.0), (11, 2.0))
    assert findings.sources[0].duration_s == pytest.approx(50, abs=0.1)


def test_the_gap_of_a_clock_that_went_back_is_dated_where_it_happened():
    findings = begun("s", start=100)
    walk(findings, 100, 30, lambda end: 1.0)
    findings.add(Event("s", 0.5, "clock", "went back"))
    findings.add(Event("s", 0.2, "gap", "no data"))
    assert findings.sources[0].events["gap"].messages["no data"].time == pytest.approx(30)


@pytest.mark.parametrize(("offsets", "expected_s"), [(True, 11.5), (False, 12.01)])
def test_a_marker_from_another_source_is_put_on_each_clock(offsets, expected_s):
    findings = begun("s", start=1000)
    findings.see("cues", Stream("cues", ()))
    if offsets:
        findings.see("s", ClockOffset(1000, -900))
        findings.see("cues", ClockOffset(0, 100))
    sample(findings, "s", 1012)
    findings.add(Event("cues", 11.5, "marker", "go"))
    (source,) = findings.sources
    assert source.markers[0].time == pytest.approx(expected_s)


@pytest.mark.parametrize("time", [math.nan, math.inf, -1e300, 1e300])
def test_a_marker_at_an_absurd_time_does_not_stop_the_page(time):
    findings = begun("s")
    findings.add(Event("s", time, "marker", "odd"))
    walk(findings, 0, 15)
    assert any("odd" in row for row in Page(render(findings)).rows)


@pytest.mark.parametrize(
    ("bouts", "advice"),
    [((), "No strides found"), ((7,), "a window needs 10"), ((7, 7), "no 10 in a row")],
)
def test_no_estimate_comes_with_its_reason(bouts, advice):
    findings = begun("s")
    for number, strides in enumerate(bouts):
        walk(findings, 100 * number, strides)
    assert advice in summaries.why_nothing(findings.sources[0], findings.settings)
    assert advice in Page(render(findings)).text


def test_eight_hours_with_thousands_of_markers_make_a_small_page():
    findings, noise = begun("s"), np.random.default_rng(0)
    for time in range(0, 28_800, 9):
        findings.add(Event("s", time, "marker", "heel strike"))
    walk(findings, 0, 28_800, lambda end: noise.normal(1, 0.05))
    html = render(findings)
    assert len(html) < 60_000
    assert "3200 markers, too many to draw" in Page(html).text


@pytest.mark.parametrize("reconnects", [True, False])
def test_a_rate_that_changed_is_not_blended(reconnects):
    whole = simulate(60, seed=0)
    first, second = slice(0, 3000), slice(3000, None, 2)
    findings, analysis = Findings(Path("made-up.xdf"), quick()), SourceAnalysis("s", quick())
    for entry in (
        whole.stream,
        Chunk(whole.times[first], whole.values[first]),
        *[replace(whole.stream, rate_hz=50.0)] * reconnects,
        Chunk(whole.times[second], whole.values[second]),
    ):
        findings.see("s", entry)
        for result in analysis.step(entry):
            findings.add(result)
    text = Page(render(findings)).text
    assert "Rate received50 to 100 Hz" in text.replace("received ", "received")
    assert "a rate that changed during the recording (50 to 100 Hz)" in text
    assert "at 50 to 100 Hz" in outcome_of(findings).lines[1]


def with_phases():
    """10 strides to settle, 15 at 1.0 and 20 at 1.6, and 5 after the protocol's end."""
    findings = begun("s", start=100)
    starts = (100, "Settle", "warm-up"), (110, "Slow", "baseline"), (125, "Fast", "walk")
    for index, (time, name, kind) in enumerate(starts):
        findings.add(messages.PHASE.at("s", time, name=name, index=index, kind=kind))
    findings.add(messages.PROTOCOL_ENDED.at("s", 145))
    walk(findings, 100, 50, lambda end: 1 if 120 <= end <= 125 else 1.6 if 135 <= end <= 145 else 9)
    return findings


def test_a_phase_is_summarised_from_the_windows_wholly_inside_it():
    rows = summary_rows(with_phases())
    figures = [(row["phase"], row["strides"], row["windows"], row["lye_max"]) for row in rows]
    assert figures == [
        (None, 50, 41, 9),
        ("Settle", 10, 1, 9),
        ("Slow", 15, 6, 1),
        ("Fast", 20, 11, 1.6),
    ]
    assert (rows[-1]["duration_s"], rows[-1]["change_percent"]) == (20, pytest.approx(60))


def test_the_page_and_the_terminal_give_the_phases_and_compare_those_after_the_warm_up():
    findings = with_phases()
    page, lines = Page(render(findings)), outcome_of(findings).lines
    assert ["x", "9.000 (1)", "1.000 ± 0.000 (6)", "1.600 ± 0.000 (11)"] in page.rows
    assert "In “Fast” the LyE is 60 % higher than in “Slow”: less stable" in page.text
    assert "  Phase 3, Fast: 0:25 to 0:45, 20 strides" in lines


def test_disturbances_are_counted_and_tied_to_the_marker_just_before():
    findings = begun("s")
    news = {
        5: ("marker", "too early", {}),
        12: ("disturbance", "", {"size": 2.0}),
        15: ("recovery", "", {"size": 2.5, "strides": 3}),
        17: ("marker", "not the latest", {}),
        18: ("marker", "belt slips", {}),
        20: ("disturbance", "", {"size": 3.0}),
        21: ("recovery", "", {"size": 3.0, "strides": 1}),
        23: ("disturbance", "", {"size": 4.0}),
    }
    for end in range(1, 25):
        walk(findings, end - 1, 1, verdict=lambda end: "disturbed" if end > 20 else "steady")
        if end in news:
            kind, text, details = news[end]
            findings.add(Event("s", end, kind, text, details=details))
    outcome = outcome_of(findings)
    columns = "time_s", "size", "recovery_strides", "marker", "after_marker_s"
    assert [[row[name] for name in columns] for row in outcome.disturbances] == [
        [12, 2.5, 3, None, None],
        [20, 3.0, 1, "belt slips", 2],
        [23, 4.0, None, None, None],
    ]
    expected = {"strides_steady": 20, "strides_disturbed": 4, "score_mean": 50, "disturbances": 3}
    expected |= {"disturbances_marked": 1, "recoveries": 2, "recovery_strides_mean": 2}
    assert {name: outcome.rows[0][name] for name in expected} == expected
    assert ["2", "0:20", "3.0", "1", "belt slips (2.0 s before)"] in Page(render(findings)).rows
    assert "3 disturbances (1 just after a marker) and 2 recoveries" in "".join(outcome.lines)


@pytest.mark.parametrize(
    ("status", "opening"),
    [
        (lambda end: "ok", "At the end, walking was less stable than in the baseline (LyE +30 %)."),
        (
            lambda end: "ok" if end <= 20 else "clipped",
            "When last judged, 20 strides before the end, walking was about as stable as",
        ),
        (lambda end: "clipped", "There is no result: none of its values can be trusted (clipped)."),
    ],
)
def test_the_result_in_a_sentence_rests_on_trusted_values_alone(status, opening):
    findings = begun("s")
    walk(
        findings,
        0,
        40,
        lambda end: 1.0 if end < 30 else 1.3,
        status,
        lambda end: "steady" if end < 30 else "less-stable",
    )
    assert outcome_of(findings).conclusion.startswith(opening)


def test_rate_and_noise_stand_beside_the_summary_with_the_caution_for_a_low_rate():
    findings = begun("s")
    walk(findings, 0, 12, rate_hz=25.0, noise_percent=7.5)
    outcome, page = outcome_of(findings), Page(render(findings))
    assert (outcome.rows[0]["rate_hz"], outcome.rows[0]["noise_percent"]) == (25, 7.5)
    for text in ("\n".join(outcome.lines), page.text):
        assert "7.5 %" in text
        assert "compare only with values at 25 Hz" in text
    assert "compare only" in outcome.rows[0]["message"]
