"""Reads a source as a session would, and keeps what it said."""

import time

import numpy as np

from lye_drivers.source import Chunk, Notice


def eventually(condition, *, deadline_s=60):
    deadline = time.monotonic() + deadline_s
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.002)


class Reader:
    def __init__(self, source):
        self.source = source
        self.items = source.read(0)

    def until(self, condition):
        def read_and_check():
            self.items += self.source.read(0.01)
            return condition()

        eventually(read_and_check)
        return self

    def until_samples(self, more):
        wanted = len(self.times) + more
        return self.until(lambda: len(self.times) >= wanted)

    def until_notice(self, kind, text="", *, count=1):
        return self.until(lambda: sum(text in said for said in self.notices(kind)) >= count)

    def of(self, kind):
        return [item for item in self.items if isinstance(item, kind)]

    def notices(self, kind):
        return [notice.message for notice in self.of(Notice) if notice.kind == kind]

    @property
    def times(self):
        return np.concatenate([[], *(chunk.times for chunk in self.of(Chunk))])

    @property
    def values(self):
        return np.concatenate([chunk.values for chunk in self.of(Chunk)])
