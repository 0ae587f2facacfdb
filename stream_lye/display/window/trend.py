"""A signal's exponent through the trial, with the baseline's band and the markers."""

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg

from lye_core.arrays import Floats
from lye_core.feedback.baseline import usual_range
from stream_lye.display.window import theme
from stream_lye.display.window.plot import Plot, set_uprights
from stream_lye.results import Estimate
from stream_lye.session.view import Moment, Trend
from stream_lye.wording import clock, printable

_TICKS_S = (30, 60, 120, 300, 600, 1200, 1800, 3600, 7200, 21600, 86400)
_MOST_TICKS = 10
_SHORTEST_S = 120.0
_MARKER_LABELS, _MARKER_LETTERS = 12, 28
_LEAST_GAP_S = 6.0
# A closer view would make the exponent's ordinary scatter look like an event.
_LEAST_SPAN = 0.5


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
        self._band_label.setPos(0, band[1])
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
