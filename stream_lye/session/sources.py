"""The kinds of live source, and the way from what the user typed to sources."""

import itertools
import os
import re
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from pathlib import Path
from typing import NamedTuple, cast

from lye_drivers.replay import Replay
from lye_drivers.source import Found, Item, Notice, Source, SourceError
from stream_lye.recordings import open_recorded
from stream_lye.settings import Settings


class SourceKind(NamedTuple):
    """`driver` is a module with `open_source(name)` and, if it has a `title`, `scan(duration_s)`.

    It is imported on first use, as some take a second to load.
    """

    usage: str
    driver: str
    title: str | None = None


KINDS = {
    "lsl": SourceKind("lsl:NAME", "lye_drivers.lsl", "LSL streams"),
    "ble": SourceKind("ble:NAME", "lye_drivers.ble", "Bluetooth sensors"),
    "phyphox": SourceKind("phyphox:HOST[:PORT]", "lye_drivers.phyphox"),
}
_USAGE = " or ".join(kind.usage for kind in KINDS.values())


class Scan(NamedTuple):
    """What was found of one kind, or the `problem` that stopped the search."""

    kind: str
    found: list[Found]
    problem: str | None = None


def is_live(source: object) -> bool:
    return isinstance(source, str) and source.lower().startswith(tuple(f"{one}:" for one in KINDS))


def scan(duration_s: float) -> list[Scan]:
    """Look for every kind at the same time."""

    def attempt(prefix: str, kind: SourceKind, title: str) -> Scan:
        try:
            found = import_module(kind.driver).scan(duration_s)
        except SourceError as error:
            return Scan(title, [], str(error))
        return Scan(title, [one._replace(source=f"{prefix}:{one.source}") for one in found])

    with ThreadPoolExecutor() as pool:
        searches = [
            pool.submit(attempt, p, one, one.title) for p, one in KINDS.items() if one.title
        ]
        return [search.result() for search in searches]


def open_sources(
    wanted: Sequence[str | Path | Source], settings: Settings, speed: float
) -> list[Source]:
    """A live source or a file each; a log stands for all of its sources."""
    sources = [
        source
        for one in wanted
        for source in (_open(str(one), settings, speed) if isinstance(one, str | Path) else [one])
    ]
    names = [source.name for source in sources]
    if not names:
        raise ValueError(f"There is no source. Give {_USAGE}, or a file; `scan` lists them.")
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise ValueError(f"Two sources are called {twice!r}. Give each once, under its own name.")
    return sources


def _open(text: str, settings: Settings, speed: float) -> Iterator[Source]:
    prefix, _, name = text.partition(":")
    if kind := KINDS.get(prefix.lower()):
        if not name.strip():
            raise ValueError(f"{text!r} names nothing. Write {kind.usage}; `scan` lists the names.")
        yield import_module(kind.driver).open_source(name)
        return
    if re.fullmatch(r"[^./\\]+", text) and not os.path.lexists(text):
        raise ValueError(
            f"{text}: there is no such file. For a live source write {_USAGE}; `scan` lists them."
        )
    recorded = open_recorded(text, settings)
    notes = [Notice("warning", note) for note in recorded.file_notes]
    for source in recorded.sources:
        # The operator's actions travel with the items, in their logged order.
        items = cast(Iterator[Item], recorded.items(source))
        yield Replay(source, itertools.chain(notes, items), speed=speed)
        notes = []
