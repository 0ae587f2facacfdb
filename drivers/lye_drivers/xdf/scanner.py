"""Walk an XDF file, keeping every whole chunk, and make of them a file that any reader takes."""

import math
import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, NamedTuple
from xml.etree import ElementTree

from lye_drivers.description import channel_count, parse_info, text_of
from lye_drivers.source import SourceError
from lye_drivers.xdf import chunks
from lye_drivers.xdf.chunks import Tag
from lye_drivers.xdf.rest import join_rest, rest_of

MAX_NUMBERS_BYTES = 256 << 20
MAX_TEXT_BYTES = 16 << 20

_VALUE_BYTES = {
    "string": 0,
    "int8": 1,
    "int16": 2,
    "int32": 4,
    "int64": 8,
    "float32": 4,
    "double64": 8,
}
_HEAD_BYTES = 24  # The longest length, tag, stream id and sample count.
_CHUNK_START = re.compile(rb"(?=(?:\x01.|\x04.{4}|\x08.{4}\0{4})[\x02-\x06]\0)", re.DOTALL)


class Piece(NamedTuple):
    """A whole chunk. `content` is what follows the tag and the stream id."""

    tag: int
    stream_id: int | None
    content: bytes


class _SampleFormat(NamedTuple):
    stream_id: int
    channels: int
    sample_bytes: int  # 0 for text


@dataclass
class Damage:
    """What a scan left out: stretches within the file, and its end."""

    stretches: int = 0
    skipped_bytes: int = 0
    first_byte: int = 0
    end_bytes: int = 0
    end_waits_in: str | None = None

    def notes(self) -> list[str]:
        notes = []
        if self.stretches:
            places = "1 place" if self.stretches == 1 else f"{self.stretches} places"
            notes.append(
                f"The file is damaged in {places}, first at byte {self.first_byte}: "
                f"{self.skipped_bytes} bytes were left out, with any samples they held."
            )
        if self.end_bytes:
            notes.append(
                f"The file's end is cut off or damaged: the last {self.end_bytes} bytes "
                "hold no whole chunk and were left out."
            )
        if self.end_waits_in:
            notes.append(
                f"The file's end is in {self.end_waits_in}, and could not be added to it. "
                "Close any program that has the log open, and open it again."
            )
        return notes


class Scanner:
    """Iterates over the whole chunks of a file, holding one in memory at a time.

    A chunk is whole if its content has the shape that its tag and its stream's header promise.
    Every pass covers the bytes that the file had at first, so a file that is still being written
    reads the same each time. `damage` describes the latest pass.
    """

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        self.damage = Damage()
        try:
            with self.path.open("rb") as file:
                magic = file.read(len(chunks.MAGIC))
                self._waiting = None if join_rest(self.path) else rest_of(self.path).name
                self._size = file.seek(0, os.SEEK_END)
        except OSError as error:
            raise self._unreadable(error) from error
        if magic != chunks.MAGIC:
            cause = "is empty" if chunks.MAGIC.startswith(magic) else "is not an XDF file"
            raise SourceError(f"{self.path} {cause}. Check that it is the file you meant.")

    def __iter__(self) -> Iterator[Piece]:
        self.damage = Damage(end_waits_in=self._waiting)
        try:
            with self.path.open("rb", buffering=1 << 16) as file:
                yield from _Pass(file, self._size, self.damage).pieces()
        except OSError as error:
            raise self._unreadable(error) from error

    def _unreadable(self, error: OSError) -> SourceError:
        return SourceError(
            f"{self.path} cannot be read ({error.strerror}). Check its name and the drive."
        )


