import numpy as np
import pytest

from lye_drivers.live import ItemQueue
from lye_drivers.source import Chunk, Notice, SourceError, Stream


def chunk(start):
    return Chunk(start + np.arange(2.0), np.zeros((2, 3)))


def test_a_full_queue_counts_what_it_drops_and_keeps_streams():
    queue, stream = ItemQueue(capacity=2), Stream("hip", ())
    queue.put(chunk(0), chunk(2), chunk(4), stream, chunk(6))
    joined, kept, warning = queue.take(0)
    assert joined.times.tolist() == [0, 1, 2, 3]
    assert kept == stream
    assert warning.message.startswith("4 samples were dropped")
    assert queue.take(0) == []


def test_a_fault_comes_after_what_preceded_it():
    queue, notice = ItemQueue(), Notice("waiting", "Looking")
    queue.put(notice)
    queue.fail(SourceError("off"))
    assert queue.take(0) == [notice]
    with pytest.raises(SourceError, match="off"):
        queue.take(0)
