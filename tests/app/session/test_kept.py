"""A live source outlasts the sessions that listen to it."""

import time

import numpy as np
import pytest

from lye_drivers.source import Battery, Channel, Chunk, ClockOffset, Notice, SourceError, Stream
from stream_lye.session import Request
from stream_lye.session.kept import KeptSource, KeptSources, Tap
from stream_lye.settings import Settings
from tests.app.display.window.driving import Fed
from tests.app.walks import wait_until

STREAM = Stream("belt", (Channel("x"),), 100.0)


def chunk(stamp):
    return Chunk(np.array([stamp]), np.zeros((1, 1)))


def take(tap, count):
    items = []
    wait_until(lambda: items.extend(tap.read(0.01)) or len(items) >= count)
    return items


def test_the_next_trial_hears_the_latest_facts_and_none_of_the_samples_between():
    connected, offset = Notice("connected", "Here."), ClockOffset(1.0, 2.0)
    source = Fed(STREAM, Battery(90), connected, offset, chunk(1.0))
    kept = KeptSource(source)
    first, witness, second = Tap(kept), Tap(kept), Tap(kept)
    take(first, 5)
    first.close()
    take(witness, 4)
    source.feed(chunk(2.0), Battery(80), Notice("warning", "Old news."))
    take(witness, 3)

    assert take(second, 4) == [STREAM, offset, Battery(80), connected]
    source.feed(new := chunk(3.0))
    assert take(second, 1) == [new]
    assert first.read(0.0) == []
    assert not source.closed
    kept.close(30)
    assert source.closed
    assert second.read(0.0) is None


def test_a_failure_reaches_the_session_after_the_samples_before_it():
    source = Fed(STREAM, last := chunk(1.0), SourceError("The sensor refuses."))
    kept = KeptSource(source)
    tap = Tap(kept)
    assert take(tap, 2) == [STREAM, last]
    wait_until(lambda: source.closed)
    with pytest.raises(SourceError, match="refuses"):
        tap.read(0.0)


class SlowToStop(Fed):
    def close(self):
        time.sleep(1.0)
        raise SourceError("Switch it off and on.")


def test_a_device_that_could_not_be_stopped_is_waited_for_and_told(monkeypatch):
    monkeypatch.setattr("lye_drivers.ble.open_source", lambda _: SlowToStop(STREAM))
    kept, request = KeptSources(), Request(["ble:belt"], Settings(), record=False)
    sessions = request.session().start(), kept.session(request).start()
    for session in sessions:
        session.stop(0.0)
    assert sessions[1].wait(30)
    assert kept.close() == ["Switch it off and on."]
    assert sessions[0].wait(30)
    assert (sessions[0].view().problems, sessions[0].error) == (("Switch it off and on.",), None)
