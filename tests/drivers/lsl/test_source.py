"""`LslSource` against real outlets in other processes."""

import sys
import threading
import time
from contextlib import ExitStack

import numpy as np
import pytest

from lye_drivers.clock import host_time
from lye_drivers.lsl import LslSource, find_streams
from lye_drivers.lsl.library import load_pylsl
from lye_drivers.source import Channel, ClockOffset, Marker, Notice, SourceError, Stream
from tests.drivers.lsl.listener import Listener
from tests.drivers.lsl.sender import Sender, wait_until


@pytest.fixture
def keep():
    with ExitStack() as stack:
        yield stack.enter_context


def send(sender, count, *, width=2, outlet=0):
    sender.await_consumer(outlet)
    stamps = sender.now() + np.arange(count) / 1000
    values = np.arange(count * width).reshape(count, width) % 100
    sender.push(stamps, values, outlet)
    return stamps, values


def test_a_late_sender_with_an_odd_name_is_awaited_and_read_exactly(keep, capfd):
    name = 'Ann\'s "walk" <é>, 50% &'
    sender = keep(Sender())
    sender.open("somebody else", 1)
    listener = keep(Listener(name))
    listener.until(lambda: any("somebody else" in one.message for one in listener.of(Notice)))
    assert {notice.kind for notice in listener.of(Notice)} == {"waiting"}

    sender.open(name, [("a", "meters", "PositionX"), ("a",)], form="double64")
    sender.await_consumer(1)
    stamps = sender.now() + np.array([0.0, 0.5, 0.25, np.nan, 0.75])
    values = np.array([[0.1, np.nan], [0, 0], [np.inf, 1e300], [1, 2], [3, 4]])
    sender.push(stamps, values, 1)
    listener.until_samples(5)

    channels = (Channel("a", "m", "position"), Channel("a_2"))
    assert listener.of(Stream) == [Stream(name, channels, 100.0, "MoCap")]
    np.testing.assert_array_equal(listener.times, stamps)
    np.testing.assert_array_equal(listener.values, values)
    assert capfd.readouterr() == ("", "")


def test_every_number_format_and_clock(keep):
    sender = keep(Sender())
    forms = ["int8", "int16", "int32", "int64", "float32"]
    for form in forms:
        sender.open(form, 2, form=form)
    listeners = [keep(Listener(form)) for form in forms]
    for outlet, listener in enumerate(listeners):
        sender.await_consumer(outlet)
        before = host_time()
        stamp = time.time() if outlet % 2 else sender.now()
        sender.push([stamp], [[-128, 127]], outlet)
        listener.items.append((before, stamp))
    for listener in listeners:
        listener.until_samples(1)
        assert listener.values.dtype == np.float64
        assert listener.values.tolist() == [[-128, 127]]
        ((before, stamp),) = listener.of(tuple)
        assert before - 0.05 < stamp + listener.of(ClockOffset)[0].offset < host_time() + 0.05


def test_int64_is_read_where_pylsl_refuses_it_as_on_windows(keep, monkeypatch):
    def refusal(*_):
        raise NotImplementedError

    readers = [*load_pylsl().inlet.fmt2pull_chunk[:-1], refusal]
    monkeypatch.setattr("pylsl.inlet.fmt2pull_chunk", readers)
    sender = keep(Sender())
    sender.open("samples", 2, form="int64")
    sender.open("codes", 1, rate=0, form="int64")
    samples, codes = keep(Listener("samples")), keep(Listener("codes"))
    for outlet, values in enumerate([[[-128, 2**40]], [[2**40]]]):
        sender.await_consumer(outlet)
        sender.push([1.0], values, outlet)
    samples.until_samples(1)
    codes.until_count(Marker, 1)
    assert samples.values.tolist() == [[-128, 2**40]]
    assert codes.of(Marker) == [Marker(1.0, str(2**40))]


def test_text_and_event_codes_become_markers(keep):
    sender = keep(Sender())
    sender.open("text", 2, kind="Markers", rate=0, form="string", source_id="")
    sender.open("codes", 1, kind="trigger", rate=0, form="int32")
    sender.open("floats", 1, kind="Markers", rate=0)
    listeners = [keep(Listener(name)) for name in ("text", "codes", "floats")]
    samples = [[["slip", "é"], [b"bad \xff", ""]], [[7], [-2]], [[3.0], [0.5]]]
    for outlet, values in enumerate(samples):
        sender.await_consumer(outlet)
        sender.push([10.0, 11.0], values, outlet)
    texts = [["slip, é", "bad \ufffd"], ["7", "-2"], ["3", "0.5"]]
    for listener, (first, second) in zip(listeners, texts, strict=True):
        listener.until_count(Marker, 2)
        assert listener.of(Marker) == [Marker(10.0, first), Marker(11.0, second)]
        assert listener.of(Stream)[0].channels == ()
        assert listener.news == ["connected"]


