"""A zeroed or garbled block costs its own rows, and says so. No other row changes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from lye_drivers.source import Channel, SourceError
from tests.drivers.files.samples import TRC_KEYS, read

COUNT = 600
VALUES = np.column_stack(
    [np.arange(COUNT) + 1000.5, np.random.default_rng(0).uniform(1, 9, (COUNT, 2)).round(4)]
)


def table(header, pattern):
    rows = (
        pattern.format(n=n + 1, t=f"{n / 100:.2f}", x=x, y=f"{y:.4f}", z=f"{z:.4f}")
        for n, (x, y, z) in enumerate(VALUES)
    )
    return (header + "\n".join(rows) + "\n").encode()


TABLES = {
    "csv": table("time,x (m/s²),y,z\n", "{t},{x},{y},{z}"),
    "no times": table("x,y,z\n", "{x},{y},{z}").replace(b"\n", b"\r\n"),
    "spaces": table("t x y z\n", "{t} {x} {y} {z}"),
    "dates and words": table("time;side;x;y;z\n", "2024-03-14 10:00:0{t};left;{x};{y};{z}"),
    "trc": table(TRC_KEYS.format(rate=100), "{n}\t{t}\t{x}\t{y}\t{z}"),
}
FILLS = {
    "zeros": lambda rng, block: bytes(len(block)),
    "erased flash": lambda rng, block: b"\xff" * len(block),
    "noise": lambda rng, block: rng.bytes(len(block)),
    "printable noise": lambda rng, block: bytes(rng.integers(32, 127, len(block)).tolist()),
    "zero digits": lambda rng, block: b"0" * len(block),
    "shuffled": lambda rng, block: bytes(rng.permutation(list(block)).tolist()),
}


def damaged(data, fill, seed):
    rng = np.random.default_rng(seed)
    at, size = int(rng.integers(700, len(data) - 2000)), int(rng.integers(300, 1500))
    return data[:at] + FILLS[fill](rng, data[at : at + size]) + data[at + size :], size


def check(folder, layout, fill, seed):
    data, size = damaged(TABLES[layout], fill, seed)
    recording = read(folder, data, rate_hz=100)
    rows = (recording.values[:, 0] - 1000.5).astype(int)
    assert_array_equal(recording.values[:, :3], VALUES[rows])
    assert (np.diff(rows) > 0).all()
    assert COUNT - len(rows) <= size / (len(data) / COUNT) * 1.15 + 4
    # Without times, the gap's length is judged from the block's, and noise has its own line ends.
    doubt_s = 0.06 if layout == "no times" and fill in ("noise", "shuffled") else 1e-6
    assert_allclose(recording.times - recording.times[0], rows / 100, atol=doubt_s)
    assert any("damaged in 1 place" in note for note in recording.notes)


@pytest.mark.parametrize("fill", FILLS)
@pytest.mark.parametrize("layout", TABLES)
def test_a_block_becomes_a_gap(tmp_path, layout, fill):
    for seed in range(2):
        check(tmp_path, layout, fill, seed)


def test_zeros_that_join_two_rows_into_a_likely_one(tmp_path):
    text = "time,x\n0.00,1.5\n0.01,2" + "\0" * 11 + "\n0.03,4.5\n0.04,5.5\n"
    assert read(tmp_path, text).values[:, 0].tolist() == [1.5, 4.5, 5.5]


def test_zeros_longer_than_any_line_may_be(tmp_path):
    data = TABLES["csv"]
    assert len(read(tmp_path, data[:5000] + bytes(1 << 20) + data[5000:]).times) == COUNT - 1


def test_noise_does_not_change_the_encoding_of_the_names(tmp_path):
    recording = read(tmp_path, damaged(TABLES["csv"], "noise", 0)[0])
    assert recording.stream.channels[0] == Channel("x", "m/s^2", "acceleration")


def test_a_zero_byte_after_every_row_is_no_damage(tmp_path):
    recording = read(tmp_path, TABLES["csv"].replace(b"\n", b"\0\n"))
    assert_array_equal(recording.values, VALUES)
    assert recording.notes == ()


def test_damage_from_the_first_row_on_keeps_the_names(tmp_path):
    data = TABLES["csv"]
    recording = read(tmp_path, data[:20] + bytes(200) + data[data.index(b"\n", 220) - 3 :])
    assert recording.stream.channels[0].name == "x"
    assert_array_equal(recording.values, VALUES[-len(recording.values) :])


def test_damaged_names_are_refused(tmp_path):
    data = TABLES["csv"]
    with pytest.raises(SourceError, match="line 1 is damaged"):
        read(tmp_path, data[:18] + bytes(200) + data[data.index(b"\n", 220) - 3 :])


def test_a_second_table_is_not_taken_for_damage(tmp_path):
    with pytest.raises(SourceError, match=f"line {COUNT + 2}"):
        read(tmp_path, TABLES["csv"] + b"Gyroscope\nrad/s\n" + TABLES["csv"])
