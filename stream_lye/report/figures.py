"""The pages' plots. No text of a user's goes into one: the page captions each."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from lye_core.arrays import Bools, Floats
from lye_core.feedback.baseline import COMPARABLE, usual_range
from stream_lye.report.chart import INK, Chart, FigureSize, Series, draw_on
from stream_lye.results import Estimate
from stream_lye.settings import Settings
from stream_lye.study.comparison import ComparedWalk, ConditionChange
from stream_lye.study.findings import EstimateSeries, Findings, SourceFindings
from stream_lye.study.summaries import in_order, phases, trusted, why_nothing
from stream_lye.wording import measure_labels, printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# From Okabe and Ito's palette. They also differ in lightness or dash, for a grey printer.
_BLUE, _ORANGE, _GREEN, _GREY = "#0072b2", "#d55e00", "#009e73", "#b4b4b4"
MOST_MARKERS = 60
_LONGEST_UNBROKEN_S = 6.0
# A plot spans this much either way at least, or the wander of steady walking would fill it and
# look like a finding.
_LEAST_REACH = 0.2


def trend(
    source: SourceFindings, series: EstimateSeries, settings: Settings, size: FigureSize
) -> Chart:
    """The estimates against the time at which each window ended."""
    times_s = np.asarray(source.ends)[np.asarray(series.last_strides)]
    lye, ok = np.asarray(series.lye), trusted(series)
    unit, unit_s = _time_unit(source.duration_s)
    bin_s = source.duration_s / (50 * size.width) if binned(series, size) else 0.0
    titles = f"Time ({unit})", f"LyE ({series.last and series.last.unit})"
    chart = Chart(*titles, (0, 1.01 * source.duration_s / unit_s))
    if (last := series.last) and last.range in COMPARABLE and settings.window.strides != "all":
        baselines = np.asarray(series.baselines)
        at_s, _, level, _ = _thinned(times_s, baselines, np.isfinite(baselines), bin_s)
        low, high = usual_range(1.0, settings.window.strides, last.range)
        chart.band(at_s / unit_s, low * level, high * level, _GREEN, 0.14)
        chart.series.append(Series("dashed", at_s / unit_s, level, _GREEN, 0.8))
    for chosen, colour, width in ((~ok, _GREY, 1.0), (ok, _BLUE, 1.4)):
        at_s, least, mean, most = _thinned(times_s, lye, chosen, bin_s)
        if bin_s:
            chart.band(at_s / unit_s, least, most, colour, 0.3)
        chart.series += _line(at_s / unit_s, mean, colour, 0.8 if bin_s else width)
    chart.fit()
    middle = sum(chart.y_limits) / 2
    chart.fit(middle * (1 - _LEAST_REACH), middle * (1 + _LEAST_REACH))
    _markers(chart, [marker.time / unit_s for marker in in_order(source)], size)
    _phases(chart, source, unit_s, size)
    at = np.array([one.time / unit_s for one in source.disturbances])
    chart.series.append(Series("triangles", at, np.full_like(at, chart.y_limits[0]), _ORANGE, 4))
    return chart


def trend_figure(findings: Findings) -> "Figure":
    """Every measure's trend, one above the other, for a notebook."""
    from matplotlib.figure import Figure

    drawn = {
        measure: (source, series)
        for source in findings.sources
        for measure, series in source.series.items()
        if series.lye
    }
    if not drawn:
        source = next(iter(findings.sources), None)
        raise ValueError(f"There is no estimate to plot. {why_nothing(source, findings.settings)}")
    size = FigureSize(7.0, 2.1)
    figure = Figure(figsize=(size.width, size.height * len(drawn)), layout="constrained")
    for row, (measure, label) in enumerate(measure_labels(drawn).items(), 1):
        axes = figure.add_subplot(len(drawn), 1, row)
        axes.set_title(printable(label), loc="left", pad=12, parse_math=False)
        draw_on(axes, trend(*drawn[measure], findings.settings, size))
    return figure


def divergence(estimate: Estimate, settings: Settings) -> Chart:
    """The estimate's curve and the line fitted to it. Wolf's method has none: see `has_curve`."""
    first, end = estimate.fit or (0, 0)
    curve = np.asarray(estimate.curve)
    strides = np.arange(len(curve)) * getattr(settings.lye, estimate.range)[1] / end
    fitted = np.flatnonzero(np.isfinite(curve[:end]))
    fitted = fitted[fitted >= first]
    line = np.polyfit(strides[fitted], curve[fitted], 1)
    ends = strides[fitted[[0, -1]]]
    chart = Chart("Lag (strides)", "Mean ln distance", (0, strides[-1] + strides[1]))
    colour = _BLUE if estimate.status == "ok" else _GREY
    chart.series += _line(strides, np.where(np.isfinite(curve), curve, np.nan), colour, 1.4)
    chart.series.append(Series("dashed", ends, np.polyval(line, ends), _ORANGE, 1.2))
    chart.fit()
    return chart


