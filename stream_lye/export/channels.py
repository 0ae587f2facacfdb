"""A stream's channels, as the rows of a `_channels.tsv`."""

import re
from dataclasses import replace
from typing import NamedTuple

from lye_core.arrays import Floats
from lye_drivers.source import Stream
from stream_lye.channels.labels import ChannelGroup, find_sensors, without_subjects
from stream_lye.settings import SignalSettings

_TYPES = {"acceleration": "ACCEL", "angular-velocity": "GYRO", "position": "POS"}
_JOINT_WORDS = r"[lr]?(hip|knee|ankle)|\w*flexion|flex|a[bd]duction"
_QUANTITY_WORDS = r"(free|lin|user)?acc(el\w*)?|gyro?\w*|pos(ition)?|angles?|euler"
_TELLS_WHEN_OR_WHERE = r"\w*time\w*|\w*stamp|date\w*|utc|unix|epoch|gps|lat(itude)?|lon(gitude)?"
# Unix time of this century, in any unit from seconds to nanoseconds.
_UNIX_TIMES = 9e8, 5e18


class ChannelRow(NamedTuple):
    name: str
    component: str
    type: str
    tracked_point: str
    units: str


LATENCY = ChannelRow("latency", "", "LATENCY", "", "s")


def channel_rows(stream: Stream, wanted: SignalSettings, largest: Floats) -> dict[int, ChannelRow]:
    """By column, without those whose name or `largest` value could tell a date or a place."""
    rows, stream = {}, _anonymous(stream)
    for group in find_sensors(stream, wanted):
        kind = _type(group)
        point = "" if kind == "MISC" else _tracked_point(group)
        for column, axis in zip(group.columns, "xyz" if group.is_triad else [""], strict=True):
            is_date = _UNIX_TIMES[0] < largest[column] < _UNIX_TIMES[1]
            if kind != "MISC" or not (is_date or group.has(_TELLS_WHEN_OR_WHERE)):
                channel = stream.channels[column]
                rows[column] = ChannelRow(channel.name, axis, kind, point, channel.unit)
    return dict(sorted(rows.items()))


def _type(group: ChannelGroup) -> str:
    if group.quantity != "angle":
        return _TYPES.get(group.quantity, "MISC")
    return "JNTANG" if group.has(_JOINT_WORDS) else "ORNT" if group.is_triad else "MISC"


def _tracked_point(group: ChannelGroup) -> str:
    words = re.split(r"[_: ]+", group.name)
    return "_".join(one for one in words if not re.fullmatch(_QUANTITY_WORDS, one, re.IGNORECASE))


def _anonymous(stream: Stream) -> Stream:
    """Without the person's name in "Smith:LPSI:X". Several people are numbered."""
    names = [channel.name for channel in stream.channels]
    bare = without_subjects(names)
    subjects = [name.removesuffix(rest) for name, rest in zip(names, bare, strict=True)]
    people = list(dict.fromkeys(filter(None, subjects)))
    numbered = {one: f"subject{at}:" for at, one in enumerate(people, 1) if len(people) > 1}
    channels = (
        replace(channel, name=numbered.get(subject, "") + rest)
        for channel, subject, rest in zip(stream.channels, subjects, bare, strict=True)
    )
    return replace(stream, channels=tuple(channels))
