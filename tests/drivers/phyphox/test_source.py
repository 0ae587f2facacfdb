"""The driver against the simulated phone, whose x is each sample's number."""

import itertools
import time

import numpy as np
import pytest

from lye_drivers.phyphox import remote, source
from lye_drivers.source import ClockOffset, Notice, Stream
from tests.drivers.lsl.sender import wait_until
from tests.drivers.phyphox.phone import http_reply


def numbers(listener):
    return listener.values[:, 0].astype(int).tolist()


def until_told(listener, text):
    listener.until(lambda: any(text in notice.message for notice in listener.of(Notice)))


def until_more(listener, count=100):
    listener.until_samples(len(listener.times) + count)


def assert_true_to(phone, listener, *, cleared=0):
    """Each sample came once and at its true time, but for those cleared before they were sent."""
    got = numbers(listener)
    assert got == sorted(set(got))
    assert len(set(phone.taken[: phone.taken.index(got[-1])]) - set(got)) <= cleared
    assert np.ptp(listener.times - phone.times[got]) < 0.005
    assert not [path for path in phone.requests if "clear" in path]


def test_no_sample_is_lost_or_doubled_in_an_hour(numbered_phone, listen, iphone):
    """Samples come in threes: two with one stamp, and one within the eighth digit of them."""
    random = np.random.default_rng(0)
    times = np.repeat(np.cumsum(random.uniform(0.02, 0.3, 23_000)), 3)
    times[2::3] += 4e-5
    times -= times[0]
    phone = numbered_phone(times, iphone=iphone, step_s=0)
    # Each reply ends at a sample chosen at random, so that many end within such a three.
    steps = iter(np.diff(np.sort(random.choice(times, 300)) + 1e-9, prepend=0))

    def intercept(path):
        if phone.measuring and path.startswith("/get"):
            phone.pass_time(next(steps, 100))

    phone.intercept = intercept
    listener = listen(phone.address)
    listener.until_samples(len(times))
    assert times[-1] > 3600
    assert numbers(listener) == list(range(len(times)))
    assert np.abs(listener.times - times).max() < 1e-4
    assert listener.news == ["connected"]


def test_it_is_started_described_and_stopped(numbered_phone, listen, iphone):
    phone = numbered_phone(iphone=iphone)
    phone.values[3, 1] = np.nan
    listener = listen(phone.address)
    listener.until_samples(100)
    (stream,) = listener.of(Stream)
    assert [(one.name, one.unit) for one in stream.channels] == [
        (f"acc_{a}", "m/s^2") for a in "xyz"
    ]
    assert listener.times[0] == 0
    np.testing.assert_allclose(listener.values[:100], phone.values[:100], rtol=1e-7)
    assert listener.of(ClockOffset)
    listener.source.close()
    wait_until(lambda: not phone.measuring, "a stop")


@pytest.mark.parametrize(
    ("measured_s", "paused", "first"), [(60, False, 3000), (2, True, 100), (2, False, 0)]
)
def test_an_earlier_walk_stays_on_the_phone(numbered_phone, listen, measured_s, paused, first):
    phone = numbered_phone()
    phone.start()
    phone.pass_time(measured_s)
    if paused:
        phone.pause()
    listener = listen(phone.address)
    listener.until_samples(100)
    listener.source.close()
    assert numbers(listener)[0] >= first if first else numbers(listener)[0] == 0
    wait_until(lambda: phone.measuring != paused, "left as it was found")


@pytest.mark.parametrize("between_polls", [False, True])
def test_a_pause_is_a_gap_of_its_true_length(numbered_phone, listen, iphone, between_polls):
    phone = numbered_phone(iphone=iphone)
    listener = listen(phone.address)
    until_more(listener)
    with phone.lock:
        phone.pass_time(1)
        phone.pause()
        phone.pass_time(7)
        if between_polls:
            phone.start()
    until_told(listener, "after a gap of 7.0 s" if between_polls else "stopped measuring")
    until_told(listener, "measures again")
    until_more(listener)
    assert_true_to(phone, listener)


@pytest.mark.parametrize("measured_since_s", [0, 1000])
def test_a_clear_is_a_gap(numbered_phone, listen, iphone, measured_since_s):
    """Out of sight, the new data may have grown longer than the old."""
    phone = numbered_phone(iphone=iphone)
    listener = listen(phone.address)
    until_more(listener)
    with phone.lock:
        phone.clear()
        phone.pass_time(3)
        if measured_since_s:
            phone.start()
            phone.pass_time(measured_since_s)
    until_told(listener, "were cleared")
    until_told(listener, "measures again")
    until_more(listener)
    assert_true_to(phone, listener, cleared=26)
    assert listener.news.count("warning") == 1


