"""`play`: a recording, sent over LSL at its own pace."""

import math
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from lye_drivers.clock import host_time
from lye_drivers.lsl import Publisher, lsl_time
from lye_drivers.replay import Replay, items_of
from lye_drivers.source import Chunk, Marker
from stream_lye.cli.talking import say
from stream_lye.files import read_file
from stream_lye.settings import Settings

# LSL keeps nothing for a listener that comes late, so one that starts with us gets a moment.
_WAIT_FOR_LISTENER_S = 12.0
_POLL_S = 0.05


def play_file(
    path: Path, settings: Settings, name: str | None, speed: float, duration_s: float | None
) -> None:
    recording = read_file(path, settings)
    for note in recording.notes:
        say(note)
    name = recording.stream.name if name is None else name
    replay = Replay(name, items_of(recording), speed=speed)
    until = host_time() + (math.inf if duration_s is None else duration_s)
    with closing(Publisher(recording.stream, name)) as publisher:
        say(f"Publishing {path} as the LSL stream {name!r}. Ctrl-C stops.")
        say(f"It starts when a listener connects, or in {_WAIT_FOR_LISTENER_S:.0f} s.")
        begin_by = min(until, host_time() + _WAIT_FOR_LISTENER_S)
        while not publisher.has_consumers and host_time() < begin_by:
            time.sleep(_POLL_S)
        shift_s = lsl_time() - next(iter(recording.times[np.isfinite(recording.times)]), 0.0)
        while host_time() < until and (items := replay.read(_POLL_S)) is not None:
            for item in items:
                if isinstance(item, Chunk):
                    publisher.push(replace(item, times=item.times + shift_s))
                elif isinstance(item, Marker):
                    publisher.push(replace(item, time=item.time + shift_s))
