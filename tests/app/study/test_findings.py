"""Summaries and stretches, from results made up so that the right answer is plain."""

import math
import statistics
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from lye_drivers.source import Channel, Chunk, ClockOffset, Stream
from lye_drivers.walker import simulate
from stream_lye.analysis.source import SourceAnalysis
from stream_lye.report.page import render
from stream_lye.results import Estimate, Event, Measure, Stride
from stream_lye.study import summaries
from stream_lye.study.findings import Findings
from stream_lye.study.outcome import outcome_of
from tests.app.report.walks import Page, quick

STREAM = Stream("s", (Channel("x", "m/s^2", "acceleration"),), 100.0)
X = Measure("s", "x", "mehdizadeh", "short")


def begun(*sources, start=0.0):
    findings = Findings(Path("made-up.csv"), quick())
    for source in sources:
        findings.see(source, STREAM)
        sample(findings, source, start)
    return findings


def sample(findings, source, time):
    findings.see(source, Chunk(time + np.array([0, 0.01]), np.zeros((2, 1))))


def walk(findings, start, strides, lye=lambda end: 1.0, status=lambda end: "ok"):
    """Strides of one second, with an estimate from the tenth on."""
    sample(findings, "s", start + strides)
    for count in range(1, strides + 1):
        end = start + count
        findings.add(Stride("s", end - 1, end, {"cadence_steps_min": 120.0}))
        if count >= 10:
            known = lye(end), "1/stride", end - 10, end, 10, status(end)
            findings.add(Estimate(*X, *known, baseline=1.0, change="none", change_percent=0.0))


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
    assert "at 50 to 100 Hz" in outcome_of(findings, None).lines[1]
