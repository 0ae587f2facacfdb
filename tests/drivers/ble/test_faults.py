"""Real bleak against the simulated BlueZ: what ends a source at the start, and nothing later."""

import asyncio
import gc
import itertools
import threading

import numpy as np
import psutil
import pytest

from lye_drivers.ble import BleSource, scan_sensors
from lye_drivers.source import Chunk, Notice, SourceError, Stream
from tests.drivers.ble.device import RAMP_LENGTH, Device, ramp_steps
from tests.drivers.ble.emulators import Dot, MetaMotion, Movesense, PolarH10, WitMotion
from tests.drivers.ble.reader import Reader, eventually

FAILED = "org.bluez.Error.Failed"


def assert_unavailable(message):
    def refused():
        try:
            scan_sensors(0)
        except SourceError as error:
            return message in str(error)

    eventually(refused)  # bleak takes a moment to hear of the change
    with pytest.raises(SourceError, match=message):
        Reader(BleSource("Polar")).until_samples(1)


def test_no_dbus(bus, monkeypatch):
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"{bus}-absent")
    assert_unavailable("no D-Bus")


def test_no_bluez(bus):
    assert_unavailable("is not running")


def test_no_adapter(bluez):
    bluez.unplug()
    assert_unavailable("no Bluetooth adapter")


def test_bluetooth_off(bluez):
    bluez.power(False)
    assert_unavailable("switched off")


@pytest.mark.parametrize(
    ("emulator", "changes", "message"),
    [
        (Device, {}, "not a supported sensor.*Polar H10"),
        (Device, {"name": "Movesense 1"}, "lacks its data service. Another program.*firmware"),
        (Dot, {"services": dict(list(Dot.services.items())[1:])}, "lacks a part of its protocol"),
        (Dot, {"mtu": 23, "stated_mtu": 23}, r"MTU\) is 23 bytes.*needs 43"),
        (PolarH10, {"mtu": 43, "stated_mtu": 43}, r"MTU\) is 43 bytes.*needs 70"),
        (PolarH10, {"refusal": 10}, r"MTU\) is too small"),
        (PolarH10, {"refusal": 13}, "in its charger"),
        (PolarH10, {"write_error": ("org.bluez.Error.NotPermitted", "Not paired")}, "be paired"),
        (PolarH10, {"write_error": (FAILED, "Operation failed with ATT error: 0x05")}, "be paired"),
        (Dot, {"write_error": (FAILED, "Operation failed with ATT error: 0x0d")}, "refused a comm"),
        (Movesense, {"refusal": 429}, "status 429"),
        (Movesense, {"refusal": 0xFB01}, "status 507"),
        (WitMotion, {"unlockable": False}, "refused to run at 100 Hz"),
        (WitMotion, {"output": 1}, "displacement"),
        (MetaMotion, {"chip": 3}, "accelerometer is not supported"),
    ],
)
def test_a_lasting_fault_has_its_own_message(bluez, reader, emulator, changes, message):
    device = emulator(**changes)
    bluez.add(device)
    read = reader(device.address)
    with pytest.raises(SourceError, match=message):
        read.until_samples(1)
    assert not read.of(Stream)
    eventually(lambda: not device.connected)
    assert emulator is WitMotion or not device.streaming


def test_two_matches_are_listed(bluez, reader):
    first, second = Dot(), Dot()
    bluez.add(first, second)
    with pytest.raises(SourceError, match=f"2 sensors match.*{first.address}.*{second.address}"):
        reader("Movella DOT").until_samples(1)


def test_a_sensor_named_twice_keeps_serving_the_first(bluez, reader):
    device = Dot()
    bluez.add(device)
    first = reader(device.address).until_notice("connected")
    with pytest.raises(SourceError, match="in use"):
        reader(device.address.lower()).until_samples(1)
    first.until_samples(10)
    assert device.connections == 1


def test_an_empty_name_is_refused():
    with pytest.raises(SourceError, match="No sensor is named"):
        BleSource(" ")


def test_an_absent_sensor_is_waited_for_and_disturbs_no_other(bluez, reader, monkeypatch):
    monkeypatch.setattr("lye_drivers.ble.adapter.LISTEN_S", 0.1)
    late, present = PolarH10(in_reach=False, refuses_connections=3), Dot()
    bluez.add(late, present)
    waiting = reader(late.address).until_notice("waiting", "In reach: Movella DOT")
    streaming = reader(present.address).until_notice("connected")
    late.in_reach = True
    waiting.until_notice("connected")
    assert sum("connection failed" in said for said in waiting.notices("waiting")) == 1
    assert set(ramp_steps(streaming.until_samples(10).values)) == {1}


