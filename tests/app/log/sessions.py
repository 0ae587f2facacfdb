"""Entries to log, and a form in which to compare them bit for bit."""

import time

import numpy as np

from lye_drivers.source import Battery, Channel, Chunk, ClockOffset, Marker, Notice, Stream
from stream_lye.log import SessionLog
from stream_lye.results import Action, Estimate, Event, Stride
from stream_lye.settings import Settings

TRUNK = Stream("trunk", tuple(Channel(a, "m/s^2", "acceleration") for a in "xyz"), 100.0, "Accel")


def rows(first, count, *, start_s=100.0):
    """Samples of TRUNK. The first channel counts them, from 1."""
    numbers = np.arange(first, first + count, dtype=float)
    return Chunk(start_s + numbers / 100, numbers[:, None] + [1, 0.25, 0.5])


def short_session():
    """Two sources with every kind of entry, and a reconnection."""
    estimate = Estimate("a", "x", "mehdizadeh", "short", 0.1 + 0.2, "1/stride", 1.0, 2.0, 50, "ok")
    return [
        ("a", Notice("waiting", "Looking for trunk")),
        ("a", TRUNK),
        ("b", Stream("events", ())),
        ("a", ClockOffset(100.0, 5.0)),
        ("b", ClockOffset(7.0, 98.0)),
        ("a", rows(0, 2)),
        ("a", rows(2, 1)),
        ("b", Marker(7.02, "trip")),
        ("a", Action(100.02, "marker", "cue")),
        ("a", Chunk(np.array([np.nan, 100.04]), rows(3, 2).values)),
        ("a", Stride("a", 99.0, 100.04, {"time_s": 1.04})),
        ("a", estimate),
        ("a", Battery(80.0)),
        ("a", TRUNK),
        ("a", Event("a", 100.1, "gap", "Lost 5 samples")),
        ("a", rows(10, 3)),
    ]


def record(path, entries, settings=None):
    log = SessionLog(path, settings or Settings())
    for source, entry in entries:
        log.write(source, entry)
    log.close(60)
    assert log.status.problem is None
    return path


def by_source(entries):
    """Each source's entries, with chunks taken apart into the bytes of single samples."""
    found = {}
    for source, entry in entries:
        if isinstance(entry, Chunk):
            parts = [row.tobytes() for row in np.column_stack([entry.times, entry.values])]
        else:
            parts = [repr(entry)]
        for part in parts:
            found.setdefault(source, []).append(part)
    return found


def counted(log):
    """The first channel of every sample in a log."""
    chunks = (entry for _, entry in log.entries() if isinstance(entry, Chunk))
    return [int(number) for chunk in chunks for number in chunk.values[:, 0]]


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)
