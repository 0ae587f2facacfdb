"""Where times come from, and when we refuse to guess."""

from datetime import UTC, datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from lye_drivers.source import Channel, SourceError
from tests.drivers.files.samples import CLEAN, TIMES, XYZ, names, read, rows

MORNING = datetime(2024, 3, 14, 10, tzinfo=UTC).timestamp()


def table(heading, stamps):
    return f"{heading};x\n" + "".join(f"{stamp};{n % 3}.5\n" for n, stamp in enumerate(stamps))


@pytest.mark.parametrize(
    ("heading", "pattern", "start"),
    [
        ("Time (ms)", "5{ms:03}", 5),
        ("t_us", "{us}", 0),
        ("Zeit [µs]", "{us}", 0),
        ("timestampNs", "{ns}", 0),
        ("time", "{ms}", 0),
        ("time", "{us}", 0),
        ("time", "{ns}", 0),
        ("timestamp", "1700000000{ms:03}", 1.7e9),
        ("timestamp", "1700000000.{ms:03}", 1.7e9),
        ("when", "2024-03-14T10:00:00.{ms:03}Z", MORNING),
        ("time", "2024-03-14 11:30:00,{ms:03}+01:30", MORNING),
        ("time", "14/03/2024 10:00:00.{ms:03}", MORNING),
        ("time", "3/14/2024 10:00:00.{ms:03} PM", MORNING + 43200),
        ("time", "14.03.24 10:00:00.{ms:03}", MORNING),
        ("time", "14-Mar-2024 10:00:00.{ms:03}", MORNING),
        ("time", "10:00:00.{ms:03}", 36000),
        ("time", "01:00.{ms:03}", 60),
    ],
)
def test_time_columns(tmp_path, heading, pattern, start):
    recording = read(tmp_path, f"{heading};x\n" + rows(pattern + ";{x}"))
    assert_allclose(recording.times, start + TIMES, rtol=0, atol=1e-6)
    assert_array_equal(recording.values, XYZ[:, :1])


@pytest.mark.parametrize(
    "stamp",
    [lambda n: f"10:0:{n // 100}.{n % 100 * 10}", lambda n: f"10:00:{n / 100:g}"],
    ids=["milliseconds without leading zeros", "fractions without trailing zeros"],
)
def test_short_fractions(tmp_path, stamp):
    recording = read(tmp_path, table("time", map(stamp, range(400))))
    assert_allclose(recording.times - 36000, np.arange(400) / 100, atol=1e-9)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (table("ms", [n % 100 * 10 for n in range(400)]), "starts again every second"),
        ("time,x,y,z\n" + rows("{t} sec,{x},{y},{z}"), "'time' has '.* sec'"),
        ("EMG sample rate: 2000 Hz\nIMU sample rate: 100 Hz\nx\n" + rows("{x}"), "2000 Hz and 100"),
    ],
    ids=["part of a time", "words", "two rates"],
)
def test_timing_that_needs_a_rate(tmp_path, text, cause):
    with pytest.raises(SourceError, match=f"{cause}.*rate_hz"):
        read(tmp_path, text)
    assert_allclose(np.diff(read(tmp_path, text, rate_hz=100).times), 0.01)


def test_spreadsheet_days(tmp_path):
    recording = read(tmp_path, table("time", 45365 + TIMES / 86400))
    assert_allclose(recording.times - recording.times[0], TIMES, atol=2e-6)


def test_an_inferred_unit_is_mentioned(tmp_path):
    assert "read as ms (100 Hz)" in read(tmp_path, table("time", range(0, 300, 10))).notes[0]


@pytest.mark.parametrize(("step", "rate_hz"), [(1, 100), (1, 1000), (1000, 1000), (327.68, 100)])
def test_an_open_unit_needs_a_name_or_a_rate(tmp_path, step, rate_hz):
    text = table("time", step * np.arange(30))
    with pytest.raises(SourceError, match=r"unit open.*time \(ms\).*rate_hz"):
        read(tmp_path, text)
    assert_allclose(read(tmp_path, text, rate_hz=rate_hz).times, np.arange(30) / rate_hz)


@pytest.mark.parametrize(
    "dates", [("", ""), ("03/04/2024 ", "04/04/2024 "), ("04/03/2024 ", "04/04/2024 ")]
)
def test_midnight(tmp_path, dates):
    stamps = [f"{dates[0]}23:59:59.98", f"{dates[0]}23:59:59.99", f"{dates[1]}00:00:00.00"]
    recording = read(tmp_path, table("time", stamps))
    assert_allclose(recording.times, [86399.98, 86399.99, 86400], rtol=0, atol=1e-9)
    assert bool(recording.notes) == bool(dates[0])


def test_a_bad_date_is_named(tmp_path):
    text = "time,x\n" + rows("2024-03-14 10:00:00.{ms:03},{x}")
    with pytest.raises(SourceError, match=r"line 3 has '2024-03-44 10:00:00\.010'"):
        read(tmp_path, text.replace("14 10:00:00.010", "44 10:00:00.010"))


def test_faults_in_the_stamps_are_left_for_the_analyser(tmp_path):
    stamps = TIMES + 100
    stamps[[3, 9, 15, 20]] = [stamps[2], 50, np.nan, 100.2031]
    assert_array_equal(read(tmp_path, table("time", stamps)).times, stamps)


