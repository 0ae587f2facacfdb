"""Reads a live source as a session does, and keeps all that it said."""

import numpy as np

from lye_drivers.lsl import LslSource
from lye_drivers.source import Chunk, Notice
from tests.drivers.lsl.sender import wait_until


class Listener:
    def __init__(self, name, kind=LslSource):
        self.source = kind(name)
        self.items = self.source.read(0.0)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.source.close()

    def of(self, kind):
        return [item for item in self.items if isinstance(item, kind)]

    @property
    def news(self):
        return [notice.kind for notice in self.of(Notice) if notice.kind != "waiting"]

    @property
    def times(self):
        return np.concatenate([np.empty(0), *(chunk.times for chunk in self.of(Chunk))])

    @property
    def values(self):
        return np.concatenate([chunk.values for chunk in self.of(Chunk)])

    def until(self, condition):
        def read():
            self.items += self.source.read(0.02)
            return condition()

        wait_until(read, self.items)

    def until_count(self, kind, count):
        self.until(lambda: len(self.of(kind)) >= count)

    def until_samples(self, count):
        self.until(lambda: len(self.times) >= count)
