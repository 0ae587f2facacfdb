"""A stream's channels, as the rows of a `_channels.tsv`."""

import re
from dataclasses import replace
from typing import NamedTuple

from lye_core.arrays import Floats
from lye_drivers.source import Channel, Stream
from stream_lye.channels.labels import ChannelGroup, find_sensors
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
    rows, stream = {}, _without_subjects(stream)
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


def _without_subjects(stream: Stream) -> Stream:
    """Motion-capture systems put the person's name first, as in "Smith:LPSI:X"."""
    parted = [channel.name.partition(":") for channel in stream.channels]
    subjects = list(
        dict.fromkeys(
            first
            for first, _, rest in parted
            if _names_body_part(rest) or (":" in rest and not _names_body_part(first))
        )
    )
    instead = {one: f"subject{at}:" * (len(subjects) > 1) for at, one in enumerate(subjects, 1)}
    channels = (
        replace(channel, name=instead[first] + rest) if rest and first in instead else channel
        for channel, (first, _, rest) in zip(stream.channels, parted, strict=True)
    )
    return replace(stream, channels=tuple(channels))


def _names_body_part(label: str) -> bool:
    (group,) = find_sensors(Stream("", (Channel(label),)), SignalSettings())
    return group.site != "unknown"