class _Pass:
    def __init__(self, file: BinaryIO, size: int, damage: Damage) -> None:
        self._file, self._size, self._damage = file, size, damage
        self._formats: dict[int, _SampleFormat] = {}
        self._ids: set[int] = set()
        # Junk full of false starts could otherwise have the file read over and over.
        self._patience_bytes = 8 * size + 2 * MAX_NUMBERS_BYTES

    def pieces(self) -> Iterator[Piece]:
        at = len(chunks.MAGIC)
        while at < self._size:
            found = self._piece_at(at) or self._piece_after(at)
            if found is None:
                self._damage.end_bytes = self._size - at
                return
            piece, at = found
            yield piece

    def _piece_after(self, damaged_at: int) -> tuple[Piece, int] | None:
        at, block_bytes = damaged_at + 1, 1 << 10
        while at < self._size:
            for match in _CHUNK_START.finditer(self._read(at, block_bytes + _HEAD_BYTES)):
                self._patience_bytes -= 1 << 10
                if self._patience_bytes < 0:
                    return None
                if found := self._piece_at(at + match.start()):
                    self._damage.first_byte = self._damage.first_byte or damaged_at
                    self._damage.stretches += 1
                    self._damage.skipped_bytes += at + match.start() - damaged_at
                    return found
            at, block_bytes = at + block_bytes, min(2 * block_bytes, 1 << 20)
        return None

    def _piece_at(self, at: int) -> tuple[Piece, int] | None:
        """The whole chunk that starts at `at` and where it ends, if one does."""
        head = self._read(at, _HEAD_BYTES)
        try:
            length, start = chunks.read_varlen(head)
            end = at + start + length
            tag = int.from_bytes(head[start : start + 2], "little")
            lead = start + (2 if tag in (Tag.FILE_HEADER, Tag.BOUNDARY) else 6)
            if not at + lead < end <= self._size:
                return None
            stream_id = int.from_bytes(head[start + 2 : lead], "little")
            if tag == Tag.SAMPLES:
                piece = self._samples(self._formats[stream_id], head[lead:], at + lead, end)
            elif tag != Tag.FILE_HEADER or at == len(chunks.MAGIC):
                piece = self._other(Tag(tag), stream_id, at + lead, end)
            else:
                return None
        except (ValueError, KeyError):
            return None
        # After a power cut the unwritten end of a file reads as zeros, and so would its numbers.
        runs_into_zeros = piece.content[-1] == 0 and self._read(end, 1) == b"\0"
        return None if runs_into_zeros else (piece, end)

    def _samples(self, form: _SampleFormat, head: bytes, start: int, end: int) -> Piece:
        count, first = chunks.read_varlen(head)
        size, width = end - start - first, form.sample_bytes
        if not width:
            content = self._content(start, end, MAX_TEXT_BYTES)
            for _ in chunks.unpack_texts(content, form.channels):
                pass
        elif count * (1 + width) <= size <= count * (9 + width):
            content = self._content(start, end, MAX_NUMBERS_BYTES)
            _check_numbers(content, first, count, width)
        else:
            raise ValueError("the samples do not fit the chunk")
        return Piece(Tag.SAMPLES, form.stream_id, content)

    def _other(self, tag: Tag, stream_id: int, start: int, end: int) -> Piece:
        if tag in (Tag.BOUNDARY, Tag.CLOCK_OFFSET):
            content = self._content(start, end, 16)
            if len(content) != 16 or (tag == Tag.BOUNDARY and content != chunks.BOUNDARY):
                raise ValueError("not a boundary or an offset")
        else:
            content = self._content(start, end, MAX_TEXT_BYTES)
            if not content.rstrip().endswith(b">"):
                raise ValueError("not XML")
            info = parse_info(content)
            if tag == Tag.STREAM_HEADER:
                self._declare(stream_id, channel_count(info), text_of(info, "channel_format"))
        if tag in (Tag.FILE_HEADER, Tag.BOUNDARY):
            return Piece(tag, None, content)
        return Piece(tag, self._formats[stream_id].stream_id, content)

    def _declare(self, stream_id: int, channels: int, value_format: str) -> None:
        sample_bytes = channels * _VALUE_BYTES[value_format]
        # Other readers forget a stream's samples when its id is declared again.
        unused = stream_id
        while unused in self._ids:
            unused = (unused + len(self._ids)) % (1 << 32)
        self._ids.add(unused)
        self._formats[stream_id] = _SampleFormat(unused, channels, sample_bytes)

    def _content(self, start: int, end: int, limit: int) -> bytes:
        if end - start > limit:
            raise ValueError("too long for a chunk")
        self._patience_bytes -= end - start
        content = self._read(start, end - start)
        if len(content) != end - start:
            raise ValueError("the file has shrunk")
        return content

    def _read(self, at: int, size: int) -> bytes:
        self._file.seek(at)
        return self._file.read(min(size, self._size - at))


