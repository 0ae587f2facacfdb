"""XDF files built from the specification alone, with nothing from the product."""

import struct

import numpy as np

BOUNDARY = bytes.fromhex("0112050043a546dccbf5410fb30ed5467383cbe4")
DTYPES = {"float32": "<f4", "double64": "<f8", "int8": "i1", "int16": "<i2", "int64": "<i8"}


def number(value):
    return struct.pack("<BB", 1, value) if value < 256 else struct.pack("<BI", 4, value)


def chunk(tag, content):
    return number(len(content) + 2) + struct.pack("<H", tag) + content


START = b"XDF:" + chunk(1, b"<info><version>1.0</version></info>")


def header(stream_id, name, *, channels=3, kind="", rate=100, form="double64", more=""):
    xml = (
        f"<info><name>{name}</name><type>{kind}</type><channel_count>{channels}</channel_count>"
        f"<nominal_srate>{rate}</nominal_srate><channel_format>{form}</channel_format>{more}</info>"
    )
    return chunk(2, struct.pack("<I", stream_id) + xml.encode())


def marker_header(stream_id, name="events"):
    return header(stream_id, name, channels=1, kind="Markers", rate=0, form="string")


def samples(stream_id, times, values, form="double64"):
    """A time of None leaves the stamp out."""
    content = struct.pack("<I", stream_id) + number(len(times))
    for time, row in zip(times, values, strict=True):
        content += b"\0" if time is None else struct.pack("<Bd", 8, time)
        if form == "string":
            content += number(len(row.encode())) + row.encode()
        else:
            content += np.asarray(row, DTYPES[form]).tobytes()
    return chunk(3, content)


def offset(stream_id, time, value):
    return chunk(4, struct.pack("<Idd", stream_id, time, value))


def footer(stream_id, count):
    xml = f"<info><sample_count>{count}</sample_count></info>"
    return chunk(6, struct.pack("<I", stream_id) + xml.encode())


def ramp(count, *, start=100.0, channels=3):
    """Times at 100 Hz, and values that are all different and never zero."""
    return start + np.arange(count) / 100, np.arange(count * channels).reshape(count, -1) + 1.1


def small_file():
    """Its chunks, each with the number of samples it adds to `ramp(20)`."""
    times, values = ramp(20)
    parts = [(START, 0), (header(1, "walk", kind="MoCap"), 0), (marker_header(2), 0)]
    for at in range(0, 20, 4):
        parts.append((samples(1, times[at : at + 4], values[at : at + 4]), 4))
        parts.append((offset(1, times[at], 0.3), 0))
        parts.append((samples(2, [times[at]], ["step"], "string"), 0))
    return [*parts, (BOUNDARY, 0), (footer(1, 20), 0), (footer(2, 5), 0)]


def split(data):
    """The chunks of a file as (tag, end). Fails unless they fill it exactly."""
    assert data[:4] == b"XDF:"
    at, found = 4, []
    while at < len(data):
        width = data[at]
        assert width in (1, 4, 8)
        start = at + 1 + width
        at = start + int.from_bytes(data[at + 1 : start], "little")
        found.append((data[start], at))
    assert at == len(data)
    return found


def damaged(data, rng):
    """`data` after a few flips, overwrites, insertions, deletions and cuts."""
    data = bytearray(data)
    for _ in range(rng.integers(1, 4)):
        at, size = int(rng.integers(len(data))), int(rng.integers(1, 200))
        filler = [rng.bytes(size), bytes(size), b"\xff" * size, data[at // 2 : at // 2 + size]]
        filler = filler[rng.integers(4)]
        match rng.integers(6):
            case 0 | 1:
                data[at] ^= 1 << int(rng.integers(8))
            case 2:
                data[at : at + size] = filler
            case 3:
                data[at:at] = filler
            case 4:
                del data[at + 1 : at + 1 + size]
            case 5:
                del data[at + 1 :]
    return bytes(data)