def test_a_locked_screen_is_a_gap(numbered_phone, listen, iphone):
    phone = numbered_phone(iphone=iphone)
    listener = listen(phone.address)
    until_more(listener)
    with phone.lock:
        phone.pass_time(1)
        phone.lock_screen()
    until_told(listener, "Unlock it")
    phone.pass_time(20)
    phone.reachable = True
    until_told(listener, "measures again")
    until_more(listener)
    assert_true_to(phone, listener)
    assert "warning" not in listener.news


def test_what_was_measured_in_a_dropout_comes_after_it(numbered_phone, listen, iphone, monkeypatch):
    phone = numbered_phone(iphone=iphone)
    listener = listen(phone.address)
    until_more(listener)
    with monkeypatch.context() as impatient:
        for module in (source, remote):
            impatient.setattr(module, "REPLY_S", 0.05)
        phone.intercept = lambda path: time.sleep(0.2) or []
        until_told(listener, "Wi-Fi")
    phone.pass_time(120)
    phone.intercept = lambda path: None
    until_more(listener, 6000)
    assert_true_to(phone, listener)
    assert listener.news == ["connected", "lost", "connected"]


def test_a_backlog_too_large_to_fetch_is_a_gap(numbered_phone, listen, monkeypatch):
    monkeypatch.setattr(remote, "MAX_REPLY_BYTES", 100_000)
    phone = numbered_phone()
    listener = listen(phone.address)
    until_more(listener)
    phone.pass_time(200)
    until_told(listener, "leaves a gap")
    until_more(listener)
    assert_true_to(phone, listener, cleared=10_500)


@pytest.mark.parametrize(
    ("sensor", "channel"), [("linear_acceleration", "linacc_x"), ("gyroscope", "gyr_x")]
)
def test_another_experiment_is_another_stream(numbered_phone, listen, iphone, sensor, channel):
    phone = numbered_phone(iphone=iphone)
    listener = listen(phone.address)
    until_more(listener)
    phone.open("light")
    until_told(listener, "“Light” on the phone does not measure motion")
    assert not phone.measuring
    phone.pass_time(5)
    phone.open(sensor)
    until_told(listener, "Another experiment")
    until_told(listener, "measures again")
    until_more(listener)
    assert [stream.channels[0].name for stream in listener.of(Stream)] == ["acc_x", channel]
    assert_true_to(phone, listener, cleared=26)


def test_a_phone_that_will_not_start_and_a_timed_run_are_told(numbered_phone, listen):
    phone = numbered_phone()
    phone.obeys, phone.timed_run = False, True
    listener = listen(phone.address)
    until_told(listener, "Timed run")
    until_told(listener, "does not start")
    phone.start()
    until_more(listener)


def test_an_old_android_gets_its_bare_bar(numbered_phone, listen):
    phone = numbered_phone(bar="|")
    listener = listen(phone.address)
    until_more(listener, 300)
    assert_true_to(phone, listener)
    assert listener.news == ["connected"]


def test_without_a_port_both_are_tried(numbered_phone, listen, monkeypatch):
    router, phone = numbered_phone(), numbered_phone()
    router.intercept = lambda path: [http_reply(200, "<html>")]
    monkeypatch.setattr(remote, "PORTS", (router.port, phone.port))
    until_more(listen("127.0.0.1"))


def test_redirects_and_proxies_are_not_followed(numbered_phone, listen, monkeypatch):
    phone, other = numbered_phone(), numbered_phone()
    for name in ("http_proxy", "HTTP_PROXY", "all_proxy"):
        monkeypatch.setenv(name, f"http://{other.address}")
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.delenv(name, raising=False)
    phone.intercept = lambda path: [http_reply(302, "", f"Location: http://{other.address}{path}")]
    listener = listen(phone.address)
    until_told(listener, "not a working phyphox: HTTP status 302")
    phone.intercept = lambda path: None
    until_more(listener)
    assert not other.requests


def slowly(piece):
    while True:
        time.sleep(0.01)
        yield piece


@pytest.mark.parametrize(
    ("head", "rest", "told"),
    [
        (b"HTTP/1.1 200 OK\r\nX: ", slowly, "does not answer"),
        (b"HTTP/1.1 200 OK\r\n\r\n", slowly, "does not answer"),
        (b"HTTP/1.1 200 OK\r\n\r\n", itertools.repeat, "too large"),
        (
            b"HTTP/1.1 200 OK\r\nContent-Length: 9999999999999\r\n\r\n",
            itertools.repeat,
            "too large",
        ),
    ],
)
def test_an_endless_reply_is_cut_off(numbered_phone, listen, monkeypatch, head, rest, told):
    monkeypatch.setattr(remote, "MAX_REPLY_BYTES", 2**20)
    monkeypatch.setattr(remote, "REPLY_S", 0.1 if rest is slowly else 10)
    phone = numbered_phone()
    piece = b" " if rest is slowly else b" " * 2**16
    phone.intercept = lambda path: itertools.chain([head], rest(piece))
    until_told(listen(phone.address), told)
