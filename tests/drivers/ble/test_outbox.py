import numpy as np
import pytest

from lye_drivers.ble.outbox import Outbox
from lye_drivers.source import Chunk, Notice, SourceError, Stream


def chunk(start):
    return Chunk(start + np.arange(2.0), np.zeros((2, 3)))


def test_a_full_outbox_counts_what_it_drops_and_keeps_streams():
    outbox, stream = Outbox(capacity=2), Stream("hip", ())
    outbox.put(chunk(0), chunk(2), chunk(4), stream, chunk(6))
    joined, kept, warning = outbox.take(0)
    assert joined.times.tolist() == [0, 1, 2, 3]
    assert kept == stream
    assert warning.message.startswith("4 samples were dropped")
    assert outbox.take(0) == []


def test_a_fault_comes_after_what_preceded_it():
    outbox, notice = Outbox(), Notice("waiting", "Looking")
    outbox.put(notice)
    outbox.fail(SourceError("off"))
    assert outbox.take(0) == [notice]
    with pytest.raises(SourceError, match="off"):
        outbox.take(0)
