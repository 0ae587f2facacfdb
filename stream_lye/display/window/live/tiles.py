"""The current exponents: a large tile each for a few signals, and a table for many."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent
from PySide6.QtWidgets import QFrame, QGridLayout, QLineEdit, QTreeWidgetItem, QWidget

from stream_lye.channels.naming import plain_labels
from stream_lye.display.window import theme
from stream_lye.display.window.widgets import Card, Text, as_tooltip, column, table
from stream_lye.results import STATUS_TEXT, Estimate, Measure
from stream_lye.session import SessionView, SourceView
from stream_lye.wording import printable

_MOST_TILES = 3
# Row, column, rows and columns of a tile's name, value, unit, change and status.
_PLACES = ((0, 0, 1, 3), (1, 0, 1, 1), (1, 1, 1, 1), (1, 2, 1, 1), (2, 0, 1, 3))
_LOW_PLACES = ((0, 0, 1, 2), (0, 2, 1, 1), (2, 0, 1, 1), (1, 2, 1, 1), (1, 0, 1, 2))
_CHANGES = {
    "none": ("", "No clear change", theme.MUTED),
    "less-stable": ("▲ ", "Less stable", theme.ORANGE),
    "more-stable": ("▼ ", "More stable", theme.BLUE),
}
_WHY_NO_VALUE = {
    "preparing": "Preparing",
    "filling": "Collecting strides",
    "standing": "Waiting for walking",
    "behind": "The data are late",
    "dropout": "No data",
    "failed": "No data",
}


class TileText(NamedTuple):
    """An estimate in words. `brief` is for a table's cell."""

    value: str = "–"
    unit: str = ""
    change: str = ""
    status: str = ""
    brief: str = ""
    value_colour: str = theme.FAINT
    colour: str = theme.MUTED


def reading(estimate: Estimate | None, source: SourceView) -> TileText:
    if estimate is None:
        return TileText(status=_WHY_NO_VALUE.get(source.state, "No current value"))
    shown = TileText(f"{estimate.lye:.3f}", estimate.unit)
    if estimate.status != "ok":
        doubt = STATUS_TEXT.get(estimate.status, estimate.status)
        return shown._replace(status=f"Doubtful: {doubt}", brief="doubtful", colour=theme.ORANGE)
    if source.state == "ended":
        return shown._replace(status="Last value before the end", brief="ended")
    shown = shown._replace(value_colour=theme.INK)
    if estimate.change is None or estimate.change_percent is None:
        return shown._replace(status="No baseline yet")
    sign, verdict, colour = _CHANGES[estimate.change]
    low, high = estimate.change_low or 0, estimate.change_high or 0
    if estimate.change == "none" and low * high > 0:
        verdict = "Borderline"
    change = f"{sign}{signed(estimate.change_percent)} %"
    interval = f"{signed(low)} to {signed(high)} %"
    return shown._replace(
        change=change, brief=change, status=f"{verdict} (likely {interval})", colour=colour
    )


def signed(percent: float) -> str:
    """Never rounded to 0, or an interval would seem to hold "no change" when it does not."""
    shown = round(percent) or math.copysign(max(0.1, round(abs(percent), 1)), percent)
    return f"{shown:+g}".replace("-", "−") if percent else "0"


def _channel_tip(measure: Measure) -> str:
    return as_tooltip(f"{measure.signal} from {measure.source}: {measure.method}, {measure.range}")


class Tile(QFrame):
    clicked = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("tile")
        self.name = Text(bold=True)
        self.value, self.unit = Text(bold=True), Text(px=12, colour=theme.MUTED)
        self.change, self.status = Text(bold=True), Text(px=12, wrap=True)
        self._grid = QGridLayout(self)
        self._grid.setVerticalSpacing(0)
        self._grid.setHorizontalSpacing(6)
        self._grid.setColumnStretch(1, 1)
        self.arrange(low=False)

    def arrange(self, *, low: bool) -> None:
        """In a `low` tile the value stands beside the name, with no unit."""
        places = _LOW_PLACES if low else _PLACES
        parts = (self.name, self.value, self.unit, self.change, self.status)
        for part, place in zip(parts, places, strict=True):
            self._grid.removeWidget(part)
            self._grid.addWidget(part, *place)
        self.unit.setHidden(low)
        self.value.setStyleSheet(f"font-size: {18 if low else 26}px")
        self.change.setStyleSheet(f"font-size: {13 if low else 18}px")
        self._grid.setContentsMargins(12, 4 if low else 5, 12, 4 if low else 5)

    def draw(self, measure: Measure | None, label: str, shown: TileText, *, chosen: bool) -> None:
        self.name.say(label)
        for part in (self, self.name):
            part.setToolTip(_channel_tip(measure) if measure else "")
        self.value.say(shown.value, shown.value_colour)
        self.unit.say(shown.unit)
        self.change.say(shown.change, shown.colour)
        self.status.say(shown.status, shown.colour)
        if chosen != self.property("chosen"):
            self.setProperty("chosen", chosen)
            self.style().polish(self)
            self.update()

    def mousePressEvent(self, _: QMouseEvent) -> None:
        self.clicked.emit()


