"""The pages' plots, as SVG to put inline.

No text of a user's goes into an SVG: the page captions each plot, so that no label is parsed as
mathematics or lack a glyph. There is no pyplot either, so any thread may draw.
"""

import io
import re
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from lye_core.arrays import Bools, Floats
from lye_core.feedback.baseline import COMPARABLE, usual_range
from stream_lye.results import Estimate
from stream_lye.settings import Settings
from stream_lye.study.comparison import ComparedWalk, ConditionChange
from stream_lye.study.findings import EstimateSeries, Findings, SourceFindings
from stream_lye.study.summaries import in_order, phases, trusted, why_nothing
from stream_lye.wording import measure_labels, printable

# From Okabe and Ito's palette. They also differ in lightness or dash, for a grey printer.
_BLUE, _ORANGE, _GREEN, _GREY, _INK = "#0072b2", "#d55e00", "#009e73", "#b4b4b4", "#444444"
_STYLE = {
    "svg.fonttype": "none",
    "text.parse_math": False,
    "font.size": 8,
    "axes.edgecolor": "#999999",
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "grid.color": "#ececec",
    "xtick.major.size": 0,
    "ytick.major.size": 0,
}
MOST_MARKERS = 60
_LONGEST_UNBROKEN_S = 6.0
# Matplotlib's settings are global.
_DRAWING = threading.Lock()


class FigureSize(NamedTuple):
    """In inches."""

    width: float
    height: float


def trend(
    source: SourceFindings, series: EstimateSeries, settings: Settings, size: FigureSize
) -> str:
    with _plot(size) as axes:
        _draw_trend(axes, source, series, settings, size)
        return _svg(axes)


def trend_figure(findings: Findings) -> Figure:
    """Every measure's trend, one above the other, for a notebook."""
    drawn = {
        measure: (source, series)
        for source in findings.sources
        for measure, series in source.series.items()
        if series.lye
    }
    if not drawn:
        source = next(iter(findings.sources), None)
        raise ValueError(f"There is no estimate to plot. {why_nothing(source, findings.settings)}")
    size = FigureSize(7.0, 1.9)
    with _styled():
        figure = Figure(figsize=(size.width, size.height * len(drawn)), layout="constrained")
        for row, (measure, label) in enumerate(measure_labels(drawn).items(), 1):
            axes = figure.add_subplot(len(drawn), 1, row)
            axes.set_title(printable(label), loc="left", pad=12)
            _draw_trend(axes, *drawn[measure], findings.settings, size)
    return figure


def _draw_trend(
    axes: Axes, source: SourceFindings, series: EstimateSeries, settings: Settings, size: FigureSize
) -> None:
    """The estimates against the time at which each window ended."""
    times_s = np.asarray(source.ends)[np.asarray(series.last_strides)]
    lye, ok = np.asarray(series.lye), trusted(series)
    unit, unit_s = _time_unit(source.duration_s)
    bin_s = source.duration_s / (50 * size.width) if binned(series, size) else 0.0
    _label(axes, size, f"Time ({unit})", f"LyE ({series.last and series.last.unit})")
    if (last := series.last) and last.range in COMPARABLE and settings.window.strides != "all":
        baselines = np.asarray(series.baselines, dtype=np.float64)
        at_s, _, level, _ = _thinned(times_s, baselines, np.isfinite(baselines), bin_s)
        low, high = usual_range(1.0, settings.window.strides, last.range)
        _band(axes, at_s / unit_s, low * level, high * level, _GREEN, alpha=0.14)
        axes.plot(at_s / unit_s, level, color=_GREEN, linewidth=0.8, dashes=(5, 2))
    for chosen, colour, width in ((~ok, _GREY, 1.0), (ok, _BLUE, 1.4)):
        at_s, least, mean, most = _thinned(times_s, lye, chosen, bin_s)
        if bin_s:
            _band(axes, at_s / unit_s, least, most, colour, alpha=0.3)
        _line(axes, at_s / unit_s, mean, colour, 0.8 if bin_s else width)
    axes.set_xlim(0, 1.01 * source.duration_s / unit_s)
    _no_finer_than_the_scatter(axes)
    _markers(axes, [marker.time / unit_s for marker in in_order(source)], size)
    _phases(axes, source, unit_s, size)
    if at := [one.time / unit_s for one in source.disturbances]:
        along = axes.get_xaxis_transform()
        axes.plot(at, [0.04] * len(at), "^", color=_ORANGE, markersize=5, mew=0, transform=along)


def divergence(estimate: Estimate, settings: Settings, size: FigureSize) -> str:
    """The estimate's curve and the line fitted to it. Wolf's method has none: see `has_curve`."""
    first, end = estimate.fit or (0, 0)
    curve = np.asarray(estimate.curve)
    strides = np.arange(len(curve)) * getattr(settings.lye, estimate.range)[1] / end
    fitted = np.flatnonzero(np.isfinite(curve[:end]))
    fitted = fitted[fitted >= first]
    line = np.polyfit(strides[fitted], curve[fitted], 1)
    ends = strides[fitted[[0, -1]]]
    with _plot(size) as axes:
        _label(axes, size, "Lag (strides)", "Mean ln distance")
        axes.plot(strides, curve, color=_BLUE if estimate.status == "ok" else _GREY, linewidth=1.4)
        axes.plot(ends, np.polyval(line, ends), color=_ORANGE, linewidth=1.2, dashes=(4, 1.5))
        axes.set_xlim(0, strides[-1] + strides[1])
        return _svg(axes)


