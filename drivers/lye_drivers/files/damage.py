"""Zeroed and garbled blocks among the rows of a table, as a full disk or a bad copy leaves them.

A slip of the hand is no damage: that line is named, so that it can be corrected.
"""

import re
from collections.abc import Iterator, Mapping, Sequence

from lye_drivers.files.text import NOT_TEXT

_NUMERALS = b"0123456789.,;|:+-eE \t\n"
_BLOCK_ROWS = 2000
_ENDLESS_NUMBER = re.compile(r"\d{60}|0{28}")
_GIBBERISH = re.compile(r"[^\s,;|]{60}|([^\s\d,;|=*_-])\1{7}|\ufffd")
_ODD_SIGN = re.compile(r"[@$&~{}<>`\\!?]")
# Noise holds line ends, and a scrap between two of them may pass for a row.
_MOST_SCRAPS = 4
_MOST_WIDENED = 30
_NUMBER = re.compile(r"\d+(?:\.\d+)?")


def unreadable_rows(rows: Sequence[str]) -> list[int]:
    """The rows with bytes that no program writes in a table, unless most rows have them."""
    found = []
    for start in range(0, len(rows), _BLOCK_ROWS):
        block = rows[start : start + _BLOCK_ROWS]
        letters = "\n".join(block).encode(errors="replace").translate(None, _NUMERALS).decode()
        if NOT_TEXT.search(letters):
            found += [at for at, row in enumerate(block, start) if NOT_TEXT.search(row)]
        usual = sorted(map(len, block))[(len(block) - 1) // 2]
        long = ((at, row) for at, row in enumerate(block, start) if len(row) > 1.5 * usual)
        # These may run from one row's cell into another's, and leave what looks like a row.
        found += [at for at, row in long if _ENDLESS_NUMBER.search(row) or _odd_signs(row) > 4]
    # Some loggers end every line with a zero byte.
    marked = [at for at in found if not NOT_TEXT.search(rows[at][1:-1])]
    return sorted(set(found) - set(marked if len(marked) > len(rows) / 2 else ()))


def damaged_blocks(
    rows: Sequence[str], unreadable: Sequence[int], faulty: Mapping[int, int]
) -> list[range]:
    """`faulty` has the rows that do not fit the table, each with its count of cells."""
    certain = set(unreadable)
    blocks: list[range] = []
    for run in _runs(sorted(certain.union(faulty))):
        texts = [rows[at] for at in run]
        if certain.intersection(run) or _is_garbled(texts, {faulty[at] for at in run}):
            # A line end in the noise may have cut a neighbour's number. Zeros hold none.
            is_zeroed = all(set(NOT_TEXT.findall(text)) == {"\0"} for text in texts)
            block = range(run[0], run[-1] + 1)
            block = block if is_zeroed else _widened(block, rows)
            if blocks and block.start <= blocks[-1].stop + _MOST_SCRAPS:
                block = range(
                    min(block.start, blocks[-1].start), max(block.stop, blocks.pop().stop)
                )
            blocks.append(block)
    return blocks


def _widened(block: range, rows: Sequence[str]) -> range:
    """Out to where rows are shaped like their neighbours again, and by one row more."""
    start, stop = block.start, block.stop
    while start > max(0, block.start - _MOST_WIDENED) and not _alike(
        rows[max(0, start - 3) : start]
    ):
        start -= 1
    while stop < min(len(rows), block.stop + _MOST_WIDENED) and not _alike(rows[stop : stop + 3]):
        stop += 1
    return range(max(0, start - 1), min(len(rows), stop + 1))


def _alike(rows: Sequence[str]) -> bool:
    return len({len(_NUMBER.findall(row)) for row in rows}) == 1 and min(map(len, rows)) > 2


def _odd_signs(text: str) -> int:
    return len(set(_ODD_SIGN.findall(text)))


def _runs(rows: list[int]) -> Iterator[list[int]]:
    run: list[int] = []
    for row in rows:
        if run and row - run[-1] > _MOST_SCRAPS + 1:
            yield run
            run = []
        run.append(row)
    if run:
        yield run


def _is_garbled(texts: list[str], widths: set[int]) -> bool:
    """Neither a header nor another table: gibberish, or digits in lines of any width."""
    if any(_GIBBERISH.search(text) or _odd_signs(text) > 2 for text in texts):
        return True
    joined = "".join(texts)
    return len(widths) > 2 and sum(map(str.isdigit, joined)) > len(joined) / 2
