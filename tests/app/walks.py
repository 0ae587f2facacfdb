"""Simulated walks and small helpers for the application's tests."""

import subprocess
import sys
import time
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.interpolate import CubicSpline

from lye_drivers.source import Channel, Recording, Stream
from lye_drivers.walker import simulate
from stream_lye import Estimate, Event, Stride, analyse, load_settings

COMMAND = [sys.executable, "-m", "stream_lye"]
RAW_AXES = "signals.channels=lumbar_acc_x,lumbar_acc_y,lumbar_acc_z"
ONE_AXIS = (
    "signals.channels=lumbar_acc_y",
    "strides.channels=lumbar_acc_x,lumbar_acc_y,lumbar_acc_z",
)
SHORT_WINDOW = ("window.strides=15", "baseline.strides=20")


@cache
def walk(duration_s=100, seed=0):
    recording = simulate(duration_s, seed=seed)
    recording.values.flags.writeable = False
    return recording


def changed(recording, start_s, end_s, change, columns=slice(None)):
    """`recording` with `change(values)` in place of the values between two times."""
    rows = slice(*np.searchsorted(recording.times, [start_s, end_s]))
    values = recording.values.copy()
    values[rows, columns] = change(values[rows, columns])
    return replace(recording, values=values)


def without(recording, start_s, end_s):
    kept = (recording.times < start_s) | (recording.times >= end_s)
    return replace(recording, times=recording.times[kept], values=recording.values[kept])


def marker_walk(duration_s=40, unit="mm"):
    """A pelvis and four foot markers on a treadmill at 1.2 m/s: x forward, y left, z up."""
    times = np.arange(100 * duration_s) / 100
    random = np.random.default_rng(0)

    def wander(size, every_s):
        knots = np.arange(0, duration_s + 2 * every_s, every_s)
        return CubicSpline(knots, random.normal(0, size, len(knots)))(times)

    phase = times / 1.1 + wander(0.01, 1.0)
    turn = 2 * np.pi * phase
    markers = {
        "SACR": [
            0.012 * np.sin(2 * turn) + wander(0.03, 4) + wander(0.001, 0.3),
            0.025 * np.sin(turn) + wander(0.015, 4) + wander(0.001, 0.3),
            1 + 0.02 * np.cos(2 * turn) + wander(0.001, 0.3),
        ]
    }
    for side, offset, aside in (("L", 0.0, 0.06), ("R", 0.5, -0.06)):
        own = (phase + offset) % 1
        swing = np.clip((own - 0.6) / 0.4, 0, 1)
        forward = 0.4 - 1.32 * own + 1.32 * swing**2 * (3 - 2 * swing)
        for name, ahead, lift in (("HEE", 0.0, 0.15), ("TOE", 0.2, 0.05)):
            height = 0.04 + lift * np.sin(np.pi * swing) ** 2
            markers[side + name] = [forward + ahead, aside + 0 * own, height]
    values = np.vstack(list(markers.values())).T + random.normal(0, 1e-4, (len(times), 15))
    channels = tuple(Channel(f"{name}_{axis}", unit) for name in markers for axis in "xyz")
    return Recording(
        Stream("markers", channels, 100.0), times, values * (1000 if unit == "mm" else 1)
    )


def results_of(recording, *overrides):
    return analyse(recording, load_settings(None, overrides))


@cache
def clean_results(duration_s=100):
    """Of `walk` with the default settings. Many tests compare with them, so they are shared."""
    return tuple(results_of(walk(duration_s)))


def strides(results):
    return [one for one in results if isinstance(one, Stride)]


def estimates(results, signal=None, after=-np.inf):
    found = [one for one in results if isinstance(one, Estimate) and one.end > after]
    return [one for one in found if signal in (None, one.signal)]


def events(results, kind=None):
    return [one for one in results if isinstance(one, Event) and kind in (None, one.kind)]


def save(recording, path):
    header = ",".join(["time", *(channel.name for channel in recording.stream.channels)])
    table = np.column_stack([recording.times, recording.values])
    np.savetxt(
        path, table, delimiter=",", header=header, comments="", fmt="%.17g", encoding="utf-8"
    )
    return path


def run(*arguments, **options):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=200, **options)


def wait_until(condition, deadline_s=120):
    until = time.monotonic() + deadline_s
    while not condition():
        assert time.monotonic() < until, "the condition never came true"
        time.sleep(0.02)