@pytest.mark.parametrize(
    "text",
    [
        "x,y\n" + rows("{x},{y}"),
        rows("{x},{y}"),
        "sample,x\n" + rows("{n},{x}"),
        "time,x\n" + rows("1.58461E+12,{x}"),
        table("time", [f"10:00:0{n // 10}" for n in range(30)]),
        table("time", [1_700_000_000 + n // 10 for n in range(30)]),
    ],
)
def test_no_times_asks_for_the_rate(tmp_path, text):
    with pytest.raises(SourceError, match="rate_hz"):
        read(tmp_path, text)
    recording = read(tmp_path, text, rate_hz=100)
    assert_array_equal(recording.times, TIMES)
    assert recording.stream.rate_hz == 100


def test_a_walkers_forward_position_is_no_clock(tmp_path):
    forward = 0.012 * np.arange(300) + 0.02 * np.sin(np.arange(300) / 8)
    with pytest.raises(SourceError, match="rate_hz"):
        read(tmp_path, "".join(f"{x:.5f},1.5\n" for x in forward))


def test_a_rising_temperature_is_no_clock(tmp_path):
    with pytest.raises(SourceError, match="rate_hz"):
        read(tmp_path, table("T", [30 + n // 10 / 10 for n in range(100)]))


def test_newest_first_is_refused_even_with_a_rate(tmp_path):
    with pytest.raises(SourceError, match="runs backwards"):
        read(tmp_path, table("time", TIMES[::-1]), rate_hz=100)


@pytest.mark.parametrize(
    "line", ["# fs = 100", "Sampling rate (Hz),100", "Sample rate: 0.1 kHz", "Rate: 100,0 Hz"]
)
def test_a_stated_rate(tmp_path, line):
    recording = read(tmp_path, f"{line}\nx,y\n" + rows("{x},{y}"), rate_hz=50)
    assert_array_equal(recording.times, TIMES)
    assert "rate, 50 Hz, was not used" in recording.notes[0]


def test_a_filters_frequency_is_no_rate(tmp_path):
    with pytest.raises(SourceError, match="rate_hz"):
        read(tmp_path, "Cut-off frequency: 20 Hz\nx,y\n" + rows("{x},{y}"))


def test_the_files_times_win_over_the_rate(tmp_path):
    assert read(tmp_path, CLEAN, rate_hz=100).notes == ()
    recording = read(tmp_path, CLEAN, rate_hz=60)
    assert_array_equal(recording.times, TIMES)
    assert recording.notes == (
        "The given rate, 60 Hz, was not used: the file's timing gives 100 Hz.",
    )


def test_a_counter_shows_lost_and_late_samples(tmp_path):
    recording = read(tmp_path, table("Packet", [252, 253, 254, 0, 255, 1, 2, 5, 6]), rate_hz=1)
    assert recording.times.tolist() == [0, 1, 2, 4, 3, 5, 6, 9, 10]
    assert recording.stream.channels[0] == Channel("Packet", "", "other")


def test_a_run_of_blank_rows_is_a_gap_where_nothing_else_tells(tmp_path):
    recording = read(tmp_path, "x,y\n1.5,2\n\n2.5,2\n,\n,\n,\n3.5,2\n", rate_hz=1)
    assert recording.times.tolist() == [0, 1, 5]
    assert "blank rows" in recording.notes[0]


def test_the_finer_of_two_clocks_is_used(tmp_path):
    recording = read(tmp_path, "host time (s),device_ms,x\n" + rows("7,{ms},{x}"))
    assert_array_equal(recording.times, TIMES)
    assert "device_ms" not in names(recording)


def test_a_stopwatch_that_restarts_loses_to_the_clock(tmp_path):
    text = "cycle time (s),time,x\n" + "".join(f"0.0{n % 9},{n / 100},1.5\n" for n in range(30))
    assert_array_equal(read(tmp_path, text).times, TIMES)


def test_sensors_with_their_own_rates_are_refused(tmp_path):
    header = "X[s],EMG,X[s],Acc\n"
    assert names(read(tmp_path, header + rows("{t},{x},{t},{y}"))) == ["EMG", "Acc"]
    with pytest.raises(SourceError, match="at 100 Hz and at 1000 Hz"):
        read(tmp_path, header + rows("0.{ms:04},{x},{t},{y}"))


@pytest.mark.parametrize("rate_hz", [0, -1, np.nan, np.inf])
def test_an_impossible_rate(tmp_path, rate_hz):
    with pytest.raises(SourceError, match="no sampling rate"):
        read(tmp_path, CLEAN, rate_hz=rate_hz)


def test_nameless_unix_times_whose_rate_drifts(tmp_path):
    stamps = 1.7e9 + np.cumsum(np.repeat([0.01, 0.0102, 0.0103], 40))
    recording = read(
        tmp_path, "".join(f"{stamp:.4f},{n % 3}.5\n" for n, stamp in enumerate(stamps))
    )
    assert_allclose(recording.times, stamps, rtol=0, atol=1e-4)


@pytest.mark.parametrize("stamp", ["2024-03-14 10:00:00.{ms:03}", "0.{ms:03}"])
def test_a_word_among_the_stamps_is_a_missing_one(tmp_path, stamp):
    text = "time,x\n" + rows(stamp + ",{x}")
    recording = read(tmp_path, text.replace(stamp.format(ms=120) + ",", "Time,"))
    assert np.flatnonzero(np.isnan(recording.times)).tolist() == [12]
    assert "Line 14 has 'Time'" in recording.notes[0]
