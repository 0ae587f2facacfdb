"""A session that is wanted but not yet made, as the command line hands it to a display."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from lye_drivers.source import Source
from stream_lye.results import Result
from stream_lye.session.session import Session
from stream_lye.settings import Settings


@dataclass(frozen=True)
class Request:
    sources: Sequence[str | Source]
    settings: Settings
    record: Path | bool | None = None
    publish: bool = False
    osc: str | None = None
    speed: float = 1.0
    on_result: Callable[[Result], object] | None = None
    on_loaded: Callable[[], object] | None = None

    def session(self) -> Session:
        arguments = dict(vars(self))
        on_loaded = arguments.pop("on_loaded")
        session = Session(**arguments)
        session.on_loaded = on_loaded
        return session
