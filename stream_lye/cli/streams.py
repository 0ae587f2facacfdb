"""`scan` and `play`: what is in reach, and a recording sent over LSL at its own pace."""

import json
import math
import os
import re
import shlex
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from lye_drivers.clock import host_time
from lye_drivers.lsl import Publisher, lsl_time
from lye_drivers.replay import Replay, items_of
from lye_drivers.source import Chunk, Marker
from stream_lye.cli.talking import emit, say
from stream_lye.recordings import read_file
from stream_lye.session.sources import scan
from stream_lye.settings import Settings
from stream_lye.wording import printable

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


def show_scan(duration_s: float, *, as_json: bool) -> None:
    for kind, found, problem in scan(duration_s):
        if as_json:
            for one in found:
                emit(json.dumps({"type": "source", **one._asdict()}))
            if problem:
                say(f"{kind}: {problem}")
            continue
        emit(f"{kind}:")
        for one in found:
            emit(printable(f"  {one.name}  ({one.description})"))
            emit(printable(f"      stream-lye monitor {_quoted(one.source)}"))
        if not found:
            emit(printable(f"  {problem or 'None found.'}"))


def _quoted(argument: str) -> str:
    if os.name != "nt":
        return shlex.quote(argument)
    if re.fullmatch(r"[\w:.\-]+", argument):
        return argument
    # Double quotes suit both shells of Windows, unless PowerShell would expand what is in them.
    if re.search(r'[$`"%]', argument):
        return "'" + argument.replace("'", "''") + "'"
    return f'"{argument}"'
