"""The JSON form of what a source's journal holds."""

import dataclasses
from typing import Any

from lye_drivers.source import Battery, ClockOffset, Item, Marker, Notice
from stream_lye.results import Action, Result

Entry = Item | Result | Action
JournalEntry = Marker | ClockOffset | Battery | Notice | Action

_TYPES: dict[str, type[JournalEntry]] = {
    "marker": Marker,
    "clock-offset": ClockOffset,
    "battery": Battery,
    "notice": Notice,
    "action": Action,
}
_NAMES = {kind: name for name, kind in _TYPES.items()}


def to_record(entry: JournalEntry) -> dict[str, Any]:
    return {"type": _NAMES[type(entry)], **vars(entry)}


def from_record(record: dict[str, Any]) -> JournalEntry:
    """The inverse of `to_record`. KeyError if the type is unknown or a field is missing."""
    kind = _TYPES[record["type"]]
    return kind(**{field.name: record[field.name] for field in dataclasses.fields(kind)})
