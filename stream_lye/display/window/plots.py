"""The plots: the live signal, the trend, the divergence curve and the orbit."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QStackedWidget

from lye_core.arrays import Floats
from lye_core.feedback.baseline import usual_range
from stream_lye.display.window import theme
from stream_lye.display.window.widgets import STRETCH, Card, Text, column, row
from stream_lye.results import Estimate
from stream_lye.session import Session, SourceView
from stream_lye.session.view import Moment, Trend
from stream_lye.settings import WindowSettings
from stream_lye.wording import clock, printable

_SHOWN_S = 6.0
_ROWS = 3
_MOST_POINTS = 900
_SHRINK_PER_FRAME = 0.02
_WHY_EMPTY = {
    "preparing": "Preparing… The first time, this can take a minute or two.",
    "dropout": "No data",
    "failed": "No data",
}
_TICKS_S = (30, 60, 120, 300, 600, 1200, 1800, 3600, 7200, 21600, 86400)
_MOST_TICKS = 10
_SHORTEST_S = 120.0
_MARKER_LABELS, _MARKER_LETTERS = 12, 28
_LEAST_GAP_S = 6.0
# A closer view would make the exponent's ordinary scatter look like an event.
_LEAST_SPAN = 0.5
ORBIT_POINTS = 800
_NEWEST_POINTS = 110
_NO_VALUE = "No current value"


class Plot(Card):
    """Items are made once and then only given new data: making them is slow, and dropped ones
    would be freed by whichever thread next collects garbage, which Qt does not survive.
    """

    def __init__(self, title: str, *, axes: dict[str, Any] | None = None) -> None:
        super().__init__()
        self.title = Text(title, bold=True)
        self.note = Text(px=12, colour=theme.MUTED)
        self.placeholder = Text(colour=theme.MUTED)
        self.placeholder.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.canvas = pg.PlotWidget(background=theme.CARD, enableMenu=False, axisItems=axes)
        self.canvas.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.canvas.setMinimumSize(80, 60)
        self.area = self.canvas.getPlotItem()
        self.area.setMouseEnabled(False, False)
        self.area.hideButtons()
        self.area.disableAutoRange()
        self._small = self.font()
        self._small.setPixelSize(11)
        for side in ("left", "bottom"):
            axis = self.area.getAxis(side)
            axis.setPen(theme.LINE)
            axis.setTextPen(theme.MUTED)
            axis.setStyle(
                tickFont=self._small, maxTickLevel=0, tickLength=4, hideOverlappingLabels=True
            )
        self._pages = QStackedWidget()
        self._pages.addWidget(self.placeholder)
        self._pages.addWidget(self.canvas)
        self.fill(column(row(self.title, STRETCH, self.note), self._pages, grow=(0, 1), gap=4))

    def explain(self, why_empty: str) -> None:
        """Show these words in place of the plot; with none, show the plot."""
        self.placeholder.say(why_empty)
        self._pages.setCurrentIndex(0 if why_empty else 1)

    def curve(self, colour: str, *, width: float = 1.0, dashed: bool = False) -> Any:
        style = Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine
        pen = pg.mkPen(colour, width=width * self.devicePixelRatioF(), style=style)
        made = pg.PlotCurveItem(pen=pen, antialias=True)
        # Qt takes seconds to outline a long, wide, jagged path. Square-ended segments are quick.
        made.setSegmentedLineMode("on" if pen.widthF() > 1 and not dashed else "off")
        self.area.addItem(made)
        return made

    def uprights(self, colour: str) -> Any:
        """One item for any number of vertical lines, which `set_uprights` places."""
        made = self.curve(colour)
        made.opts["antialias"] = False
        return made

    def label(self, colour: str = theme.MUTED, *, fill: str | None = None) -> Any:
        made = pg.TextItem(color=colour, fill=fill)
        made.textItem.document().setDocumentMargin(2)
        made.setFont(self._small)
        made.setZValue(10)
        self.area.addItem(made)
        return made


def set_uprights(curve: Any, at: Floats, low: float, high: float) -> None:
    curve.setData(np.repeat(at, 2), np.tile([low, high], len(at)), connect="pairs")


class TracesPlot(Plot):
    def __init__(self) -> None:
        super().__init__("Live signal")
        self.note.say("upright lines: strides")
        self.area.hideAxis("left")
        self.area.setRange(xRange=(-_SHOWN_S, 0), yRange=(-_ROWS, 0), padding=0)
        self.area.getAxis("bottom").setTicks([[(-at, f"−{at} s") for at in (1, 3, 5)]])
        self.edges = self.uprights("#e6a95c")
        self.lines = [self.curve(theme.BLUE) for _ in range(_ROWS)]
        self.labels = [self.label(fill=theme.CARD) for _ in range(_ROWS)]
        self._choice: tuple[list[str], str] = ([], "")
        self._columns: list[int] = []
        self._limits: dict[int, tuple[float, float]] = {}

    def draw(self, session: Session, source: SourceView, signal: str) -> None:
        """Shows the channels whose names are most like `signal`."""
        silent = source.state in _WHY_EMPTY
        traces = None if silent else session.traces(source.name, _SHOWN_S)
        if traces is None:
            self.explain(_WHY_EMPTY.get(source.state, "No signal yet"))
            return
        self.explain("")
        if (traces.names, signal) != self._choice:
            self._choose(traces.names, signal)
        every = slice(None, None, 1 + len(traces.elapsed_s) // _MOST_POINTS)
        before_s = traces.elapsed_s[every] - traces.elapsed_s[-1]
        for at, channel in enumerate(self._columns):
            values = traces.values[every, channel]
            low, high = self._follow_limits(at, values[np.isfinite(values)])
            heights = 0.68 * (values - low) / ((high - low) or 1.0) + 0.04 - (at + 1)
            self.lines[at].setData(before_s, heights, connect="finite")
            # A trace is stretched to fit, so only this tells a still sensor from a moving one.
            span = (
                f"span {float(f'{high - low:.2g}'):g}" if np.isfinite(values).any() else "missing"
            )
            self.labels[at].setText(f"{printable(traces.names[channel])}   {span}")
        set_uprights(self.edges, traces.stride_edges_s - traces.elapsed_s[-1], -_ROWS, 0)

    def _choose(self, names: list[str], signal: str) -> None:
        self._choice, self._limits = (names, signal), {}
        alike = sorted(range(len(names)), key=lambda at: -_shared_letters(names[at], signal))
        self._columns = sorted(alike[:_ROWS])
        for at, (line, label) in enumerate(zip(self.lines, self.labels, strict=True)):
            line.setVisible(at < len(self._columns))
            label.setVisible(at < len(self._columns))
            label.setPos(-_SHOWN_S, -at)

    def _follow_limits(self, at: int, values: Floats) -> tuple[float, float]:
        """Widen at once and narrow slowly, so that the trace does not jump about."""
        if not len(values):
            return 0.0, 0.0
        least, most = float(values.min()), float(values.max())
        low, high = self._limits.get(at, (least, most))
        self._limits[at] = (
            min(least, low + _SHRINK_PER_FRAME * (least - low)),
            max(most, high + _SHRINK_PER_FRAME * (most - high)),
        )
        return self._limits[at]


def _shared_letters(name: str, other: str) -> int:
    """How long a beginning the two have in common."""
    return sum(other.startswith(name[: at + 1]) for at in range(len(name)))


class TrendPlot(Plot):
    def __init__(self) -> None:
        super().__init__("Trend")
        self.area.getAxis("left").setWidth(44)
        self.area.getAxis("left").setTickDensity(1.6)
        self.band = pg.LinearRegionItem(
            orientation="horizontal", movable=False, brush=theme.PALE_BLUE, pen=pg.mkPen(None)
        )
        self.band.setZValue(-10)
        self.area.addItem(self.band)
        self._middle = self.curve("#7fb2d6", dashed=True)
        self.marks = self.uprights(theme.FAINT)
        self.doubtful = self.curve(theme.FAINT, width=1.2)
        self.trusted = self.curve(theme.BLUE, width=2.2)
        self._newest = pg.ScatterPlotItem(size=8, pen=None)
        self.area.addItem(self._newest)
        self._band_label = self.label(theme.BLUE)
        self._band_label.setAnchor((0, 1))
        self._band_label.setText("usual range around the baseline")
        self.labels = [self.label(theme.INK) for _ in range(_MARKER_LABELS)]

    def draw(
        self, trend: Trend, last: Estimate | None, markers: Sequence[Moment], elapsed_s: float
    ) -> None:
        """`last` is the newest estimate, current or not: it gives the unit and the baseline."""
        self.explain("")
        doubts = "" if trend.ok.all() else "thin grey: doubtful  ·  "
        self.note.say(f"{doubts}LyE{f' in {last.unit}' if last else ''}  ·  higher is less stable")
        end_s = max(_SHORTEST_S, 1.03 * elapsed_s, 1.03 * trend.elapsed_s[-1])
        band = self._draw_band(last, end_s)
        low, high = _limits(np.append(trend.lye, band))
        self.area.setRange(xRange=(0, end_s), yRange=(low, high), padding=0)
        step_s = next((one for one in _TICKS_S if end_s / one <= _MOST_TICKS), end_s)
        ticks = [(at, clock(at)) for at in np.arange(step_s, end_s, step_s)]
        self.area.getAxis("bottom").setTicks([ticks])
        self._draw_values(trend)
        self._draw_markers(markers, end_s, low, high)

    def _draw_band(self, last: Estimate | None, end_s: float) -> Sequence[float]:
        for item in (self.band, self._middle, self._band_label):
            item.setVisible(bool(last and last.baseline))
        if not (last and last.baseline):
            return ()
        band = usual_range(last.baseline, last.strides, last.range)
        self.band.setRegion(band)
        self._middle.setData([0, end_s], [last.baseline] * 2)
        self._band_label.setPos(0, band[0])
        return band

    def _draw_values(self, trend: Trend) -> None:
        """No line is drawn across a time without estimates, or back to where a clock jumped."""
        steps_s = np.abs(np.diff(trend.elapsed_s, append=np.inf))
        joined = steps_s < max(_LEAST_GAP_S, 3 * np.median(steps_s[:-1]) if len(steps_s) > 1 else 0)
        sound = trend.ok & np.roll(trend.ok, -1)
        self.trusted.setData(trend.elapsed_s, trend.lye, connect=joined & sound)
        self.doubtful.setData(trend.elapsed_s, trend.lye, connect=joined & ~sound)
        colour = theme.BLUE if trend.ok[-1] else theme.FAINT
        self._newest.setData(trend.elapsed_s[-1:], trend.lye[-1:], brush=colour)

    def _draw_markers(
        self, markers: Sequence[Moment], end_s: float, low: float, high: float
    ) -> None:
        """The newest markers are named first, on two lines, wherever a name finds room."""
        set_uprights(self.marks, np.array([one.elapsed_s for one in markers]), low, high)
        box = self.area.getViewBox()
        pixel_s, line = end_s / max(1.0, box.width()), 15 * (high - low) / max(1.0, box.height())
        free_until_s = [np.inf, np.inf]
        for label in self.labels:
            label.hide()
        for label, (at_s, event) in zip(self.labels, reversed(markers), strict=False):
            label.setText(printable(event.message[:_MARKER_LETTERS]))
            width_s = label.boundingRect().width() * pixel_s
            start_s = at_s if at_s + width_s <= end_s else at_s - width_s
            for level, free_s in enumerate(free_until_s):
                if start_s + width_s <= free_s:
                    free_until_s[level] = start_s
                    label.setPos(start_s, high - level * line)
                    label.show()
                    break


def _limits(values: Floats) -> tuple[float, float]:
    """With room at the top for the markers' names."""
    middle = (values.max() + values.min()) / 2
    span = max(float(np.ptp(values)), _LEAST_SPAN * abs(middle)) or 1.0
    return middle - 0.6 * span, middle + 0.75 * span


