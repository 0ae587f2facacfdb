"""The command line between real senders and real displays."""

import json
import signal
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, closing, contextmanager

import numpy as np
import pytest

from lye_drivers.source import Chunk, Marker, Stream
from lye_drivers.walker import simulate, stride_times
from stream_lye import Analyser
from stream_lye.log import read_log
from stream_lye.results import STATUSES, VERDICTS, Estimate, Stride
from tests.app.outputs.imitations import MARKERS, inertial, markers, optical
from tests.app.outputs.receivers import LslReceiver, OscReceiver
from tests.drivers.lsl.sender import DEADLINE_S, Sender, wait_until

WALK = simulate(75.0, seed=3)
LABELS = [channel.name for channel in WALK.stream.channels]
COMMAND = [sys.executable, "-m", "stream_lye"]
CONFIG = """
[sources.counts]
labels = ["acc_x", "acc_y", "acc_z"]
"""

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="stops the program with SIGINT")


@contextmanager
def running(*arguments):
    """Yields the JSON lines so far; on leaving, Ctrl-C must end the program cleanly."""
    lines = []
    with subprocess.Popen([*COMMAND, *map(str, arguments)], stdout=subprocess.PIPE) as process:
        reader = threading.Thread(target=lambda: lines.extend(map(json.loads, process.stdout)))
        reader.start()
        try:
            yield lines
            process.send_signal(signal.SIGINT)
            assert process.wait(DEADLINE_S) == 0
        finally:
            process.kill()
            reader.join()


def estimates(lines, source):
    return [one for one in list(lines) if one["type"] == "estimate" and one["source"] == source]


def vertical_exponent(labels, values):
    """Straight from the samples, with no LSL between."""
    results = Analyser(labels).update(WALK.times, values)
    return np.median([r.lye for r in results if isinstance(r, Estimate) and r.signal[-2:] == "vt"])


def send_walk(sender, outlet, values, *, start, rows=slice(None)):
    sender.await_consumer(outlet)
    sender.push(start + WALK.times[rows], values[rows], outlet)


def test_every_known_sender_gives_the_exponent_of_its_walk_in_one_session(tmp_path):
    metres = markers(WALK.values, stride_times(75.0, seed=3))
    by_position = vertical_exponent([f"{m}_{axis}" for m in MARKERS for axis in "XYZ"], metres)
    by_acceleration = vertical_exponent(LABELS, WALK.values)
    imitations = [*optical(metres), *inertial(WALK.values)]
    names = [one.name for one in imitations] + ["mne", "restarted"]
    expected = dict(zip(names, [by_position] * 3 + [by_acceleration] * 5, strict=True))
    log, config = tmp_path / "log.xdf", tmp_path / "lab.toml"
    config.write_text(CONFIG)
    sources = [f"lsl:{name}" for name in [*names, "treadmill"]]
    options = ["--headless", "--json", "--record", log, "--config", config]

    with ExitStack() as stack:
        mne = stack.enter_context(Sender("mne-lsl"))
        lab, before, after = (stack.enter_context(Sender()) for _ in range(3))
        lines = stack.enter_context(running("monitor", *sources, *options))
        for one in imitations:
            lab.open(one.name, one.channels, **one.options)
        treadmill = lab.open("treadmill", 1, kind="Markers", rate=0, form="string")
        before.open("restarted", [(label,) for label in LABELS])
        mne.open("mne", [(label,) for label in LABELS])

        start = before.now()
        send_walk(before, 0, WALK.values, start=start, rows=slice(3000))
        for outlet, one in enumerate(imitations):
            send_walk(lab, outlet, one.values, start=time.time() if one.unix_time else lab.now())
        send_walk(mne, 0, WALK.values, start=mne.now())
        lab.await_consumer(treadmill)
        lab.push([start + 1], [["belt slips"]], treadmill)

        # It dies 30 s into the walk, and comes back with its channels in another order.
        wait_until(lambda: ("restarted", "stride") in [(x["source"], x["type"]) for x in lines], "")
        before.kill()
        after.open("restarted", [(label,) for label in reversed(LABELS)])
        wait_until(lambda: any("Reconnected" in one.get("message", "") for one in lines), lines)
        send_walk(after, 0, WALK.values[:, ::-1], start=start, rows=slice(3000, None))
        for name in names:
            wait_until(lambda name=name: len(estimates(lines, name)) >= 3 * 14, (name, lines))

    for name in names:
        vertical = [one for one in estimates(lines, name) if one["signal"].endswith("vt")]
        assert {one["status"] for one in vertical} == {"ok"}, name
        assert np.median([one["lye"] for one in vertical]) == pytest.approx(
            expected[name], rel=0.03
        )

    entries = list(read_log(log).entries())
    for name in names:
        own = [entry for source, entry in entries if source == name]
        assert sum(len(one.times) for one in own if isinstance(one, Chunk)) == len(WALK.times)
        assert sum(isinstance(one, Stream) for one in own) == 1 + (name == "restarted")
    assert ("treadmill", Marker(start + 1, "belt slips")) in entries


def test_displays_receive_what_the_log_holds_of_a_played_walk(tmp_path):
    path, log = tmp_path / "walk.csv", tmp_path / "log.xdf"
    table = np.column_stack([WALK.times, WALK.values])
    np.savetxt(path, table, delimiter=",", header=",".join(["time", *LABELS]), comments="")
    options = ["--headless", "--json", "--record", log, "--channels", LABELS[0], "--publish"]
    options += ["--set", "window.strides=20", "--set", "baseline.strides=25"]
    play = [*COMMAND, "play", str(path), "--name", "walk"]

    with closing(OscReceiver()) as osc:
        with running("monitor", "lsl:walk", *options, "--osc", osc.address) as lines:
            # An idle twin of `play` brings the outlets up, so that the display misses nothing.
            with Sender() as idle:
                idle.open("walk", [(name,) for name in LABELS], source_id="stream-lye-play:walk")
                strides = LslReceiver("stream-lye-walk-strides")
                feedback = LslReceiver("stream-lye-walk-feedback")
            subprocess.run([*play, "--speed", "50"], check=True, timeout=DEADLINE_S)
            wait_until(lambda: len(estimates(lines, "walk")) >= 44, lines)
        status = f"{LABELS[0]}/status"
        strides.until(lambda: len(strides.samples) > 60 and strides.column(status)[-1] == 1)

    entries = [entry for _, entry in read_log(log).entries()]
    verdicts = [VERDICTS.index(one.verdict) for one in entries if isinstance(one, Stride)]
    feedback.until(lambda: np.isfinite(feedback.column("stride_end")).sum() == len(verdicts))
    assert (
        feedback.column("verdict")[np.isfinite(feedback.column("stride_end"))].tolist() == verdicts
    )
    logged = [entry for entry in entries if isinstance(entry, Estimate)]
    exponents = [one.lye for one in logged]
    shown = strides.column(status) != 1
    assert logged[-1].change_percent
    assert strides.column(f"{LABELS[0]}/lye")[shown].tolist() == exponents
    assert strides.column("stride_end")[shown].tolist() == [one.end for one in logged]
    assert strides.column(status)[shown].tolist() == [STATUSES.index(x.status) for x in logged]
    assert strides.column(f"{LABELS[0]}/change_percent")[shown][-1] == logged[-1].change_percent
    assert osc.numbers(f"/stream-lye/{LABELS[0]}/lye") == np.float32(exponents).tolist()
    assert osc.numbers(f"/stream-lye/{status}")[-1] == 1
