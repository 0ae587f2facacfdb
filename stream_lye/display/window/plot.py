"""What the plots share: a titled card, a quiet style, and words in place of an empty plot."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QStackedLayout

from lye_core.arrays import Floats
from stream_lye.display.window import theme
from stream_lye.display.window.widgets import RIGHT, Card, Text, column, row


class Plot(Card):
    """Items are made once and then only given new data: making them is slow, and dropped ones
    would be freed by whichever thread next collects garbage, which Qt does not survive.
    """

    def __init__(self, title: str, *, axes: dict[str, Any] | None = None) -> None:
        super().__init__()
        self.title = Text(title, bold=True)
        self.note = Text(px=12, colour=theme.MUTED)
        self.note.setAlignment(RIGHT)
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
        self._pages = QStackedLayout()
        self._pages.addWidget(self.placeholder)
        self._pages.addWidget(self.canvas)
        self.fill(column(row(self.title, self.note, grow=(0, 1)), self._pages, grow=(0, 1), gap=4))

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
