"""From what the user typed to sources."""

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import cast

from lye_drivers.replay import Replay, items_of
from lye_drivers.source import Item, Notice, Source
from stream_lye.files import read_file
from stream_lye.log import Log, is_log, read_log
from stream_lye.results import Result
from stream_lye.settings import Settings


def open_sources(
    wanted: Sequence[str | Path | Source], settings: Settings, speed: float
) -> list[Source]:
    """`lsl:NAME`, `ble:NAME_OR_ADDRESS` or a file each; a log stands for all of its sources."""
    sources = [
        source
        for one in wanted
        for source in (_open(str(one), settings, speed) if isinstance(one, str | Path) else [one])
    ]
    names = [source.name for source in sources]
    if not names:
        raise ValueError(
            "There is no source. Give lsl:NAME, ble:NAME or a file; `scan` lists them."
        )
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise ValueError(f"Two sources are called {twice!r}. Give each once, under its own name.")
    return sources


def _open(text: str, settings: Settings, speed: float) -> list[Source]:
    kind, _, name = text.partition(":")
    if kind.lower() in ("lsl", "ble") and not name.strip():
        raise ValueError(f"{text!r} names nothing. Write {kind}:NAME; `scan` lists the names.")
    if kind.lower() == "lsl":
        from lye_drivers.lsl import LslSource

        return [LslSource(name)]
    if kind.lower() == "ble":
        from lye_drivers.ble import BleSource

        return [BleSource(name)]
    if re.fullmatch(r"[^./\\]+", text) and not os.path.lexists(text):
        raise ValueError(
            f"{text}: there is no such file. "
            "For a live source write lsl:NAME or ble:NAME; `scan` lists them."
        )
    if is_log(text):
        log = read_log(text)
        return [Replay(name, _logged_items(log, name), speed=speed) for name in log.sources]
    recording = read_file(text, settings)
    notes = [Notice("warning", note) for note in recording.notes]
    return [Replay(recording.stream.name, [*notes, *items_of(recording)], speed=speed)]


def _logged_items(log: Log, name: str) -> Iterator[Item]:
    if name == log.sources[0]:
        yield from (Notice("warning", note) for note in log.notes)
    for source, entry in log.entries():
        if source == name and not isinstance(entry, Result):
            # The operator's actions travel with the items, in their logged order.
            yield cast(Item, entry)
