"""Real bleak against the simulated BlueZ: finding, starting, reading and stopping sensors."""

import subprocess
import sys

import numpy as np
import pytest

from lye_drivers.ble import BleSource, scan_sensors
from lye_drivers.ble.sensor import FoundSensor
from lye_drivers.clock import host_time
from lye_drivers.source import Battery, Chunk, ClockOffset, Stream
from tests.drivers.ble.device import RESTING, Device, ramp_steps
from tests.drivers.ble.emulators import Dot, MetaMotion, Movesense, PolarH10, VeritySense, WitMotion
from tests.drivers.ble.reader import eventually

# The emulator, then the rate, channel count and battery level to expect.
VARIANTS = [
    (Dot, {}, 60, 6, 80),
    (Dot, {"synchronised": True}, 30, 6, 80),
    (Dot, {"stated_mtu": 23}, 60, 6, 80),
    (PolarH10, {}, 100, 3, 80),
    (PolarH10, {"streaming": True, "rate_hz": 25}, 100, 3, 80),
    (PolarH10, {"mtu": 181, "stated_mtu": 181, "per_packet": 28}, 100, 3, 80),  # frames just fit
    (PolarH10, {"mtu": 73, "stated_mtu": 73, "per_packet": 10}, 100, 3, 80),
    (VeritySense, {}, 104, 3, 80),
    (VeritySense, {"sdk_mode": True}, 104, 3, 80),
    (VeritySense, {"has_sdk_mode": False, "starts_with": b""}, 52, 3, 80),
    (Movesense, {}, 104, 3, 80),
    (Movesense, {"rates": (25, 50, 125, 250)}, 125, 3, 80),
    (Movesense, {"sample_firmware": True, "per_packet": 16}, 104, 3, None),
    (WitMotion, {}, 100, 6, 75),
    (MetaMotion, {}, 100, 3, 99),
    (MetaMotion, {"chip": 4, "revision": 0}, 100, 3, 99),
    (MetaMotion, {"revision": 0}, 100, 3, 99),
]


def test_every_variant_is_configured_read_and_stopped(bluez, reader):
    devices = [emulator(**changes) for emulator, changes, *_ in VARIANTS]
    bluez.add(*devices)
    readers = [reader(device.address) for device in devices]
    for device, read, (*_, rate_hz, width, battery) in zip(devices, readers, VARIANTS, strict=True):
        read.until_samples(rate_hz)
        if battery:
            read.until(lambda read=read: read.of(Battery))
            assert read.of(Battery) == [Battery(battery)]
        (stream,) = read.of(Stream)
        assert (stream.name, stream.rate_hz, device.rate_hz) == (device.address, rate_hz, rate_hz)
        assert len(stream.channels) == width
        assert np.allclose(read.values[:, 1:], RESTING[: width - 1], atol=0.01), device.name
        assert set(ramp_steps(read.values)) == {1}, device.name
        if not isinstance(device, WitMotion | MetaMotion):
            true_hz = rate_hz * (1 + device.rate_error)
            assert np.median(np.diff(read.times)) == pytest.approx(1 / true_hz, rel=0.01)
            assert not read.notices("warning")

    for device, read in zip(devices, readers, strict=True):
        read.source.close()
        eventually(lambda device=device: not device.connected)
        assert isinstance(device, WitMotion) or not device.streaming
        assert not getattr(device, "sdk_mode", False)
        assert getattr(device, "interval_ms", 7.5) == 7.5
    assert not bluez.scanning


def test_five_sensors_at_once_lose_no_samples(bluez, reader):
    devices = [emulator(last_sample=360) for emulator in (PolarH10, Movesense, MetaMotion)]
    devices += [VeritySense(last_sample=360), Dot(last_sample=200)]
    bluez.add(*devices)
    readers = [reader(device.address) for device in devices]
    for device, read in zip(devices, readers, strict=True):
        # The emulator counts a packet just after sending it.
        read.until(lambda r=read, d=device: min(len(r.times), d.sent_samples) >= d.last_sample)
        assert len(read.times) == device.sent_samples
        assert set(ramp_steps(read.values)) == {1}


def test_a_source_says_what_the_contract_asks(bluez, reader, monkeypatch):
    monkeypatch.setattr("lye_drivers.ble.source.OFFSET_EVERY_S", 0.2)
    monkeypatch.setattr("lye_drivers.ble.adapter.NAMESAKE_S", 0.1)
    bluez.add(Dot(), Device(name="Echo Dot"))
    began = host_time()
    read = reader("dot").until_samples(30)
    read.until(lambda: len(read.of(ClockOffset)) >= 3)
    assert read.source.name == "dot"
    assert [(c.name, c.unit, c.quantity) for c in read.of(Stream)[0].channels] == [
        *((f"acc_{axis}", "m/s^2", "acceleration") for axis in "xyz"),
        *((f"gyr_{axis}", "rad/s", "angular-velocity") for axis in "xyz"),
    ]
    kinds = [type(item) for item in read.items]
    assert kinds.index(Stream) < min(kinds.index(Chunk), kinds.index(ClockOffset))
    assert {offset.offset for offset in read.of(ClockOffset)} == {0.0}
    assert began < read.times[0] < read.times[-1] < host_time() + 0.01
    assert "Movella DOT" in read.notices("connected")[0]
    read.source.close()
    read.source.close()
    assert read.source.read(0) is None


def test_a_scan_lists_sensors_and_nothing_else(bluez):
    held = PolarH10()
    bluez.hold(held)
    named = {
        "Movella DOT": Dot(name="Left foot", rssi=-41),
        "Polar Verity Sense": VeritySense(rssi=-42),
        "Movesense": Movesense(rssi=-43),
        "WitMotion": WitMotion(rssi=-44),
        "MetaMotion": MetaMotion(name="Ward 3", rssi=-45),
    }
    bluez.add(*reversed(named.values()), Device(), Device(name="Newton"))
    expected = [FoundSensor(held.name, held.address, "Polar H10", None)]
    expected += [FoundSensor(d.name, d.address, model, d.rssi) for model, d in named.items()]
    eventually(lambda: scan_sensors(0.2) == expected)
    assert not bluez.scanning


def test_control_characters_in_a_name_never_reach_the_terminal(bluez):
    bluez.add(Dot(name="Hip\x1b[2J\n"))
    eventually(lambda: [found.name for found in scan_sensors(0.1)] == ["Hip[2J"])


def test_a_sensor_left_connected_by_a_crash_is_taken_over(bluez, reader):
    device = PolarH10(streaming=True)
    bluez.hold(device)
    reader(device.address.lower().replace(":", "-")).until_notice("connected")
    assert device.connections == 1


def test_a_whole_name_beats_a_part_of_another(bluez, reader):
    wanted, other = MetaMotion(name="Ward 1"), MetaMotion(name="Ward 12")
    bluez.add(wanted, other)
    reader("ward 1").until_notice("connected", wanted.address)
    assert not other.connections


def test_closing_while_searching_ends_the_scan(bluez, reader):
    read = reader("Polar")
    eventually(lambda: bluez.scanning)
    read.source.close()
    eventually(lambda: not bluez.scanning)


def test_an_unread_source_can_be_closed():
    source = BleSource("Polar")
    source.close()
    assert source.read(0) is None


def test_bleak_is_not_imported_until_needed():
    code = "import sys, lye_drivers.ble as b; b.BleSource('x'); sys.exit('bleak' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
