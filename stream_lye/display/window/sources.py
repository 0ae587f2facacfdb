"""How each source is doing, and the session's latest messages."""

from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtGui import QTextBlockFormat, QTextCursor
from PySide6.QtWidgets import QFrame, QProgressBar, QScrollArea, QTextEdit, QWidget

from stream_lye.display.window import theme
from stream_lye.display.window.widgets import STRETCH, Card, Text, column, holding, in_words, row
from stream_lye.session import SourceView
from stream_lye.session.view import Moment
from stream_lye.wording import clock, printable

_ROW_PX, _MOST_ROWS = 24, 3.5
TROUBLED = {"dropout": theme.ORANGE, "behind": theme.ORANGE, "failed": theme.RED}
_SIGNS = {"running": ("●", theme.BLUE), "filling": ("●", theme.BLUE)}
_SIGNS |= {state: ("▲", colour) for state, colour in TROUBLED.items()}
_HIGH_LOSS_PERCENT, _LOW_BATTERY_PERCENT = 2.0, 15.0


class SourceRow(QWidget):
    def __init__(self, *, narrow: bool) -> None:
        super().__init__()
        self._narrow = narrow
        self.sign, self.name, self.detail = Text(), Text(bold=True), Text()
        self.name.setMaximumWidth(220)
        self.progress = QProgressBar(textVisible=False, maximum=100)
        self.progress.setFixedSize(130, 8)
        self.cadence, self.rate, self.loss, self.battery = (Text() for _ in range(4))
        facts = row(self.cadence, self.rate, self.loss, self.battery, gap=20)
        state = row(self.sign, self.name, self.detail, self.progress, STRETCH, gap=10)
        if narrow:
            self.setLayout(column(state, row(facts, STRETCH), gap=0))
        else:
            self.setLayout(row(state, facts, grow=(1, 0)))
        self.setFixedHeight(_ROW_PX * (1 + narrow))

    def draw(self, source: SourceView) -> None:
        self.sign.say(*_SIGNS.get(source.state, ("○", theme.MUTED)))
        self.name.say(source.name)
        detail, share = state_in_words(source), None
        if source.state == "filling":
            share = source.strides / source.strides_needed
        elif source.state == "running" and 0 < source.baseline_progress < 1:
            detail, share = f"{detail} Measuring the baseline.", source.baseline_progress
        self.detail.say(detail, theme.MUTED)
        self.progress.setVisible(share is not None and not self._narrow)
        self.progress.setValue(round(100 * (share or 0)))
        cadence, rate, battery = source.cadence_steps_min, source.rate_hz, source.battery_percent
        _fact(self.cadence, f"{cadence:.0f} steps/min" if cadence else "", usual=theme.INK)
        _fact(self.rate, f"{rate:.1f} Hz" if rate else "")
        loss = source.loss_percent
        _fact(self.loss, f"{loss:.1f} % lost" if rate else "", bad=loss > _HIGH_LOSS_PERCENT)
        low = battery is not None and battery <= _LOW_BATTERY_PERCENT
        _fact(self.battery, "" if battery is None else f"battery {battery:.0f} %", bad=low)


def state_in_words(source: SourceView) -> str:
    """An error advises the window's fields, and not the settings behind them."""
    refused = source.state in ("failed", "logging")
    return in_words(source.error) if source.error and refused else source.detail


def _fact(label: Text, text: str, *, bad: bool = False, usual: str = theme.MUTED) -> None:
    label.say(f"▲ {text}" if bad and text else text, theme.ORANGE if bad else usual)
    label.setVisible(bool(text))


class SourceRows(QScrollArea):
    """`narrow` gives each source two lines."""

    def __init__(self, *, narrow: bool = False) -> None:
        super().__init__(widgetResizable=True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.rows: list[SourceRow] = []
        self._narrow = narrow
        self._box = column(gap=0)
        inside = holding(self._box)
        self.setWidget(inside)
        inside.setAutoFillBackground(False)
        self.viewport().setAutoFillBackground(False)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.draw(())

    def draw(self, sources: Sequence[SourceView]) -> None:
        while len(self.rows) < len(sources):
            self.rows.append(SourceRow(narrow=self._narrow))
            self._box.addWidget(self.rows[-1])
        for at, line in enumerate(self.rows):
            line.setVisible(at < len(sources))
        for line, source in zip(self.rows, sources, strict=False):
            line.draw(source)
        lines = min(len(sources), _MOST_ROWS) * (1 + self._narrow)
        self.setFixedHeight(round(_ROW_PX * lines))


class MessageList(QTextEdit):
    """Newest first."""

    def __init__(self) -> None:
        super().__init__(readOnly=True, undoRedoEnabled=False)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setStyleSheet(f"color: {theme.MUTED}; font-size: 12px")
        self.setMinimumHeight(36)
        self.document().setDocumentMargin(0)
        self._shown: Sequence[Moment] = ()

    def draw(self, events: Sequence[Moment], *, name_sources: bool) -> None:
        if events == self._shown:
            return
        self._shown = events
        lines = [
            f"{clock(at_s)}\t"
            + printable(f"{event.source}: " * name_sources + in_words(event)[:1000])
            for at_s, event in reversed(events)
        ]
        scrolled = self.verticalScrollBar().value()
        self.setPlainText("\n".join(lines))
        self._hang(self.fontMetrics().horizontalAdvance(clock(events[-1][0] if events else 0)) + 12)
        self.verticalScrollBar().setValue(scrolled)

    def _hang(self, indent_px: int) -> None:
        """Set the times apart in a margin."""
        self.setTabStopDistance(indent_px)
        shape, cursor = QTextBlockFormat(), QTextCursor(self.document())
        shape.setLeftMargin(indent_px)
        shape.setTextIndent(-indent_px)
        shape.setBottomMargin(3)
        cursor.select(QTextCursor.SelectionType.Document)
        cursor.mergeBlockFormat(shape)


def titled(title: str, content: QWidget) -> Card:
    return Card().fill(column(Text(title, bold=True), content, grow=(0, 1), gap=4))
