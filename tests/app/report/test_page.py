"""Whole pages, from simulated walks through the real analyser."""

import statistics
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from lye_core.feedback.baseline import usual_range
from lye_drivers.replay import items_of
from lye_drivers.source import Channel, Chunk, Marker, Stream
from lye_drivers.walker import simulate
from stream_lye import analyse
from stream_lye.recordings import open_recorded
from stream_lye.report import figures, report_for_log
from stream_lye.report.chart import FigureSize
from stream_lye.report.page import render
from stream_lye.results import STATUS_TEXT, Action, Estimate, Event
from stream_lye.study.reading import gather
from tests.app.log.sessions import record
from tests.app.report.walks import Page, quick, save_walk

AWKWARD = r"<script>x</script> $\frac{ & {{7*7}} 歩行"


def logged(path, walk, settings, *more):
    return record(path, [*(("trunk", item) for item in items_of(walk)), *more], settings)


def read(path):
    return Page(path.read_text(encoding="utf-8"))


def findings_of(path, settings):
    findings, results = gather(open_recorded(path, settings))
    deque(results, maxlen=0)
    return findings


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    walk = replace(simulate(45), markers=(Marker(20.0, AWKWARD + "\x1b\ud800"),))
    settings = quick(f"session.participant={AWKWARD}")
    live_only = ("trunk", Event("trunk", 30.0, "behind", "The analysis was too slow."))
    log = logged(tmp_path_factory.mktemp("logs") / "P07.xdf", walk, settings, live_only)
    return log, read(report_for_log(log)), analyse(walk, settings)


def test_the_page_needs_nothing_else(session):
    _, page, _ = session
    assert page.tags.count("svg") == 6
    assert not {"script", "link", "img", "iframe"} & set(page.tags)
    links = [value for name, value in page.attributes if name.endswith(("href", "src"))]
    assert all(link.startswith("#") for link in links)
    ids = [value for name, value in page.attributes if name == "id"]
    assert len(ids) == len(set(ids))


def test_the_page_has_every_part(session):
    for part in (
        "Trend",
        "Divergence curves",
        "Marked stretches",
        "Stride time (s)",
        STATUS_TEXT["ok"],
        "The analysis was too slow.",
        "last 10 strides",
        "Journal of Biomechanics 85",
        "research instrument, not a medical device",
    ):
        assert part in session[1].text


def test_the_page_opens_with_who_when_the_result_and_the_trend_and_ends_with_the_methods(session):
    text = session[1].text.partition("the largest Lyapunov exponent (LyE)")[2]
    parts = AWKWARD, "Recorded", "LyE", "Trend", "LyE by signal", "Data quality", "Methods"
    places = [text.index(part) for part in parts]
    assert places == sorted(places)


def test_users_text_stays_text(session):
    assert session[1].text.count(AWKWARD) >= 2
    assert "\x1b" not in session[1].text


def test_the_table_gives_the_mean_of_the_ok_estimates(session):
    _, page, results = session
    own = [one for one in results if isinstance(one, Estimate) and one.signal == "lumbar_acc_ml"]
    ok = [one.lye for one in own if one.status == "ok"]
    row = next(row for row in page.rows if row[:2] == ["lumbar_acc", "ML"])
    assert row[2] == f"{statistics.mean(ok):.3f}"
    assert f"{len(ok)} of {len(own)}" in row


def test_threads_write_beside_the_log_and_replace_nothing(tmp_path):
    log = logged(tmp_path / "a.xdf", simulate(20), quick("signals.channels=lumbar_acc_x"))
    (tmp_path / "a.html").write_text("mine")
    (tmp_path / "a-2.html").mkdir()
    with ThreadPoolExecutor(2) as pool:
        pages = sorted(pool.map(report_for_log, [log, log]))
    assert pages == [tmp_path / "a-3.html", tmp_path / "a-4.html"]
    assert (tmp_path / "a.html").read_text() == "mine"
    assert read(pages[0]).text == read(pages[1]).text