def test_two_matches_are_listed_with_selectors_that_work(keep):
    sender = keep(Sender())
    sender.open("Muse", 3, kind="ACC")
    sender.open("Muse", 3, kind="GYRO")
    with pytest.raises(SourceError, match=r"(?s)lsl:Muse,type=ACC .*lsl:Muse,type=GYRO "):
        keep(Listener("Muse")).until(lambda: False)

    found = {stream.selector: stream for stream in find_streams(0.7)}
    assert found["Muse,type=GYRO"].channel_count == 3
    listener = keep(Listener("Muse,type=GYRO"))
    listener.until_count(Stream, 1)
    assert listener.of(Stream)[0].channels[0].name == "gyr_x"


def test_a_flood_at_rate_zero_from_a_sender_that_freezes_arrives_whole(keep):
    sender = keep(Sender())
    sender.open("frozen", 2, rate=0)
    listener = keep(Listener("frozen"))
    listener.until_count(Stream, 1)
    before, _ = send(sender, 100_000)
    sender.freeze()
    listener.until(lambda: "lost" in listener.news)
    sender.thaw()
    after, _ = send(sender, 100)
    listener.until_samples(100_100)
    np.testing.assert_array_equal(listener.times, np.concatenate([before, after]))
    assert listener.news[-1] == "connected"
    assert len(listener.of(Stream)) == 1


def test_restarted_senders_are_read_with_their_new_labels(keep):
    # Name, source id before and after, labels after.
    rigs = [("swapped", "id", "id", "ba"), ("no id", "", "", "ab"), ("wider", "1", "2", "abc")]
    first, second = keep(Sender()), keep(Sender())
    for name, source_id, _, _ in rigs:
        first.open(name, ["a", "b"], source_id=source_id)
    first.open("events", 1, rate=0, form="string")
    listeners = [keep(Listener(name)) for name, *_ in rigs]
    events = keep(Listener("events"))
    for outlet in range(len(rigs)):
        send(first, 10, outlet=outlet)
    for listener in listeners:
        listener.until_samples(10)
    events.until_count(Stream, 1)
    first.kill()

    for name, _, source_id, labels in rigs:
        second.open(name, list(labels), source_id=source_id)
    for outlet, (listener, (*_, labels)) in enumerate(zip(listeners, rigs, strict=True)):
        listener.until_count(Stream, 2)
        warnings = [notice.message for notice in listener.of(Notice) if notice.kind == "warning"]
        assert any("other channels" in message for message in warnings) == (labels != "ab")
        assert "lost" in listener.news
        assert "".join(channel.name for channel in listener.of(Stream)[1].channels) == labels
        listener.items.clear()
        _, values = send(second, 10, width=len(labels), outlet=outlet)
        listener.until_samples(10)
        np.testing.assert_array_equal(listener.values, values)
        assert listener.of(ClockOffset)
    events.until(lambda: events.news == ["connected", "lost"])


@pytest.mark.skipif(sys.platform == "win32", reason="psutil gives no socket handles there")
def test_a_connection_that_breaks_under_a_living_sender_is_made_again(keep):
    sender = keep(Sender())
    sender.open("cut", 1, rate=0, form="string", source_id="")
    listener = keep(Listener("cut"))
    listener.until_count(Stream, 1)
    sender.cut_connections()
    listener.until(lambda: listener.news == ["connected", "lost", "connected"])
    sender.push([1.0], [["after"]])
    listener.until_count(Marker, 1)
    assert listener.of(Marker) == [Marker(1.0, "after")]


def test_closing_ends_the_source_in_any_state(keep):
    unread = LslSource("nobody")
    unread.close()
    assert unread.read(60) is None

    sender = keep(Sender())
    sender.open("frozen", 2)
    listeners = [keep(Listener("frozen")), keep(Listener("nobody"))]
    sender.await_consumer()
    sender.freeze()
    for listener in listeners:
        listener.source.close()
        listener.source.close()
        wait_until(lambda source=listener.source: source.read(60) is None, "the end")
    wait_until(lambda: not any(t.name.startswith("lsl:") for t in threading.enumerate()), "exit")
