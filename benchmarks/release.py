"""This version against an earlier one, whose Python `STREAM_LYE_EARLIER` names. Both take turns."""

import compileall
import json
import os
import subprocess
import sys
import tempfile
import time
from importlib import resources
from pathlib import Path

import numpy as np
import psutil

from benchmarks import estimators, startup
from benchmarks.live import monitored, recorded
from lye_drivers.walker import simulate

MINUTES, SIGNALS = 12, 9
# Only the public interface, which both versions have. Each stride counts with its quickest round.
UPDATES = """
import json, sys, time
import numpy as np
from stream_lye import SlidingLyapunov

def strides(x, **settings):
    sliding = SlidingLyapunov(5000, **settings)
    sliding.update(x[:5000])
    for chunk in np.split(x[5000:7000], 20):
        start = time.thread_time()
        sliding.update(chunk), sliding.contributions()
        yield time.thread_time() - start

def mean_s(**settings):
    return np.min([[list(strides(x, **settings)) for x in gait] for _ in range(3)], axis=0).mean()

gait = np.load(sys.argv[1])
print(json.dumps([mean_s(), mean_s(neighbours=1), mean_s(fit=(0, 1000))]))
"""
SESSION = """
import math, sys
from lye_drivers.replay import Replay, items_of
from lye_drivers.walker import simulate
from stream_lye import Session

walks = [Replay(f"w{n}", items_of(simulate(600, seed=n)), speed=math.inf) for n in range(3)]
with Session(walks, record=sys.argv[1], publish=True) as session:
    session.wait()
"""


def long_walk(path: Path) -> str:
    """Saves a walk, repeated to its length, and returns its channels. No window spans a repeat."""
    if walk := recorded("stroke06-feedback"):
        names = [channel.name for channel in walk.stream.channels[:SIGNALS]]
        values = np.resize(walk.values[2500:, :SIGNALS], (6000 * MINUTES, SIGNALS))
    else:
        names = [f"{place}_acc_{axis}" for place in ("lumbar", "chest", "head") for axis in "xyz"]
        trunk = simulate(60 * MINUTES).values
        values = np.hstack([trunk, trunk + trunk[:, ::-1] / 2, trunk - trunk[:, ::-1] / 2])
    table = np.column_stack([np.arange(len(values)) / 100, values])
    np.savetxt(path, table, "%.5f", ",", header=",".join(["time", *names]), comments="")
    return ",".join(names)


def command_s(python: str, *arguments: object) -> float:
    start = time.perf_counter()
    command = [python, "-P", "-m", "stream_lye", *map(str, arguments)]
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - start


def peak_mb(python: str, log: Path) -> float:
    peak = 0
    with psutil.Popen([python, "-P", "-c", SESSION, log], stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.1)
    if process.returncode:
        raise RuntimeError(f"the session failed with status {process.returncode}")
    return peak / 1e6


def row(work: str, earlier: float, now: float, target: str, unit: str = "s") -> tuple[str, ...]:
    return work, f"{earlier / now:.2f}x ({now:.3g} {unit} against {earlier:.3g} {unit})", target


def run() -> list[tuple[str, ...]]:
    if not (earlier := os.environ.get("STREAM_LYE_EARLIER")):
        return [("Against an earlier version", "STREAM_LYE_EARLIER names no Python", "")]
    both, data = (earlier, sys.executable), os.environ.get("STREAM_LYE_DATA")
    gait = estimators.real(Path(data, estimators.WALK)) if data else estimators.simulated(150)
    # An installed copy has its bytecode; a checkout may not.
    for package in ("stream_lye", "lye_core", "lye_drivers"):
        compileall.compile_dir(Path(str(resources.files(package))), quiet=1)
    with tempfile.TemporaryDirectory() as name:
        series, walk, log, out = (Path(name, one) for one in ("x.npy", "w.csv", "w.xdf", "out"))
        np.save(series, gait)
        rounds = [
            [
                json.loads(subprocess.check_output([one, "-P", "-c", UPDATES, series]))
                for one in both
            ]
            for _ in range(2)
        ]
        update_ms = 1000 * np.min(rounds, axis=0).T
        channels = "--channels", long_walk(walk)
        for python in both:  # so that neither compiles below
            command_s(python, "demo", "--headless", "--speed", 1000)
        file_s = [command_s(python, "analyse", walk, *channels) for python in both]
        live = "--headless", "--speed", 10_000, "--record", log
        command_s(sys.executable, "monitor", walk, *channels, *live)
        log_s = [command_s(python, "analyse", log, "--out", out) for python in both]
        first_s = [
            startup.demo_s("stride", python, NUMBA_CACHE_DIR=str(Path(name, f"cache{number}")))[0]
            for number, python in enumerate(both)
        ]
        memory_mb = [peak_mb(python, Path(name, f"{n}.xdf")) for n, python in enumerate(both)]
    walker = recorded("stroke06-feedback") or simulate(183)
    delay_ms = [
        1000 * np.median(monitored(walker, outlet=outlet, python=python)[0])
        for python, outlet in zip(both, ("strides", "feedback"), strict=True)
    ]
    return [
        row("One stride's update, 15 neighbours", *update_ms[0], "1.4x", "ms"),
        row("The same, 1 neighbour", *update_ms[1], "1x", "ms"),
        row("The same, 10-stride horizon", *update_ms[2], "1x", "ms"),
        row(f"`analyse` on {MINUTES} minutes of {SIGNALS} signals", *file_s, "2x"),
        row("The report and tables of its log", *log_s, "20x"),
        row("First ever start, to the first stride", *first_s, "2x"),
        row("Memory, 10 minutes of 3 sources", *memory_mb, "1x", "MB"),
        row("To an LSL client: the verdict, against the exponent then", *delay_ms, "1x", "ms"),
    ]
