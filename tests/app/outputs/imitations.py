"""One walk, as each of the known LSL senders would send it."""

from typing import NamedTuple

import numpy as np

RATE_HZ = 100.0
MARKERS = ("SACR", "LHEE", "RHEE")


class Imitation(NamedTuple):
    name: str
    channels: int | list
    values: np.ndarray
    options: dict
    unix_time: bool = False


def positions(acceleration):
    """A marker at the sensor, in metres with z up, wandering over the belt."""
    hz = np.fft.rfftfreq(len(acceleration), 1 / RATE_HZ)[:, None]
    gain = np.where(hz > 0.5, -1 / (2 * np.pi * np.maximum(hz, 0.5)) ** 2, 0)
    up, sideways, forward = np.fft.irfft(
        np.fft.rfft(acceleration, axis=0) * gain, len(acceleration), axis=0
    ).T
    wander = 0.03 * np.sin(np.arange(len(up)) / RATE_HZ / 3)
    return np.column_stack([0.4 + forward + 2 * wander, 0.2 + sideways + wander, 1.0 + up])


def hidden(marker, filling):
    """`marker`, out of sight for three frames now and then."""
    return np.where(np.arange(len(marker))[:, None] % 900 > 896, filling, marker)


def triad(pattern, unit):
    return [(pattern.format(axis), unit, f"Position{axis}") for axis in "XYZ"]


def markers(acceleration, stride_starts):
    """The columns of `MARKERS`: the sacrum, and heels that swing along x."""
    times = np.arange(len(acceleration)) / RATE_HZ
    phase = 2 * np.pi * np.interp(times, stride_starts, np.arange(len(stride_starts)))
    heels = [
        np.column_stack([0.4 + 0.3 * np.cos(at), y + 0.01 * np.sin(at), 0.12 - 0.08 * np.sin(at)])
        for y, at in ((0.3, phase), (0.1, phase + np.pi))
    ]
    return np.hstack([positions(acceleration), *heels])


def optical(metres):
    sacrum, heels = metres[:, :3], metres[:, 3:]
    ones = np.ones((len(metres), 1))
    channels = [one for name in MARKERS for one in triad(name + "_{}", "meters")]
    body = [
        *triad("Rail_{}", "meters"),
        *((f"Rail_{part}", "normalized", f"Orientation{part}") for part in "ABCD"),
        ("Rail_Conf", "normalized", "Confidence"),
    ]
    vicon = [np.hstack([1000 * marker, ones]) for marker in np.hsplit(metres, 3)]
    return [
        Imitation(
            "Qualisys",
            channels,
            np.hstack([hidden(sacrum, np.nan), heels]),
            {"kind": "Mocap", "rate": 0, "source_id": "127.0.0.1:22223"},
        ),
        Imitation(
            "ViconMarkers",
            [c for m in MARKERS for c in [*triad(f"S1:{m}:{{}}", "mm"), (f"S1:{m}:Valid",)]],
            np.hstack([hidden(vicon[0], [5.0, 5.0, 5.0, 0.0]), *vicon[1:]]),
            {"form": "double64"},
        ),
        Imitation(
            "OptiTrack",
            channels + body,
            np.hstack([hidden(sacrum, 0.0), heels, ones * [1, 1, 0.1, 0, 0, 0, 1, 0.0004]]),
            {"kind": "Mocap"},
        ),
    ]


def inertial(acceleration):
    segments = np.zeros((len(acceleration), 23 * 9))
    segments[:, :3], segments[:, 6:9] = positions(acceleration), acceleration
    return [
        Imitation("LinearSegmentKinematicsDatagram1", 23 * 9, segments, {"rate": 0}),
        Imitation("Accelerometer Pixel 7", 3, acceleration, {"kind": "eeg", "rate": 0}, True),
        Imitation("counts", 3, np.round(acceleration * 417), {"kind": "", "form": "int16"}),
    ]
