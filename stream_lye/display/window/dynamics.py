"""Where the number comes from: the divergence curve and the orbit in state space."""

import numpy as np

from lye_core.arrays import Floats
from stream_lye.display.window import theme
from stream_lye.display.window.plot import Plot
from stream_lye.results import Estimate
from stream_lye.settings import WindowSettings

ORBIT_POINTS = 800
_NEWEST_POINTS = 110
_NO_VALUE = "No current value"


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