class DivergencePlot(Plot):
    def __init__(self) -> None:
        super().__init__("Divergence")
        self.setToolTip(
            "<p>How fast nearly equal states drift apart: the log of their distance, against time."
            " The slope of the dashed line is the exponent.</p>"
        )
        self.area.getAxis("left").setWidth(34)
        self.line = self.curve(theme.BLUE, width=2)
        self.fitted = self.curve(theme.ORANGE, width=1.6, dashed=True)

    def draw(self, estimate: Estimate | None, window: WindowSettings) -> None:
        raw = window.time_base == "raw"
        self.note.say("by sample" if raw else "by stride")
        if estimate is None or estimate.curve is None or estimate.fit is None:
            self.explain("This method has no curve" if estimate else _NO_VALUE)
            return
        curve = np.asarray(estimate.curve, np.float64)
        lags = np.arange(len(curve)) / (1 if raw else window.points_per_stride)
        fit = np.arange(len(curve))[slice(*estimate.fit)]
        fit = fit[np.isfinite(curve[fit])]
        self.explain("" if len(fit) > 1 else "This method has no curve")
        if len(fit) > 1:
            ends = lags[fit[[0, -1]]]
            self.line.setData(lags, curve, connect="finite")
            self.fitted.setData(ends, np.polyval(np.polyfit(lags[fit], curve[fit], 1), ends))
            self.area.autoRange(padding=0.05)


class OrbitPlot(Plot):
    def __init__(self) -> None:
        super().__init__("Orbit")
        self.setToolTip(
            "<p>The signal against itself a moment earlier, over the last few strides."
            " The newest is dark.</p>"
        )
        self.note.say("state space")
        self.area.hideAxis("left")
        self.area.hideAxis("bottom")
        self._older = self.curve("#a9cbe4")
        self.newest = self.curve(theme.BLUE, width=1.6)

    def draw(self, points: Floats | None) -> None:
        if points is None or not np.isfinite(points).all(axis=1).any():
            self.explain(_NO_VALUE)
            return
        self.explain("")
        self._older.setData(*points.T, connect="finite")
        self.newest.setData(*points[-_NEWEST_POINTS:].T, connect="finite")
        self.area.autoRange(padding=0.04)
