import pytest

from lye_drivers.description import with_known_channels
from lye_drivers.source import Channel, Stream

ACC, GYR = "acceleration", "angular-velocity"


def unlabelled(name, kind, count):
    return Stream(name, tuple(Channel(f"ch{n + 1}") for n in range(count)), None, kind)


@pytest.mark.parametrize(
    ("name", "kind", "count", "column", "channel"),
    [
        ("QuaternionDatagram1", "MoCap", 161, 17 * 7, ("right_foot_pos_x", "m", "position")),
        ("QuaternionDatagram2", "MoCap", 161, 3, ("pelvis_quat_w", "", "other")),
        ("EulerDatagram1", "MoCap", 138, 22 * 6 + 2, ("left_toe_pos_z", "m", "position")),
        ("LinearSegmentKinematicsDatagram1", "MoCap", 207, 6, ("pelvis_acc_x", "m/s^2", ACC)),
        ("AngularKinematics1", "MoCap", 230, 44, ("t8_gyr_x", "deg/s", GYR)),
        ("TrackerKinematicsDatagram1", "MoCap", 272, 263, ("left_foot_acc_x", "m/s^2", ACC)),
        ("JointAnglesDatagram1", "MoCap", 110, 79, ("right_knee_angle_z", "deg", "angle")),
        ("CenterOfMass1", "MoCap", 3, 1, ("com_pos_y", "m", "position")),
        ("Accelerometer Pixel 7", "eeg", 3, 0, ("acc_x", "m/s^2", ACC)),
        ("Linear Acceleration Pixel 7", "eeg", 3, 2, ("acc_z", "m/s^2", ACC)),
        ("Gyroscope Pixel 7", "eeg", 3, 0, ("gyr_x", "rad/s", GYR)),
        ("Rotation Vector Pixel 7", "eeg", 5, 3, ("quat_w", "", "other")),
        ("Movella DOT back", "misc", 7, 6, ("device_time", "", "other")),
        ("Xsens DOT back", "misc", 6, 1, ("acc_y", "m/s^2", ACC)),
        ("SendData", "Accel", 3, 2, ("acc_z", "m/s^2", ACC)),
        ("Muse", "ACC", 3, 0, ("acc_x", "g", ACC)),
        ("Muse", "GYRO", 3, 0, ("gyr_x", "deg/s", GYR)),
    ],
)
def test_known_senders_get_their_channels(name, kind, count, column, channel):
    channels = with_known_channels(unlabelled(name, kind, count)).channels
    assert channels[column] == Channel(*channel)
    assert len({one.name for one in channels}) == count


@pytest.mark.parametrize(
    "stream",
    [
        unlabelled("QuaternionDatagram1", "MoCap", 168),
        unlabelled("SendData", "EEG", 3),
        Stream("SendData", tuple(map(Channel, ["up", "left", "ahead"])), None, "Accel"),
    ],
)
def test_a_sender_that_differs_or_has_labels_is_left_alone(stream):
    assert with_known_channels(stream) == stream


def test_a_stated_unit_is_kept():
    stream = Stream("SendData", tuple(Channel(axis, "g") for axis in "XYZ"), None, "Accel")
    assert with_known_channels(stream).channels[0] == Channel("acc_x", "g", ACC)
