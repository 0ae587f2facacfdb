"""The unmodified program, in a process of its own, from a scan to a logged stream."""

import shlex
import signal
import subprocess
import sys
import time
from collections import defaultdict

import numpy as np

from lye_drivers.source import Battery, Chunk, Notice, SourceError, Stream
from lye_drivers.walker import simulate
from stream_lye import Estimate, analyse, read_recording
from stream_lye.log import read_log
from stream_lye.results import from_json
from tests.drivers.ble.device import RESTING, ramp_steps
from tests.drivers.ble.emulators import Dot, MetaMotion, Movesense, PolarH10, VeritySense, WitMotion
from tests.drivers.ble.reader import eventually

PROGRAM = [sys.executable, "-m", "stream_lye"]


def logged(path):
    """The log's entries, by source and by kind."""
    entries = defaultdict(lambda: defaultdict(list))
    for source, entry in read_log(path).entries():
        entries[source][type(entry)].append(entry)
    return entries


def monitor(sources, log, *, until):
    """Run until `until` holds for the log, then press Ctrl-C. Returns the JSON lines."""

    def finished():
        assert process.poll() is None, errors.read_text()
        time.sleep(0.5)
        try:
            return until(logged(log))
        except SourceError:  # not written yet
            return False

    output, errors = log.with_suffix(".jsonl"), log.with_suffix(".txt")
    command = [*PROGRAM, "monitor", *sources, "--headless", "--json", "--record", log]
    with (
        output.open("w") as stdout,
        errors.open("w") as stderr,
        subprocess.Popen(command, stdout=stdout, stderr=stderr) as process,
    ):
        try:
            eventually(finished, deadline_s=180)  # a first run compiles the kernels
        finally:
            process.send_signal(signal.SIGINT)
    assert process.returncode == 0, errors.read_text()
    assert "Traceback" not in errors.read_text()
    return output.read_text()


def sample_count(entries):
    return sum(len(chunk.times) for chunk in entries[Chunk])


def test_every_family_goes_from_scan_to_log(bluez, tmp_path):
    devices = [kind() for kind in (Dot, PolarH10, VeritySense, Movesense, WitMotion, MetaMotion)]
    bluez.add(*devices)
    listing = subprocess.check_output([*PROGRAM, "scan", "--duration", "1"], text=True)
    offered = [line.partition("stream-lye monitor")[2] for line in listing.splitlines()]
    sources = [word for line in offered for word in shlex.split(line)]
    assert sorted(sources) == sorted(f"ble:{device.name}" for device in devices)

    log = tmp_path / "all.xdf"
    monitor(
        sources, log, until=lambda so_far: all(sample_count(so_far[d.name]) > 100 for d in devices)
    )
    entries = logged(log)
    for device in devices:
        own = entries[device.name]
        values = np.concatenate([chunk.values for chunk in own[Chunk]])
        assert [stream.rate_hz for stream in own[Stream]] == [device.rate_hz]
        assert set(ramp_steps(values)) == {1}
        assert np.allclose(values[:, 1:3], RESTING[:2], atol=0.01)
        assert own[Battery]
        eventually(lambda device=device: not device.connected)
        assert isinstance(device, WitMotion) or not device.streaming


def test_a_simulated_walk_over_a_bad_link_gives_the_exponents_of_its_file(bluez, tmp_path):
    acceleration, sway = (simulate(130, seed=seed, rate_hz=60).values for seed in (1, 2))
    walk = np.hstack([acceleration, (sway - sway.mean(axis=0)) / 5])
    device = Dot(rate_hz=60, clock_s=2**32 / 1e6 - 40)
    assert_the_exponents_agree(bluez, tmp_path, device, walk)


def test_a_real_walk_over_a_bad_link_gives_the_exponents_of_its_file(bluez, tmp_path, data):
    walk = read_recording(data / "walks" / "stroke06-feedback.csv").values[2000:15000, :3]
    device = Movesense(rates=(100,), rate_hz=100, per_packet=4, clock_s=2**32 / 1e3 - 40)
    assert_the_exponents_agree(bluez, tmp_path, device, walk)


def assert_the_exponents_agree(bluez, folder, device, walk):
    live, outage_s = sent_over_a_bad_link(bluez, folder, device, walk)
    from_file = read_from_a_file(folder / "walk.csv", walk, rate_hz=device.rate_hz)
    assert live.keys() == from_file.keys() == {"acc_vt", "acc_ml", "acc_ap"}
    for name, windows in live.items():
        across = (windows[:, 0] < outage_s) & (outage_s < windows[:, 1])
        off = percent_off(windows, from_file[name])
        print(
            f"{name}, % off the file: at worst {abs(off[~across]).max():.1f} in {sum(~across)}"
            f" windows; in {sum(across)} across the outage, {abs(off[across]).mean():.1f} on"
            f" average and {abs(off[across]).max():.1f} at worst"
        )
        assert len(windows) > 0.85 * len(from_file[name])
        assert abs(off).max() < 3


def sent_over_a_bad_link(bluez, folder, device, walk):
    """The live exponents, and when the outage was. The walk is sent at 25 times its pace."""
    random = np.random.default_rng(1)
    duration_s = len(walk) / device.rate_hz

    def air(notifications):
        fate = random.random() if device.sent_samples else 1.0
        return notifications * (0 if fate < 0.005 else 2 if fate < 0.05 else 1)

    def analysed_to_the_end(so_far):
        own = so_far[device.address]
        return own[Estimate] and own[Estimate][-1].end - own[Chunk][0].times[0] > duration_s - 4

    device.signal, device.last_sample = walk.__getitem__, len(walk)
    device.air, device.drops_at, device.away_s = air, [len(walk) // 2], 1.0
    device.speed, device.rate_error = 25.0, 0.0
    bluez.add(device)
    lines = monitor([f"ble:{device.address}"], folder / "walk.xdf", until=analysed_to_the_end)

    entries = logged(folder / "walk.xdf")[device.address]
    times = np.concatenate([chunk.times for chunk in entries[Chunk]])
    assert len(entries[Stream]) >= 2
    assert {"lost", "warning"} <= {notice.kind for notice in entries[Notice]}
    assert 0.95 * len(walk) < len(times) < device.sent_samples
    outage_s = times[np.diff(times).argmax()] - times[0]
    return exponents(map(from_json, lines.splitlines()), start=times[0]), outage_s


def read_from_a_file(path, walk, *, rate_hz):
    times = np.arange(len(walk)) / rate_hz
    names = ["time", "acc_x", "acc_y", "acc_z", "gyr_x", "gyr_y", "gyr_z"][: 1 + walk.shape[1]]
    table = np.column_stack([times, walk])
    np.savetxt(path, table, delimiter=",", header=",".join(names), comments="")
    return exponents(analyse(read_recording(path)), start=0.0)


def exponents(results, *, start):
    """For each signal, (n, 3): each window's start and end after `start`, and its exponent."""
    found = defaultdict(list)
    for result in results:
        if isinstance(result, Estimate):
            found[result.signal].append((result.start - start, result.end - start, result.lye))
    return {name: np.array(rows) for name, rows in found.items()}


def percent_off(windows, references):
    """Each window's exponent against that of the reference that ends nearest to it."""
    nearest = np.abs(windows[:, 1, None] - references[:, 1]).argmin(axis=1)
    return 100 * (windows[:, 2] / references[nearest, 2] - 1)
