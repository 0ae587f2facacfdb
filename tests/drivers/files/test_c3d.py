"""C3D, on files written by ezc3d and then damaged."""

import struct

import ezc3d
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from lye_drivers.source import Channel, Marker, SourceError
from tests.drivers.files.samples import TIMES, XYZ, read


def written(path, points, labels, *, first_frame=0):
    file = ezc3d.c3d()
    file["header"]["points"]["first_frame"] = first_frame
    file["parameters"]["POINT"]["RATE"]["value"] = [100]
    file["parameters"]["POINT"]["UNITS"]["value"] = ["mm"]
    file["parameters"]["POINT"]["LABELS"]["value"] = labels
    file.add_parameter("POINT", "ANGLES", ["Knee"])
    file["data"]["points"] = points
    file["parameters"]["ANALOG"]["RATE"]["value"] = [200]
    file["parameters"]["ANALOG"]["LABELS"]["value"] = ["Fz"]
    file["data"]["analogs"] = np.ones((1, 1, 2 * points.shape[2]))
    file.add_event([0, 2.1], "Left", "Foot Strike")
    file.write(str(path))
    return path.read_bytes()


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    points = np.ones((4, 3, 30))
    points[:3] = XYZ.T[:, None]
    points[:3, 1, 4] = np.nan
    points[:3, 1, 5] = 0
    path = tmp_path_factory.mktemp("c3d") / "walk.c3d"
    return written(path, points, ["SACR", "RHEE", "Knee"], first_frame=200)


def test_points_events_and_what_is_left_out(tmp_path, sample):
    recording = read(tmp_path, sample, name="Müller 歩行.bin")
    assert recording.stream.rate_hz == 100
    assert recording.stream.channels[0] == Channel("SACR_x", "mm", "position")
    assert recording.stream.channels[8] == Channel("Knee_z", "deg", "angle")
    assert_array_equal(recording.times, TIMES)
    assert_allclose(recording.values[:, :3], XYZ, rtol=1e-6)
    assert np.flatnonzero(np.isnan(recording.values[:, 3])).tolist() == [4, 5]
    assert recording.markers == (Marker(pytest.approx(0.1, abs=1e-6), "Left Foot Strike"),)
    assert "Analog channels" in recording.notes[0]


def test_more_frames_than_the_header_can_count(tmp_path):
    points = np.ones((4, 1, 70_000))
    points[0, 0] = np.arange(70_000)
    recording = read(tmp_path, written(tmp_path / "long.c3d", points, ["SACR"]))
    assert_array_equal(recording.values[:, 0], np.arange(70_000))


def test_a_cut_file_keeps_its_whole_frames(tmp_path, sample):
    data_start = (struct.unpack_from("<H", sample, 16)[0] - 1) * 512
    recording = read(tmp_path, sample[: data_start + 10 * 56 + 20])
    assert_allclose(recording.values[:, :3], XYZ[:10], rtol=1e-6)
    assert "10 of 30 frames" in recording.notes[0]


@pytest.mark.parametrize("length", [2, 300, 514, 700])
def test_a_file_cut_before_its_frames(tmp_path, sample, length):
    with pytest.raises(SourceError, match="damaged: it ends"):
        read(tmp_path, sample[:length])


@pytest.mark.parametrize("at", [4, 8, 16], ids=["analog samples", "last frame", "first block"])
def test_a_wrong_count_in_the_header_is_settled_by_the_parameters(tmp_path, sample, at):
    wrong = struct.pack("<H", {4: 40, 8: 220, 16: 30}[at])
    recording = read(tmp_path, sample[:at] + wrong + sample[at + 2 :])
    assert_allclose(recording.values[:, :3], XYZ, rtol=1e-6)


def test_an_absurd_parameter(tmp_path, sample):
    rank = sample.index(b"LABELS") + 9
    with pytest.raises(SourceError, match="impossible size"):
        read(tmp_path, sample[:rank] + b"\x05" + b"\xff" * 5 + sample[rank + 6 :])


