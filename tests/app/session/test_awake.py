"""A session asks the desktop not to sleep. Here the desktop is ours, on a bus of its own."""

import sys
import threading

import pytest

from stream_lye import Session
from stream_lye.session import awake
from stream_lye.session.demo import demo_source
from tests.app.walks import wait_until


@pytest.fixture(autouse=True)
def _really_ask(monkeypatch):
    monkeypatch.delenv("WAKEPY_FAKE_SUCCESS")
    awake._warn_once.cache_clear()


@pytest.fixture
def inhibitions(monkeypatch):
    """A list that holds something for as long as sleep is forbidden."""
    held = []
    if sys.platform == "win32":
        import ctypes

        def set_state(flags):
            system_required = 1
            held[:] = [flags] if flags & system_required else []
            return 0x80000000

        monkeypatch.setattr(ctypes.windll.kernel32, "SetThreadExecutionState", set_state)
        yield held
        return
    from tests.drivers.ble.bluez import private_bus

    with private_bus() as address:
        monkeypatch.setenv("DBUS_SESSION_BUS_ADDRESS", address)
        ready, done = threading.Event(), threading.Event()
        desktop = threading.Thread(target=serve, args=(address, held, ready, done))
        desktop.start()
        ready.wait(60)
        yield held
        done.set()
        desktop.join()


def serve(address, held, ready, done):
    from jeepney import HeaderFields, message_bus, new_method_return
    from jeepney.io.blocking import open_dbus_connection

    with open_dbus_connection(address) as bus:
        bus.send_and_get_reply(message_bus.RequestName("org.freedesktop.ScreenSaver"))
        ready.set()
        while not done.is_set():
            try:
                call = bus.receive(timeout=0.05)
            except TimeoutError:
                continue
            if (name := call.header.fields.get(HeaderFields.member)) == "Inhibit":
                held.append(7)
                bus.send(new_method_return(call, "u", (7,)))
            elif name == "UnInhibit":
                held.remove(*call.body)
                bus.send(new_method_return(call))


def asking():
    return any(thread.name == "awake" for thread in threading.enumerate())


def test_sleep_is_forbidden_for_as_long_as_the_session_runs(inhibitions):
    session = Session([demo_source()])
    assert not inhibitions
    with session:
        wait_until(lambda: inhibitions)
    wait_until(lambda: not asking())
    assert not inhibitions


def test_a_refusal_is_told_once_and_the_sessions_go_on(monkeypatch, caplog):
    monkeypatch.setenv("WAKEPY_FORCE_FAILURE", "1")
    for _ in range(2):
        with Session(["lsl:absent"], record=False) as session:
            wait_until(lambda: not asking())
            assert not session.wait(0)
    assert ["cannot be kept awake" in text for text in caplog.messages] == [True]