def changes_from_first(walks: Sequence[ComparedWalk]) -> Chart:
    """Each walk's change as a dot, on a bar of the usual scatter; a ring where that is unknown."""
    chart = _changes("Walk", len(walks))
    chart.x_ticks = list(range(1, len(walks) + 1, 1 + len(walks) // 20))
    for number, walk in enumerate(walks, 1):
        found = walk.from_first
        if found and found.usual:
            chart.band([number - 0.15, number + 0.15], *found.usual, _GREEN, 0.14)
        if not walk.not_comparable:
            at = np.array([number]), np.array([found.percent if found else 0])
            chart.series.append(
                Series("rings" if found and not found.usual else "dots", *at, _BLUE, 3)
            )
    chart.fit(-100 * _LEAST_REACH, 100 * _LEAST_REACH)
    return chart


def paired_changes(change: ConditionChange) -> Chart:
    """A dot for each person, over the mean and its interval."""
    percents = np.array(sorted(change.changes.values()), dtype=np.float64)
    chart = _changes("Participants, from the lowest change", len(percents))
    places = np.arange(1, len(percents) + 1, dtype=np.float64)
    if change.interval:
        chart.band(chart.x_limits, *change.interval, _ORANGE, 0.14)
    chart.series += _line(np.array(chart.x_limits), np.full(2, change.mean), _ORANGE, 1.2)
    chart.series.append(Series("dots", places, percents, _BLUE, 2))
    chart.fit(-100 * _LEAST_REACH, 100 * _LEAST_REACH)
    return chart


def _changes(x_title: str, count: int) -> Chart:
    chart = Chart(x_title, "Change in LyE (%)", (0.5, count + 0.5), x_ticks=[])
    chart.series.append(Series("dashed", np.array(chart.x_limits), np.zeros(2), INK, 0.6))
    return chart


def binned(series: EstimateSeries, size: FigureSize) -> bool:
    """Whether the trend has more estimates than its width can show."""
    return len(series.lye) > 120 * size.width


def has_curve(estimate: Estimate) -> bool:
    return estimate.curve is not None and len(estimate.curve) > 1


def _time_unit(duration_s: float) -> tuple[str, float]:
    units = ("h", 3600), ("min", 60)
    return next((unit for unit in units if duration_s > 3 * unit[1]), ("s", 1))


def _thinned(times_s: Floats, values: Floats, chosen: Bools, bin_s: float) -> Floats:
    """Rows of time, least, mean and most for each bin (or value), with NaN between runs."""
    rows = np.flatnonzero(chosen)
    if not len(rows):
        return np.empty((4, 0))
    times_s, values = times_s[rows], values[rows]
    bins = times_s // bin_s if bin_s else rows
    firsts = np.flatnonzero(np.diff(bins, prepend=-np.inf))
    counts = np.diff(firsts, append=len(rows))
    at_s, mean = (np.add.reduceat(one, firsts) / counts for one in (times_s, values))
    least, most = (end.reduceat(values, firsts) for end in (np.minimum, np.maximum))
    apart = (np.diff(bins[firsts]) > 1) | (np.diff(at_s) > _LONGEST_UNBROKEN_S + 2 * bin_s)
    return np.insert([at_s, least, mean, most], np.flatnonzero(apart) + 1, np.nan, axis=1)


def _line(at: Floats, values: Floats, colour: str, width: float) -> list[Series]:
    """A value without a neighbour would make no line, so it gets a dot."""
    known = np.pad(np.isfinite(values), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]
    dots = Series("dots", at[alone], values[alone], colour, width)
    return [one for one in (Series("line", at, values, colour, width), dots) if len(one.x)]


def _phases(chart: Chart, source: SourceFindings, unit_s: float, size: FigureSize) -> None:
    """Every other one is shaded, and those with room are numbered."""
    (low, high), inch_s = chart.y_limits, source.duration_s / (size.width - 0.6)
    for phase in phases(source):
        start, end = phase.start_s / unit_s, phase.end_s / unit_s
        if phase.number % 2:
            chart.band([start, end], low, high, INK, 0.06)
        if phase.end_s - phase.start_s > 0.5 * inch_s:
            below_top = high - 0.14 * (high - low)
            chart.labels.append(((start + end) / 2, below_top, f"Phase {phase.number}"))


def _markers(chart: Chart, times: Sequence[float], size: FigureSize) -> None:
    """Numbered lines; a number that would run into the one before is left out."""
    if len(times) > MOST_MARKERS:
        return
    free_from, end = chart.x_limits
    for number, time in enumerate(times, 1):
        if 0 <= time <= end:
            chart.series.append(
                Series("dashed", np.full(2, time), np.array(chart.y_limits), INK, 0.5)
            )
        if free_from <= time <= end:
            chart.labels.append((time, chart.y_limits[1], str(number)))
            free_from = time + end * 0.15 / (size.width - 0.6)