def packed(processor, scale):
    """One marker and one header event, as Intel (84), DEC (85) or MIPS (86) machines write them."""
    order = ">" if processor == 86 else "<"

    def words(*numbers):
        return struct.pack(f"{order}{len(numbers)}h", *numbers)

    def real(number):
        data = struct.pack(f"{order}f", number * (4 if processor == 85 else 1))
        return data[2:] + data[:2] if processor == 85 else data

    def entry(name, group, body):
        return struct.pack("bb", len(name), group) + name + words(len(body) + 3) + body + b"\0"

    header = b"\2P" + words(1, 0, 1, 30, 0) + real(scale) + words(3, 0) + real(100)
    header = header.ljust(298, b"\0") + words(12345, 1, 0) + real(0.25)
    parameters = bytes([1, 80, 1, processor]) + entry(b"POINT", -1, b"")
    for name, value in {b"USED": 1, b"FRAMES": 30, b"DATA_START": 3}.items():
        parameters += entry(name, 1, b"\2\0" + words(value))
    for name, value in {b"SCALE": scale, b"RATE": 100}.items():
        parameters += entry(name, 1, b"\4\0" + real(value))
    parameters += entry(b"LABELS", 1, b"\xff\2\4\1SACR")
    frames = np.column_stack([np.rint(XYZ / 0.125), np.arange(30) % 29 - 1]).astype(int).ravel()
    data = words(*frames) if scale > 0 else b"".join(real(n * 0.125) for n in frames)
    header = (header.ljust(396, b"\0") + b"RHS ").ljust(512, b"\0")
    return header + parameters.ljust(512, b"\0") + data.ljust(512, b"\0")


@pytest.mark.parametrize("scale", [0.125, -1])
@pytest.mark.parametrize("processor", [84, 85, 86])
def test_every_kind_of_number(tmp_path, processor, scale):
    recording = read(tmp_path, packed(processor, scale), name="walk.c3d")
    assert_array_equal(recording.values[1:29], np.rint(XYZ[1:29] * 8) / 8)
    assert np.isnan(recording.values[[0, 29]]).all()
    assert recording.stream.rate_hz == 100
    assert recording.markers == (Marker(0.25, "RHS"),)
    if processor != 86:  # which ezc3d does not read
        points = ezc3d.c3d(str(tmp_path / "walk.c3d"))["data"]["points"]
        assert_allclose(recording.values[1:29], points[:3, 0, 1:29].T, atol=1e-9)


def test_more_points_than_one_parameter_can_name(tmp_path):
    labels = [f"M{n}" for n in range(300)]
    recording = read(tmp_path, written(tmp_path / "many.c3d", np.ones((4, 300, 3)), labels))
    assert recording.stream.channels[-1].name == "M299_z"


@settings(max_examples=200)
@given(
    st.dictionaries(st.integers(2, 24) | st.integers(512, 1200), st.integers(0, 255), min_size=2)
)
def test_damage_gives_a_sound_recording_or_a_refusal(tmp_path, sample, edits):
    data = bytearray(sample)
    for at, byte in edits.items():
        data[at] = byte
    try:
        recording = read(tmp_path, bytes(data))
    except SourceError as error:
        sound = isinstance(error.__cause__, SourceError)
    else:
        sound = recording.values.shape == (len(recording.times), len(recording.stream.channels))
    assert sound


def test_a_last_link_that_points_among_the_frames(tmp_path):
    data = bytearray(packed(86, 0.125))
    link = data.index(b"LABELS") + 6
    data[link : link + 2] = struct.pack(">h", 1040 - link)
    data[1040:1048] = b"\1\1A\0\0\4\x09\xff"
    assert read(tmp_path, bytes(data)).values.shape == (30, 3)


def test_a_file_of_poses_gives_the_segments_positions(tmp_path):
    poses = np.tile(np.eye(4)[:, :, None, None], (1, 1, 2, 30))
    poses[:3, 3, 1] = XYZ.T
    poses[:, :, 1, 4] = np.nan
    file = ezc3d.c3d()
    file["parameters"]["POINT"]["RATE"]["value"] = [100]
    file.add_parameter("ROTATION", "RATE", [100])
    file.add_parameter("ROTATION", "LABELS", ["worldbody_4X4", "pelvis_4X4"])
    file["data"]["points"] = np.empty((4, 0, 30))
    file["data"]["rotations"] = poses
    file.write(str(tmp_path / "poses.c3d"))
    recording = read(tmp_path, (tmp_path / "poses.c3d").read_bytes())
    assert recording.stream.channels[3] == Channel("pelvis_x", "", "position")
    assert_array_equal(recording.times, TIMES)
    assert_allclose(recording.values[:, 3:], poses[:3, 3, 1].T, rtol=1e-6)
