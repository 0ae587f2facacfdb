"""What one file came to: its rows of the summary table, and its summary in words."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from stream_lye.analysis.methods import unit
from stream_lye.results import STATUS_TEXT
from stream_lye.settings import Settings
from stream_lye.study import summaries
from stream_lye.study.conclusion import conclusion
from stream_lye.study.findings import Findings, LastValue, SourceFindings
from stream_lye.study.identity import Identity
from stream_lye.study.inputs import StudyFile
from stream_lye.study.summaries import MeasureSummary
from stream_lye.study.tables import Row, disturbance_rows, summary_rows
from stream_lye.study.verdicts import totals
from stream_lye.study.walks import Walk, walks_of
from stream_lye.wording import clock, measure_labels

_CHOICES = ("channels", "filter", "embedding")
_MOST_CHOICES = 8
_MOST_MARKERS = 5
# Either routine, or plain from the table.
_UNREMARKABLE = {*_CHOICES, *STATUS_TEXT, "connected", "waiting", "walking", "no-strides"}
_UNREMARKABLE |= {"disturbance", "recovery"}


@dataclass(frozen=True)
class Outcome:
    """`error` is the one message of a file that failed, and `status` the exit status it asks for.

    `lines` is the summary in words. Its `notes` on the file and `cautions` must never go unsaid.
    `page` is the report until it has been saved as `report`.
    """

    path: Path
    rows: Sequence[Row]
    identity: Identity
    lines: Sequence[str] = field(default=(), repr=False)
    notes: Sequence[str] = ()
    cautions: Sequence[str] = ()
    error: str = ""
    status: Literal[0, 1, 2] = 0
    stopped: bool = False
    conclusion: str = ""
    walks: Sequence[Walk] = field(default=(), repr=False)
    disturbances: Sequence[Row] = field(default=(), repr=False)
    page: bytes = field(default=b"", repr=False)
    report: Path | None = None

    @property
    def kind(self) -> str:
        """In words that can follow a count of files."""
        if self.error or self.stopped:
            return "failed" if self.error else "not finished"
        has_value = any(row["outcome"] == "ok" for row in self.rows)
        return "gave values" if has_value else "gave no value to trust"

    def with_report(self, report: Path) -> "Outcome":
        rows = [{**row, "report": report.name} for row in self.rows]
        lines = [*self.lines[:-1], f"  Report: {report}", ""]
        return replace(self, rows=rows, lines=lines, page=b"", report=report)


def failed(given: StudyFile, reason: str, status: Literal[1, 2]) -> Outcome:
    path = given.path
    message = reason if reason.startswith((f"{path}:", f"{path} ")) else f"{path}: {reason}"
    return replace(_without_results(given, "failed", message), error=message, status=status)


def stopped(given: StudyFile) -> Outcome:
    message = "The run ended before this file was finished. Analyse it again."
    return replace(_without_results(given, "stopped", message), stopped=True)


def _without_results(given: StudyFile, outcome: str, message: str) -> Outcome:
    identity = given.identity or Identity()
    row = {"file": str(given.path), **identity._asdict(), "outcome": outcome, "message": message}
    return Outcome(given.path, [row], identity, conclusion=message)


def outcome_of(findings: Findings) -> Outcome:
    named = (f"{name} {value}" for name, value in findings.identity._asdict().items() if value)
    lines = [f"  {who[0].upper()}{who[1:]}"] if (who := ", ".join(named)) else []
    lines += [f"  Note: {note}" for note in findings.notes]
    cautions = []
    for source in findings.sources:
        lines += _described(source, findings.settings)
        if reason := summaries.why_no_value(source, findings.settings):
            cautions.append(f"{source.name}: {reason}")
    if not findings.sources:
        cautions.append(summaries.why_nothing(None, findings.settings))
        lines.append(f"  {cautions[-1]}")
    walks = walks_of(findings)
    return Outcome(
        findings.path,
        summary_rows(findings),
        findings.identity,
        [str(findings.path), *lines, ""],
        findings.notes,
        cautions,
        conclusion=" ".join(conclusion(findings, walks)),
        walks=walks,
        disturbances=list(disturbance_rows(findings)),
    )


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
    else:
        yield from _exponents(source, settings)
    yield from _feedback(source)


def _exponents(source: SourceFindings, settings: Settings) -> Iterator[str]:
    found = summaries.summarise(source)
    yield from _aligned(_table(found, settings))
    for phase in summaries.phases(source):
        times = f"{clock(phase.start_s)} to {clock(phase.end_s)}"
        yield f"  Phase {phase.number}, {phase.label}: {times}, {phase.strides} strides"
        if phase.lye:
            yield from _aligned(_table(summaries.summarise(source, phase), settings))
        else:
            yield f"    {summaries.why_no_window(phase, settings)}"
    yield from (f"  {caution}" for caution in summaries.rate_cautions(found))
    for status in dict.fromkeys(status for one in found for status in one.doubts):
        yield f"  {status}: {STATUS_TEXT[status]}."
    yield from (f"  {reason}" for reason in summaries.why_some_are_empty(found, source))


def _feedback(source: SourceFindings) -> Iterator[str]:
    found = totals(source)
    if found.judged:
        counts = (f"{count} {verdict}" for verdict, count in found.strides.items() if count)
        yield f"  Strides: {', '.join(counts)}. {found.about_disturbances()}"
    for one in found.disturbances[:_MOST_MARKERS]:
        yield f"  {clock(one.time_s):>7}  {one.words()}"
    if (more := len(found.disturbances) - _MOST_MARKERS) > 0:
        yield f"  And {more} more, which the report lists."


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
    table = [["signal", heading, "SD", "windows ok", "last vs baseline", "noise", "doubts"]]
    for one in found:
        table.append(
            [
                labels[one.measure],
                "-" if one.lye.mean is None else f"{one.lye.mean:.3f}",
                "" if one.lye.sd is None else f"{one.lye.sd:.3f}",
                f"{one.lye.n} of {one.windows}",
                _change(one.last),
                "" if one.noise_percent is None else f"{one.noise_percent:.1f} %",
                ", ".join(f"{count} {status}" for status, count in one.doubts.items()),
            ]
        )
    return table


def _change(last: LastValue | None) -> str:
    if last is None or last.change_percent is None:
        return ""
    return f"{last.change_percent:+z.0f} %" + ("" if last.change == "none" else f" {last.change}")


def _aligned(table: list[list[str]]) -> Iterator[str]:
    """Without the columns that are empty."""
    columns = [column for column in zip(*table, strict=True) if any(column[1:])]
    widths = [max(map(len, column)) for column in columns]
    for row in zip(*columns, strict=True):
        yield "    " + "  ".join(map(str.ljust, row, widths)).rstrip()