class Tiles(QWidget):
    """`chosen` is the measure that the plots show."""

    def __init__(self) -> None:
        super().__init__()
        self.chosen: Measure | None = None
        self.labels: dict[Measure, str] = {}
        self.tiles = [Tile() for _ in range(_MOST_TILES)]
        for at, tile in enumerate(self.tiles):
            tile.clicked.connect(lambda at=at: None if self.is_long else self._choose(at))
        self.filter = QLineEdit(clearButtonEnabled=True)
        self.filter.textChanged.connect(self._apply_filter)
        self.table = table("Signal", {"LyE": 56, "Change": 76})
        self.table.itemPressed.connect(lambda item: self._choose(self._items.index(item)))
        self._items: list[QTreeWidgetItem] = []
        self._in_table: dict[Measure, TileText] = {}
        self._list = Card().fill(column(self.filter, self.table, gap=4))
        self.setLayout(column(*self.tiles, self._list, grow=(0,) * _MOST_TILES + (1,)))
        self.lay_out({})

    @property
    def is_long(self) -> bool:
        return len(self.labels) > _MOST_TILES

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Up, Qt.Key.Key_Down):
            self._step(1 if event.key() == Qt.Key.Key_Down else -1)
        else:
            event.ignore()

    def _step(self, by: int) -> None:
        """Choose the next or the previous signal among those that pass the filter."""
        measures = list(self.labels)
        rows = [at for at, item in enumerate(self._items) if not item.isHidden()]
        now = [place for place, at in enumerate(rows) if measures[at] == self.chosen]
        if rows:
            self._choose(rows[(now[0] + by) % len(rows) if now else 0])

    def draw(self, view: SessionView) -> None:
        readings = {
            measure: reading(estimate, source)
            for source in view.sources
            for measure, estimate in source.estimates.items()
        }
        if list(readings) != list(self.labels):
            self.lay_out(plain_labels(readings))
        on_tiles = [self.chosen] if self.is_long and self.chosen else list(readings)
        for tile, measure in zip(self.tiles, on_tiles, strict=False):
            chosen = measure == self.chosen
            tile.draw(measure, self.labels[measure], readings[measure], chosen=chosen)
        if not readings:
            waiting = TileText(status="No signal to analyse yet")
            self.tiles[0].draw(None, "Stability (LyE)", waiting, chosen=False)
        if self.is_long:
            self._draw_table(readings)

    def lay_out(self, labels: Mapping[Measure, str]) -> None:
        self.labels, self._in_table = dict(labels), {}
        self.table.clear()
        self._items = [QTreeWidgetItem(self.table, [printable(one)]) for one in labels.values()]
        for item, measure in zip(self._items, labels, strict=True):
            item.setToolTip(0, _channel_tip(measure))
        for at, tile in enumerate(self.tiles):
            tile.setVisible(at == 0 or (at < len(labels) and not self.is_long))
        self._list.setVisible(self.is_long)
        self.filter.setPlaceholderText(f"Find among {len(labels)} signals")
        self.filter.clear()
        at = list(labels).index(self.chosen) if self.chosen and self.chosen in labels else 0
        self.chosen = None
        self._choose(at)

    def _draw_table(self, readings: dict[Measure, TileText]) -> None:
        for item, (measure, shown) in zip(self._items, readings.items(), strict=True):
            if shown != self._in_table.get(measure):
                item.setText(1, shown.value)
                item.setForeground(1, QColor(shown.value_colour))
                item.setText(2, shown.brief)
                item.setForeground(2, QColor(shown.colour))
                item.setToolTip(2, as_tooltip(shown.status))
        self._in_table = readings

    def _choose(self, at: int) -> None:
        if at < len(self.labels):
            self.chosen = list(self.labels)[at]
            self.table.setCurrentItem(self._items[at])

    def _apply_filter(self, wanted: str) -> None:
        for item, (measure, label) in zip(self._items, self.labels.items(), strict=True):
            item.setHidden(wanted.strip().casefold() not in f"{label} {measure.signal}".casefold())
