"""The operator's first answer: the verdict in words, and a strip of the last strides."""

from collections.abc import Sequence

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from stream_lye.display.headline import headline
from stream_lye.display.window import theme
from stream_lye.display.window.widgets import STRETCH, Card, Text, column, holding, row
from stream_lye.results import Stride
from stream_lye.session import SessionView, SourceView
from stream_lye.session.view import RECENT_STRIDES

_WORDS_PX = 328
_MARK_PX = 10
_WORD_COLOURS = {
    "steady": theme.INK,
    "more-stable": theme.BLUE,
    "less-stable": theme.ORANGE,
    "disturbed": theme.ORANGE,
}
_BAR_COLOURS = _WORD_COLOURS | {"steady": "#8fb9d9", "less-stable": "#e6a95c"}


class StrideStrip(QWidget):
    """A bar for each stride, as high as its score, with the newest on the right."""

    def __init__(self) -> None:
        super().__init__()
        self.strides: Sequence[Stride] = ()
        self.setMinimumSize(200, 34)
        self.setToolTip(
            "<p>Each bar is a stride, as high as its score: the line is 50, the baseline."
            " Amber bars are less stable. A dot is a stride from which the program learns.</p>"
        )

    def draw(self, strides: Sequence[Stride]) -> None:
        if strides != self.strides:
            self.strides = strides
            self.update()

    def paintEvent(self, _: QPaintEvent) -> None:
        step, floor = self.width() / RECENT_STRIDES, self.height() - 1
        tallest = floor - _MARK_PX
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.fillRect(QRectF(0, floor - tallest / 2, self.width(), 1), QColor(theme.FAINT))
            for back, stride in enumerate(reversed(self.strides), 1):
                slot = QRectF(self.width() - back * step, 0, 0.75 * step, floor)
                _paint_stride(painter, stride, slot, tallest)


def _paint_stride(painter: QPainter, stride: Stride, slot: QRectF, tallest: float) -> None:
    middle, colour = slot.center().x(), QColor(_BAR_COLOURS.get(stride.verdict or "", theme.FAINT))
    unsure = stride.verdict == "unsure"
    painter.setPen(QColor(theme.MUTED) if unsure else Qt.PenStyle.NoPen)
    painter.setBrush(Qt.BrushStyle.NoBrush if unsure else colour)
    if stride.score is None:
        radius = min(3.0, slot.width() / 2) if unsure else 1.5
        painter.drawEllipse(QPointF(middle, slot.bottom() - 4), radius, radius)
        return
    painter.drawRect(slot.adjusted(0, slot.height() - max(2, tallest * stride.score / 100), 0, 0))
    if stride.verdict == "disturbed":
        half = max(3.0, 0.62 * slot.width())
        corners = ((-half, 0), (half, 0), (0, _MARK_PX))
        painter.drawPolygon([QPointF(middle + x, y) for x, y in corners])


class VerdictCard(Card):
    def __init__(self) -> None:
        super().__init__()
        self.title, self.score = Text(px=28, bold=True), Text(px=18, bold=True)
        self.detail = Text(px=12, colour=theme.MUTED, wrap=True)
        # Two lines, so that the page does not move when the words change.
        self.detail.setFixedHeight(2 * self.detail.fontMetrics().lineSpacing())
        self.detail.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.score.setToolTip("0 to 100. The baseline is 50, and higher is steadier.")
        self.strip = StrideStrip()
        words = holding(column(row(self.title, STRETCH, self.score), self.detail, gap=0))
        words.setFixedWidth(_WORDS_PX)
        self.heading = Text(px=12, colour=theme.MUTED)
        key = Text("▼ disturbed    ○ unsure", px=12, colour=theme.MUTED)
        strides = column(row(self.heading, STRETCH, key), self.strip, grow=(0, 1), gap=2)
        self.fill(row(words, strides, grow=(0, 1), gap=20))

    def draw(self, view: SessionView, plotted: SourceView) -> None:
        """The verdict is the whole session's, and the strip that of the `plotted` source."""
        said = headline(view)
        colour = _WORD_COLOURS.get(said.verdict or "", theme.MUTED)
        self.title.say(said.title, colour)
        self.score.say("" if said.score is None else f"Score {said.score:.0f}", colour)
        self.detail.say(said.detail)
        whose = f" from {plotted.name}" if view.sources[1:] else ""
        self.heading.say(f"Score of the last {RECENT_STRIDES} strides{whose}")
        self.strip.draw(plotted.recent)
