"""Make a damaged XDF file fit for readers that expect a perfect one."""

import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from xml.etree import ElementTree

from lye_drivers.description import parse_info, text_of
from lye_drivers.source import SourceError
from lye_drivers.xdf import chunks
from lye_drivers.xdf.chunks import Tag
from lye_drivers.xdf.scanner import Piece, Scanner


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
