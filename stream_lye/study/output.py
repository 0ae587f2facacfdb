"""The files that a run writes. None replaces another, so one that Excel holds open is no matter."""

import csv
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, TextIO

from lye_drivers.source import SourceError
from stream_lye.log.naming import DEVICE, FORBIDDEN, room_in, unused_paths
from stream_lye.study.tables import COLUMNS, ENCODING

# File systems allow 255 bytes, and a number and the ending come after the name.
_LONGEST_NAME_BYTES = 200
_NUMBER_AND_ENDING = len("-9999.html")
_SHORTEST_NAME = len("estimates")


@dataclass(frozen=True)
class StudyFiles:
    """Open and empty, but for the tables' headings. A run without reports has no `index`."""

    tables: dict[str, TextIO]
    workbook: BinaryIO
    index: BinaryIO | None

    @property
    def paths(self) -> list[Path]:
        files = (*self.tables.values(), self.workbook, self.index)
        return [Path(file.name) for file in files if file]


@contextmanager
def new_study_files(folder: Path, *, index: bool) -> Iterator[StudyFiles]:
    """`summary.csv` and the rest, or `summary-2.csv` and so on if any of the names is taken.

    All are made before the work begins. Raises SourceError if they cannot be.
    """
    if _room_in(folder) < _SHORTEST_NAME:
        raise SourceError(f"The path {folder} is too long for Windows. Give a shorter one", "out")
    names = [*((name, ".csv") for name in COLUMNS), ("results", ".xlsx"), ("index", ".html")]
    *paths, workbook, page = unused_paths(folder, names)
    with ExitStack() as stack:
        tables: dict[str, TextIO] = {}
        try:
            folder.mkdir(parents=True, exist_ok=True)
            for (name, columns), path in zip(COLUMNS.items(), paths, strict=True):
                tables[name] = stack.enter_context(path.open("x", encoding=ENCODING, newline=""))
                csv.writer(tables[name]).writerow(columns)
            book = stack.enter_context(workbook.open("xb"))
            files = StudyFiles(
                tables, book, stack.enter_context(page.open("xb")) if index else None
            )
        except OSError as error:
            problem = f"Cannot write in {folder} ({error.strerror}). Give another folder"
            raise SourceError(problem, "out") from None
        yield files


def save_page(folder: Path, name: str, content: bytes) -> Path:
    """As `NAME.html`, or `NAME-2.html` and so on. Half a page is never left behind."""
    while True:
        (path,) = unused_paths(folder, [(allowed_name(folder, name), ".html")])
        try:
            file = path.open("xb")
        except FileExistsError:  # another thread or process took the name first
            continue
        try:
            with file:
                file.write(content)
        except BaseException:
            path.unlink(missing_ok=True)
            raise
        return path


def allowed_name(folder: Path, name: str) -> str:
    """A stem that Windows accepts, on every system, since results get copied."""
    name = FORBIDDEN.sub("-", name).encode()[:_LONGEST_NAME_BYTES].decode(errors="ignore")
    name = name[: max(_room_in(folder), _SHORTEST_NAME)].strip(". ") or "report"
    return f"_{name}" if DEVICE.match(name) else name


def _room_in(folder: Path) -> int:
    """How many characters a stem can have there."""
    return room_in(folder) - _NUMBER_AND_ENDING
