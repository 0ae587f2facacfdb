"""The variables of a MATLAB file (versions 5 to 7), with those in structs and cells brought out.

The tests compare this reader with SciPy's. That one is not used here because one wrong byte in a
file can crash the whole process, and because it unpacks without a limit.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lye_drivers.files.arrays import Variable, check_count
from lye_drivers.files.content import check_unpacked, damage_named
from lye_drivers.files.names import tidy

_HEADER_BYTES = 128
_STEP_BYTES = 1 << 20
_DEEPEST = 12
_MATRIX, _COMPRESSED = 14, 15
_NUMBERS = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_LETTERS = _NUMBERS | {16: "u1", 17: "u2", 18: "u4"}
_CELL, _STRUCT, _CHAR, _OPAQUE = 1, 2, 4, 17
_NUMERIC = range(6, 16)
_COMPLEX = 0x800


def read_mat(path: Path) -> dict[str, Variable]:
    data = memoryview(path.read_bytes())
    with damage_named("MATLAB"):
        return dict(_MatFile(data).variables())


class _MatFile:
    def __init__(self, data: memoryview) -> None:
        self._data = data
        self._order = {b"IM": "<", b"MI": ">"}[bytes(data[126:_HEADER_BYTES])]
        self._unpacked = self._matrices = 0

    def variables(self) -> Iterator[tuple[str, Variable]]:
        for kind, content in self._elements(self._data[_HEADER_BYTES:]):
            if kind == _COMPRESSED:
                kind, content = next(self._elements(self._inflated(content)))
            if kind != _MATRIX:
                raise ValueError("not a variable")
            # What MATLAB keeps for its own objects has no name.
            yield from (one for one in self._matrix(content, None, 0) if one[0])

    def _elements(self, data: memoryview) -> Iterator[tuple[int, memoryview]]:
        at = 0
        while at + 8 <= len(data):
            kind, size = struct.unpack_from(f"{self._order}II", data, at)
            if kind >> 16:  # Four bytes or fewer share the tag's eight.
                yield kind & 0xFFFF, data[at + 4 : at + 4 + min(4, kind >> 16)]
                at += 8
                continue
            if at + 8 + size > len(data):
                raise ValueError("cut short")
            yield kind, data[at + 8 : at + 8 + size]
            at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)

    def _inflated(self, packed: memoryview) -> memoryview:
        inflater, data = zlib.decompressobj(), bytearray()
        for at in range(0, len(packed), _STEP_BYTES // 64):
            piece = inflater.decompress(packed[at : at + _STEP_BYTES // 64])
            self._unpacked += len(piece)
            check_unpacked(self._unpacked, packed=len(self._data))
            data += piece
        return memoryview(data)

    def _numbers(self, element: tuple[int, memoryview], kinds: dict[int, str]) -> NDArray[Any]:
        return np.frombuffer(element[1], self._order + kinds[element[0]])

    def _matrix(
        self, content: memoryview, path: str | None, depth: int
    ) -> Iterator[tuple[str, Variable]]:
        self._matrices += 1
        check_count(self._matrices)
        if not content:
            return
        parts = self._elements(content)
        flags = int(self._numbers(next(parts), _NUMBERS)[0])
        kind = flags & 0xFF
        shape = [] if kind == _OPAQUE else self._numbers(next(parts), _NUMBERS)[:32].tolist()
        name = _name(next(parts)[1])
        path = name if path is None else path
        if kind == _OPAQUE:
            what = _name(list(islice(parts, 2))[1][1])
            advice = ", which writetable saves as CSV" if what.endswith("table") else ""
            yield path, f"a MATLAB {what} object{advice}"
        elif kind in _NUMERIC and not flags & _COMPLEX:
            yield path, self._numbers(next(parts), _NUMBERS).reshape(shape, order="F")
        elif kind == _CHAR:
            yield path, self._texts(next(parts, (2, content[:0])), shape)
        elif kind == _CELL and depth < _DEEPEST:
            yield from self._cell(parts, path, depth)
        elif kind == _STRUCT and depth < _DEEPEST:
            yield from self._struct(parts, path, depth, math.prod(shape))
        else:
            yield path, "not plain numbers"

    def _texts(self, element: tuple[int, memoryview], shape: list[int]) -> Variable:
        if len(element[1]) > _STEP_BYTES or len(shape) != 2:
            return "text"
        if element[0] == 16:
            text = bytes(element[1]).decode(errors="replace")
        else:
            text = "".join(map(chr, self._numbers(element, _LETTERS).tolist()))
        return [tidy(text[row :: shape[0]]) for row in range(min(shape[0], len(text)))]

    def _cell(
        self, parts: Iterator[tuple[int, memoryview]], path: str, depth: int
    ) -> Iterator[tuple[str, Variable]]:
        found = [
            one
            for number, (_, content) in enumerate(parts, 1)
            for one in self._matrix(content, f"{path}{{{number}}}", depth + 1)
        ]
        texts = [value for _, value in found if isinstance(value, list)]
        if len(texts) == len(found):
            yield path, [" ".join(lines) for lines in texts]
        else:
            yield from found

    def _struct(
        self, parts: Iterator[tuple[int, memoryview]], path: str, depth: int, count: int
    ) -> Iterator[tuple[str, Variable]]:
        length, names = int(self._numbers(next(parts), _NUMBERS)[0]), next(parts)[1]
        for number, (_, content) in enumerate(parts):
            entry, field = divmod(number, len(names) // length)
            owner = f"{path}({entry + 1})" if count > 1 else path
            name = _name(names[field * length : (field + 1) * length])
            yield from self._matrix(content, f"{owner}.{name}", depth + 1)


def _name(data: memoryview) -> str:
    return tidy(bytes(data[:200]).partition(b"\0")[0].decode(errors="replace"))
