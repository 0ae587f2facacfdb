"""Read a session's log back."""

import json
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from lye_core.arrays import Floats
from lye_drivers.source import SourceError
from lye_drivers.xdf.logged import LogFile
from stream_lye.log.encoder import Entry, from_record
from stream_lye.results import Measure, from_json
from stream_lye.settings import Settings


def read_log(path: str | Path) -> "Log":
    """Open a log, even one that is cut off or damaged. Raises SourceError if nothing can be."""
    return Log(Path(path))


@dataclass
class _Survey:
    """What a pass over all but the samples and results finds."""

    sources: dict[str, None] = field(default_factory=dict)
    added_notes: list[str] = field(default_factory=list)
    curves: dict[Measure, tuple[Floats, tuple[int, int]]] = field(default_factory=dict)
    analysed: bool = False


class Log:
    """A recorded session.

    `version` is that of the stream-lye that wrote it. Its header is read at once, and the rest when
    it is asked for.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._file = LogFile(path)
        self._notes: list[str] = []
        self.version = self._file.version
        self.format_version = self._file.format_version
        try:
            self.started = datetime.fromisoformat(self._file.started)
            self.settings = self._known_settings(json.loads(self._file.settings))
        except (ValueError, RecursionError) as error:
            raise SourceError(
                f"{path}: the settings or the date in the log's header are damaged, or not valid "
                "in this version of stream-lye. Open the samples with another XDF reader."
            ) from error

    @property
    def sources(self) -> tuple[str, ...]:
        """Those that connected, in the order they did."""
        return tuple(self._survey.sources)

    @property
    def added_notes(self) -> tuple[str, ...]:
        """What the operator wrote after the trial."""
        return tuple(self._survey.added_notes)

    @property
    def notes(self) -> tuple[str, ...]:
        """What was cut, dropped or left unclosed. A damaged result shows only after `entries`."""
        _ = self._survey
        return tuple(self._notes)

    @property
    def results_whole(self) -> bool:
        """Whether it holds the results of every sample, as this version gives them."""
        current = self.version == metadata.version("stream-lye")
        return current and self._survey.analysed and not self.notes

    @property
    def curves(self) -> dict[Measure, tuple[Floats, tuple[int, int]]]:
        """With whole results: each measure's last trusted divergence curve, and its fit."""
        return self._survey.curves

    def entries(self) -> Iterator[tuple[str, Entry]]:
        """(source, entry) from the disk, each source's in the order they were written."""
        for _, source, _, content in self._file.read({"samples", "journal", "results"}):
            entry = self._decode(content) if isinstance(content, str | dict) else content
            if entry is not None:
                yield source, entry
        self._take_notes()

    def _decode(self, record: str | dict[str, Any]) -> Entry | None:
        try:
            return from_json(record) if isinstance(record, str) else from_record(record)
        except (ValueError, KeyError, TypeError, RecursionError):
            self._note("Some records are damaged or of an unknown kind, and were left out.")
            return None

    @cached_property
    def _survey(self) -> _Survey:
        found = _Survey()
        samples: Counter[str] = Counter()
        others: Counter[str] = Counter()
        for _, source, role, content in self._file.read({"session", "journal", "notes"}):
            if not isinstance(content, dict):
                found.sources[source] = None
            elif role == "journal":
                self._decode(content)
            elif role == "notes":
                found.added_notes.append(str(content.get("text", "")))
            elif content["type"] == "analysed":
                found.analysed = True
            elif content["type"] == "curve":
                with suppress(ValueError, KeyError, TypeError):
                    curve, (start, end) = np.array(content["curve"], float), content["fit"]
                    found.curves[Measure(*content["measure"])] = curve, (start, end)
            elif content["type"] == "dropped":
                samples[content.get("source", "")] += content.get("samples", 0)
                others[content.get("source", "")] += content.get("entries", 0)
        for source, count in samples.items():
            self._note(
                f"{count} samples and {others[source]} other entries from {source!r} could not be "
                "saved, so a replay may differ from the live session."
            )
        self._take_notes()
        return found

    def _known_settings(self, stored: Any) -> Settings:
        """The stored settings, without those that only a later version has."""
        try:
            return Settings.model_validate(stored)
        except ValidationError as invalid:
            for error in invalid.errors():
                if error["type"] != "extra_forbidden":
                    raise
                section = stored
                for name in error["loc"][:-1]:
                    section = section[name]
                del section[error["loc"][-1]]
                name = ".".join(map(str, error["loc"]))
                self._note(f"The log's setting {name!r} is unknown to this version, and ignored.")
        return Settings.model_validate(stored)

    def _take_notes(self) -> None:
        for note in self._file.notes():
            self._note(note)

    def _note(self, note: str) -> None:
        if note not in self._notes:
            self._notes.append(note)
