import numpy as np
import pytest

from lye_drivers.xdf import chunks


def test_a_float32_sample():
    packed = chunks.pack_numbers(np.array([100.0]), np.array([[1, 2, 3]], np.float32))
    assert chunks.samples_chunk(1, 1, packed) == bytes.fromhex(
        "01 1d 03 00 01 00 00 00 01 01 08 00 00 00 00 00 00 59 40"
        "00 00 80 3f 00 00 00 40 00 00 40 40"
    )


def test_a_string_sample():
    assert chunks.samples_chunk(2, 1, chunks.pack_text(100.0, "HS")) == bytes.fromhex(
        "01 15 03 00 02 00 00 00 01 01 08 00 00 00 00 00 00 59 40 01 02 48 53"
    )


def test_a_clock_offset():
    assert chunks.offset_chunk(1, 100.0, 0.0) == bytes.fromhex(
        "01 16 04 00 01 00 00 00 00 00 00 00 00 00 59 40 00 00 00 00 00 00 00 00"
    )


@pytest.mark.parametrize(
    ("number", "text"),
    [(255, "01ff"), (256, "0400010000"), (2**32 - 1, "04ffffffff"), (2**32, "080000000001000000")],
)
def test_lengths_take_the_smallest_width(number, text):
    assert chunks.varlen(number).hex() == text
    assert chunks.read_varlen(bytes.fromhex(text)) == (number, len(text) // 2)
