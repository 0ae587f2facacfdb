"""Sensors that have neither a clock nor a counter, from their packets to the samples' times."""

import numpy as np
import pytest

from lye_core.timing import Regular, SampleClock
from lye_drivers.ble.connection import PacketDecoder
from lye_drivers.ble.sensors import metamotion, witmotion
from lye_drivers.source import Chunk
from tests.app.walks import walk
from tests.drivers.ble.device import ramp_steps
from tests.drivers.ble.emulators import MetaMotion, WitMotion
from validation.links import RadioLink


@pytest.mark.parametrize(
    ("device", "family"),
    [(MetaMotion(), metamotion.MetaMotion), (WitMotion(), witmotion.WitMotion)],
)
def test_single_lost_packets_leave_their_gaps(device, family):
    device.counts_per_g, size = 2048, device.per_packet
    link = RadioLink("on arrival", 100, size, 0.015, loss=0.01)
    true, arrivals = link.deliver(79, np.random.default_rng(0))
    values = np.tile(walk(80).values[np.rint(100 * true).astype(int), :3], 2)
    items, sensor = [], family()
    decoder = PacketDecoder("sensor", family, lambda *new: items.extend(new))
    decoder.begin(rate_hz=100, description="sensor")
    for at in range(0, len(true), size):
        decoder.receive(sensor, *device.encode(values[at : at + size], None), arrivals[at])

    clock = SampleClock(declared_hz=100, pause_s=20, break_s=0.3)
    chunks = [item for item in items if isinstance(item, Chunk)]
    pieces = [piece for one in chunks for piece in clock.update(one.times, one.values)]
    lost = sum(len(one.times) for one in pieces if isinstance(one, Regular) and one.lost)
    assert lost == pytest.approx(round(100 * true[-1]) + 1 - len(true), abs=2 * size)


def test_notifications_that_all_come_twice_count_once(bluez, reader):
    device = WitMotion(per_packet=1, air=lambda notifications: 2 * notifications)
    bluez.add(device)
    read = reader(device.address).until_samples(200).until_notice("warning", "repeated packets")
    # A busy computer may now and then take a while between the twins.
    assert np.mean(ramp_steps(read.values[20:]) == 1) > 0.9
