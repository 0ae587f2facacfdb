import threading
from dataclasses import replace

import numpy as np
import pytest

from lye_drivers.source import (
    Battery,
    Channel,
    Chunk,
    ClockOffset,
    Marker,
    Notice,
    SourceError,
    Stream,
)
from stream_lye import Analyser, Session, analyse, load_settings
from stream_lye.log import read_log
from stream_lye.log.baseline import without_outdated_baseline
from stream_lye.results import Measure, Result
from stream_lye.session import backlog, delivery
from stream_lye.session.view import History
from tests.app.session.scripted import Scripted, chunks
from tests.app.walks import (
    SHORT_WINDOW,
    estimates,
    events,
    marker_walk,
    results_of,
    wait_until,
    walk,
)

SETTINGS = load_settings(None, SHORT_WINDOW)


def plain(name="imu", duration_s=40, **options):
    return Scripted(name, [walk().stream, *chunks(walk(), 0, duration_s)], **options)


def finished(sources, settings=SETTINGS, record=False, **options):
    results = []
    options.setdefault("on_result", results.append)
    with Session(sources, settings, record=record, **options) as session:
        assert session.wait(120)
    return session, results


def of(results, source):
    return [one for one in results if one.source == source]


def logged_samples(path, source):
    found = [e for name, e in read_log(path).entries() if name == source and isinstance(e, Chunk)]
    return np.concatenate([chunk.values for chunk in found])


def test_live_equals_replay_with_two_sources_a_dropout_a_reconnect_and_actions(tmp_path):
    imu, markers, sessions, live = walk(), marker_walk(), [], []
    swapped = replace(
        imu,
        stream=replace(imu.stream, channels=imu.stream.channels[::-1]),
        values=imu.values[:, ::-1],
    )
    first = Scripted(
        "imu",
        [
            imu.stream, *chunks(imu, 0, 25), *chunks(imu, 27, 40), Notice("lost", "Gone."),
            swapped.stream, *chunks(swapped, 41, 50),
            lambda: sessions[0].start_baseline(), lambda: sessions[0].mark("<b>=faster</b>"),
            *chunks(swapped, 50, 85), lambda: sessions[0].end_baseline(), *chunks(swapped, 85, 100),
        ],
    )  # fmt: skip
    second = Scripted("mocap", [markers.stream, Marker(3.0, "belt on"), *chunks(markers, size=1)])
    path = tmp_path / "log.xdf"
    sessions.append(Session([first, second], SETTINGS, record=path, on_result=live.append))
    with sessions[0] as session:
        assert session.wait(120)
    assert (session.error, first.closed, second.closed) == (None, True, True)
    assert estimates(of(live, "imu"), after=42)[0].end < 45
    assert len({one.baseline for one in estimates(live, "lumbar_acc_ap")} - {None}) == 3
    assert {one.event.message for one in session.view().markers} == {"belt on", "<b>=faster</b>"}
    log = read_log(path)
    stored = [entry for _, entry in log.entries() if isinstance(entry, Result)]
    offline = list(analyse(log.path, log.settings))
    replayed = finished([path], log.settings, speed=1e6)[1]
    for source in ("imu", "mocap"):
        assert len(estimates(of(live, source))) > 30
        assert of(live, source) == of(stored, source) == of(offline, source) == of(replayed, source)
    other = list(analyse(log.path, load_settings(None, ["lye.neighbours=1"], base=log.settings)))
    assert estimates(other)[-1].lye != estimates(offline)[-1].lye


def test_live_sources_are_logged_by_default_and_files_are_not(tmp_path):
    settings = load_settings(None, [f"session.log_folder={tmp_path}", "session.participant=P7"])
    log = finished([plain(duration_s=5)], settings, record=None)[0].view().log
    assert "P7" in log.path.name
    assert finished([log.path], settings, record=None, speed=100)[0].view().log is None
    with pytest.raises(ValueError, match="exists"):
        Session([plain()], record=log.path)


@pytest.mark.parametrize("error", [SourceError("No adapter."), RuntimeError("a bug")])
def test_one_failing_source_does_not_disturb_another(error):
    session, results = finished([Scripted("bad", [error]), plain()])
    assert session.error is None
    assert str(error) in events(results, "failed")[0].message
    assert [source.state for source in session.view().sources] == ["failed", "ended"]
    assert estimates(results) == estimates(finished([plain()])[1])
    assert finished([Scripted("bad", [error])])[0].error is error


def test_settings_that_fit_no_source_end_the_session():
    wrong = load_settings(None, ["signals.channels=nope"])
    assert "has no channel 'nope'" in str(finished([plain(ends=False)], wrong)[0].error)


def test_a_source_that_returns_with_other_channels_starts_a_new_window():
    other = Stream("imu", tuple(Channel(f"chest_acc_{axis}") for axis in "xyz"))
    source = Scripted(
        "imu", [walk().stream, *chunks(walk(), 0, 30), other, *chunks(walk(), 31, 60)]
    )
    results = finished([source])[1]
    assert len(events(results, "new-window")) == 1
    assert estimates(results, "chest_acc_vt")[0].start > 31


