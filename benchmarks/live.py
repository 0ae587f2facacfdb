"""The unmodified `monitor`, between a real LSL sender and a real LSL client."""

import os
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import psutil
import pylsl
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation

from lye_drivers.lsl import Publisher
from lye_drivers.source import Channel, Chunk, Recording, Stream
from lye_drivers.walker import simulate
from stream_lye import Analyser, Stride, load_settings, read_recording

# The first window is sent at once; the clock runs true from here.
HURRIED_S = 62.0
CATCH_UP_S = 6.0


def recorded(name: str) -> Recording | None:
    data = os.environ.get("STREAM_LYE_DATA")
    return read_recording(Path(data, "walks", f"{name}.csv")) if data else None


def marker_set() -> Recording:
    """33 markers at 100 Hz: a real set of 8, copied at slightly different angles."""
    base = recorded("optotrak-77") or simulate(120)
    times, whole = np.arange(11_900) / 100, np.isfinite(base.values).all(axis=1)
    markers = CubicSpline(base.times[whole], base.values[whole])(times).reshape(len(times), -1, 3)
    channels, columns = [], []
    for number in range(33):
        copy, which = divmod(number, markers.shape[1])
        columns.append(Rotation.from_rotvec([0.02 * copy] * 3).apply(markers[:, which]))
        own = base.stream.channels[3 * which : 3 * which + 3]
        channels += [Channel(f"{copy}_{one.name}", one.unit, one.quantity) for one in own]
    return Recording(Stream("markers", tuple(channels), 100.0), times, np.hstack(columns))


def confirmations(recording: Recording, overrides: list[str]) -> dict[float, float]:
    """For each stride's end, the time of the sample that confirms it."""
    analyser = Analyser(recording.stream, load_settings(None, [*overrides, "window.strides=all"]))
    return {
        result.end: stamp
        for stamp, row in zip(recording.times, recording.values, strict=True)
        for result in analyser.update(stamp, row)
        if isinstance(result, Stride)
    }


def send(recording: Recording, publisher: Publisher, origin: float) -> None:
    """Each sample goes out alone, at the moment of its stamp."""
    for row, stamp in enumerate(recording.times + origin):
        time.sleep(max(0.0, stamp - pylsl.local_clock()))
        publisher.push(Chunk(np.array([stamp]), recording.values[row : row + 1]))


def monitored(
    recording: Recording, *overrides: str, outlet: str = "strides", python: str = sys.executable
) -> tuple[np.ndarray, float]:
    """Each stride's delay from its confirming sample to the client, and the share of a core."""
    confirmed, name = confirmations(recording, list(overrides)), f"benchmark-{os.getpid()}"
    command = [
        python,
        "-P",
        "-m",
        "stream_lye",
        "monitor",
        f"lsl:{name}",
        "--headless",
        "--publish",
    ]
    command += [f"--set={override}" for override in overrides]
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(Publisher(recording.stream, name)) as publisher,
        psutil.Popen(
            command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        ) as monitor,
    ):
        try:
            (found,) = pylsl.resolve_byprop("name", f"stream-lye-{name}-{outlet}", timeout=120)
            inlet = pylsl.StreamInlet(found)
            inlet.open_stream(10)
            origin = pylsl.local_clock() - HURRIED_S
            sender = threading.Thread(target=send, args=(recording, publisher, origin))
            sender.start()
            time.sleep(CATCH_UP_S)
            monitor.cpu_percent()
            arrivals = []
            while sender.is_alive():
                if sample := inlet.pull_sample(0.1)[0]:
                    arrivals.append((sample[-1] - origin, pylsl.local_clock() - origin))
            share = monitor.cpu_percent() / 100
        finally:
            monitor.terminate()
    ends = np.array(list(confirmed))
    timed = [(end, at) for end, at in arrivals if end > HURRIED_S + CATCH_UP_S]
    return np.array([at - confirmed[ends[np.abs(ends - end).argmin()]] for end, at in timed]), share


def run() -> list[tuple[str, str, str]]:
    late_s, share = monitored(marker_set(), "signals.sensors=*")
    delays_ms = (
        1000 * monitored(recorded("stroke06-feedback") or simulate(183), outlet="feedback")[0]
    )
    typical_ms, worst_ms = np.percentile(delays_ms, [50, 99])
    return [
        (
            "33 markers × 3 axes at 100 Hz, over LSL, logged and published",
            f"{share:.0%} of a core; latest result after {late_s.max():.2f} s",
            "under 33 %; under a stride",
        ),
        (
            f"Confirming sample to verdict over LSL, 3 signals, {len(delays_ms)} strides",
            f"median {typical_ms:.1f} ms, 99th percentile {worst_ms:.0f} ms",
            "15 ms, 75 ms",
        ),
    ]
