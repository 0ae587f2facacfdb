"""The `<info>` XML with which LSL and XDF describe a stream, and what known senders leave out."""

import dataclasses
import math
import re
from collections.abc import Iterable, Sequence
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from lye_drivers.source import MAX_CHANNELS, Channel, Quantity, SourceError, Stream

# XML 1.0 cannot hold these, though liblsl writes control characters all the same.
NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_CONTROL_REFERENCE = re.compile(r"&#0*(?:[0-8]|1[124-9]|2\d|3[01]);")

_METRE = r"(?:m|met(?:er|re)s?)"
_DEGREE = r"(?:°|deg|degs|degrees?)"
_RADIAN = r"(?:rad|rads|radians?)"
_PER_SECOND = r"(?:/|per)(?:s|sec|seconds?)"
# Matched in lower case, without spaces, brackets, underscores or multiplication signs.
_UNITS = {
    "m/s^2": rf"{_METRE}{_PER_SECOND}(?:\^?2|²|/s|s|squared)|ms\^?-2|ms⁻²|mps2",
    "g": r"g|g's|gs|g-force",
    "mg": r"mg|milli-?g",
    "rad/s": rf"{_RADIAN}(?:{_PER_SECOND}|s\^?-1)",
    "deg/s": rf"{_DEGREE}(?:{_PER_SECOND}|s\^?-1)|dps",
    "m": _METRE,
    "mm": rf"mm|milli{_METRE}",
    "deg": _DEGREE,
    "rad": _RADIAN,
    "N": r"n|newtons?",
}
# Matched against the start of a channel's type; the first to match wins.
_QUANTITIES: dict[Quantity, str] = {
    "other": r"other|orient|ornt|quat|conf|valid|mag|ang(?:ular)?acc|latency|trigger|count|time",
    "angular-velocity": r"gyr|ang(?:ular)?(?:vel|rate)",
    "acceleration": r"(?:linear|free)?acc(?:el|[xyz]?$)",
    "position": r"pos(?:ition)?[xyz]?$",
    "angle": r"(?:joint)?angle|jntang",
    "force": r"force",
}


def stream_from_xml(xml: str | bytes) -> Stream:
    """The stream that an `<info>` element describes.

    Channels without a label are named by position (`ch1`, ...), and a repeated label gets a
    number (`x`, `x_2`). A stream of text has no channels.
    """
    return stream_from_info(parse_info(xml))


def parse_info(xml: str | bytes) -> Element:
    """Parse a description, leaving out the characters that XML forbids."""
    text = xml.decode("utf-8-sig", "replace") if isinstance(xml, bytes) else xml
    try:
        return ElementTree.fromstring(_CONTROL_REFERENCE.sub("", NOT_XML.sub("", text)).strip())
    except ElementTree.ParseError as error:
        raise SourceError(
            f"The stream's description is not valid XML ({error}). Check the program that sent it."
        ) from None


def stream_from_info(info: Element) -> Stream:
    """`stream_from_xml` for a description that is already parsed."""
    name = text_of(info, "name") or "unnamed"
    count = channel_count(info)
    if text_of(info, "channel_format") == "string":
        count = 0
    if count > MAX_CHANNELS:
        raise SourceError(
            f"Stream {name!r} has {count} channels, and the limit is {MAX_CHANNELS}. "
            "Send the channels to analyse as a stream of their own."
        )
    entries = info.findall("desc/channels/channel")[:count]
    entries += [Element("channel")] * (count - len(entries))
    names = unique_names([text_of(entry, "label") or text_of(entry, "name") for entry in entries])
    channels = tuple(map(_channel, names, entries))
    return Stream(name, channels, _rate_hz(info), text_of(info, "type"))


def text_of(element: Element, path: str) -> str:
    """The trimmed text at `path`; empty if there is none."""
    return element.findtext(path, "").strip()


def channel_count(info: Element) -> int:
    """How many values a sample holds, be they numbers or text."""
    text = text_of(info, "channel_count")
    if not re.fullmatch(r"[0-9]{1,18}", text):
        raise SourceError(
            f"The stream's description gives {text[:20]!r} as its channel count. "
            "Check the program that sent it."
        )
    return int(text)


def _rate_hz(info: Element) -> float | None:
    try:
        rate_hz = float(text_of(info, "nominal_srate").replace(",", "."))
    except ValueError:
        return None
    return rate_hz if 0 < rate_hz < math.inf else None


def unique_names(labels: Sequence[str]) -> list[str]:
    """Repeats get _2, _3 and so on; a missing name is `ch` and its position."""
    # A made-up name must not take a label that a later channel really has.
    stated = set(labels)
    names: dict[str, None] = {}
    repeats: dict[str, int] = {}
    for position, label in enumerate(labels, start=1):
        name = stem = label or f"ch{position}"
        while name in names or (name != label and name in stated):
            repeats[stem] = repeats.get(stem, 1) + 1
            name = f"{stem}_{repeats[stem]}"
        names[name] = None
    return list(names)


