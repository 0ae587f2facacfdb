"""Text exports of worn sensors. Each function gives the layout, or None for another format."""

import re
from dataclasses import replace

import numpy as np

from lye_drivers.files.body import Layout
from lye_drivers.files.cells import to_number
from lye_drivers.files.counters import typical_step
from lye_drivers.files.names import Meanings, described, is_time_name
from lye_drivers.files.plain import plain, stated_rate
from lye_drivers.files.text import Sheet, trimmed
from lye_drivers.source import Channel, SourceError

_XSENS_HEADER_LINES = 40


def xsens(sheet: Sheet) -> Layout | None:
    """Xsens MT Manager and Movella DOT, which share their names but not their units."""
    commented = any(line.lstrip('"').startswith("//") for line in sheet.lines[:2])
    names = r"sample ?time ?fine" + (r"|(packet|(?m:^)\W?)counter\W" if commented else "")
    if not re.search(names, "\n".join(sheet.lines[:_XSENS_HEADER_LINES]), re.IGNORECASE):
        return None
    layout = plain(sheet)
    # DOT counts microseconds at 120 Hz or less; MT Manager counts tenths of a millisecond.
    step = _step_of(sheet, layout, "sampletimefine")
    is_dot = step > 2000 if step else not commented
    meanings: Meanings = (
        ("^sample ?time ?fine$", "us" if is_dot else "0.1 ms", ""),
        ("^(free ?)?acc[_ ]", "m/s^2", "acceleration"),
        ("^gyr[_ ]", "deg/s" if is_dot else "rad/s", "angular-velocity"),
        ("^(roll|pitch|yaw|euler..)$", "deg", "angle"),
        (".", "", "other"),
    )
    # People add a column of times to these files, since MT Manager often writes none.
    columns = [
        column if re.match("time", column.name, re.IGNORECASE) else described(column, meanings)
        for column in layout.columns
    ]
    return replace(layout, columns=columns)


def _step_of(sheet: Sheet, layout: Layout, name: str) -> float:
    names = [column.name.lower().replace(" ", "") for column in layout.columns]
    if name not in names:
        return 0.0
    column = names.index(name)
    rows = [cells for cells in map(sheet.cells, layout.rows[:40]) if len(cells) > column]
    return typical_step(np.array([to_number(row[column], decimal=".") for row in rows], float))


def polar_sensor_logger(sheet: Sheet) -> Layout | None:
    if sheet.find("phone timestamp") is None:
        return None
    layout = plain(sheet)
    in_gauss = "[G]" in sheet.lines[layout.rows.start - 1]
    columns = [
        Channel(column.name, "G", "other") if in_gauss and column.unit == "g" else column
        for column in layout.columns
    ]
    return replace(layout, columns=[_other_unless_known(column) for column in columns])


def sensor_logger(sheet: Sheet) -> Layout | None:
    """Every sensor's file has the columns z, y, x: only its name says what they measure."""
    if sheet.find(r"time\W+seconds_elapsed\W") is None:
        return None
    meanings: Meanings = (
        ("accelerometeruncalibrated", "", "acceleration"),  # g on iOS, m/s^2 on Android
        ("accelerometer|totalacceleration|gravity", "m/s^2", "acceleration"),
        ("gyroscope", "rad/s", "angular-velocity"),
        ("magnetometer", "uT", "other"),
    )
    orientation: Meanings = (("^q[wxyz]$", "", "other"), ("^(roll|pitch|yaw)$", "rad", "angle"))
    layout = plain(sheet)
    columns = [
        described(column, meanings, key=sheet.name)
        if column.name.lower() in ("x", "y", "z")
        else described(column, orientation)
        for column in layout.columns
    ]
    return replace(layout, columns=columns)


def shimmer(sheet: Sheet) -> Layout | None:
    if not any(re.search(r"timestamp\w*_(un)?cal\b", line, re.I) for line in sheet.lines[:5]):
        return None
    meanings: Meanings = (("_accel_", "", "acceleration"), ("_gyro_", "", "angular-velocity"))
    layout = plain(sheet)
    columns = [_other_unless_known(described(column, meanings)) for column in layout.columns]
    return replace(layout, columns=columns)


def geneactiv(sheet: Sheet) -> Layout | None:
    if sheet.find(r"device type\W+geneactiv") is None:
        return None
    start = sheet.find(r"\d+[-/.]\d+[-/.]\d+[ T]\d+:")
    start = len(sheet.lines) if start is None else start
    if len(trimmed(sheet.cells(start))) == 12:
        raise SourceError(
            "this GENEActiv export holds averages over epochs, not samples. "
            "Convert the .bin file again without epoch compression."
        )
    columns = [
        Channel("time"),
        *(Channel(f"acc_{axis}", "g", "acceleration") for axis in "xyz"),
        Channel("light", "lux", "other"),
        Channel("button", "", "other"),
        Channel("temperature", "°C", "other"),
    ]
    return Layout(columns, sheet.below(start - 1), stated_rate(sheet.lines[:start]))


def _other_unless_known(column: Channel) -> Channel:
    known = column.quantity or is_time_name(column) or not column.name
    return column if known else replace(column, quantity="other")
