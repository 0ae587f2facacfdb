"""The four CSV tables of a run."""

import csv
import dataclasses
import itertools
import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from pathlib import Path
from typing import TextIO

from stream_lye.results import Estimate, Event, Result, Stride
from stream_lye.study.summaries import GAIT
from stream_lye.wording import printable

Row = Mapping[str, object]

COLUMNS = {
    "strides": ("file", "source", "start", "end", *GAIT),
    "estimates": ("file", *(one.name for one in dataclasses.fields(Estimate) if one.compare)),
    "events": ("file", *(one.name for one in dataclasses.fields(Event))),
    "summary": (
        *("file", "source", "signal", "method", "range", "participant", "trial", "outcome"),
        *("lye_mean", "lye_sd", "lye_median", "lye_min", "lye_max", "lye_last", "unit"),
        *("windows", "windows_ok", "main_doubt", "baseline", "change", "change_percent"),
        *("duration_s", "strides", "stride_time_s", "cadence_steps_min", "speed_m_s"),
        *("message", "report"),
    ),
}
# Excel takes a file for UTF-8 only if it starts with a byte-order mark.
_ENCODING = "utf-8-sig"
# Where the list separator is a semicolon, Excel starts a new cell after one, even within quotes.
_FORMULA_START = re.compile(r"(^|;)(?=[\s\"]*[=+\-@\uff1d\uff0b\uff0d\uff20])")


@contextmanager
def new_tables(folder: Path) -> Iterator[dict[str, TextIO]]:
    """`summary.csv` and the rest, or `summary-2.csv` and so on if any of the names is taken."""
    endings = itertools.chain([".csv"], (f"-{run}.csv" for run in itertools.count(2)))
    ending = next(
        one for one in endings if not any(os.path.lexists(folder / f"{n}{one}") for n in COLUMNS)
    )
    with ExitStack() as stack:
        tables: dict[str, TextIO] = {}
        try:
            folder.mkdir(parents=True, exist_ok=True)
            for name, columns in COLUMNS.items():
                path = folder / f"{name}{ending}"
                tables[name] = stack.enter_context(path.open("x", encoding=_ENCODING, newline=""))
                csv.writer(tables[name]).writerow(columns)
        except OSError as error:
            raise ValueError(
                f"Cannot write in {folder} ({error.strerror}). Give another folder with --out."
            ) from None
        yield tables


def is_table(path: Path) -> bool:
    """Whether this is one of our own tables, and so no recording."""
    if not re.fullmatch(rf"({'|'.join(COLUMNS)})(-\d+)?\.csv", path.name):
        return False
    try:
        if not path.is_file():  # Opening a pipe would wait for its writer.
            return False
        with path.open(encoding=_ENCODING, errors="replace") as file:
            return file.read(12) in ("file,source,", "file;source;")
    except OSError:
        return False


def write_result(tables: Mapping[str, TextIO], path: Path, result: Result) -> None:
    row = vars(result) | {"file": str(path)}
    if isinstance(result, Stride):
        write_rows(tables, "strides", [row | result.gait])
    else:
        write_rows(tables, "estimates" if isinstance(result, Estimate) else "events", [row])


def write_rows(tables: Mapping[str, TextIO], name: str, rows: Iterable[Row]) -> None:
    cells = ([_cell(row.get(column)) for column in COLUMNS[name]] for row in rows)
    csv.writer(tables[name]).writerows(cells)


def _cell(value: object) -> object:
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return _inert(value) if isinstance(value, str) else value


@lru_cache(maxsize=1024)
def _inert(text: str) -> str:
    """On one line, with an apostrophe before whatever a spreadsheet would take for a formula."""
    return _FORMULA_START.sub(r"\1'", printable(text))