def _channel(name: str, entry: Element) -> Channel:
    kind = re.sub(r"[^a-z]", "", text_of(entry, "type").lower())
    quantity: Quantity = next((q for q, start in _QUANTITIES.items() if re.match(start, kind)), "")
    unit = text_of(entry, "unit")
    # A magnetometer's G and mG are gauss.
    return Channel(name, unit if kind.startswith("mag") else _spelled(unit), quantity)


def _spelled(unit: str) -> str:
    bare = re.sub(r"[\s_*·.()\[\]]", "", unit.lower())
    return next((name for name, forms in _UNITS.items() if re.fullmatch(forms, bare)), unit)


def _group(
    stem: str, unit: str = "", quantity: Quantity = "other", parts: Iterable[str] = "xyz"
) -> list[Channel]:
    return [Channel(f"{stem}_{part}", unit, quantity) for part in parts]


def _each(places: Sequence[str], channels: Sequence[Channel]) -> list[Channel]:
    return [dataclasses.replace(c, name=f"{place}_{c.name}") for place in places for c in channels]


def _sides(parts: Sequence[str]) -> list[str]:
    return [f"{side}_{part}" for side in ("right", "left") for part in parts]


_POSITION = _group("pos", "m", "position")
_ACCELERATION = _group("acc", "m/s^2", "acceleration")
_GYROSCOPE = _group("gyr", "rad/s", "angular-velocity")
_QUATERNION = _group("quat", parts="wxyz")
# Orientations in the room wrap at 180 degrees and follow the heading: not joint angles.
_EULER = _group("euler", "deg")

_ARMS = _sides(["shoulder", "upper_arm", "forearm", "hand"])
_LEG = ["upper_leg", "lower_leg", "foot"]
_SEGMENTS = ["pelvis", "l5", "l3", "t12", "t8", "neck", "head", *_ARMS, *_sides([*_LEG, "toe"])]
_TRACKERS = ["pelvis", "t8", "head", *_ARMS, *_sides(_LEG)]
_JOINTS = [
    *["l5_s1", "l4_l3", "l1_t12", "t9_t8", "t1_c7", "c1_head"],
    *_sides(["t4_shoulder", "shoulder", "elbow", "wrist"]),
    *_sides(["hip", "knee", "ankle", "ball_foot"]),
]
_LINEAR = _POSITION + _group("vel", "m/s") + _ACCELERATION
_ANGULAR = _QUATERNION + _group("gyr", "deg/s", "angular-velocity") + _group("alpha", "deg/s^2")
_TRACKER = _QUATERNION + _group("free", "m/s^2") + _ACCELERATION + _GYROSCOPE + _group("mag")
_JOINT = _group("id", parts=["parent", "child"]) + _group("angle", "deg", "angle")

# Name (a pattern), type, channels. The channel count must agree as well.
_SENDERS: list[tuple[str, str, list[Channel]]] = [
    # Xsens MVN
    (r"QuaternionDatagram\d", "MoCap", _each(_SEGMENTS, _POSITION + _QUATERNION)),
    (r"EulerDatagram\d", "MoCap", _each(_SEGMENTS, _POSITION + _EULER)),
    (r"LinearSegmentKinematicsDatagram\d", "MoCap", _each(_SEGMENTS, _LINEAR)),
    (r"AngularKinematics\d", "MoCap", _each(_SEGMENTS, _ANGULAR)),
    (r"TrackerKinematicsDatagram\d", "MoCap", _each(_TRACKERS, _TRACKER)),
    (r"JointAnglesDatagram\d", "MoCap", _each(_JOINTS, _JOINT)),
    (r"CenterOfMass\d", "MoCap", _each(["com"], _POSITION)),
    # SENDA: an Android phone's own sensors, and a DOT with or without its time counter
    (r"(Accelerometer|Linear ?Acceleration)\b.*", "eeg", _ACCELERATION),
    (r"Gyroscope\b.*", "eeg", _GYROSCOPE),
    (r"Gravity\b.*", "eeg", _group("gravity", "m/s^2")),
    (r"Rotation\b.*", "eeg", _group("quat", parts=["x", "y", "z", "w", "accuracy"])),
    (r".*\bDOT\b.*", "misc", _ACCELERATION + _EULER),
    (r".*\bDOT\b.*", "misc", [*_ACCELERATION, *_EULER, Channel("device_time", "", "other")]),
    # Shimmer's sample program
    ("SendData", "Accel", _ACCELERATION),
    # muse-lsl
    ("Muse.*", "ACC", _group("acc", "g", "acceleration")),
    ("Muse.*", "GYRO", _group("gyr", "deg/s", "angular-velocity")),
]


def with_known_channels(stream: Stream) -> Stream:
    """`stream` with its sender's channels, if it is a known one and has no real labels."""
    if not all(re.fullmatch(r"ch\d+|[XYZ]", channel.name) for channel in stream.channels):
        return stream
    for name, kind, channels in _SENDERS:
        if (
            len(channels) == len(stream.channels)
            and kind.casefold() == stream.type.casefold()
            and re.fullmatch(name, stream.name)
        ):
            named = [
                dataclasses.replace(known, unit=stated.unit or known.unit)
                for known, stated in zip(channels, stream.channels, strict=True)
            ]
            return dataclasses.replace(stream, channels=tuple(named))
    return stream
