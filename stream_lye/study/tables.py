"""The four tables: their columns, their rows, and their CSV files."""

import csv
import dataclasses
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from pathlib import Path
from typing import TextIO, assert_never

from stream_lye.analysis.methods import unit
from stream_lye.log.naming import unused_paths, writing_in
from stream_lye.results import Estimate, Event, Result, Stride
from stream_lye.settings import Settings
from stream_lye.study import summaries
from stream_lye.study.findings import Findings, SourceFindings
from stream_lye.study.summaries import GAIT, MeasureSummary
from stream_lye.wording import printable

Row = Mapping[str, object]

COLUMNS = {
    "strides": ("file", "source", "start", "end", *GAIT),
    "estimates": ("file", *(one.name for one in dataclasses.fields(Estimate) if one.compare)),
    "events": ("file", *(one.name for one in dataclasses.fields(Event) if one.compare)),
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


def rows_of(results: Iterable[Result], table: str, file: str) -> Iterator[Row]:
    """Of "strides", "estimates" or "events". A row may hold more than the table's `COLUMNS`."""
    placed = (_placed(result, file) for result in results)
    return (row for name, row in placed if name == table)


def _placed(result: Result, file: str) -> tuple[str, Row]:
    row = vars(result) | {"file": file}
    match result:
        case Stride():
            return "strides", row | result.gait
        case Estimate():
            return "estimates", row
        case Event():
            return "events", row
        case _:
            assert_never(result)


def summary_rows(findings: Findings) -> list[Row]:
    """One for each measure, or for each source that has none."""
    settings = findings.settings
    shared = {"file": str(findings.path), **settings.session.model_dump()}
    rows = [row for source in findings.sources for row in _source_rows(source, settings)] or [
        {"outcome": "no-estimate", "message": summaries.why_nothing(None, settings)}
    ]
    return [
        {**shared, **row, "message": " ".join([str(row["message"]), *findings.notes]).strip()}
        for row in rows
    ]


def _source_rows(source: SourceFindings, settings: Settings) -> list[Row]:
    nothing = summaries.why_nothing(source, settings)
    shared = {
        "source": source.name,
        "duration_s": source.duration_s,
        "strides": len(source.ends),
        **{name: found.mean for name, found in summaries.gait_spreads(source).items()},
    }
    rows: list[Row] = []
    for one in summaries.summarise(source):
        reason = "" if one.lye.n else nothing or summaries.why_no_mean(one, source)
        rows.append({**shared, **_figures(one), "unit": unit(settings), "message": reason})
    return rows or [{**shared, "outcome": "no-estimate", "message": nothing}]


def _figures(summary: MeasureSummary) -> Row:
    lye, last = summary.lye, summary.last
    return {
        **summary.measure._asdict(),
        "outcome": "ok" if lye.n else "doubtful" if summary.windows else "no-estimate",
        "lye_mean": lye.mean,
        "lye_sd": lye.sd,
        "lye_median": lye.median,
        "lye_min": lye.least,
        "lye_max": lye.most,
        "lye_last": last and last.lye,
        "windows": summary.windows,
        "windows_ok": lye.n,
        "main_doubt": next(iter(summary.doubts), None),
        "baseline": last and last.baseline,
        "change": last and last.change,
        "change_percent": last and last.change_percent,
    }


@contextmanager
def new_tables(folder: Path) -> Iterator[dict[str, TextIO]]:
    """`summary.csv` and the rest, or `summary-2.csv` and so on if any of the names is taken."""
    paths = unused_paths(folder, [(name, ".csv") for name in COLUMNS])
    with ExitStack() as stack:
        tables: dict[str, TextIO] = {}
        with writing_in(folder):
            folder.mkdir(parents=True, exist_ok=True)
            for (name, columns), path in zip(COLUMNS.items(), paths, strict=True):
                tables[name] = stack.enter_context(path.open("x", encoding=_ENCODING, newline=""))
                csv.writer(tables[name]).writerow(columns)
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
    name, row = _placed(result, str(path))
    write_rows(tables, name, [row])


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
