"""One cell of a table: a number, a date or time of day, a missing value, or text."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Literal

from lye_drivers.files.dates import STAMP

Kind = Literal["number", "stamp", "missing", "text"]

PADDING = " \t\0\xa0\ufeff"
_MISSING = re.compile(
    r"|[-+]?(nan(\(\w*\))?|inf(inity)?|1\.#(ind|qnan|inf)\d*|∞)|n/?a|null|none|missing|--?|[.?–—]"
    r"|#(n/a|nv|div/0!|value!|num!|ref!|name\?|null!)",
    re.IGNORECASE,
)
_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
_GROUPED = re.compile(
    r"[-+]?[1-9]\d{0,2}(?:(?P<space>[ '’])\d{3}(?:(?P=space)\d{3})*(?:[.,]\d+)?"
    r"|(?P<mark>[.,])\d{3}(?:(?P=mark)\d{3})*(?!(?P=mark))[.,]\d+"
    r"|,\d{3}(?:,\d{3})+)",
    re.ASCII,
)
# Either a number with three decimals or a whole number in the thousands.
_TWO_READINGS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
# Numbers that we will not guess at. Excel turns 9.684641 into 9.684.641 where commas are decimal.
MISSPELT_NUMBER = re.compile(r"\(\d[\d.,]*\)|\d[\d.,]*-|-?\d{1,3}(\.\d{3}){2,}")


def kind_of(cell: str) -> Kind:
    if _plain(cell) is not None:
        return "number"
    if _MISSING.fullmatch(cell):
        return "missing"
    return "stamp" if STAMP.fullmatch(cell) else "text"


def is_value(cell: str) -> bool:
    return kind_of(cell) in ("number", "stamp")


def to_number(cell: str, *, decimal: str) -> float | None:
    """The cell's value: NaN if it is marked missing, None if it is no number or could be two."""
    plain = _plain(cell)
    if plain is None:
        return math.nan if _MISSING.fullmatch(cell) else None
    doubt = _TWO_READINGS.fullmatch(_ascii(cell))
    return None if doubt and doubt[1] != decimal else float(plain)


def decimal_mark(cells: Iterable[str]) -> str:
    """The mark used by most of the numbers that leave no doubt."""
    clear = [cell for cell in cells if _plain(cell) and not _TWO_READINGS.fullmatch(cell)]
    commas = sum(cell.rfind(",") > cell.rfind(".") and cell.count(",") == 1 for cell in clear)
    points = sum(cell.rfind(".") > cell.rfind(",") for cell in clear)
    return "," if commas > points else "."


def quoted(cell: str) -> str:
    """A cell for a message: short, and with control characters spelled out."""
    return repr(cell if len(cell) <= 40 else cell[:40] + "...")


def _ascii(cell: str) -> str:
    if cell.isascii() or re.search("[²³¹⁰-₟]", cell):
        return cell
    return unicodedata.normalize("NFKC", cell).replace("−", "-")


def _plain(cell: str) -> str | None:
    """The cell as `float` reads it, if it is a number."""
    cell = _ascii(cell)
    if _NUMBER.fullmatch(cell):
        return cell.replace(",", ".")
    if grouped := _GROUPED.fullmatch(cell):
        return cell.replace(grouped["space"] or grouped["mark"] or ",", "").replace(",", ".")
    return None