def changes_from_first(walks: Sequence[ComparedWalk], size: FigureSize) -> str:
    """Each walk's change as a dot, on a bar of the usual scatter; hollow where that is unknown."""
    with _plot(size) as axes:
        _label(axes, size, "Walk", "Change in LyE (%)")
        axes.axhline(0, color=_INK, linewidth=0.6, dashes=(4, 2))
        for number, walk in enumerate(walks, 1):
            found = walk.from_first
            if found and found.usual:
                low, high = found.usual
                axes.bar(number, high - low, 0.3, low, color=_GREEN, alpha=0.14)
            if not walk.not_comparable:
                fill = "white" if found and not found.usual else _BLUE
                axes.plot(number, found.percent if found else 0, "o", color=_BLUE, mfc=fill)
        axes.xaxis.set_major_locator(MaxNLocator(20, integer=True))
        axes.set_xlim(0.5, len(walks) + 0.5)
        _at_least_25_percent(axes)
        return _svg(axes)


def paired_changes(change: ConditionChange, size: FigureSize) -> str:
    """A dot for each person, over the mean and its interval."""
    with _plot(size) as axes:
        _label(axes, size, "Participants, from the lowest change", "Change in LyE (%)")
        axes.axhline(0, color=_INK, linewidth=0.6, dashes=(4, 2))
        if change.interval:
            axes.axhspan(*change.interval, color=_ORANGE, alpha=0.14, linewidth=0)
        axes.axhline(change.mean, color=_ORANGE, linewidth=1.2)
        axes.plot(sorted(change.changes.values()), "o", color=_BLUE, markersize=4)
        axes.set_xticks([])
        _at_least_25_percent(axes)
        return _svg(axes)


def _at_least_25_percent(axes: Axes) -> None:
    low, high = axes.get_ylim()
    axes.set_ylim(min(low, -25), max(high, 25))


def binned(series: EstimateSeries, size: FigureSize) -> bool:
    """Whether the trend has more estimates than its width can show."""
    return len(series.lye) > 120 * size.width


def has_curve(estimate: Estimate) -> bool:
    return estimate.curve is not None and len(estimate.curve) > 1


@contextmanager
def _styled() -> Iterator[None]:
    with _DRAWING, matplotlib.style.context(["default", _STYLE]):
        yield


@contextmanager
def _plot(size: FigureSize) -> Iterator[Axes]:
    with _styled():
        left, bottom = 0.52 / size.width, 0.36 / size.height
        box = (left, bottom, 1 - left - 0.1 / size.width, 1 - bottom - 0.15 / size.height)
        yield Figure(figsize=size).add_axes(box)


def _label(axes: Axes, size: FigureSize, across: str, up: str) -> None:
    axes.set_xlabel(across, labelpad=2)
    axes.set_ylabel(up, labelpad=3)
    axes.xaxis.set_major_locator(MaxNLocator(round(2 * size.width), steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))


def _svg(axes: Axes) -> str:
    """Without the prologue, and without what repeats in every plot and the page's style gives."""
    text = io.StringIO()
    axes.figure.figure.savefig(text, format="svg", transparent=True)
    svg = text.getvalue()
    svg = re.sub(r"(?s)<(metadata|style)\b.*?</\1>", "", svg[svg.index("<svg") :])
    svg = re.sub(r' xmlns(:\w+)?="[^"]*"|(?<=<g) id="[^"]*"|font-family: [^;"]*;? ?', "", svg)
    svg = re.sub(r'(?<= d=")[^"]*', lambda path: re.sub(r"(\.\d)\d+", r"\1", path[0]), svg)
    return re.sub(r"\s+", " ", svg).replace("> <", "><")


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


def _band(axes: Axes, at: Floats, low: Floats, high: Floats, colour: str, *, alpha: float) -> None:
    if len(at):
        axes.fill_between(at, low, high, color=colour, alpha=alpha, linewidth=0)


def _line(axes: Axes, at: Floats, values: Floats, colour: str, width: float) -> None:
    """A value without a neighbour would make no line, so it gets a dot."""
    known = np.pad(np.isfinite(values), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]
    axes.plot(at, values, color=colour, linewidth=width)
    if alone.any():
        axes.plot(at[alone], values[alone], "o", color=colour, markersize=2 * width, mew=0)


def _no_finer_than_the_scatter(axes: Axes) -> None:
    """Or the wander of steady walking would fill the plot and look like a finding."""
    low, high = axes.get_ylim()
    middle = (low + high) / 2
    reach = max((high - low) / 2, 0.2 * abs(middle))
    axes.set_ylim(middle - reach, middle + reach)


def _phases(axes: Axes, source: SourceFindings, unit_s: float, size: FigureSize) -> None:
    """Every other one is shaded, and those with room are numbered."""
    along, inch_s = axes.get_xaxis_transform(), source.duration_s / (size.width - 0.6)
    for phase in phases(source):
        start, end = phase.start_s / unit_s, phase.end_s / unit_s
        if phase.number % 2:
            axes.axvspan(start, end, color=_INK, alpha=0.06, linewidth=0)
        if phase.end_s - phase.start_s > 0.5 * inch_s:
            label, middle = f"Phase {phase.number}", (start + end) / 2
            axes.text(middle, 0.9, label, transform=along, ha="center", color=_INK, size=7)


def _markers(axes: Axes, times: Sequence[float], size: FigureSize) -> None:
    """Numbered lines; a number that would run into the one before is left out."""
    if len(times) > MOST_MARKERS:
        return
    across, end = axes.get_xaxis_transform(), axes.get_xlim()[1]
    free_from = 0.0
    for number, time in enumerate(times, 1):
        if 0 <= time <= end:
            axes.plot([time, time], [0, 1], color=_INK, lw=0.6, dashes=(1, 2), transform=across)
        if free_from <= time <= end:
            axes.text(time, 1.02, str(number), transform=across, ha="center", color=_INK, size=7)
            free_from = time + end * 0.15 / (size.width - 0.6)
