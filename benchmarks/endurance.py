"""Eight simulated hours of three sources, replayed fast with the log and both outputs on."""

import math
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil

from lye_drivers.replay import Replay, items_of
from lye_drivers.source import Item, Stream
from lye_drivers.walker import simulate
from stream_lye import Session
from tests import oracle

HOURS = 8
PIECE_S = 600


def long_walk(seed: int) -> Iterator[Item]:
    """Made ten minutes at a time, so that the walk itself takes no memory."""
    for piece in range(HOURS * 3600 // PIECE_S):
        walk = simulate(PIECE_S, seed=1000 * seed + piece)
        items = items_of(replace(walk, times=walk.times + piece * PIECE_S))
        yield from (item for item in items if not piece or not isinstance(item, Stream))


def watched(session: Session) -> np.ndarray:
    """Rows of (hours of walking done, CPU seconds, MB resident) while the session runs."""
    process, rows = psutil.Process(), []
    while not session.wait(1.0):
        done = [
            session.trend(next(iter(one.estimates))).elapsed_s[-1:].sum()
            for one in session.view().sources
            if one.estimates
        ]
        rows.append((sum(done) / 3 / 3600, time.process_time(), process.memory_info().rss / 1e6))
    return np.array(rows)


def largest_error(session: Session) -> float:
    """How far any last window's curve is from the naive oracle's."""
    errors = []
    for source, view in zip(session._sources, session.view().sources, strict=True):
        for measure, estimate in view.estimates.items():
            points = source.analysis.analyser.points(measure.signal)
            errors.append(np.abs(oracle.estimate(points).curve - estimate.curve).max())
    return max(errors)


def analysed(log: Path) -> tuple[float, float]:
    """Seconds and peak MB of `analyse LOG --out`, report included."""
    command = [sys.executable, "-m", "stream_lye", "analyse", log, "--out", log.parent / "out"]
    start, peak = time.perf_counter(), 0
    with psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.1)
    if process.returncode:
        raise RuntimeError(f"analyse failed with status {process.returncode}")
    return time.perf_counter() - start, peak / 1e6


def run() -> list[tuple[str, str, str]]:
    sources = [Replay(f"walker{seed}", long_walk(seed), speed=math.inf) for seed in range(3)]
    with tempfile.TemporaryDirectory() as folder, socket.socket(type=socket.SOCK_DGRAM) as deaf:
        deaf.bind(("127.0.0.1", 0))
        log, osc = Path(folder, "long.xdf"), f"127.0.0.1:{deaf.getsockname()[1]}"
        with Session(sources, record=log, publish=True, osc=osc) as session:
            hours, cpu_s, megabytes = watched(session).T
        problems = "; ".join(session.view().problems) or "nothing dropped"
        size_mb, (analyse_s, analyse_mb) = log.stat().st_size / 1e6, analysed(log)
    first, last = np.diff(np.interp([[0.25, 1.25], [HOURS - 1.25, HOURS - 0.25]], hours, cpu_s))[
        :, 0
    ]
    early = np.interp(0.25, hours, megabytes)
    return [
        (
            f"{HOURS} hours, 3 sources of 3 signals, log and outputs: memory",
            f"{early:.0f} MB after 15 minutes, {megabytes.max():.0f} MB at most; {problems}",
            "flat, under 500 MB",
        ),
        ("The same: CPU time of the last hour over the first", f"{last / first:.2f}", "about 1"),
        ("The same: last windows against the oracle", f"{largest_error(session):.0e}", "1e-9"),
        (
            f"`analyse --out` on that {size_mb:.0f} MB log",
            f"{analyse_s:.0f} s, {analyse_mb:.0f} MB",
            "copes",
        ),
    ]