def test_a_fault_in_the_analysis_loses_no_data(tmp_path, monkeypatch):
    update, calls = Analyser.update, iter(range(1_000_000))
    monkeypatch.setattr(Analyser, "update", lambda *given: update(*given) if next(calls) else 1 / 0)
    session, results = finished([plain()], record=tmp_path / "log.xdf")
    assert "restarted" in str(session.error)
    assert "ZeroDivisionError" in events(results, "failed")[0].message
    assert estimates(results)
    assert np.array_equal(logged_samples(tmp_path / "log.xdf", "imu"), walk().values[:4000])


def test_an_analysis_that_falls_behind_is_shown_and_the_log_is_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(backlog, "_MOST_LIVE_BYTES", 20_000)
    update, read_all = Analyser.update, threading.Event()
    monkeypatch.setattr(Analyser, "update", lambda *given: read_all.wait(60) and update(*given))
    source = plain()
    source.script.append(read_all.set)
    session, _ = finished([source], record=tmp_path / "log.xdf")
    assert "too slow" in session.view().problems[0]
    assert np.array_equal(logged_samples(tmp_path / "log.xdf", "imu"), walk().values[:4000])


def test_a_failing_callback_is_reported_and_still_gets_everything():
    seen = []

    def callback(result):
        seen.append(result)
        raise KeyError("oops")

    session, _ = finished([plain()], on_result=callback)
    assert "oops" in session.view().problems[0]
    assert estimates(seen) == estimates(finished([plain()])[1])


def test_a_stuck_callback_stalls_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(delivery, "_MOST_WAITING", 10)
    release = threading.Event()
    session = Session(
        [plain()], SETTINGS, record=tmp_path / "log.xdf", on_result=lambda _: release.wait(100)
    ).start()
    wait_until(lambda: session.view().sources[0].state == "ended")
    session.stop(5)
    assert session.wait(60)
    release.set()
    assert "skipped" in session.view().problems[0]
    assert len(estimates(entry for _, entry in read_log(tmp_path / "log.xdf").entries())) > 30


def test_a_display_never_gets_a_stale_value():
    source = Scripted("imu", [], ends=False)

    def reaches(state):
        wait_until(lambda: session.view().sources[0].state == state)
        return session.view().sources[0]

    def keep_alive():
        source.script.extend([Chunk(np.empty(0), np.empty((0, 3))), keep_alive] if alive else [])
        threading.Event().wait(0.01)

    alive = True
    with Session([source], SETTINGS, record=False) as session:
        reaches("waiting")
        source.script.extend([walk().stream, Battery(80), *chunks(walk(), 0, 30), keep_alive])
        running = reaches("running")
        assert all(running.estimates.values())
        assert (running.battery_percent, running.rate_hz) == (80, pytest.approx(100))
        measure = next(iter(running.estimates))
        assert session.orbit(measure, 200).shape == (200, 2)
        assert session.traces("imu", 5).values.shape == (500, 3)
        wait_until(lambda: len(session.trend(measure).lye) > 5)
        alive = False
        assert not any(reaches("dropout").estimates.values())


def test_sources_share_one_timeline():
    late = replace(walk(), times=walk().times + 1.7e9)
    session, _ = finished(
        [
            Scripted("a", [walk().stream, ClockOffset(0, 500), *chunks(walk(), 0, 30)]),
            Scripted(
                "b", [late.stream, ClockOffset(1.7e9, 510 - 1.7e9), *chunks(late, 0, 1.7e9 + 30)]
            ),
        ]
    )
    a, b = (session.trend(Measure(name, "lumbar_acc_ap", "mehdizadeh", "short")) for name in "ab")
    np.testing.assert_allclose(b.elapsed_s - a.elapsed_s, 10, atol=0.01)


def test_a_trend_stays_bounded_and_keeps_both_ends():
    history, estimate = History(), estimates(results_of(walk(30), *SHORT_WINDOW))[0]
    history.add([replace(estimate, end=float(end)) for end in range(30_000)], 0.0)
    times = history.trend(estimate.measure).elapsed_s
    assert (times[0], times[-1], 2000 < len(times) <= 4097) == (0, 29_999, True)
    assert np.all(np.diff(times) > 0)


def test_an_earlier_log_can_be_the_baseline(tmp_path):
    path = tmp_path / "monday.xdf"
    person = load_settings(None, ["session.participant=P1"], base=SETTINGS)
    earlier = finished([plain("monday")], person, record=path)[1]
    settings = load_settings(None, [f"baseline.log={path}"], base=person)
    session, results = finished([plain("friday", 25)], settings)
    assert estimates(results)[0].baseline == estimates(earlier, "lumbar_acc_ap")[-1].baseline
    assert "between days" in events(results, "baseline")[0].message
    assert len(session.settings.baseline.values) == 3
    pair = finished([plain("back", 25), plain("ankle", 25)], settings)[1]
    assert estimates(pair)[0].baseline is None
    in_bits = load_settings(None, ["lye.bits=true"], base=session.settings)
    assert without_outdated_baseline(in_bits, session.settings).baseline.values == {}
    assert without_outdated_baseline(session.settings, session.settings) == session.settings
    for override, words in (
        ("session.participant=P2", "same person"),
        ("lye.neighbours=3", "lye.neighbours"),
    ):
        with pytest.raises(ValueError, match=words):
            Session([plain()], load_settings(None, [override], base=settings))