def _check_numbers(content: bytes, at: int, count: int, sample_bytes: int) -> None:
    step = 9 + sample_bytes
    if len(content) - at == count * step and content[at::step].count(chunks.STAMPED) == count:
        return
    for _ in range(count):
        at = chunks.skip_stamp(content, at) + sample_bytes
    if at != len(content):
        raise ValueError("the samples do not fill the chunk")


def repair(path: str | Path, destination: str | Path) -> str:
    """Copy the whole chunks of `path` to the new file `destination`, and say what was cut."""
    scanner, destination = Scanner(path), Path(destination)
    try:
        with destination.open("xb") as copy:
            try:
                copy.writelines(sound_file(scanner))
                copy.flush()
            except BaseException:
                copy.raw.close()
                destination.unlink()
                raise
    except FileExistsError:
        raise SourceError(
            f"{destination} exists and will not be overwritten. Choose another name."
        ) from None
    except OSError as error:
        raise SourceError(
            f"{destination} cannot be written ({error.strerror}). Choose another folder."
        ) from error
    notes = scanner.damage.notes() or ["Every chunk is whole; nothing was cut."]
    return " ".join([*notes, f"The copy is {destination}."])


def sound_file(pieces: Iterable[Piece]) -> Iterator[bytes]:
    """The bytes of a file of these chunks, without the flaws that stop pyxdf."""
    yield chunks.MAGIC
    has_header = False
    for tag, stream_id, content in pieces:
        if not has_header and tag != Tag.FILE_HEADER:
            yield chunks.encode_chunk(Tag.FILE_HEADER, None, chunks.info_xml({"version": "1.0"}))
        has_header = True
        if tag in (Tag.FILE_HEADER, Tag.STREAM_HEADER, Tag.STREAM_FOOTER):
            content = _sound_xml(tag, content)
        if tag != Tag.CLOCK_OFFSET or all(map(math.isfinite, chunks.OFFSET.unpack(content))):
            yield chunks.encode_chunk(tag, stream_id, content)


def _sound_xml(tag: int, content: bytes) -> bytes:
    info = parse_info(content)
    info.tag = "info"
    if tag == Tag.STREAM_HEADER:
        _set(info, "name", info.findtext("name") or "unnamed")
        _set(info, "channel_format", text_of(info, "channel_format"))
        _set(info, "nominal_srate", _rate(text_of(info, "nominal_srate")))
    for count in info.findall("sample_count"):
        if not text_of(count, ".").isdecimal():
            info.remove(count)
    try:
        mended = ElementTree.tostring(info, encoding="unicode")
        if mended == ElementTree.tostring(ElementTree.fromstring(content), encoding="unicode"):
            return content
    except RecursionError:
        return content
    except (ElementTree.ParseError, LookupError, ValueError):
        pass
    return mended.encode()


def _rate(text: str) -> str:
    text = text.replace(",", ".")
    try:
        return text if 0 <= float(text) < math.inf else "0"
    except ValueError:
        return "0"


def _set(info: ElementTree.Element, name: str, text: str) -> None:
    field = info.find(name)
    if field is None:
        field = ElementTree.SubElement(info, name)
    field.text = text
