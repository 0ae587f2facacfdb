"""The numbers and the named parameters of a C3D file, as c3d.org specifies them."""

import math
import struct
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lye_drivers.files.names import tidy
from lye_drivers.files.text import decode_text
from lye_drivers.source import SourceError

INTEL, DEC, MIPS = 84, 85, 86
_TEXT, _WORD, _FLOAT = -1, 2, 4
# A parameter holds at most 255 names; longer lists go on in LABELS2, LABELS3 and so on.
_CONTINUATIONS = ("", "2", "3", "4", "5", "6")


def damaged(cause: str) -> SourceError:
    return SourceError(f"this C3D file is damaged: {cause}. Export or copy it again.")


def words(data: bytes, processor: int, *, signed: bool = False) -> NDArray[np.float64]:
    kind = (">" if processor == MIPS else "<") + ("i2" if signed else "u2")
    return np.frombuffer(data, kind).astype(np.float64)


def floats(data: bytes, processor: int) -> NDArray[np.float64]:
    if processor == DEC:
        # IEEE's layout with the two words exchanged and an exponent larger by two.
        exchanged = np.frombuffer(data, "<u2").reshape(-1, 2)[:, ::-1].tobytes()
        return floats(exchanged, INTEL) / 4
    return np.frombuffer(data, ">f4" if processor == MIPS else "<f4").astype(np.float64)


@dataclass(frozen=True)
class _Parameter:
    kind: int
    shape: bytes
    data: bytes


class Parameters:
    """Looked up as "GROUP:NAME". One that is absent, or of another type, is empty."""

    def __init__(self, section: bytes) -> None:
        if len(section) < 4:
            raise damaged("it ends before its parameters")
        self.processor = section[3]
        if self.processor not in (INTEL, DEC, MIPS):
            raise damaged("its parameters are not where the header says")
        groups: dict[int, str] = {}
        found: dict[tuple[int, str], _Parameter] = {}
        at = 4
        while at + 2 <= len(section) and section[at]:
            name_length, group = struct.unpack_from("bb", section, at)
            link = at + 2 + abs(name_length)
            name = section[at + 2 : link].decode("latin-1").strip().upper()
            if link + 3 > len(section):
                raise damaged("it ends inside its parameters")
            if group < 0:
                groups[-group] = name
            elif group > 0:
                found[group, name] = _parameter_at(section, link + 2)
            step = int(words(section[link : link + 2], self.processor)[0])
            at = link + step if step else len(section)
        self._found = {f"{groups.get(group)}:{name}": one for (group, name), one in found.items()}

    def numbers(self, key: str) -> NDArray[np.float64]:
        """Flat, first dimension fastest. Words are unsigned, as counts are."""
        parameter = self._found.get(key)
        if parameter is None or parameter.kind not in (_WORD, _FLOAT):
            return np.empty(0)
        return (words if parameter.kind == _WORD else floats)(parameter.data, self.processor)

    def number(self, key: str, default: float) -> float:
        """The first number, unless it is absent, zero or not finite."""
        values = self.numbers(key)
        return float(values[0]) if len(values) and values[0] and np.isfinite(values[0]) else default

    def texts(self, key: str) -> list[str]:
        texts = []
        for parameter in (self._found.get(key + suffix) for suffix in _CONTINUATIONS):
            if parameter and parameter.kind == _TEXT and parameter.data:
                length, data = (parameter.shape or b"\1")[0], parameter.data
                texts += [data[at : at + length] for at in range(0, len(data), length)]
        return [tidy(decode_text(text.rstrip(b"\0 "))) for text in texts]


def _parameter_at(section: bytes, at: int) -> _Parameter:
    if at + 2 > len(section):
        raise damaged("it ends inside its parameters")
    kind, rank = struct.unpack_from("bB", section, at)
    start = at + 2 + rank
    shape = section[at + 2 : start]
    size = abs(kind) * math.prod(shape)
    # Each parameter links to the next by 16 bits, so none can be longer than that.
    if size > 0xFFFF:
        raise damaged("a parameter has an impossible size")
    if start + size > len(section):
        raise damaged("it ends inside its parameters")
    return _Parameter(kind, shape, section[start : start + size])
