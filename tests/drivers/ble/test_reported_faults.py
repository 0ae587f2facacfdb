"""Misbehaviour that makers and users report of real sensors and systems, on the simulated BlueZ.

Long waits are shortened: `faster` divides the product's own limits, and the tests the sensor's.
"""

import asyncio
import collections
import types

import bleak
import numpy as np
import pytest
from bleak.exc import BleakError

from lye_drivers.ble import connection, link, scan_sensors
from lye_drivers.ble.sensors import dot, polar
from lye_drivers.clock import host_time
from lye_drivers.source import SourceError
from tests.drivers.ble.device import ramp_steps
from tests.drivers.ble.emulators import Dot, MetaMotion, PolarH10, VeritySense
from tests.drivers.ble.reader import eventually

NOT_AUTHENTICATED = ("org.bluez.Error.Failed", "Operation failed with ATT error: 0x05")


@pytest.fixture
def faster(monkeypatch):
    def divide(factor, owner, *names):
        for name in names:
            monkeypatch.setattr(owner, name, getattr(owner, name) / factor)

    return divide


def test_a_polar_that_starts_a_minute_late_is_waited_for(bluez, reader, faster):
    faster(30, polar.Polar, "silence_s", "first_samples_s")
    device = PolarH10(first_samples_s=60 / 30, per_packet=4)
    bluez.add(device)
    read = reader(device.address).until_samples(1)
    assert device.connections == 1
    assert "to start sending" in read.notices("waiting")[-1]
    device.silent = True
    read.until_notice("lost", "no usable samples for 0.2 s")


def test_a_polar_may_take_long_over_a_reply(bluez, reader, monkeypatch):
    """Each wait that the link is asked for is cut to a fortieth."""
    timeout = asyncio.timeout
    scaled = types.SimpleNamespace(**vars(asyncio) | {"timeout": lambda s: timeout(s / 40)})
    monkeypatch.setattr(link, "asyncio", scaled)
    monkeypatch.setattr(link, "OPERATION_S", 400)
    device = PolarH10(reply_s=8 / 40)
    bluez.add(device)
    reader(device.address).until_notice("connected")
    assert device.connections == 1


def test_a_drop_ends_the_wait_for_a_reply(bluez, reader, monkeypatch):
    monkeypatch.setattr(polar, "REPLY_S", 600)
    device = PolarH10(reply_s=600)
    bluez.add(device)
    read = reader(device.address).until(lambda: device.commands)
    device.reply_s = 0
    bluez.drop(device)
    read.until_notice("connected")


