"""Bytes to lines of cells, however Windows or a spreadsheet saved them."""

import codecs
import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Self

from lye_drivers.files.cells import PADDING, is_value, quoted
from lye_drivers.source import SourceError

MAX_LINES = 20_000_000
MAX_LINE_CHARACTERS = 250_000
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = "cp1252"
_OTHER_SCRIPTS = ["cp1251", "cp932", "gbk", "cp949", "cp950", "cp1253"]
_EVIDENCE_BYTES = 1 << 18
SPACES = " "
_SEPARATORS = ("\t", ";", "|", ",", SPACES)
_HEAD_LINES = 1000
_QUOTED_LINES = 10
# Control bytes, and the 0xFF of erased flash memory as Windows or UTF-8 shows it.
NOT_TEXT = re.compile("[\0-\x08\x0b\x0e-\x19\x1c-\x1f\x7f]|[ÿ\ufffd]{8}")
COMMENT = re.compile(r"\s*(//|#(?![A-Z/0]+[!?]|N/?[AV]\b))")
_NOISE = re.compile(rb"[\x01-\x08\x0e-\x19\x1c-\x1f]|\xff{8}")


def decode_text(data: bytes) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or a Windows code page, without the byte-order mark.

    Never fails, and leaves line ends as they are.
    """
    return decode_and_guess(data)[0]


def decode_and_guess(data: bytes) -> tuple[str, str | None]:
    """The text, and the code page that had to be guessed for it, if any."""
    if encoding := _wide_encoding(data):
        return data.decode(encoding, errors="replace"), None
    data = data.removeprefix(codecs.BOM_UTF8)
    try:
        return data.decode(), None
    except UnicodeDecodeError as error:
        line_start = data.rfind(b"\n", 0, error.start) + 1
    start = max(0, line_start - _EVIDENCE_BYTES // 2)
    lines = data[start : start + _EVIDENCE_BYTES].splitlines()
    # A garbled block says nothing about the encoding of the names.
    noisy = {n + k for n, line in enumerate(lines) if _NOISE.search(line) for k in range(-4, 5)}
    evidence = b"\n".join(
        line for n, line in enumerate(lines) if not line.isascii() and (n not in noisy or n < 2)
    )
    if noisy and evidence.decode(errors="ignore").encode() == evidence:
        return data.decode(errors="replace"), None
    if _is_mostly_utf8(evidence):
        text = data.decode(errors="surrogateescape")
        return re.sub("[\udc80-\udcff]+", _as_western, text), _WESTERN
    code_page = _code_page(evidence)
    return data.decode(code_page, errors="replace"), code_page


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero that accompanies each ASCII character.
    even, odd = data[0:400:2], data[1:400:2]
    if odd.count(0) > len(odd) / 2 and 0 not in even:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and 0 not in odd:
        return "utf-16-be"
    return None


def _is_mostly_utf8(evidence: bytes) -> bool:
    """True for UTF-8 into which an editor has put a few letters from a code page."""
    text = evidence.decode(errors="replace")
    strays = text.count("\ufffd")
    return sum(not letter.isascii() for letter in text) >= 2 * strays + 1


def _as_western(strays: re.Match[str]) -> str:
    return strays[0].encode(errors="surrogateescape").decode(_WESTERN, errors="replace")


def _code_page(evidence: bytes) -> str:
    # A header holds too few words for statistics to beat this: Western accents and unit signs
    # come one or two at a time, other scripts in runs.
    runs = re.findall(rb"[\x80-\xff]+", evidence)
    if all(len(run) <= 2 for run in runs):
        return _WESTERN
    from charset_normalizer import from_bytes

    best = from_bytes(evidence, cp_isolation=_OTHER_SCRIPTS).best()
    return best.encoding if best else _WESTERN


def split_lines(text: str) -> list[str]:
    """Lines without their ends, within the limits. The last is empty if the file ends a line."""
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if text.count("\n") > MAX_LINES:
        raise SourceError(f"the file has over {MAX_LINES:,} lines. Export a shorter stretch.")
    # Loggers pad their last block with zeros, and DOS programs end with Ctrl-Z.
    lines = text.rstrip("\0\x1a").split("\n")
    if max(map(len, lines)) > MAX_LINE_CHARACTERS:
        for number, line in enumerate(lines, 1):
            if len(line) - sum(map(line.count, "\0ÿ\ufffd")) > MAX_LINE_CHARACTERS:
                raise SourceError(
                    f"line {number} is longer than the limit of {MAX_LINE_CHARACTERS:,} "
                    "characters. Save one sample a row, one channel a column."
                )
    return lines


@dataclass(frozen=True)
class Sheet:
    """`name` is the file's stem; `wanted` names a section, for formats that hold several."""

    name: str
    lines: list[str]
    wanted: str | None = None
    code_page: str | None = None  # if it had to be guessed
    end_length: int = 1  # of a line's end: 2 from Windows

    @classmethod
    def from_bytes(cls, name: str, data: bytes, wanted: str | None = None) -> Self:
        text, code_page = decode_and_guess(data)
        lines = split_lines(text)
        if '"' in text:
            _join_quoted_lines(lines)
        sheet = cls(
            name, lines, wanted, code_page, 2 if text.startswith("\r\n", len(lines[0])) else 1
        )
        if sheet.separator == SPACES and (header := _header_of_single_spaces(sheet)) is not None:
            lines[header:] = [line.replace(" ", "\t") for line in lines[header:]]
            return replace(sheet, lines=lines)
        return sheet

    @cached_property
    def sample(self) -> list[str]:
        """Lines from the later part of the file, which are samples whatever the header is like."""
        for part in (self.lines[len(self.lines) // 2 :], self.lines):
            lines = spread([line for line in part if line.strip()], 36)
            if lines := [line for line in sound(lines) if not COMMENT.match(line)]:
                return spread(lines, 12)
        return []

    @cached_property
    def separator(self) -> str:
        sample = self.sample
        present = [mark for mark in _SEPARATORS if any(mark in line.strip() for line in sample)]
        declared = re.match(r'"?sep=([\t;|,])', self.lines[0], re.IGNORECASE)
        if declared and declared[1] in present:
            return declared[1]
        if present == [","] and all(re.fullmatch(r"-?\d+(,\d+)?", line) for line in sample):
            return self._comma_or_decimal(sample[0])
        if len(present) > 1:
            return max(present, key=lambda mark: _digits_in_values(sample, mark))
        # Spaces inside one column of dates or words separate nothing.
        if present == [SPACES] and sum(is_value(line.strip()) for line in sample) > len(sample) / 3:
            return "\t"
        return present[0] if present else "\t"

    def _comma_or_decimal(self, example: str) -> str:
        """Rows like 9,81 are one column or two: only a header can tell."""
        words = [line for line in self.lines[:_HEAD_LINES] if re.search(r"[^\W\d]", line)]
        if not words:
            raise SourceError(
                f"a row like {quoted(example)} could be two columns or one with a decimal comma. "
                "Add a first line that names the columns."
            )
        return "," if "," in words[-1] else "\t"

    @property
    def head(self) -> range:
        """The lines in which a header may be found."""
        return range(min(len(self.lines), _HEAD_LINES))

    def cells(self, index: int) -> list[str]:
        """The trimmed cells of one line; none beyond the end of the file."""
        return split(self.lines[index], self.separator) if index < len(self.lines) else []

    def find(self, pattern: str) -> int | None:
        """The first line of the head that starts with `pattern`, in any case, quoted or not."""
        start = re.compile(rf'[ "]*(?:{pattern})', re.IGNORECASE)
        return next((index for index in self.head if start.match(self.lines[index])), None)

    def below(self, index: int) -> range:
        return range(index + 1, len(self.lines))


def split(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        line = line.replace("\t", " ").strip()
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = line.split(separator)
    else:
        cells = line.split(None if separator == SPACES else separator)
    return [cell.strip(PADDING) for cell in cells]


def trimmed(cells: list[str]) -> list[str]:
    """Without the empty cells that spreadsheets add at the end."""
    return cells[: max((i + 1 for i, cell in enumerate(cells) if cell), default=0)]


def spread(lines: Sequence[str], count: int) -> list[str]:
    """About `count` lines, from first to last."""
    return list(lines[:: max(1, len(lines) // count)])


def sound(lines: list[str]) -> list[str]:
    """Without those that hold noise, unless all do."""
    return [line for line in lines if not NOT_TEXT.search(line.strip(PADDING))] or lines


def _header_of_single_spaces(sheet: Sheet) -> int | None:
    """The line of names, if each space is a separator, so that two enclose an empty cell."""
    rows = [line.split(" ") for line in sheet.sample]
    if len(set(map(len, rows))) != 1 or not all(
        row[0] and "" in row[:-1] and any(map(all, pairwise(row))) for row in rows
    ):
        return None
    for index in sheet.head:
        names = sheet.lines[index].removesuffix(" ").split(" ")
        is_words = all(names) and not any(map(is_value, names))
        fits = len(names) == len(rows[0]) or (len(names) == len(rows[0]) - 1 and not rows[0][-1])
        if is_words and fits and len(set(names)) == len(names):
            following = sheet.cells(index + 1)
            if following and is_value(following[0]):
                return index
    return None


def _join_quoted_lines(lines: list[str]) -> None:
    """Put a quoted cell that spans lines on its first; comments keep the other lines' numbers."""
    for index, line in enumerate(lines):
        if line.count('"') % 2 and re.search(r'(^|[\t;|,])"([^"]|"")*$', line):
            following = lines[index + 1 : index + _QUOTED_LINES]
            count = next((n for n, rest in enumerate(following, 1) if '"' in rest), 0)
            if count and re.match(r'([^"]|"")*(?<![\t;|,])"($|[\t;|,])', following[count - 1]):
                joined = " ".join([line, *following[:count]])
                lines[index : index + count + 1] = [joined] + ["#"] * count


def _digits_in_values(sample: list[str], separator: str) -> int:
    """The right separator leaves the most digits inside whole numbers and dates."""
    cells = [cell for line in sample for cell in split(line[:400], separator)]
    return sum(sum(map(str.isdigit, cell)) for cell in cells if is_value(cell))
