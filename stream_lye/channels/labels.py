"""What a channel measures, and where on the body, as far as its label and unit tell."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from lye_drivers.source import Channel, Quantity, Stream
from stream_lye.settings import SignalSettings

Site = Literal["trunk", "leg", "unknown"]
Side = Literal["left", "right", ""]

_AXES = ("x", "y", "z")
_BODY_AXES = ("ap", "ml", "vt", "is", "pa", "si", "v")

_UNITS: dict[Quantity, str] = {
    "acceleration": r"m/s\^?[2²]|m/s/s|m?g",
    "angular-velocity": r"(rad|deg|°)/s|dps",
    "position": r"[cm]?m|(milli)?met(er|re)s?",
    "angle": r"deg(rees?)?|°|rad(ians?)?",
    "force": r"n",
}
# Whole words of a label, tried in this order.
_WORDS: dict[Quantity, str] = {
    "other": r"q[wxyz0-3]?|quat\w*|ori\w*|mag\w*|counter|count|packet|frame|index|seq\w*|status"
    r"|valid|conf\w*|residual|time\w*|batt\w*|temp\w*|trigger|event|id|moments?|powers?"
    r"|torques?|angacc\w*|gravity|pressure|emg|ecg|ppg",
    "acceleration": r"(free|lin|user)?acc(el\w*)?|gforce",
    "angular-velocity": r"gyro?\w*|angvel|omega",
    "force": r"grf|forces?|[lr]?(gr)?f\d?[xyz]\d?",
    "angle": r"angles?|ang|deg|rad|\w*flexion|flex|pitch|roll|yaw|euler|a[bd]duction"
    r"|rot(ation)?|tilt|obliquity",
    "position": r"pos|position|marker",
}
# Earlier entries are better places to measure stability, or to find strides.
TRUNK_PARTS = (
    r"lumbar|lowback|lowerback|l5|l3|sacr\w*|pelv\w*|com|waist",
    r"[lr]?psis?|[lr]?ips|[lr]bwt",
    r"[lr]?asis?|[lr]?ias|[lr]fwt",
    r"back",
    r"trunk|torso|chest|thorax|stern\w*|strn|clav|c7|cv7|t8|t10|neck",
)
LEG_PARTS = (
    r"[lr]?hee(l)?|[lr]cal|[lr]?calc(n|an\w*)?|[lr]?fcc",
    r"[lr]?foot|[lr]?ank(le)?",
    r"[lr]?toes?|[lr]?mt[125]|[lr]?fm[125]",
    r"[lr]?shank|[lr]?calf|shin|[lr]?tib(ia)?|leg",
    r"[lr]?thigh|[lr]thi|[lr]?knee?",
)
_VELOCITY = r"vel|velocity|speed"
# Where sensors are worn and markers seldom are.
_SENSOR_PLACES = r"lumbar|lowback|lowerback|waist|chest|imu|sensor"
JOINTS = r"[lr]?(hip|knee|ankle)"
_ANY_PART = "|".join([*TRUNK_PARTS, *LEG_PARTS, JOINTS])
# These have a back too.
_ABOVE_THE_TRUNK = r"[lr]?(head|shoulder|arm|elbow|wrist|hand)"
_TREADMILL = r"belt|treadmill|exercise"
_SLOPE = r"grade|incline|slope|elevation"
# Terms of several words, each as the one word that the tables above know.
_TERMS = {
    r"\blow(er)? back\b": "lowback",
    r"\bcent(er|re) of mass\b|\bco m\b": "com",
    r"\bcent(er|re) of pressure\b|\bco ?p[xyz]?\b": "cop",
    r"\bfoot index\b": "toe",
    r"\bmt ([125])\b": r"mt\1",
}
_SENSOR_KINDS = (
    r"acc(el\w*)?|gyro?(scope)?|magnetometer|emg|quat(ernion)?|orientation|pos(ition)?"
    r"|(force|angle|moment|power)s?"
)


@dataclass(frozen=True)
class ChannelGroup:
    """Channels that belong together: the x, y and z of one triad, or one channel alone.

    A `quantity` that is not `stated` by the label or the unit is a guess.
    """

    name: str
    columns: tuple[int, ...]
    quantity: Quantity
    unit: str
    words: tuple[str, ...]
    stated: bool
    assumed_site: Site = "unknown"

    @property
    def is_triad(self) -> bool:
        return len(self.columns) == 3

    def has(self, pattern: str) -> bool:
        return _has(self.words, pattern)

    def rank(self, parts: Sequence[str]) -> int:
        """The place of the first of `parts` that the label names; `len(parts)` if none."""
        return next((rank for rank, part in enumerate(parts) if self.has(part)), len(parts))

    @property
    def names_a_part(self) -> bool:
        return self.has(_ANY_PART)

    @property
    def site(self) -> Site:
        if self.rank(LEG_PARTS) < len(LEG_PARTS):
            return "leg"
        if self.rank(TRUNK_PARTS) < len(TRUNK_PARTS) and not self.has(_ABOVE_THE_TRUNK):
            return "trunk"
        if self.has("[lr]?hip"):
            return "leg" if self.quantity == "angle" else "trunk"
        return self.assumed_site

    @property
    def side(self) -> Side:
        joined = r"(hee|toe|cal|mt|fcc|fm|ank|foot|f[xyz])\w*"
        if self.has(rf"l|lt|left|l{joined}"):
            return "left"
        return "right" if self.has(rf"r|rt|right|r{joined}") else ""


def find_sensors(stream: Stream, wanted: SignalSettings) -> list[ChannelGroup]:
    """Every channel of `stream`, in exactly one sensor. `wanted` settles what labels do not."""
    labels = [channel.name for channel in stream.channels]
    bare = without_subjects(labels)
    splits = _split_axes(labels)
    stems: dict[str, dict[str, int]] = {}
    for column, (stem, axis) in enumerate(splits):
        stems.setdefault(stem, {}).setdefault(axis, column)

    def group(name: str, columns: tuple[int, ...], *, quaternion: bool) -> ChannelGroup:
        subject = labels[columns[0]].removesuffix(bare[columns[0]])
        words = _words(name.removeprefix(subject))
        has_axis = bool(splits[columns[0]][1])
        return _group(stream, name, columns, words, has_axis=has_axis, quaternion=quaternion)

    sensors = [
        group(stem, tuple(axes[axis] for axis in _AXES), quaternion="w" in axes)
        for stem, axes in stems.items()
        if all(axis in axes for axis in _AXES)
    ]
    grouped = {column for sensor in sensors for column in sensor.columns}
    for column, label in enumerate(labels):
        if column not in grouped:
            sensors.append(group(label, (column,), quaternion=splits[column][1] == "w"))
    sensors.sort(key=lambda sensor: sensor.columns[0])
    if wanted.site != "auto":
        sensors = [replace(sensor, assumed_site=wanted.site) for sensor in sensors]
    if wanted.quantity != "auto" and all(one.quantity != wanted.quantity for one in sensors):
        sensors = [
            one if one.stated else replace(one, quantity=wanted.quantity, stated=True)
            for one in sensors
        ]
    return sensors


def without_subjects(labels: Sequence[str]) -> list[str]:
    """`LPSI:X` for `Smith:LPSI:X`: motion capture puts the subject's name before a colon.

    What stands there stays if it says where or what the sensor is, as in `Pelvis:Marker1`.
    """
    rests: dict[str, list[str]] = {}
    for label in labels:
        if found := re.fullmatch(r"([^:]+:)(\S.*)", label):
            rests.setdefault(found[1], []).append(_split_axis(found[2])[0])
    subjects = {prefix for prefix, stems in rests.items() if _is_subject(_words(prefix), stems)}
    parts = (label.partition(":") for label in labels)
    return [
        rest if head + colon in subjects else head + colon + rest for head, colon, rest in parts
    ]


def _is_subject(words: tuple[str, ...], stems: list[str]) -> bool:
    if _has(words, _SENSOR_KINDS):
        return False
    if any(_has(_words(stem), _ANY_PART) for stem in stems):
        return True
    return not _has(words, _ANY_PART) and any(re.search(r"[^\W\d_]{2}|[A-Z]\d", s) for s in stems)


def validity_column(stream: Stream, sensor: ChannelGroup) -> int | None:
    """The channel that is 0 while the marker `sensor` is out of sight, as Vicon sends."""
    pattern = re.compile(re.escape(sensor.name) + r"[\W_]*valid", re.IGNORECASE)
    return next((i for i, one in enumerate(stream.channels) if pattern.fullmatch(one.name)), None)


def _split_axes(labels: Sequence[str]) -> list[tuple[str, str]]:
    """A last letter is an axis too where all three are there, as in `HFx`, `HFy` and `HFz`."""
    known = set(labels)
    splits = []
    for label in labels:
        stem, axis = label[:-1], label[-1:]
        axes = "XYZ" if axis.isupper() else "xyz"
        is_whole = axis in axes and all(stem + other in known for other in axes)
        # A force's parts, and OpenSim's `pelvis_tx`, are analysed one by one.
        is_apart = re.search(r"(?i:(^|[\W_])[lr]?(gr)?f\d?)$|[\W_][a-z]$", stem)
        split = _split_axis(label)
        splits.append((stem, axis.lower()) if is_whole and not (split[1] or is_apart) else split)
    return splits


def _split_axis(label: str) -> tuple[str, str]:
    """("lumbar_acc", "x") for "lumbar_acc_x", and likewise for "AccX", "xacc" or "Accel_X_CAL"."""
    if short := re.fullmatch(r"(.*[\W_])?(gf|[agmq])([wxyz])", label, re.IGNORECASE):
        kind = {"a": "acc", "gf": "acc", "g": "gyr", "m": "mag", "q": "quat"}[short[2].lower()]
        return (short[1] or "") + kind, short[3].lower()
    if leading := re.fullmatch(r"(.*[\W_])?([xyz])((?:acc|gyr|mag).*)", label, re.IGNORECASE):
        return (leading[1] or "") + leading[3], leading[2].lower()
    alone, camel = r"(?<![^\W_])[wxyzWXYZ](?![^\W_])", r"(?<=[a-z])[WXYZ](?![A-Za-z])"
    pattern = rf"{alone}|{camel}|(?i:(?:(?<=acc|gyr|mag|pos)|(?<=accel)|(?<=gyro))[xyz](?![a-z]))"
    found = list(re.finditer(pattern, label))
    if not found:
        return label, ""
    before, after = label[: found[-1].start()], label[found[-1].end() :]
    stem = re.sub(r"[ _:.\-\[(]+$", "", before) + after.lstrip("])")
    return stem.strip(" _:.-"), found[-1][0].lower()


def _words(name: str) -> tuple[str, ...]:
    # `AngAcc` and `LHeel` are two words each, but the `Fz` of `HFz` is none.
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z](?![xyz]\b)[a-z])", " ", name)
    text = " ".join(re.findall(r"[^\W_]+", spaced.lower()))
    for term, word in _TERMS.items():
        text = re.sub(term, word, text)
    words = tuple(text.split())
    # "heel2" and "acc1" are a heel and an accelerometer, but "C7" and "L5" need their digits.
    return words + tuple(word.rstrip("0123456789") for word in words if len(word) > 3)


def _group(
    stream: Stream,
    name: str,
    columns: tuple[int, ...],
    words: tuple[str, ...],
    *,
    has_axis: bool,
    quaternion: bool,
) -> ChannelGroup:
    channel = stream.channels[columns[0]]
    is_other = quaternion or _is_of_the_treadmill(words)
    stated = "other" if is_other else _quantity(channel, words, stream.type)
    quantity = stated or _guessed_quantity(channel, words, has_axis=has_axis)
    return ChannelGroup(
        name or _DEFAULT_NAMES.get(quantity, "xyz"),
        columns,
        quantity,
        channel.unit,
        words,
        stated=bool(stated),
    )


_DEFAULT_NAMES: dict[Quantity, str] = {"acceleration": "acc", "angular-velocity": "gyr"}


def _is_of_the_treadmill(words: tuple[str, ...]) -> bool:
    travel = _has(words, _TREADMILL) and _has(words, rf"{_VELOCITY}|dist(ance)?|travel")
    return (travel or _has(words, _SLOPE)) and not _has(words, _ANY_PART)


def _quantity(channel: Channel, words: tuple[str, ...], stream_type: str) -> Quantity:
    """What the source, the unit or the label says outright."""
    if channel.quantity:
        return channel.quantity
    named: Quantity = next((name for name, one in _WORDS.items() if _has(words, one)), "")
    angular = _has(words, "ang|angular")
    if named == "other" or (named == "acceleration" and angular):
        return "other"
    for quantity, pattern in _UNITS.items():
        if re.fullmatch(pattern, channel.unit.strip().lower()):
            return quantity
    if _has(words, _VELOCITY) or channel.unit.endswith("/s"):
        return "angular-velocity" if angular else "other" if _has(words, _TREADMILL) else ""
    return named or ("acceleration" if re.match("acc", stream_type, re.IGNORECASE) else "")


def _guessed_quantity(channel: Channel, words: tuple[str, ...], *, has_axis: bool) -> Quantity:
    """A bare body part with an axis is mostly a marker, and a bare joint its angle."""
    if channel.unit or _has(words, _VELOCITY) or _has(words, _SENSOR_PLACES):
        return ""
    if (has_axis or _has(words, "|".join(_BODY_AXES))) and _has(words, _ANY_PART):
        return "position"
    return "angle" if _has(words, JOINTS) else ""


def _has(words: tuple[str, ...], pattern: str) -> bool:
    return any(re.fullmatch(pattern, word) for word in words)