def test_a_verity_sense_may_fill_small_packets(bluez, reader):
    class Filling(VeritySense):
        def frame(self, in_g):
            # A block of no differences takes two bytes.
            frame = super().frame(in_g)
            return frame + bytes(2 * ((self.mtu - 3 - 9 - len(frame)) // 2))

    for mtu in (185, 186):  # one of the two is filled to the last byte
        bluez.add(device := Filling(mtu=mtu, stated_mtu=mtu, per_packet=10))
        assert set(ramp_steps(reader(device.address).until_samples(30).values)) == {1}


def test_a_refusal_that_is_gone_on_the_next_connection(bluez, reader):
    class RefusesOnce(PolarH10):
        refusal = property(lambda self: 10 * (self.connections == 1))

    device = RefusesOnce()
    bluez.add(device)
    reader(device.address).until_notice("connected")
    assert device.connections == 2


def test_close_waits_until_a_slow_verity_sense_has_left_sdk_mode(bluez, reader):
    device = VeritySense()
    bluez.add(device)
    read = reader(device.address).until_notice("connected")
    device.reply_s = 0.6
    read.source.close()
    assert not device.sdk_mode
    eventually(lambda: not device.connected)


@pytest.mark.parametrize("out_of_reach", [False, True])
def test_a_verity_sense_left_in_sdk_mode_is_reported(bluez, reader, faster, out_of_reach):
    faster(20, connection, "STOP_S")
    device = VeritySense()
    bluez.add(device)
    read = reader(device.address).until_notice("connected")
    device.reply_s = 600
    if out_of_reach:
        device.in_reach = False
        bluez.drop(device)
        read.until_notice("lost")
    with pytest.raises(SourceError, match="Switch it off and on, or it will give no heart rate"):
        read.source.close()


@pytest.mark.parametrize("helps", [True, False])
def test_pairing_is_tried_once(bluez, reader, helps):
    device = PolarH10(write_error=NOT_AUTHENTICATED, pairing_helps=helps)
    bluez.add(device)
    if helps:
        reader(device.address).until_notice("connected")
    else:
        with pytest.raises(SourceError, match="must be paired"):
            reader(device.address).until_notice("connected")
    assert device.pairings == 1


def test_a_missing_service_is_sought_again_past_the_cache(bluez, reader, monkeypatch):
    def client(*arguments, winrt, **options):
        if winrt.get("use_cached_services") is False:
            device.services = Dot.services
        return bleak.BleakClient(*arguments, winrt=winrt, **options)

    monkeypatch.setattr(link, "BleakClient", client)
    device = Dot(services=dict(list(Dot.services.items())[:1]))
    bluez.add(device)
    reader(device.address).until_notice("connected")
    assert device.connections == 2


def test_denied_access_points_to_other_programs(bluez, reader, monkeypatch):
    async def denied(*_):
        raise BleakError("Could not start notify on 002E: Access Denied")

    monkeypatch.setattr("bleak.BleakClient.start_notify", denied)
    bluez.add(device := Dot())
    reader(device.address).until_notice("waiting", "Another program may hold it")


def test_on_macos_the_permission_dialog_is_waited_for(bluez, reader, monkeypatch):
    bluez.add(device := Dot())
    with monkeypatch.context() as unanswered:
        unanswered.setattr(link, "sys", types.SimpleNamespace(platform="darwin"))
        unanswered.setattr("lye_drivers.ble.adapter.ANSWER_S", 0.05)
        unanswered.setattr("bleak.BleakScanner.start", lambda _: asyncio.sleep(600))
        with pytest.raises(SourceError, match=r"^macOS is asking"):
            scan_sensors(0)
        read = reader(device.address).until_notice("waiting", "Allow it in the dialog")
    read.until_notice("connected")


def test_an_error_of_windows_without_words_shows_its_code():
    error = OSError()
    error.winerror = -2147221164
    assert "(OSError, code 0x80040154)" in str(link.unavailable(error))


def test_a_refused_connection_interval_does_not_matter(bluez, reader):
    class Refusing(MetaMotion):
        def write(self, uuid, data):
            from dbus_fast import DBusError

            if data.startswith(b"\x11\x09"):
                raise DBusError("org.bluez.Error.Failed", "Operation failed with ATT error: 0x0d")
            super().write(uuid, data)

    bluez.add(device := Refusing())
    reader(device.address).until_notice("connected")
    assert device.connections == 1


def test_a_trickle_of_samples_is_mended_by_a_new_connection(bluez, reader, faster):
    faster(6, dot.Dot, "silence_s")
    bluez.add(device := Dot())
    read = reader(device.address).until_notice("connected")
    device.air = lambda sent: sent * (device.connections > 1 or device.next_sample % 6 == 0)
    read.until_notice("lost", "of the sensor's 60 samples a second arrive")
    read.until_notice("connected", count=2).until_samples(30)
    assert set(ramp_steps(read.values)[-20:]) == {1}


def test_a_sensor_that_stays_slow_is_interrupted_less_and_less(bluez, reader, faster):
    faster(12, dot.Dot, "silence_s")
    bluez.add(device := Dot())
    sent = collections.Counter()

    def air(notifications):
        sent[device.connections] += 1
        return notifications * (device.next_sample % 4 == 0)

    device.air = air
    reader(device.address).until_notice("lost", "a second arrive", count=2)
    assert sent[2] > 1.3 * sent[1]


def test_a_growing_delay_is_mended_by_a_new_connection(bluez, reader, faster):
    faster(6, connection, "OLD_S", "LASTING_S")
    bluez.add(device := PolarH10(speed=0.6, per_packet=8))
    read = reader(device.address).until_samples(1)

    def given_up():
        # Restarted, it drops what it had fallen behind with.
        device.away_s = host_time() - read.times[-1]
        return read.notices("lost")

    read.until(given_up)
    assert "keep arriving late" in read.notices("lost")[0]
    device.speed = 1.0
    read.until_notice("connected", count=2)
    read.until(lambda: host_time() - read.times[-1] < connection.OLD_S)
    assert (np.diff(read.times) > 0).all()
    assert device.connections == 2


@pytest.mark.parametrize(
    ("delay_at", "longest_s"),
    [
        (lambda now: now / 2 * (now < 30), 23),
        (lambda now: 3 + np.sin(now), 59),  # hovering about the limit
        (lambda now: 20 * (10 <= now < 11), 0.5),  # a backlog that is caught up
    ],
)
def test_how_long_samples_have_been_old(delay_at, longest_s):
    age, spells = connection.SampleAge(), []
    for now in np.arange(0, 60, 0.5):
        age.add(now - delay_at(now), now)
        spells.append(age.old_for_s)
    assert max(spells) == longest_s
