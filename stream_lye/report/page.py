"""Findings laid out as one HTML page."""

from collections import Counter
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from stream_lye.analysis.methods import unit
from stream_lye.channels.plan import BODY_AXES
from stream_lye.report import figures, paragraph
from stream_lye.report.figures import FigureSize
from stream_lye.results import STATUS_TEXT, Estimate, Measure
from stream_lye.settings import Settings
from stream_lye.settings.loading import to_toml
from stream_lye.study import summaries
from stream_lye.study.findings import Findings, SourceFindings
from stream_lye.study.summaries import MeasureSummary
from stream_lye.wording import clock, measure_labels, printable

_MOST_LARGE_PLOTS = 9
_WIDE, _BESIDE, _SMALL = FigureSize(4.9, 1.75), FigureSize(2.4, 1.75), FigureSize(2.4, 1.35)


class MeasurePlots(NamedTuple):
    """`shown` is the estimate whose divergence `curve` is drawn."""

    label: str
    trend: Markup | None
    curve: Markup | None
    shown: Estimate
    binned: bool


@dataclass(frozen=True)
class SignalRow:
    """A summary under its sensor and axis. `variant` is empty where all rows have the same."""

    sensor: str
    axis: str
    variant: str
    summary: MeasureSummary


def render(findings: Findings) -> str:
    environment = Environment(
        loader=PackageLoader("stream_lye.report"),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=lambda value: printable(value) if type(value) is str else value,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"clock": _clock, "number": _number}
    settings = findings.settings
    sections = [_section(source, settings) for source in findings.sources]
    return environment.get_template("page.html").render(
        findings=findings,
        settings=settings,
        sections=sections,
        nothing=None if sections else summaries.why_nothing(None, settings),
        references=paragraph.cited(" ".join(section["methods"] for section in sections)),
        config=to_toml(settings).splitlines(),
        unit=unit(settings),
        version=version("stream-lye"),
        gait_labels=summaries.GAIT,
        status_text=STATUS_TEXT,
    )


def _section(source: SourceFindings, settings: Settings) -> dict[str, Any]:
    nothing = summaries.why_nothing(source, settings)
    rows = [] if nothing else _rows(source)
    compact = len(rows) > _MOST_LARGE_PLOTS
    labels = measure_labels(source.series)
    stretches = summaries.stretches(source)
    measured = [stretch for stretch in stretches if stretch.lye]
    listed = stretches if len(source.markers) <= figures.MOST_MARKERS else measured
    doubts = sum((Counter(row.summary.doubts) for row in rows), Counter[str]())
    plan = None if nothing else source.plan
    return {
        "source": source,
        "nothing": nothing,
        "rows": rows,
        "empty": summaries.why_some_are_empty([row.summary for row in rows], source),
        "labels": labels,
        "compact": compact,
        "overview": _overview(rows) if compact else {},
        "plots": _plots(source, labels, settings, compact=compact),
        "stretches": listed,
        "unlisted": len(stretches) - len(listed),
        "measured": measured,
        "gait": summaries.gait_spreads(source),
        "statuses": {"ok": sum(row.summary.lye.n for row in rows)} | dict(doubts.most_common()),
        "methods": paragraph.paragraph(source, plan, settings) if plan else "",
        "choices": paragraph.choices_left_out(source),
    }


def _rows(source: SourceFindings) -> list[SignalRow]:
    several = len({measure[2:] for measure in source.series}) > 1
    rows = []
    for summary in summaries.summarise(source):
        _, signal, method, span = summary.measure
        sensor, _, axis = signal.rpartition("_")
        if not sensor or axis.lower() not in (*BODY_AXES, "x", "y", "z", "norm"):
            sensor, axis = signal, ""
        variant = method.title() + ("" if span == "whole" else f", {span}")
        rows.append(SignalRow(sensor, axis.upper(), variant if several else "", summary))
    return rows


def _overview(rows: list[SignalRow]) -> dict[tuple[str, str], dict[str, MeasureSummary]]:
    """Each sensor's summaries by axis; empty unless that makes the table much shorter."""
    table: dict[tuple[str, str], dict[str, MeasureSummary]] = {}
    for row in rows:
        table.setdefault((row.sensor, row.variant), {})[row.axis] = row.summary
    return table if 2 * len(table) <= len(rows) else {}


def _plots(
    source: SourceFindings, labels: dict[Measure, str], settings: Settings, *, compact: bool
) -> list[MeasurePlots]:
    wide, narrow = (_SMALL, _SMALL) if compact else (_WIDE, _BESIDE)
    plots = []
    for measure, series in source.series.items():
        if shown := series.last_ok or series.last:
            trend = curve = None
            if len(series.lye) > 1:
                trend = Markup(figures.trend(source, series, settings, wide))
            if figures.has_curve(shown):
                curve = Markup(figures.divergence(shown, settings, narrow))
            plots.append(
                MeasurePlots(labels[measure], trend, curve, shown, figures.binned(series, wide))
            )
    return plots


def _clock(seconds: float) -> str:
    return clock(seconds if abs(seconds) < 1e15 else 0)


def _number(value: float | None, decimals: int = 3, sign: str = "") -> str:
    return "–" if value is None else f"{value:{sign}z.{decimals}f}".replace("-", "−")
