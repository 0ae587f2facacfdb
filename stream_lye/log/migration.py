"""What logs of version 0.1.0 lack: their events have words, but no details."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lye_drivers.source import Chunk
from stream_lye.log.encoder import Entry
from stream_lye.log.reader import Log
from stream_lye.results import Event

# That version's words, which can no longer change.
_CHOSEN = re.compile(
    r"(?P<signals>.+): (?:Theiler window (?P<theiler>\d+)"
    r"|dimension (?P<dimension>\d+) and delay (?P<delay>\d+)),"
)
_STAMPS, _STEP = 1000, 50


def with_details(log: Log) -> Iterator[tuple[str, Entry]]:
    """The log's entries, with the rate and the choices that a baseline depends on."""
    if log.version != "0.1.0":
        yield from log.entries()
        return
    stamps: dict[str, list[float]] = defaultdict(list)
    for source, entry in log.entries():
        if isinstance(entry, Chunk):
            stamps[source] = [*stamps[source], *entry.times[-_STAMPS:].tolist()][-_STAMPS:]
        elif isinstance(entry, Event) and entry.kind == "baseline":
            entry = replace(entry, details=_rate(stamps[source]))
        elif isinstance(entry, Event) and (found := _CHOSEN.match(entry.message)):
            numbers = found.groupdict()
            signals = numbers.pop("signals").split(", ")
            chosen = {name: int(number) for name, number in numbers.items() if number}
            entry = replace(entry, details={"signals": signals, **chosen})
        yield source, entry


def _rate(stamps: list[float]) -> dict[str, float]:
    """Long steps see past packets, and their median past gaps."""
    steps = np.subtract(stamps[_STEP:], stamps[:-_STEP])
    steps = steps[steps > 0]
    return {"rate_hz": float(_STEP / np.median(steps))} if len(steps) else {}
