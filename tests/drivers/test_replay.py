from dataclasses import replace

import numpy as np
import pytest

from lye_drivers.clock import host_time
from lye_drivers.replay import Replay, items_of
from lye_drivers.source import Chunk, Marker, SourceError
from lye_drivers.walker import simulate


def played(recording, speed):
    """Each item, with the seconds that had passed when it came."""
    replay, items, start = Replay("walk", items_of(recording), speed=speed), [], host_time()
    while (read := replay.read(0.05)) is not None:
        items += [(host_time() - start, item) for item in read]
    return items


def test_samples_and_markers_come_in_order_unchanged_and_never_early():
    recording = replace(simulate(25), markers=(Marker(12.005, "late"), Marker(-1, "first")))
    items = played(recording, 100)
    chunks = [(at, item) for at, item in items if isinstance(item, Chunk)]
    assert [item for _, item in items[:2]] == [recording.stream, Marker(-1, "first")]
    assert np.array_equal(np.concatenate([chunk.times for _, chunk in chunks]), recording.times)
    assert np.array_equal(np.concatenate([chunk.values for _, chunk in chunks]), recording.values)
    assert all(at >= chunk.times[-1] / 100 for at, chunk in chunks)
    before = [item for _, item in items].index(Marker(12.005, "late")) - 1
    assert items[before][1].times[-1] == 12


def test_wild_stamps_do_not_hold_up_a_replay():
    recording = simulate(5)
    times = recording.times.copy()
    times[[50, 100, 150]] = 1e12, np.nan, -1e12
    items = played(replace(recording, times=times), 1000)
    assert sum(len(item.times) for _, item in items if isinstance(item, Chunk)) == 500


@pytest.mark.parametrize("speed", [0, -1, np.nan])
def test_a_speed_must_be_positive(speed):
    with pytest.raises(SourceError, match="above 0"):
        Replay("walk", [], speed=speed)
