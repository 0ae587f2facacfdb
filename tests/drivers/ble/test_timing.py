"""Sample times against the known truth, for packets that come late, twice or not at all."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lye_drivers.ble.sensor import DeviceClock, Packet
from lye_drivers.ble.timing import ArrivalTiming, StampedTiming, Tally

DOT = DeviceClock(tick_s=1e-6, bits=32, stamps="first")
POLAR = DeviceClock(tick_s=1e-9, bits=64, stamps="last")
MOVESENSE = DeviceClock(tick_s=1e-3, bits=32, stamps="first")
# The clock, the nominal and the true rate, and the samples in a packet.
STAMPED = [(DOT, 60, 60, 1), (POLAR, 50, 50.92, 36), (MOVESENSE, 104, 105.3, 8)]


class Trial:
    """A sensor's packets on their way into a timing. Each sample's value is its true time."""

    def __init__(self, clock, nominal_hz, true_hz, per_packet, *, interval_s=0.03, drift=0.0):
        self.clock, self.nominal_hz, self.true_hz = clock, nominal_hz, true_hz
        self.per_packet, self.interval_s, self.drift = per_packet, interval_s, drift
        self.tally = Tally()
        self.timing = StampedTiming(clock, self.tally)
        self.random = np.random.default_rng(5)
        self.chunks, self.sent, self.now, self.arrival = [], 0, 50.0, 0.0
        # The counter wraps ten seconds in.
        self.zero = 2**clock.bits - round(60 / clock.tick_s)
        self.timing.begin(nominal_hz)

    def send(self, seconds, *, loss=0.0, repeats=0.0, late=0.03, stall_s=0.0):
        self.arrival = max(self.arrival, self.now + stall_s)
        for _ in range(max(1, round(seconds * self.true_hz / self.per_packet))):
            truth = self.now + np.arange(1, self.per_packet + 1) / self.true_hz
            self.now = truth[-1]
            delay_s = 0.24 * self.random.random() if self.random.random() < late else 0.0
            leaves = np.ceil((self.now + delay_s) / self.interval_s) * self.interval_s
            self.arrival = max(self.arrival, leaves + 0.003 * self.random.random())
            if self.random.random() >= loss:
                self.sent += len(truth)
                packet = Packet(np.tile(truth[:, None], 3), self._stamp(truth))
                for _ in range(1 + (self.random.random() < repeats)):
                    self.chunks += self.timing.add(packet, self.arrival)
        return self

    def _stamp(self, truth):
        seconds = truth[0 if self.clock.stamps == "first" else -1] * (1 + self.drift)
        return (self.zero + int(seconds / self.clock.tick_s)) % 2**self.clock.bits

    def reconnect(self, *, after_s):
        self.chunks += self.timing.flush()
        self.now += after_s
        self.timing.begin(self.nominal_hz)
        return self

    def reset_clock(self):
        self.zero = -int(self.now / self.clock.tick_s)
        return self

    def errors_s(self):
        """Given minus true time, after checking that every sample came out once and in order."""
        self.chunks += self.timing.flush()
        times = np.concatenate([chunk.times for chunk in self.chunks])
        assert len(times) == self.sent
        assert (np.diff(times) > 0).all()
        return times - np.concatenate([chunk.values[:, 0] for chunk in self.chunks])


@pytest.mark.parametrize("sensor", STAMPED)
def test_stamped_times_are_true_through_bunching_loss_repeats_and_a_wrap(sensor):
    trial = Trial(*sensor).send(2).send(60, loss=0.1, repeats=0.1).send(2)
    errors = trial.errors_s()[sensor[3] :]  # the first packet has only the nominal rate to go by
    assert np.abs(errors).max() < 0.03
    assert np.abs(np.diff(errors)).max() < 0.0015
    assert trial.tally.lost_samples == round((trial.now - 50) * trial.true_hz) - trial.sent
    assert trial.tally.repeated_packets > 0
    assert trial.tally.malformed_packets == 0


def test_the_captured_h10_stamps_give_its_true_rate():
    timing = StampedTiming(POLAR, Tally())
    timing.begin(50)
    for number, stamp in enumerate(["a219d97e9b435208", "064bfca89b435208", "a4f31fd39b435208"]):
        packet = Packet(np.zeros((36, 3)), int.from_bytes(bytes.fromhex(stamp), "little"))
        chunks = timing.add(packet, number * 0.707)
    assert 1 / np.diff(chunks[-1].times) == pytest.approx(50.92, abs=0.005)


def test_millisecond_stamps_leave_no_jitter():
    errors = Trial(*STAMPED[2]).send(30).errors_s()[500:]
    assert np.abs(np.diff(errors)).max() < 3e-5


@pytest.mark.parametrize("drift", [-1e-4, 1e-4])
def test_a_drifting_clock_is_followed_for_an_hour(drift):
    errors = Trial(*STAMPED[1], drift=drift).send(3600).errors_s()
    assert np.abs(errors).max() < 0.03


@pytest.mark.parametrize("away_s", [0.5, 30, 3000, 9000])
def test_the_clock_carries_on_across_a_reconnection(away_s):
    errors = Trial(*STAMPED[0]).send(8).reconnect(after_s=away_s).send(5).errors_s()
    # During a long absence the clocks may drift, so their offset is measured again.
    assert np.abs(np.diff(errors)).max() < (0.001 if away_s < 1 else 0.01)


@pytest.mark.parametrize("sensor", STAMPED)
@pytest.mark.parametrize("reconnects", [True, False])
def test_a_clock_that_restarts_is_anchored_again(sensor, reconnects):
    trial = Trial(*sensor).send(30)
    if reconnects:
        trial.reconnect(after_s=4)
    assert np.abs(trial.reset_clock().send(10).errors_s()).max() < 0.05
    assert trial.tally == Tally()


@pytest.mark.parametrize("jump_s", [-500, 500])
def test_one_wild_stamp_costs_one_packet(jump_s):
    trial = Trial(*STAMPED[0]).send(5)
    trial.zero += jump_s * 10**6
    trial.send(0)
    trial.zero -= jump_s * 10**6
    trial.sent -= 1
    assert np.abs(np.diff(trial.send(5).errors_s())).max() < 1e-4
    assert trial.tally.malformed_packets == 1


@pytest.mark.parametrize("stall_s", [0.5, 2, 30])
@pytest.mark.parametrize("sensor", STAMPED)
def test_a_stalled_host_makes_no_gap(sensor, stall_s):
    trial = Trial(*sensor).send(10).send(40, stall_s=stall_s)
    assert np.abs(np.diff(trial.errors_s())).max() < 0.001
    assert trial.tally == Tally()


def arrive(packets, *, copies=1):
    """The samples that are passed on of packets that come three at a time, and the tally."""
    tally = Tally()
    timing = ArrivalTiming(tally)
    timing.begin(100)
    chunks = [
        chunk
        for number, values in enumerate(packets)
        for _ in range(copies)
        for chunk in timing.add(Packet(values), number // 3 * 0.03 * len(values))
    ]
    return np.concatenate([chunk.values for chunk in chunks]), tally


def test_a_sensor_without_a_clock_is_stamped_back_from_each_arrival():
    timing = ArrivalTiming(Tally())
    timing.begin(100)
    (chunk,) = timing.add(Packet(np.ones((3, 3))), 50.0)
    assert chunk.times == pytest.approx([49.98, 49.99, 50.0])


@pytest.mark.parametrize("copies", [2, 3])
@pytest.mark.parametrize("per_packet", [1, 4])
def test_notifications_that_come_more_than_once_count_once(per_packet, copies):
    values = np.random.default_rng(0).normal(0, 1, (200, per_packet, 3))
    passed, tally = arrive(values, copies=copies)
    assert np.array_equal(passed[-199 * per_packet :], values[1:].reshape(-1, 3))
    assert tally.repeated_packets >= 199 * (copies - 1)


@pytest.mark.parametrize("noise", [0, 1])
def test_a_resting_sensor_without_a_clock_may_repeat_its_reading(noise):
    values = 0.005 * noise * np.random.default_rng(0).integers(0, 2, (600, 1, 3))
    assert len(arrive(values)[0]) == 600
    assert len(arrive(values, copies=2)[0]) == pytest.approx(600 if noise else 1200, rel=0.03)


@pytest.mark.parametrize("clock", [DOT, POLAR, MOVESENSE])
@given(
    st.lists(
        st.tuples(st.floats(-0.1, 0.3) | st.floats(-9, 9), st.floats(0, 4), st.integers(0, 40)),
        max_size=40,
    )
)
def test_times_rise_whatever_the_stamps_and_arrivals(clock, packets):
    trial = Trial(clock, 100, 100, 1)
    device_s = arrival = 1000.0
    for step_s, wait_s, count in packets:
        device_s, arrival = device_s + step_s, arrival + wait_s
        if count:
            stamp = int(device_s / clock.tick_s)
            trial.chunks += trial.timing.add(Packet(np.zeros((count, 3)), stamp), arrival)
        else:
            trial.reconnect(after_s=0)
    times = np.concatenate([[], *(chunk.times for chunk in trial.chunks + trial.timing.flush())])
    assert (np.diff(times) > 0).all()
