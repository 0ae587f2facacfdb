"""Tables that hold several rates, sensors or trials, and names spread over several rows."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from lye_drivers.source import Channel, SourceError
from tests.drivers.files.samples import TIMES, XYZ, columns, names, read, rows


def two_rates(pattern, *, end):
    """EMG at 1000 Hz, beside `pattern` at 100 Hz, whose cells are `end` once it has run out."""
    slow = rows(pattern).splitlines()
    time = "{:.3f}," if "{t}" in pattern else ""
    return "".join(
        f"{time.format(n / 1000)}{n % 7}.5{slow[n] if n < 30 else end}\n" for n in range(300)
    )


EACH_TIMED = ",{t},{x},{t},{y},{t},{z}"
TIMED_HEADER = "X[s],S1: EMG 1,X[s],S1: ACC.X 1,X[s],S1: ACC.Y 1,X[s],S1: ACC.Z 1\n"
SENSOR_ROWS = "Application:, Recorder\nLumbar (10001), , ,\nsensor mode: 65, , ,\n"
TWO_RATES = {
    "empty below": TIMED_HEADER + two_rates(EACH_TIMED, end=", , , , , , "),
    "zeros below": TIMED_HEADER + two_rates(EACH_TIMED, end=",0" * 6),
    "short rows below": TIMED_HEADER + two_rates(EACH_TIMED, end=""),
    "no units": "time,emg,time,acc_x,acc_y,acc_z\n" + two_rates(",{t},{x},{y},{z}", end=",,,,"),
    "times to the right": "emg,time,acc_x,acc_y,acc_z,time\n"
    + re.sub(r"(?m)^([^,]+),([^,]+)", r"\2,\1", two_rates(",{x},{y},{z},{t}", end=",,,,")),
    "a row of rates": SENSOR_ROWS
    + "EMG 1 (mV), ACC X (G), ACC Y (G), ACC Z (G)\n1000 Hz, 100 Hz, 100 Hz, 100 Hz\n"
    + two_rates(",{x},{y},{z}", end=",,,"),
}


@pytest.mark.parametrize("layout", TWO_RATES)
def test_each_rate_keeps_its_own_clock(tmp_path, layout):
    recording = read(tmp_path, TWO_RATES[layout])
    assert_allclose(recording.times, TIMES)
    assert_array_equal(recording.values, XYZ)
    assert "not those at 1000 Hz" in recording.notes[0]
    fast = read(tmp_path, TWO_RATES[layout], stream="1000")
    assert_allclose(fast.times, np.arange(300) / 1000)
    assert_array_equal(fast.values[:, 0], np.arange(300) % 7 + 0.5)


def test_rows_of_rates_and_periods_are_no_names(tmp_path):
    header = "ACC X Time Series (s), ACC X (G), ACC Y Time Series (s), ACC Y (G)\n"
    details = ", 100 Hz, , 100 Hz\n, 0.01 s, , 0.01 s\n"
    recording = read(tmp_path, SENSOR_ROWS + header + details + rows("{t},{x},{t},{y}"))
    assert recording.stream.channels == tuple(
        Channel(f"Lumbar ACC {axis}", "g", "acceleration") for axis in "XY"
    )
    assert_array_equal(recording.times, TIMES)


def test_rows_of_numbers_under_a_keyword_are_no_samples(tmp_path):
    header = "File_Type:\tAnalog\n\nName\tF1X\tF1Z\nRate\t100\t100\nRange\t10000\t10000\n"
    recording = read(tmp_path, header + rows("{t}\t{x}\t{y}"))
    assert (names(recording), recording.stream.rate_hz) == (["F1X", "F1Z"], 100)
    assert_array_equal(recording.values, XYZ[:, :2])


@pytest.mark.parametrize(
    "sites",
    [
        ",Wrist,,,,,,,Lumbar",
        "Format=7,1001,,,Wrist,,,,1002,,,Lumbar,,,",
        "Format=7,XI-001001,,,Wrist,,,,XI-001002,,,Lumbar,,,",
    ],
)
def test_a_name_over_three_rows(tmp_path, sites):
    header = f"{sites}\nTime{',Acc,,,Barometer,Gyr,,' * 2}\n{',X,Y,Z,,X,Y,Z' * 2}\n"
    recording = read(tmp_path, header + rows("{t}" + ",1.5" * 7 + ",{x},{y},{z}" + ",2.5" * 4))
    assert names(recording)[2:5] == ["Wrist_Acc_Z", "Wrist_Barometer", "Wrist_Gyr_X"]
    assert_array_equal(columns(recording, *(f"Lumbar_Acc_{axis}" for axis in "XYZ")), XYZ)


def visual3d(*trials):
    cells = [[rf"C:\lab\{trial}.c3d", "SACR", "TARGET", "ORIGINAL"] for trial in trials]
    header = "".join("".join(f"\t{one[row]}" * 3 for one in cells) + "\n" for row in range(4))
    return header + "ITEM" + "\tX\tY\tZ" * len(trials) + "\n"


def test_visual3d_names_even_a_single_marker(tmp_path):
    recording = read(tmp_path, visual3d("walk") + rows("{n}\t{x}\t{y}\t{z}"), rate_hz=100)
    assert recording.stream.channels[1] == Channel("SACR_X", "", "position")
    assert_array_equal(recording.values[:, 1:], XYZ)


def test_visual3d_trials_are_read_one_at_a_time(tmp_path):
    text = visual3d("slow", "fast") + rows("{n}\t1\t2\t3\t{x}\t{y}\t{z}") + "31\t1\t2\t3\t\t\t\n"
    assert "Trial slow was read, and not fast" in read(tmp_path, text, rate_hz=100).notes[0]
    assert_array_equal(read(tmp_path, text, rate_hz=100, stream="fast").values[:, 1:], XYZ)
    with pytest.raises(SourceError, match="Choose slow, fast"):
        read(tmp_path, text, rate_hz=100, stream="run")


def in_turns(heading, bunch, *, offset=1):
    samples = np.arange(400).reshape(-1, bunch)
    return f"time,{heading},x\n" + "".join(
        f"{n / 100},{label},{np.sin(n / 20) + offset * (label == 'B'):.3f}\n"
        for turn in samples
        for label in "AB"
        for n in turn
    )


@pytest.mark.parametrize(
    ("heading", "bunch"), [("DeviceName", 4), ("设备名称", 4), ("sensor_id", 50), ("Device", 400)]
)
def test_sensors_in_bunches_are_read_one_at_a_time(tmp_path, heading, bunch):
    with pytest.raises(SourceError, match=r"take turns between 'A', 'B'.*source\.stream"):
        read(tmp_path, in_turns(heading, bunch))
    recording = read(tmp_path, in_turns(heading, bunch), stream="B")
    assert_allclose(recording.times, np.arange(400) / 100)
    assert_allclose(recording.values[:, 0], np.sin(np.arange(400) / 20) + 1, atol=1e-3)


def test_phases_of_gait_are_no_sensors(tmp_path):
    lines = (f"{n / 100},{'AB'[n // 12 % 2]},{np.sin(n / 4):.3f}\n" for n in range(1500))
    assert len(read(tmp_path, "time,type,x\n" + "".join(lines)).times) == 1500


def test_hum_at_the_frame_rate_does_not_make_sub_frames_sensors(tmp_path):
    header = "Devices\n1000\n,,EMG\nFrame,Sub Frame,TA\n,,V\n"
    lines = (f"{n // 10 + 1},{n % 10},{np.sin(n * np.pi / 5) + n / 1e4:.4f}\n" for n in range(400))
    assert_allclose(read(tmp_path, header + "".join(lines)).times, np.arange(400) / 1000)