def test_once_it_has_streamed_it_outlasts_every_fault(bluez, reader, monkeypatch):
    monkeypatch.setattr("lye_drivers.ble.adapter.NAMESAKE_S", 0.1)
    device, namesake = Dot(), Dot(rssi=-20)
    bluez.add(device)
    read = reader("DOT").until_samples(10)
    bluez.add(namesake)

    bluez.power(False)
    read.until_notice("waiting", "switched off")
    device.write_error = ("org.bluez.Error.NotPermitted", "Not paired")
    bluez.power(True)
    read.until_notice("waiting", "be paired")
    device.write_error = None
    read.until_notice("connected", count=2).until_samples(10)

    assert len(read.notices("lost")) == 1
    assert len(set(read.notices("waiting"))) == len(read.notices("waiting"))
    assert not namesake.connections
    assert_times_follow_the_sample_numbers(read)


def test_a_sensor_that_falls_silent_is_connected_afresh(bluez, reader, monkeypatch):
    monkeypatch.setattr("lye_drivers.ble.sensors.dot.Dot.silence_s", 0.75)
    device = Dot()
    bluez.add(device)
    read = reader(device.address).until_notice("connected")
    device.silent = True
    read.until_notice("lost", "no usable samples")
    device.silent = False
    read.until_notice("connected", count=2).until_samples(10)
    assert device.connections >= 2


def test_it_outlasts_operations_that_the_system_cancels(bluez, reader, monkeypatch):
    """bleak raises CancelledError for an operation that Windows has cancelled."""

    async def cancelled(*_):
        raise asyncio.CancelledError

    device = Dot()
    bluez.add(device)
    read = reader(device.address).until_notice("connected")
    with monkeypatch.context() as patch:
        patch.setattr("bleak.BleakClient.write_gatt_char", cancelled)
        bluez.drop(device)
        read.until_notice("waiting", "cancelled").until(lambda: device.connections > 2)
    read.until_notice("connected", count=2).until_samples(10)


def test_it_outlasts_a_restart_of_bluez(bluez, reader, monkeypatch):
    monkeypatch.setattr("lye_drivers.ble.sensors.dot.Dot.silence_s", 0.75)
    device = Dot()
    bluez.add(device)
    read = reader(device.address).until_notice("connected")
    bluez.restart(while_dead=lambda: read.until_notice("waiting", "is not running"))
    read.until(lambda: device.connections > 1).until_samples(10)
    assert_times_follow_the_sample_numbers(read)


def test_close_does_not_wait_for_a_sensor_that_never_answers(bluez, reader, monkeypatch):
    monkeypatch.setattr("lye_drivers.ble.connection.STOP_S", 600)
    monkeypatch.setattr("lye_drivers.ble.source.CLOSE_S", 0.2)
    device = PolarH10()
    bluez.add(device)
    read = reader(device.address).until_notice("connected")
    device.write = lambda uuid, data: None
    read.source.close()
    eventually(lambda: device.commands[-1] == bytes.fromhex("03 02"))
    assert device.connected
    bluez.call(device.notify, "fb005c81-02e7-f387-1cad-8acd2d8df0c8", bytes.fromhex("F0 03 02 00"))
    eventually(lambda: not device.connected)


def test_loss_repeats_and_garbage_are_survived_and_told_once(bluez, reader):
    mishaps = itertools.cycle([lambda n: n, lambda n: [], lambda n: n * 2, lambda n: [b"\1", *n]])
    device = Dot(air=lambda notifications: next(mishaps)(notifications))
    bluez.add(device)
    read = reader(device.address).until_samples(60)
    assert set(ramp_steps(read.values)) == {1, 2}
    assert_times_follow_the_sample_numbers(read)
    assert read.notices("warning")[0].startswith("Bluetooth so far, lost samples: 1")


def test_fifty_reconnections_leak_nothing(bluez, reader, monkeypatch):
    def reconnect():
        count = len(read.of(Stream))
        bluez.drop(device)
        read.until(lambda: len(read.of(Stream)) > count)

    def in_use():
        gc.collect()
        return np.array([psutil.Process().num_fds(), threading.active_count()])

    monkeypatch.setattr("lye_drivers.ble.connection.FIRST_RETRY_S", 0.001)
    device = Dot(interval_s=0.005)
    bluez.add(device)
    read = reader(device.address).until_notice("connected")
    before = in_use()
    for _ in range(50):
        reconnect()
    assert (in_use() <= before).all()
    assert device.connections == 51
    assert_times_follow_the_sample_numbers(read)
    told = [item for item in read.items if isinstance(item, Chunk | Notice)]
    kinds = [getattr(item, "kind", "chunk") for item in told]
    assert ("lost", "chunk") not in itertools.pairwise(kinds)


def assert_times_follow_the_sample_numbers(read):
    periods = np.round(np.diff(read.times) * 60)
    assert (periods > 0).all()
    assert np.array_equal(periods % RAMP_LENGTH, ramp_steps(read.values))
