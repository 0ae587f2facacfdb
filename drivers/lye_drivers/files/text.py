"""Bytes to text, however Windows or a spreadsheet saved them."""

import codecs
import re

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = "cp1252"
_OTHER_SCRIPTS = ["cp1251", "cp932", "gbk", "cp949", "cp950", "cp1253"]
_EVIDENCE_BYTES = 1 << 18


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
    evidence = b"\n".join(line for line in lines if not line.isascii())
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
