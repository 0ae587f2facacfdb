"""A device's counter against the stamps, and against a rate."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.drivers.files.samples import read

FRAMES = np.arange(3000)


def stamped(stamps, counts, heading="FrameNumber"):
    lines = (
        f"{t:.6f},{n + 5000},{np.sin(n / 20):.4f}\n" for t, n in zip(stamps, counts, strict=True)
    )
    return f"TimeStamp,{heading},x\n" + "".join(lines)


def arrivals(times, *, stalls=0.02):
    """Up to 2 ms late, and now and then held for 40 to 110 ms, with those behind stacking up."""
    rng = np.random.default_rng(0)
    held = (rng.random(len(times)) < stalls) * rng.uniform(0.04, 0.11, len(times))
    return np.maximum.accumulate(300 + times + rng.uniform(0, 0.002, len(times)) + held)


@pytest.mark.parametrize("rate_hz", [100, 99.97, 120, 59.94])
def test_stacked_stamps_give_way_to_the_counter(tmp_path, rate_hz):
    frames = np.delete(FRAMES, np.s_[1000:1030])
    recording = read(tmp_path, stamped(arrivals(frames / rate_hz), frames))
    assert_allclose(recording.times, 300 + frames / rate_hz, rtol=0, atol=5e-4)
    assert "timed by column 'FrameNumber'" in recording.notes[0]


@pytest.mark.parametrize("pause_s", [0.03, 5])
def test_a_pause_that_the_counter_missed_stays_a_gap(tmp_path, pause_s):
    times = FRAMES / 100 + pause_s * (FRAMES >= 1700)
    recording = read(tmp_path, stamped(arrivals(times, stalls=0.002), FRAMES))
    assert_allclose(recording.times, 300 + times, rtol=0, atol=2e-3)


STEPS = np.random.default_rng(1).random(len(FRAMES))
OWN_STAMPS = {
    "even": (FRAMES / 128, "FrameNumber"),
    "uneven sampling": (np.cumsum(0.005 + STEPS / 100), "sample"),
    "losses before the counting": (np.cumsum(0.01 + 0.01 * (STEPS < 0.02)), "sample"),
    "only an index": (arrivals(FRAMES / 100), "index"),
}


@pytest.mark.parametrize("case", OWN_STAMPS)
def test_stamps_that_know_better_are_kept(tmp_path, case):
    stamps, heading = OWN_STAMPS[case]
    recording = read(tmp_path, stamped(stamps, FRAMES, heading))
    assert_allclose(recording.times, stamps, rtol=0, atol=1e-6)
    assert recording.notes == ()


def counted(counts, samples):
    pairs = zip(counts, np.sin(samples / 20), strict=True)
    return "Packet number,x\n" + "".join(f"{count},{value:.4f}\n" for count, value in pairs)


def test_a_counter_of_all_packets_shows_only_real_losses(tmp_path):
    samples = np.delete(FRAMES, np.s_[1000:1040])
    recording = read(tmp_path, counted(samples * 3 // 2, samples), rate_hz=256)
    assert_allclose(recording.times, samples / 256, atol=1.01 / 256)
    assert "also counts other packets" in recording.notes[0]


@pytest.mark.parametrize("lost", [FRAMES % 3 == 2, STEPS < 0.3], ids=["regular", "random"])
def test_heavy_loss_is_still_loss(tmp_path, lost):
    samples = FRAMES[~lost]
    recording = read(tmp_path, counted(samples, samples), rate_hz=1)
    assert_array_equal(recording.times, samples - samples[0])
