"""Channels for the known senders that label theirs badly or not at all."""

import dataclasses
import re
from collections.abc import Iterable, Sequence

from lye_drivers.source import Channel, Quantity, Stream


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
