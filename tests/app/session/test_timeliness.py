"""Late samples are not taken for current, and news is dated when it is heard."""

import time

import pytest

from lye_drivers.clock import host_time
from lye_drivers.source import ClockOffset, Notice
from stream_lye import Session, Stride, analyse, load_settings
from stream_lye.session import delivery
from tests.app.session.scripted import Scripted, chunks
from tests.app.walks import SHORT_WINDOW, estimates, events, save, wait_until, walk

SETTINGS = load_settings(None, SHORT_WINDOW)


def test_late_samples_withdraw_feedback_live_and_in_the_replay(tmp_path):
    def arriving(start_s, end_s, late_s):
        offset = ClockOffset(end_s, host_time() - end_s - late_s)
        source.script.extend([offset, *chunks(walk(), start_s, end_s, size=10_000)])

    source, live = Scripted("imu", [walk().stream], ends=False), []
    with Session([source], SETTINGS, record=tmp_path / "a.xdf", on_result=live.append) as session:
        arriving(0, 40, -60)
        wait_until(lambda: estimates(live, after=35))
        arriving(40, 50, 8)
        wait_until(lambda: estimates(live, after=45))
        view = session.view().sources[0]
        assert view.stale
        assert set(view.estimates.values()) == {None}
        arriving(50, 60, -60)
        wait_until(lambda: estimates(live, after=55))
    late = [one.status for one in estimates(live) if 41 < one.end < 48]
    assert set(late) == {"stale"}
    assert estimates(live)[-1].status == "ok"
    assert [one.reason for one in events(live, "stale")] == ["late", "current"]
    assert analyse(tmp_path / "a.xdf") == live


def test_news_is_dated_when_it_is_heard(tmp_path):
    script = [walk().stream, Notice("connected", "Connected."), *chunks(walk(), 50, 55)]
    script += [Notice("lost", "Lost."), lambda: time.sleep(0.5), Notice("connected", "Back.")]
    live = []
    source = Scripted("imu", script)
    with Session([source], record=tmp_path / "a.xdf", on_result=live.append) as session:
        session.wait()
    (first, back), (lost,) = events(live, "connected"), events(live, "lost")
    assert first.time == pytest.approx(50)
    assert back.time >= lost.time + 0.5 > 55
    assert events(analyse(tmp_path / "a.xdf"), "connected") == [first, back]


def test_an_output_that_works_again_is_no_longer_a_problem(monkeypatch):
    def once(result):
        seen.append(result)
        if len(seen) == 1:
            raise OSError("no route")

    monkeypatch.setattr(delivery, "_MENDED_AFTER_S", 0.3)
    seen, source = [], Scripted("imu", [walk().stream, *chunks(walk(), 0, 4)], ends=False)
    with Session([source], record=False, on_result=once) as session:
        wait_until(lambda: events(seen, "output"))
        time.sleep(0.3)
        source.script.extend(chunks(walk(), 4, 20))
        wait_until(lambda: any(isinstance(one, Stride) for one in seen))
        wait_until(lambda: not session.view().problems)
    assert events(seen, "output")[0].message.startswith("The callback failed")


def test_settings_for_a_source_that_is_not_there_are_reported(tmp_path):
    path, live = save(walk(10), tmp_path / "walk.csv"), []
    settings = load_settings(None, ["sources.wlak.rate_hz=50", "sources.walk.rate_hz=100"])
    with Session([path], settings, on_result=live.append, speed=1000) as session:
        session.wait()
    (warning,) = events(live, "warning")
    assert "[sources.wlak]" in warning.message
    assert "[sources.wlak]" in repr(analyse(path, settings))
