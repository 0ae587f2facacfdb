"""The bytes of XDF 1.0: a file is `MAGIC`, then chunks of a length, a tag and content."""

import struct
from collections.abc import Iterator, Mapping
from enum import IntEnum
from functools import lru_cache
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
from numpy.typing import NDArray

from lye_drivers.description import NOT_XML

MAGIC = b"XDF:"
BOUNDARY = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
STAMPED = 8  # A sample starts with the size of its timestamp: this, or 0 for none.
OFFSET = struct.Struct("<dd")


class Tag(IntEnum):
    FILE_HEADER = 1
    STREAM_HEADER = 2
    SAMPLES = 3
    CLOCK_OFFSET = 4
    BOUNDARY = 5
    STREAM_FOOTER = 6


def varlen(number: int) -> bytes:
    """An unsigned integer, led by its width in bytes."""
    width = 1 if number < 1 << 8 else 4 if number < 1 << 32 else 8
    return bytes([width]) + number.to_bytes(width, "little")


def read_varlen(data: bytes, at: int = 0) -> tuple[int, int]:
    """The `varlen` at `at`, and where it ends. ValueError if there is none."""
    width = data[at] if at < len(data) else 0
    end = at + 1 + width
    if width not in (1, 4, 8) or end > len(data):
        raise ValueError("not a length")
    return int.from_bytes(data[at + 1 : end], "little"), end


def encode_chunk(tag: int, stream_id: int | None, content: bytes) -> bytes:
    """A whole chunk. The file header and boundaries belong to no stream."""
    lead = struct.pack("<H", tag) if stream_id is None else struct.pack("<HI", tag, stream_id)
    return varlen(len(lead) + len(content)) + lead + content


def samples_chunk(stream_id: int, count: int, samples: bytes | bytearray) -> bytes:
    """A chunk of `count` samples that `pack_numbers` or `pack_text` has packed."""
    return encode_chunk(Tag.SAMPLES, stream_id, varlen(count) + samples)


def offset_chunk(stream_id: int, time: float, offset: float) -> bytes:
    return encode_chunk(Tag.CLOCK_OFFSET, stream_id, OFFSET.pack(time, offset))


def pack_numbers(times: NDArray[np.float64], values: NDArray[np.floating]) -> bytes:
    """Samples `times` (n,) and `values` (n, channels), in the precision of `values`."""
    rows = np.empty(len(times), _row(values.shape[1], values.itemsize))
    rows["lead"], rows["time"], rows["values"] = STAMPED, times, values
    return rows.tobytes()


def unpack_doubles(
    content: bytes, channels: int
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Times and values of a chunk's content, all stamped and in double precision."""
    count, start = read_varlen(content)
    rows = np.frombuffer(content, _row(channels, 8), offset=start)
    if len(rows) != count:
        raise ValueError("the samples have another layout")
    return rows["time"].astype(np.float64), rows["values"].astype(np.float64)


@lru_cache(maxsize=64)
def _row(channels: int, value_bytes: int) -> np.dtype[np.void]:
    return np.dtype([("lead", "u1"), ("time", "<f8"), ("values", f"<f{value_bytes}", (channels,))])


def pack_text(time: float, text: str) -> bytes:
    """One sample of a one-channel stream of text."""
    data = text.encode("utf-8", "replace")
    return struct.pack("<Bd", STAMPED, time) + varlen(len(data)) + data


def unpack_texts(content: bytes, channels: int = 1) -> Iterator[bytes]:
    """Every text in a chunk's content. ValueError unless they fill it exactly."""
    count, at = read_varlen(content)
    for _ in range(count):
        at = skip_stamp(content, at)
        for _ in range(channels):
            length, start = read_varlen(content, at)
            at = start + length
            yield content[start:at]
    if at != len(content):
        raise ValueError("the texts do not fill the chunk")


def skip_stamp(content: bytes, at: int) -> int:
    """Where the values start of the sample at `at`. ValueError if no sample starts there."""
    if at >= len(content) or content[at] not in (0, STAMPED):
        raise ValueError("not a sample")
    return at + 1 + content[at]


def info_xml(fields: Mapping[str, object]) -> bytes:
    """An `<info>` document. A mapping nests, and a list repeats its element."""
    root = Element("info")
    _fill(root, fields)
    return b'<?xml version="1.0"?>' + tostring(root, encoding="unicode").encode()


def _fill(element: Element, value: object) -> None:
    if not isinstance(value, Mapping):
        element.text = NOT_XML.sub("\ufffd", str(value))
        return
    for name, children in value.items():
        for child in children if isinstance(children, list) else [children]:
            _fill(SubElement(element, name), child)
