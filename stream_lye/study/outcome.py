"""What one file came to: its rows of the summary table, and its summary in words."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from stream_lye.analysis.methods import unit
from stream_lye.results import STATUS_TEXT
from stream_lye.settings import Settings
from stream_lye.study import summaries
from stream_lye.study.findings import Findings, SourceFindings
from stream_lye.study.summaries import MeasureSummary
from stream_lye.study.tables import Row, summary_rows
from stream_lye.wording import clock, measure_labels, verdict

_CHOICES = ("channels", "filter", "embedding")
_MOST_CHOICES = 8
_MOST_MARKERS = 5
# Either routine, or plain from the table.
_UNREMARKABLE = {*_CHOICES, *STATUS_TEXT, "connected", "waiting", "walking", "no-strides"}


@dataclass(frozen=True)
class Outcome:
    """`error` is the one message of a file that failed, and `status` the exit status it asks for.

    `lines` is the summary in words. `cautions` is the part of it that must never go unsaid.
    """

    path: Path
    rows: Sequence[Row]
    lines: Sequence[str] = field(default=(), repr=False)
    cautions: Sequence[str] = ()
    error: str = ""
    status: Literal[0, 1, 2] = 0

    @property
    def has_value(self) -> bool:
        return any(row["outcome"] == "ok" for row in self.rows)


def failed(path: Path, reason: str, status: Literal[1, 2]) -> Outcome:
    message = reason if reason.startswith((f"{path}:", f"{path} ")) else f"{path}: {reason}"
    row = {"file": str(path), "outcome": "failed", "message": message}
    return Outcome(path, [row], error=message, status=status)


def stopped(path: Path) -> Row:
    message = "The run ended before this file was finished. Analyse it again."
    return {"file": str(path), "outcome": "stopped", "message": message}


def outcome_of(findings: Findings, report: Path | None) -> Outcome:
    rows = [{**row, "report": report and report.name} for row in summary_rows(findings)]
    lines = [f"  Note: {note}" for note in findings.notes]
    cautions = list(findings.notes)
    for source in findings.sources:
        lines += _described(source, findings.settings)
        if reason := summaries.why_no_value(source, findings.settings):
            cautions.append(f"{source.name}: {reason}")
    if not findings.sources:
        cautions.append(summaries.why_nothing(None, findings.settings))
        lines.append(f"  {cautions[-1]}")
    lines += [f"  Report: {report}"] if report else []
    return Outcome(findings.path, rows, [str(findings.path), *lines, ""], cautions)


def _described(source: SourceFindings, settings: Settings) -> Iterator[str]:
    cadence = summaries.gait_spreads(source).get("cadence_steps_min")
    rate = source.changing_hz or (source.received_hz and f"{source.received_hz:.4g} Hz")
    facts = [
        clock(source.duration_s) + (f" at {rate}" if rate else ""),
        f"{len(source.ends)} strides",
        *([f"{cadence.mean:.0f} steps/min"] if cadence else []),
    ]
    yield f"  {source.name}: {', '.join(facts)}"
    choices = source.messages(*_CHOICES)
    yield from (f"  {choice}" for choice in choices[:_MOST_CHOICES])
    if len(choices) > _MOST_CHOICES:
        yield f"  And {len(choices) - _MOST_CHOICES} more choices, which the events list."
    yield from _notable(source)
    if nothing := summaries.why_nothing(source, settings):
        yield f"  No estimate. {nothing}"
        return
    found = summaries.summarise(source)
    yield from _aligned(_table(found, settings))
    for status in dict.fromkeys(status for one in found for status in one.doubts):
        yield f"  {status}: {STATUS_TEXT[status]}."
    yield from (f"  {reason}" for reason in summaries.why_some_are_empty(found, source))


def _notable(source: SourceFindings) -> Iterator[str]:
    """The first event of each kind, and the first markers, in order of time."""
    markers = summaries.in_order(source)
    news = [(marker.time, f"Marker: {marker.text}") for marker in markers[:_MOST_MARKERS]]
    if len(markers) > _MOST_MARKERS:
        news.append((markers[_MOST_MARKERS].time, f"{len(markers) - _MOST_MARKERS} more markers."))
    for kind, told in source.events.items():
        if kind not in _UNREMARKABLE or kind == "low-rate":
            first = next(iter(told.messages.values()))
            more = f" (first of {told.count} {kind} events)" if told.count > 1 else ""
            news.append((first.time, first.message + more))
    for time_s, text in sorted(news, key=lambda one: one[0]):
        yield f"  {clock(time_s):>7}  {text}"


def _table(found: Sequence[MeasureSummary], settings: Settings) -> list[list[str]]:
    labels = measure_labels(one.measure for one in found)
    heading = f"mean LyE ({unit(settings)})"
    table = [["signal", heading, "SD", "windows ok", "last vs baseline", "doubts"]]
    for one in found:
        table.append(
            [
                labels[one.measure],
                "-" if one.lye.mean is None else f"{one.lye.mean:.3f}",
                "" if one.lye.sd is None else f"{one.lye.sd:.3f}",
                f"{one.lye.n} of {one.windows}",
                verdict(one.last) if one.last else "",
                ", ".join(f"{count} {status}" for status, count in one.doubts.items()),
            ]
        )
    return table


def _aligned(table: list[list[str]]) -> Iterator[str]:
    """Without the columns that are empty."""
    columns = [column for column in zip(*table, strict=True) if any(column[1:])]
    widths = [max(map(len, column)) for column in columns]
    for row in zip(*columns, strict=True):
        yield "    " + "  ".join(map(str.ljust, row, widths)).rstrip()
