"""Findings laid out as one HTML page."""

from collections import Counter
from dataclasses import dataclass
from typing import Any, NamedTuple

from markupsafe import Markup

from stream_lye.analysis.methods import unit
from stream_lye.channels.naming import plain_labels
from stream_lye.channels.plan import BODY_AXES
from stream_lye.report import figures, paragraph
from stream_lye.report.chart import FigureSize, to_svg
from stream_lye.report.layout import fill
from stream_lye.results import STATUS_TEXT, VERDICT_TEXT, Estimate, Measure
from stream_lye.settings import Settings
from stream_lye.settings.loading import to_toml
from stream_lye.study import summaries
from stream_lye.study.baselines import baselines_used
from stream_lye.study.conclusion import conclusion
from stream_lye.study.findings import Findings, SourceFindings
from stream_lye.study.person import compare_person
from stream_lye.study.summaries import MeasureSummary
from stream_lye.study.verdicts import MARKER_REACH_S, totals
from stream_lye.study.walks import walks_of
from stream_lye.wording import measure_labels

_MOST_LARGE_PLOTS = 9
_WIDE, _SMALL = FigureSize(7.2, 1.45), FigureSize(2.4, 1.35)


class MeasurePlots(NamedTuple):
    """`shown` is the estimate whose divergence `curve` is drawn. `channel` is the label in full."""

    label: str
    channel: str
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


def render(findings: Findings, origin: str = "") -> str:
    """`origin` stands for the file, so that a later run can tell its page from another's."""
    settings, walks = findings.settings, walks_of(findings)
    sections = [_section(source, settings) for source in findings.sources]
    return fill(
        "page.html",
        origin=origin,
        conclusion=conclusion(findings, walks),
        compared=compare_person(walks) if len(walks) > 1 else None,
        findings=findings,
        settings=settings,
        sections=sections,
        nothing=None if sections else summaries.why_nothing(None, settings),
        references=paragraph.cited(" ".join(section["methods"] for section in sections)),
        config=to_toml(settings).splitlines(),
        unit=unit(settings),
        verdict_text=VERDICT_TEXT,
        why_no_window=summaries.why_no_window,
        marker_reach_s=MARKER_REACH_S,
        gait_labels=summaries.GAIT,
        status_text=STATUS_TEXT,
    )


def _section(source: SourceFindings, settings: Settings) -> dict[str, Any]:
    nothing = summaries.why_nothing(source, settings)
    rows = [] if nothing else _rows(source)
    compact = len(rows) > _MOST_LARGE_PLOTS
    labels = plain_labels(source.series)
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
        "phases": [(phase, totals(source, phase)) for phase in summaries.phases(source)],
        "totals": totals(source),
        "baselines": baselines_used(source),
        "cautions": summaries.rate_cautions([row.summary for row in rows]),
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
    size, channels = _SMALL if compact else _WIDE, measure_labels(source.series)
    plots = []
    for measure, series in source.series.items():
        if shown := series.shown:
            trend = curve = None
            if len(series.lye) > 1:
                trend = Markup(to_svg(figures.trend(source, series, settings, size), size))
            if figures.has_curve(shown):
                curve = Markup(to_svg(figures.divergence(shown, settings), _SMALL))
            names = labels[measure], channels[measure]
            plots.append(MeasurePlots(*names, trend, curve, shown, figures.binned(series, size)))
    return plots
