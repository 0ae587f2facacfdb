"""The current exponents: a large tile each for a few signals, and a table for many."""

from collections.abc import Mapping
from typing import NamedTuple

from PySide6.QtCore import Signal
from PySide6.QtGui import QColor, QMouseEvent
from PySide6.QtWidgets import QFrame, QLineEdit, QTreeWidgetItem, QWidget

from stream_lye.display.window import theme
from stream_lye.display.window.widgets import STRETCH, Card, Text, as_tooltip, column, row, table
from stream_lye.results import STATUS_TEXT, Estimate, Measure
from stream_lye.session import SessionView, SourceView
from stream_lye.wording import measure_labels, printable

_MOST_TILES = 3
_AXES = {"ap": "forward–back", "ml": "side to side", "vt": "up–down"}
_CHANGES = {
    "none": ("", "No clear change", theme.MUTED),
    "less-stable": ("▲ ", "Less stable", theme.ORANGE),
    "more-stable": ("▼ ", "More stable", theme.BLUE),
}
_WHY_NO_VALUE = {
    "preparing": "Preparing",
    "filling": "Collecting strides",
    "standing": "Waiting for walking",
    "behind": "Computer too slow",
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
    change = f"{sign}{signed(estimate.change_percent)} %"
    interval = f"{signed(estimate.change_low or 0)} to {signed(estimate.change_high or 0)} %"
    return shown._replace(
        change=change, brief=change, status=f"{verdict} (likely {interval})", colour=colour
    )


def signed(percent: float) -> str:
    return f"{round(percent):+d}".replace("-", "−") if round(percent) else "0"


class Tile(QFrame):
    clicked = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("tile")
        self.name, self.aside = Text(bold=True), Text(px=12, colour=theme.MUTED)
        self.value, self.unit = Text(px=38, bold=True), Text(colour=theme.MUTED)
        self.change, self.status = Text(px=18, bold=True), Text(px=12, wrap=True)
        self.unit.setContentsMargins(0, 16, 0, 0)
        layout = column(
            row(self.name, STRETCH, self.aside),
            row(self.value, self.unit, STRETCH, self.change, gap=6),
            self.status,
            gap=0,
        )
        layout.setContentsMargins(12, 7, 12, 7)
        self.setLayout(layout)

    def draw(self, measure: Measure | None, label: str, shown: TileText, *, chosen: bool) -> None:
        self.name.say(measure.signal if measure else label)
        axis = _AXES.get(measure.signal.rpartition("_")[2], "") if measure else ""
        others = " ".join(label.replace(measure.signal, "", 1).split()) if measure else ""
        self.aside.say(others or axis)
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

    def step(self, by: int) -> None:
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
            self.lay_out(measure_labels(readings))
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
        for item in self._items:
            item.setHidden(wanted.strip().casefold() not in item.text(0).casefold())