def test_a_cut_log_says_so(tmp_path, session):
    content = session[0].read_bytes()
    (tmp_path / "cut.xdf").write_bytes(content[: len(content) // 8])
    page = read(report_for_log(tmp_path / "cut.xdf"))
    assert "The log was not closed" in page.text
    assert "No estimate." in page.text


@pytest.mark.parametrize("entries", [[], [("cues", Stream("cues", ())), ("cues", Marker(1, "a"))]])
def test_a_log_without_samples_gets_a_page_that_says_so(tmp_path, entries):
    assert "There are no samples" in read(report_for_log(record(tmp_path / "a.xdf", entries))).text


def test_many_signals_get_an_overview_by_axis(tmp_path):
    walk = simulate(16)
    channels = tuple(Channel(f"s{n}_acc_{a}", "m/s^2") for n in range(4) for a in "xyz")
    walk = replace(walk, stream=Stream("s", channels, 100.0), values=np.tile(walk.values, 4))
    settings = quick("signals.sensors=*", "window.strides=all", "lye.methods=wolf")
    page = read(report_for_log(logged(tmp_path / "a.xdf", walk, settings)))
    assert page.rows[0] == ["Sensor", "AP", "ML", "VT"]
    assert [row[0] for row in page.rows[1:5]] == [f"s{n}_acc" for n in range(4)]


@pytest.mark.parametrize("time_base", ["window", "raw"])
def test_the_drawn_line_has_the_slope_that_is_reported(tmp_path, time_base):
    settings = quick(f"window.time_base={time_base}", "lye.short=0.1,1", "signals.norms=lumbar_acc")
    (source,) = findings_of(save_walk(tmp_path / "a.csv"), settings).sources
    (series,) = source.series.values()
    _, (start, end), (low, high), *_ = figures.divergence(series.last, settings).series[-1]
    assert start == pytest.approx(0.1, abs=0.01)
    assert (high - low) / (end - start) == pytest.approx(series.last.lye, rel=0.01)


def test_the_trend_sets_doubtful_estimates_apart_and_draws_the_band(tmp_path):
    settings = quick("signals.channels=lumbar_acc_x")
    (source,) = findings_of(save_walk(tmp_path / "a.csv", 30), settings).sources
    (series,) = source.series.values()
    series.statuses[-1] = series.statuses[-2] = 2
    band, _, doubtful, accepted, _ = figures.trend(
        source, series, settings, FigureSize(5, 2)
    ).series
    assert [*accepted.y, *doubtful.y] == list(series.lye)
    assert len(doubtful.y) == 2
    assert band.y[[0, -1]] == pytest.approx(usual_range(series.last.baseline, 10))


def test_methods_and_ranges_stand_side_by_side(tmp_path):
    several = "lye.methods=rosenstein,wolf", "lye.ranges=short,long", "lye.long=1,2"
    settings = quick(*several, "signals.channels=lumbar_acc_x")
    page = Page(render(findings_of(save_walk(tmp_path / "a.csv"), settings)))
    assert [row[2] for row in page.rows[1:4]] == ["Rosenstein, short", "Rosenstein, long", "Wolf"]
    assert page.tags.count("svg") == 5


def test_the_paragraph_understands_what_the_analyser_says_it_chose(tmp_path):
    auto = "embedding.dimension=auto", "embedding.delay=auto", "lye.theiler=mean-period"
    coarse = "window.points_per_stride=30", "signals.lowpass_hz=900"
    settings = quick(*auto, *coarse, "signals.channels=lumbar_acc_x")
    text = Page(render(findings_of(save_walk(tmp_path / "a.csv", 18), settings))).text
    methods = text[text.index("Local dynamic stability") : text.index("References")]
    for part in ("for lumbar_acc_x, Theiler window", "and delay", "Against aliasing"):
        assert part in methods
    assert "900" not in methods


def test_every_baseline_that_was_used_is_reported_with_its_origin(tmp_path):
    """The first sets itself, End does nothing to it, and New is left to finish by itself."""
    walk, entries = simulate(62), []
    actions = [Action(26.0, "baseline-end"), Action(30.0, "baseline"), Action(56.0, "baseline")]
    entries.append(("trunk", walk.stream))
    for times, values in zip(np.split(walk.times, 62), np.split(walk.values, 62), strict=True):
        if actions and times[0] >= actions[0].time:
            entries.append(("trunk", actions.pop(0)))
        entries.append(("trunk", Chunk(times, values)))
    log = record(tmp_path / "a.xdf", entries, quick("signals.channels=lumbar_acc_x"))
    page = read(report_for_log(log))
    used = dict.fromkeys(one.baseline for one in analyse(log) if isinstance(one, Estimate))
    first, second = (row for row in page.rows if row[1].startswith("The mean of the"))
    assert [row[2].split()[0] for row in (first, second)] == [f"{one:.3f}" for one in used if one]
    assert "first 12 strides" in first[1]
    assert "the operator chose (0:29 to" in second[1]
    for row in (first, second):
        assert f"From {row[0]} the baseline was {row[1].lower()}." in page.text
