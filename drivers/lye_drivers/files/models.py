"""Text exports of gait models. Each function gives the layout, or None for another format."""

import re
from collections import Counter
from dataclasses import replace
from itertools import zip_longest
from pathlib import PureWindowsPath

from lye_drivers.files.body import Layout
from lye_drivers.files.names import Meanings, described, listed, tidy
from lye_drivers.files.parts import STREAM_SETTING, TO_READ_ANOTHER, named
from lye_drivers.files.text import Sheet, trimmed
from lye_drivers.source import Channel, SourceError

_TRANSLATION = "_t[xyz](/value)?$"
_ANGLE = "angle|flex|add|rot|tilt|list|bending|extension|pro_sup|_dev"
# Body kinematics: each body's X, Y and Z, and its orientation about them.
_BODY, _BODY_ANGLE = "(?-i:_[XYZ])$", "(?-i:_O[xyz])$"


def opensim(sheet: Sheet) -> Layout | None:
    """MOT and STO. Only names tell angles from the rest, and only the title tells their rates."""
    end = sheet.find("endheader")
    if end is None:
        return None
    if sheet.find(r"datatype\s*=\s*(vec\d|quaternion)") is not None:
        raise SourceError(
            "this OpenSim table holds several numbers in each cell. "
            "Save it with one number a column (the table's flatten() does so)."
        )
    header = next((index for index in sheet.below(end) if any(sheet.cells(index))), end)
    names = [name for name in sheet.cells(header) if name]
    names = names[0].split() if len(names) == 1 else names
    meanings = [("^time$", "s", ""), *_opensim_meanings(sheet)]
    return Layout([described(Channel(tidy(name)), meanings) for name in names], sheet.below(header))


def _opensim_meanings(sheet: Sheet) -> Meanings:
    degrees, radians = (sheet.find(rf"indegrees\s*=\s*{word}") is not None for word in ("y", "n"))
    angle = "deg" if degrees else "rad" if radians else ""
    turning, moving = f"{_BODY_ANGLE}|{_ANGLE}", f"{_TRANSLATION}|{_BODY}"
    title = " ".join(sheet.cells(0)).strip().lower().removeprefix("name ")
    if title in ("speeds", "velocities"):
        return (moving, "m/s", ""), (turning, angle and f"{angle}/s", "angular-velocity")
    if title == "accelerations":
        return (moving, "m/s^2", "acceleration"), (turning, angle and f"{angle}/s^2", "other")
    if title == "positions":
        return (moving, "m", "position"), (turning, angle, "angle")
    # Actuators are named after the coordinates that they drive.
    if re.fullmatch(r"actuator ?(forces|speeds|powers)|controls|static optimization", title):
        return ((".", "", "other"),)
    return (
        ("torque|moment|activation|speed|_u$", "", "other"),
        (_TRANSLATION, "m", "position"),
        ("force.*_p[xyz]$", "m", "other"),
        ("force.*_v[xyz]$|_force$", "N", "force"),
        (_ANGLE, angle, "angle"),
    )


def visual3d(sheet: Sheet) -> Layout | None:
    """Rows of trials, signals, types and folders, above ITEM and the components."""
    header = sheet.find(r"item\W")
    rows = [sheet.cells(index) for index in range(header or 0) if any(sheet.cells(index))][-4:]
    if header is None or len(rows) < 4 or any(row[0] for row in rows):
        return None
    rows.append(sheet.cells(header))
    parts = list(zip_longest(*(trimmed(row)[1:] for row in rows), fillvalue=""))
    trials = [tidy(PureWindowsPath(trial).stem) for trial, *_ in parts]
    known = [trial for trial in dict.fromkeys(trials) if trial] or [""]
    chosen = named(known, sheet.wanted) if sheet.wanted and len(known) > 1 else known[0]
    if chosen is None:
        raise SourceError(f"there is no such trial. Choose {listed(known)}", STREAM_SETTING)
    seen = Counter[tuple[str, str, str]]()
    columns = [Channel("ITEM")]
    for trial, (_, signal, kind, folder, component) in zip(trials, parts, strict=True):
        seen[trial, signal, component] += 1
        words = [signal, folder if seen[trial, signal, component] > 1 else "", component]
        column = Channel(tidy("_".join(filter(None, words))))
        is_place = kind.upper() in ("TARGET", "LANDMARK") and component.upper() in ("X", "Y", "Z")
        columns.append(replace(column, quantity="position") if is_place else column)
    layout = Layout(columns, sheet.below(header))
    if len(known) == 1:
        return layout
    others = listed([trial for trial in known if trial != chosen])
    note = f"Trial {chosen} was read, and not {others}. {TO_READ_ANOTHER}"
    shown = (0, *(at for at, trial in enumerate(trials, 1) if trial == chosen))
    return replace(layout, shown=shown, notes=(note,))
