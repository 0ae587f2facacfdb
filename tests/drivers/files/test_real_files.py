"""Files as their programs wrote them, against what NumPy and ezc3d read from known positions."""

import ezc3d
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from lye_drivers.files import read_recording
from lye_drivers.source import SourceError
from tests.drivers.files.samples import columns, names

# Rate, samples, channels; then a channel, its unit, and its first cell's line and column from 0.
VENDOR = {
    "cortex-walk.trc": (150, 184, 84, "R.ASIS_y", "mm", 6, 3),
    "geneactiv.csv": (50, 8400, 6, "acc_y", "g", 100, 2),
    "movella-dot-pelvis.csv": (60, 382, 9, "FreeAcc_X", "m/s^2", 12, 6),
    "optitrack-motive-1.21.csv": (120, 250, 47, "Rigid Body 1_x", "m", 7, 6),
    "optitrack-motive-1.23.csv": (100, 934, 24, "device03_z", "m", 7, 16),
    "polar-sensor-logger-acc.txt": (51.7, 6000, 3, "Y", "mg", 1, 3),
    "qualisys-qtm-2010.tsv": (256, 904, 42, "Thigh_x", "mm", 10, 3),
    "sensorlogger-walking.csv": (249, 13261, 3, "x", "", 1, 4),
    "shimmer-consensys-ppg.csv": (504, 1482, 1, "SEEMOO_PPG_A13_UNCAL", "", 3, 1),
    "vicon-nexus-devices-abridged.csv": (100, 2, 12, "Angelica:CL_E_x", "mm", 17, 8),
    "vicon-nexus-trajectories.csv": (100, 580, 153, "boite:gauche_int_x", "mm", 5, 5),
    "xsens-old-shank.txt": (120, 3511, 13, "Gyr_X", "rad/s", 5, 4),
}


@pytest.mark.parametrize("name", VENDOR)
def test_text_exports(data, name):
    rate_hz, samples, channels, channel, unit, line, column = VENDOR[name]
    path = data / "vendor" / name
    recording = read_recording(path)
    assert recording.values.shape == (samples, channels)
    assert 1 / np.median(np.diff(recording.times)) == pytest.approx(rate_hz, rel=0.002)
    assert recording.stream.channels[names(recording).index(channel)].unit == unit
    lines = path.read_text(encoding="utf-8").replace("\t", ",").replace(";", ",").splitlines()
    expected = np.genfromtxt(lines[line:], delimiter=",", usecols=column)
    assert_array_equal(columns(recording, channel)[:, 0], expected)


@pytest.mark.parametrize(
    ("name", "rate_hz", "events"), [("treadmill-events.c3d", 100, 43), ("qualisys.c3d", 200, 7)]
)
def test_c3d(data, name, rate_hz, events):
    recording = read_recording(data / "vendor" / name)
    file = ezc3d.c3d(str(data / "vendor" / name))
    labels = file["parameters"]["POINT"]["LABELS"]["value"]
    assert names(recording) == [f"{label}_{axis}" for label in labels for axis in "xyz"]
    expected = file["data"]["points"][:3].T.reshape(recording.values.shape)
    filled = np.isfinite(expected) & (expected != 0)
    assert_array_equal(recording.values[filled], expected[filled])
    assert np.isnan(recording.values[np.isnan(expected)]).all()
    assert recording.stream.rate_hz == rate_hz
    assert len(recording.markers) == events
    assert 0 <= recording.markers[0].time < recording.markers[-1].time <= recording.times[-1]


def test_c3d_heel_strikes_fall_where_the_heel_is_furthest_forward(data):
    recording = read_recording(data / "vendor" / "treadmill-events.c3d")
    heel = columns(recording, "RHEE_x", "RHEE_y")
    along = heel[:, np.nanstd(heel, axis=0).argmax()]
    strikes = [round(m.time * 100) for m in recording.markers if m.text == "Right Foot Strike"]
    assert (np.abs(along[strikes] - np.nanmean(along)) > np.nanstd(along)).all()


def test_xsens_equals_the_walk_made_from_it(data):
    path = data / "vendor" / "xsens-mtmanager2019-lumbar.txt"
    with pytest.raises(SourceError, match="rate_hz"):
        read_recording(path)
    xsens = read_recording(path, rate_hz=100)
    walk = read_recording(data / "walks" / "stroke10-selfpaced.csv")
    assert_array_equal(xsens.times, walk.times)
    # The walk keeps six significant digits.
    values = columns(xsens, "Acc_X", "Acc_Y", "Acc_Z", "Gyr_X", "Gyr_Y", "Gyr_Z")
    assert_allclose(values, walk.values[:, :6], rtol=5.1e-6, atol=0)


def test_every_walk(data):
    walks = [path for path in (data / "walks").glob("*.csv") if "." not in path.stem]
    assert walks
    for path in walks:
        header, *lines = path.read_text().splitlines()
        expected = np.genfromtxt(lines[::20], delimiter=",")
        recording = read_recording(path)
        assert ["time", *names(recording)] == header.split(",")
        assert_array_equal(np.column_stack([recording.times, recording.values])[::20], expected)
        assert recording.notes == ()
