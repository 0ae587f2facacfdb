"""One Motion-BIDS recording: a table of bare numbers, and the side files that describe it."""

import json
import math
import re
from pathlib import Path
from typing import Any

from lye_drivers.files.body import Layout
from lye_drivers.files.cells import kind_of, to_number, to_rate
from lye_drivers.files.names import listed, tidy, with_unit
from lye_drivers.files.text import Sheet, decode_text, split, split_lines, trimmed
from lye_drivers.source import Channel, Marker, Quantity, SourceError

MAX_SIDE_FILE_BYTES = 10_000_000
_DEEPEST = 3  # sub-01/ses-a/motion
_QUANTITIES: dict[str, Quantity] = {
    "ACCEL": "acceleration",
    "ACC": "acceleration",
    "GYRO": "angular-velocity",
    "ANGVEL": "angular-velocity",
    "POS": "position",
    "JNTANG": "angle",
    "ANGACC": "other",
    "MAGN": "other",
    "ORNT": "other",
}


def bids_layout(path: Path, sheet: Sheet, rate_hz: float | None) -> Layout | None:
    """None unless `path` is a `*_motion.tsv` that has its `*_channels.tsv`."""
    if not path.name.lower().endswith("_motion.tsv"):
        return None
    start = next((index for index in sheet.head if any(sheet.cells(index))), 0)
    first = sheet.cells(start)
    has_names = "text" in map(kind_of, first) and "number" not in map(kind_of, first)
    if not (listings := _side_files(path, "channels.tsv")):
        if has_names or rate_hz or not _side_files(path, "motion.json"):
            return None
        raise SourceError(
            f"{path.name[: -len('motion.tsv')]}channels.tsv is missing, and only it names the "
            "columns. Copy it into this folder."
        )
    entries = _entries(listings[-1])
    start += has_names  # as in early data sets
    if not entries or not len(trimmed(first)) <= len(entries) <= len(first):
        raise SourceError(
            f"the file has {len(first)} columns, but {listings[-1].name} lists {len(entries)} "
            "channels. List one for each column, in order."
        )
    facts: dict[str, Any] = {}
    for sidecar in _side_files(path, "motion.json"):
        facts |= _facts(sidecar)
    several = len({entry.get("tracked_point") for entry in entries} - {None}) > 1
    columns = [_channel(entry, name_the_point=several) for entry in entries]
    bad = [one.name for one, entry in zip(columns, entries, strict=True) if _is_bad(entry)]
    notes = (f"Marked as bad, and not chosen: {listed(bad)}.",) if bad else ()
    events = _side_files(path, "events.tsv")
    markers = _markers(_entries(events[-1])) if events else ()
    rows = range(start, len(sheet.lines))
    return Layout(columns, rows, _rate(facts, entries), markers=markers, notes=notes)


def _side_files(path: Path, ending: str) -> list[Path]:
    """Those that apply, the most specific last. Higher ones name only some of its entities."""
    entities = set(path.name.split("_")[:-1])
    found = []
    for folder in path.absolute().parents[: _DEEPEST + 1]:
        fitting = [
            other
            for other in folder.glob(f"*{ending}")
            if other.name.split("_")[-1] == ending and set(other.name.split("_")[:-1]) <= entities
        ]
        found += sorted(fitting, key=lambda other: (len(other.name), other.name), reverse=True)
        if not re.fullmatch(r"motion|(sub|ses)-.*", folder.name):
            break
    return [other for other in reversed(found) if other.is_file()]


def _text(path: Path) -> str:
    if path.stat().st_size > MAX_SIDE_FILE_BYTES:
        raise SourceError(
            f"{path.name} is over the limit of {MAX_SIDE_FILE_BYTES / 1e6:g} MB for a side file. "
            "Check that it is the right one."
        )
    return decode_text(path.read_bytes())


def _entries(path: Path) -> list[dict[str, str]]:
    """The rows of a side table by column, without the cells that are `n/a`."""
    lines = [line for line in split_lines(_text(path)) if line.strip()] or [""]
    keys, *rows = (split(line, "\t") for line in lines)
    required = "name" if path.name.endswith("channels.tsv") else "onset"
    if rows and required not in map(str.lower, keys):
        raise SourceError(
            f"{path.name} has no column '{required}'. Save it with its header, separated by tabs."
        )
    pairs = (zip(keys, row, strict=False) for row in rows)
    return [{key.lower(): cell for key, cell in row if cell not in ("", "n/a")} for row in pairs]


def _facts(path: Path) -> dict[str, Any]:
    text = _text(path)
    try:
        facts = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise SourceError(f"{path.name} is not valid JSON ({error}). Correct it.") from None
    return facts if isinstance(facts, dict) else {}


def _rate(facts: dict[str, Any], entries: list[dict[str, str]]) -> float | None:
    """The nominal rate, unless the measured one is clearly another."""
    keys = ("SamplingFrequency", "SamplingFrequencyEffective")
    nominal, effective = (to_rate(str(facts.get(key, ""))) for key in keys)
    if nominal and effective and abs(effective / nominal - 1) > 0.001:
        return effective
    return nominal or effective or to_rate(entries[0].get("sampling_frequency", ""))


def _channel(entry: dict[str, str], *, name_the_point: bool) -> Channel:
    """The analysis goes by names, so a name is given the place and the axis that it lacks."""
    name, kind = entry.get("name", ""), entry.get("type", "").upper()
    if kind == "LATENCY":
        return with_unit("time", entry.get("units", "s"))
    point, axis = entry.get("tracked_point", ""), entry.get("component", "")
    if name_the_point and _letters(point) not in _letters(name):
        name = f"{point}_{name}"
    if axis in ("x", "y", "z") and axis not in name.lower():
        name = f"{name}_{axis}"
    stated = with_unit(name, entry.get("units", ""))
    quantity = "other" if _is_bad(entry) else _QUANTITIES.get(kind, stated.quantity)
    return Channel(stated.name, stated.unit, quantity)


def _is_bad(entry: dict[str, str]) -> bool:
    return entry.get("status", "").lower() == "bad"


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", text).lower()


def _markers(events: list[dict[str, str]]) -> tuple[Marker, ...]:
    markers = []
    for event in events:
        onset = to_number(event.get("onset", ""), decimal=".")
        texts = (event.get(key) for key in ("trial_type", "value", "event_type"))
        if onset is not None and math.isfinite(onset):
            markers.append(Marker(onset, tidy(next(filter(None, texts), "event"))))
    return tuple(sorted(markers, key=lambda marker: marker.time))
