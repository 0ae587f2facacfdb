"""A live source that says what a test tells it to."""

import time
from collections import deque

from lye_drivers.source import Chunk


def chunks(recording, start_s=0, end_s=1e9, size=37):
    rows = (recording.times >= start_s) & (recording.times < end_s)
    times, values = recording.times[rows], recording.values[rows]
    return [
        Chunk(times[at : at + size], values[at : at + size]) for at in range(0, len(times), size)
    ]


class Scripted:
    """Gives one item a read. Exceptions are raised and functions called; then it ends or idles."""

    def __init__(self, name, script, *, ends=True):
        self.name, self.script, self.ends, self.closed = name, deque(script), ends, False

    def read(self, timeout_s):
        if not self.script:
            time.sleep(timeout_s)
            return None if self.ends else []
        item = self.script.popleft()
        if isinstance(item, Exception):
            raise item
        if callable(item):
            item()
            return []
        return [item]

    def close(self):
        self.closed = True
