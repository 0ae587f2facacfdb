"""Each program's text export."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from lye_drivers.source import Channel, Marker, SourceError
from tests.drivers.files.samples import FORMATS, TIMES, TRC_KEYS, XYZ, columns, names, read, rows


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("program", FORMATS)
def test_gives_times_values_and_units(tmp_path, program, encoding):
    text, wanted, meaning = FORMATS[program]
    recording = read(tmp_path, text.replace("\n", "\r\n").encode(encoding), name=f"{program}.dat")
    assert recording.stream.name == program
    assert_allclose(recording.times - recording.times[0], TIMES, atol=1e-6)
    assert_array_equal(columns(recording, *wanted), XYZ)
    assert {Channel(name, *meaning) for name in wanted} <= set(recording.stream.channels)
    assert not [name for name in names(recording) if "time" in name.lower() or name == "Frame"]


@pytest.mark.parametrize(
    "program", ["vicon", "qualisys-bare", "qualisys-with-times", "qualisys-with-header", "trc"]
)
def test_an_unseen_marker_is_nan(tmp_path, program):
    recording = read(tmp_path, FORMATS[program][0])
    assert recording.values.shape == (30, 6)
    assert np.isnan(recording.values[:, 3:]).all()
    assert recording.stream.rate_hz == 100


def test_counters_and_magnetometers_are_other(tmp_path):
    channels = read(tmp_path, FORMATS["xsens-2019"][0]).stream.channels
    assert [c.name for c in channels if c.quantity == "other"] == ["PacketCounter", "Mag_X"]


def test_xsens_lost_packets_leave_a_gap_across_the_wrap(tmp_path):
    counts = [65533, 65534, 65535, 2, 3, 4]
    text = "// Update Rate: 100.0Hz\nPacketCounter\tAcc_X\n" + "".join(f"{n}\t1\n" for n in counts)
    assert_allclose(read(tmp_path, text).times, [0, 0.01, 0.02, 0.05, 0.06, 0.07])


def test_xsens_without_a_rate_asks_for_it(tmp_path):
    text = "// Device: 1\nPacketCounter\tSampleTimeFine\tAcc_X\n" + rows("{n}\t\t{x}")
    with pytest.raises(SourceError, match="rate_hz"):
        read(tmp_path, text)
    assert_allclose(read(tmp_path, text, rate_hz=100).times, TIMES)


def test_dot_clock_is_unwrapped(tmp_path):
    ticks = 2**32 - 50_000 + 16_667 * np.arange(10)
    text = "PacketCounter,SampleTimeFine,Acc_X\n"
    text += "".join(f"{n},{tick % 2**32},1.5\n" for n, tick in enumerate(ticks))
    assert_array_equal(read(tmp_path, text).times, ticks / 1e6)


def test_vicon_events_are_on_the_samples_clock(tmp_path):
    recording = read(tmp_path, FORMATS["vicon"][0])
    assert recording.markers == (Marker(pytest.approx(0.1), "Left Foot Strike"),)
    assert "devices" in recording.notes[0]


def test_vicon_devices_count_sub_frames(tmp_path):
    recording = read(tmp_path, FORMATS["vicon"][0], stream="Devices")
    assert recording.stream.channels[1] == Channel("Plate - Force_Fz", "N", "force")
    assert_allclose(recording.times, [0, 0.005, 0.01, 0.015, 0.03])
    with pytest.raises(SourceError, match="Choose trajectories, devices"):
        read(tmp_path, FORMATS["vicon"][0], stream="joints")


def test_qualisys_events(tmp_path):
    assert read(tmp_path, FORMATS["qualisys-with-header"][0]).markers == (Marker(0.1, "Belt on"),)


def test_motive_tells_solved_markers_from_seen_ones(tmp_path):
    assert read(tmp_path, FORMATS["motive"][0]).stream.channels[:2] == (
        Channel("Hip_rotation_x", "deg", "angle"),
        Channel("Hip:1_solved_x", "mm", "position"),
    )


def test_times_rounded_to_milliseconds_come_from_the_frames(tmp_path):
    samples = "".join(f"{n + 1}\t{2 + n / 150:.3f}\t1\t2\t3\n" for n in range(30))
    recording = read(tmp_path, TRC_KEYS.format(rate=150) + samples)
    assert_allclose(recording.times, 2 + np.arange(30) / 150, atol=1e-12)


def test_times_that_contradict_the_header_are_kept(tmp_path):
    recording = read(tmp_path, TRC_KEYS.format(rate=60) + rows("{n}\t{t}\t{x}\t{y}\t{z}"))
    assert_array_equal(recording.times, TIMES)
    assert recording.stream.rate_hz is None
    assert "says 60 Hz" in recording.notes[0]


@pytest.mark.parametrize("program", ["qualisys-bare", "trc", "mot"])
def test_a_bad_first_sample_does_not_pass_for_header(tmp_path, program):
    lines = FORMATS[program][0].splitlines()
    lines[-30] = "about " + lines[-30]
    with pytest.raises(SourceError, match=f"line {len(lines) - 29} has 'about"):
        read(tmp_path, "\n".join(lines))


def test_geneactiv_epochs_are_refused(tmp_path):
    text = "Device Type,GENEActiv\n" + rows("2024-03-04 10:00:{i:02}:000" + ",0.5" * 11)
    with pytest.raises(SourceError, match="epoch compression"):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("heading", "second"),
    [("A\tA\tA\tB\tB\tB\tC\tC\tC", "B_x"), ("A\t\t\t\t\t\tC\t\t", "ch2_x"), ("A\tB\tC", "B_x")],
)
def test_trc_names_stay_with_their_columns(tmp_path, heading, second):
    top = "PathFileType\t4\nDataRate\tNumMarkers\tUnits\n100\t3\tmm\n"
    samples = "".join(f"{n}\t{n / 100}" + "\t1.5" * 9 + "\n" for n in range(20))
    channels = read(tmp_path, f"{top}Frame#\tTime\t{heading}\n{samples}").stream.channels
    assert [channel.name for channel in channels[::3]] == ["A_x", second, "C_x"]


@pytest.mark.parametrize(
    ("top", "row", "cause"),
    [
        (
            "NO_OF_FRAMES\t20\nFREQUENCY\t100\nMARKER_NAMES\tA\tB\n",
            "1.5\t2.5\t3.5\tMeasured\t1.5\t2.5\t3.5\tMeasured\n",
            "Write column header",
        ),
        ("DataType=Vec3\nendheader\ntime\tpelvis\n", "0.5\t1.5,2.5,3.5\n", "several numbers"),
    ],
    ids=["qualisys with types", "opensim vectors"],
)
def test_layouts_whose_columns_cannot_be_named(tmp_path, top, row, cause):
    with pytest.raises(SourceError, match=cause):
        read(tmp_path, top + row * 20)


def test_trc_facts_lined_up_with_extra_tabs(tmp_path):
    text = FORMATS["trc"][0].replace("100.00\t100.00\t30\t2", "100.00\t\t100.00\t\t30\t\t2\t")
    assert read(tmp_path, text).stream.channels[0] == Channel("SACR_x", "mm", "position")


@pytest.mark.parametrize(
    ("title", "translation", "angle"),
    [
        ("Speeds", ("m/s", ""), ("deg/s", "angular-velocity")),
        ("Accelerations", ("m/s^2", "acceleration"), ("deg/s^2", "other")),
        ("ActuatorForces", ("", "other"), ("", "other")),
        ("speeds_1_and_2.mot", ("m", "position"), ("deg", "angle")),
    ],
)
def test_an_opensim_title_says_what_the_coordinates_are(tmp_path, title, translation, angle):
    channels = read(tmp_path, FORMATS["mot"][0].replace("Coordinates", title)).stream.channels
    assert channels[:2] == (Channel("pelvis_tx", *translation), Channel("pelvis_tilt", *angle))


def test_two_spaces_enclose_an_empty_cell(tmp_path):
    recording = read(tmp_path, FORMATS["xsens-4"][0].replace(";", " "))
    assert_array_equal(columns(recording, "Acc_X", "Acc_Y", "Acc_Z"), XYZ)
    assert_allclose(recording.times, TIMES)


@pytest.mark.parametrize("unseen", ["\t\t", "0\t0\t0"])
def test_an_empty_marker_is_not_offered_for_analysis(tmp_path, unseen):
    text = "time\tA_x\tA_y\tA_z\tB_x\tB_y\tB_z\n" + rows(f"{{t}}\t{unseen}\t{{x}}\t{{y}}\t0")
    recording = read(tmp_path, text)
    assert [one.quantity for one in recording.stream.channels] == ["other"] * 3 + [""] * 3
    assert recording.notes == ("Empty or nearly so, and not chosen: A_x, A_y, A_z.",)
