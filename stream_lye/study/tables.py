"""The four tables: their columns, their rows, and their CSV files."""

import dataclasses
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from pathlib import Path
from typing import TextIO, assert_never

from stream_lye.analysis.methods import unit
from stream_lye.results import Estimate, Event, Result, Stride, rate_caution
from stream_lye.settings import Settings
from stream_lye.study import summaries
from stream_lye.study.findings import Findings, SourceFindings
from stream_lye.study.summaries import GAIT, MeasureSummary, Stretch
from stream_lye.study.verdicts import TOTALS, totals
from stream_lye.wording import printable

Row = Mapping[str, object]

COLUMNS = {
    "strides": (
        "file",
        "source",
        "start",
        "end",
        *GAIT,
        "deviation",
        "verdict",
        "score",
        "change_percent",
    ),
    "estimates": ("file", *(one.name for one in dataclasses.fields(Estimate) if one.compare)),
    "events": ("file", *(one.name for one in dataclasses.fields(Event) if one.compare)),
    "summary": (
        *("file", "source", "signal", "method", "range", "participant", "trial", "outcome"),
        *("lye_mean", "lye_sd", "lye_median", "lye_min", "lye_max", "lye_last", "unit"),
        *("windows", "windows_ok", "main_doubt", "baseline", "change", "change_percent"),
        *("duration_s", "strides", "stride_time_s", "cadence_steps_min", "speed_m_s"),
        *("message", "report", "visit", "condition", "phase", "rate_hz", "noise_percent"),
        *TOTALS,
        *("recorded", "notes"),
    ),
}
# Excel takes a file for UTF-8 only if it starts with a byte-order mark.
ENCODING = "utf-8-sig"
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
    """One for each measure, or for each source that has none; then the same for each phase."""
    settings = findings.settings
    shared = {
        "file": str(findings.path),
        **findings.identity._asdict(),
        "recorded": findings.started and findings.started.isoformat(),
        "notes": " ".join(findings.remarks),
    }
    rows = [
        row
        for source in findings.sources
        for phase in (None, *summaries.phases(source))
        for row in _source_rows(source, phase, settings)
    ] or [{"outcome": "no-estimate", "message": summaries.why_nothing(None, settings)}]
    return [
        {**shared, **row, "message": " ".join([str(row["message"]), *findings.notes]).strip()}
        for row in rows
    ]


def _source_rows(source: SourceFindings, phase: Stretch | None, settings: Settings) -> list[Row]:
    nothing = summaries.why_nothing(source, settings)
    if phase and not phase.lye:
        nothing = nothing or summaries.why_no_window(phase, settings)
    shared = {
        "source": source.name,
        "phase": phase and phase.label,
        "duration_s": phase.end_s - phase.start_s if phase else source.duration_s,
        "strides": phase.strides if phase else len(source.ends),
        **{name: found.mean for name, found in summaries.gait_spreads(source, phase).items()},
        **totals(source, phase).row(),
    }
    rows: list[Row] = []
    for one in summaries.summarise(source, phase):
        row = {**shared, **_figures(one), "unit": unit(settings)}
        row["rate_hz"] = row["rate_hz"] or source.received_hz
        if one.lye.n:
            row["message"] = rate_caution(one.rate.median) if one.rate.median else ""
        else:
            row["message"] = nothing or summaries.why_no_mean(one, source)
        rows.append(row)
    return rows or [{**shared, "outcome": "no-estimate", "message": nothing}]


def disturbance_rows(findings: Findings) -> Iterator[Row]:
    shared = {"file": str(findings.path), **findings.identity._asdict()}
    for source in findings.sources:
        for one in totals(source).disturbances:
            yield {**shared, "source": source.name, **one._asdict()}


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
        "rate_hz": summary.rate.median and round(summary.rate.median, 3),
        "noise_percent": summary.noise_percent,
        "windows": summary.windows,
        "windows_ok": lye.n,
        "main_doubt": next(iter(summary.doubts), None),
        "baseline": last and last.baseline,
        "change": last and last.change,
        "change_percent": last and last.change_percent,
    }


def is_table(path: Path) -> bool:
    """Whether this is one of our own tables, or the workbook beside them, and so no recording."""
    if re.fullmatch(r"results(-\d+)?\.xlsx", path.name):
        return is_table(path.with_name(f"{path.stem.replace('results', 'summary')}.csv"))
    if not re.fullmatch(rf"({'|'.join(COLUMNS)})(-\d+)?\.csv", path.name):
        return False
    try:
        if not path.is_file():  # Opening a pipe would wait for its writer.
            return False
        with path.open(encoding=ENCODING, errors="replace") as file:
            return file.read(12) in ("file,source,", "file;source;")
    except OSError:  # Excel may hold it open.
        return True


def write_result(tables: Mapping[str, TextIO], path: Path, result: Result) -> None:
    name, row = _placed(result, str(path))
    tables[name].write(_line(row, name))


def write_rows(tables: Mapping[str, TextIO], name: str, rows: Iterable[Row]) -> None:
    tables[name].writelines(_line(row, name) for row in rows)


def _line(row: Row, table: str) -> str:
    """As from `csv`, which takes twice as long: it looks at each digit for a need to quote."""
    return ",".join(map(_cell, map(row.get, COLUMNS[table]))) + "\r\n"


def _cell(value: object) -> str:
    if isinstance(value, float):
        return float.__repr__(value) if math.isfinite(value) else ""
    return "" if value is None else _quoted(value) if isinstance(value, str) else str(value)


@lru_cache(maxsize=1024)
def _quoted(text: str) -> str:
    text = inert(text)
    return '"' + text.replace('"', '""') + '"' if "," in text or '"' in text else text


def inert(text: str) -> str:
    """On one line, with an apostrophe before whatever a spreadsheet would take for a formula."""
    return _FORMULA_START.sub(r"\1'", printable(text))
