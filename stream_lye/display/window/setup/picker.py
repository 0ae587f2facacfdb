"""The list of sources to tick: those in reach, recordings, and the simulated walker."""

from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QListWidget, QListWidgetItem

from stream_lye.display.window.widgets import (
    STRETCH,
    Card,
    Paragraph,
    Text,
    as_tooltip,
    button,
    column,
    in_background,
    in_words,
    row,
)
from stream_lye.session.kept import SIMULATED
from stream_lye.session.sources import Scan, is_live, scan
from stream_lye.wording import printable

_SCAN_S = 4.0
_TICKED, _UNTICKED = Qt.CheckState.Checked, Qt.CheckState.Unchecked


class SourcePicker(Card):
    def __init__(self) -> None:
        super().__init__()
        self.list = QListWidget()
        self.list.setSelectionMode(QListWidget.SelectionMode.NoSelection)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.setWordWrap(False)
        self.list.itemPressed.connect(self._note_press)
        self.list.itemClicked.connect(self._tick_row)
        self.status = Paragraph()
        self.rescan = button("Scan", self.start_scan, key="F5", tip="Look for sensors and streams")
        self.open = button("Open a recording…", self._open_recording)
        title = Text("1   Choose the sensors", px=15, bold=True)
        buttons = row(self.rescan, self.open, STRETCH)
        self.fill(column(title, self.list, self.status, buttons, grow=(0, 1)))
        self._items: dict[str, QListWidgetItem] = {}
        self._pressed_as = _UNTICKED
        self.add(SIMULATED, "Simulated walker", "To try things out, with no sensor")
        self.status.say("Scan finds LSL streams and Bluetooth sensors.")

    @property
    def chosen(self) -> list[str]:
        return [source for source, item in self._items.items() if item.checkState() == _TICKED]

    @property
    def only_recordings(self) -> bool:
        return not any(is_live(one) or one == SIMULATED for one in self.chosen)

    def add(self, source: str, name: str, description: str) -> QListWidgetItem:
        if source not in self._items:
            self._items[source] = QListWidgetItem()
            self._items[source].setCheckState(_UNTICKED)
            self.list.insertItem(max(0, self.list.count() - 1), self._items[source])
        item = self._items[source]
        item.setText(f"{printable(name)}\n{printable(description)}")
        item.setToolTip(as_tooltip(description))
        return item

    def tick(self, source: str) -> None:
        """`source` is as `monitor` takes it."""
        if source not in self._items:
            named = (source[4:], source) if is_live(source) else (Path(source).name, "Recording")
            self.add(source, *named)
        self._items[source].setCheckState(_TICKED)

    def start_scan(self) -> None:
        self.rescan.setEnabled(False)
        self.status.say("Looking for LSL streams and Bluetooth sensors…")
        in_background(self, lambda: scan(_SCAN_S), self._list_found, self._end_scan)

    def _list_found(self, scans: list[Scan]) -> None:
        found = {one.source: one for kind in scans for one in kind.found}
        # A sensor that is ticked stays: it may be silent because it is connected to us.
        for source in set(filter(is_live, self._items)) - set(found) - set(self.chosen):
            self.list.takeItem(self.list.row(self._items.pop(source)))
        for one in found.values():
            self.add(*one)
        self.rescan.setEnabled(True)
        self.status.say(
            *(one.problem or f"{one.kind}: {len(one.found) or 'none'} found." for one in scans)
        )

    def _end_scan(self, error: BaseException) -> None:
        self.rescan.setEnabled(True)
        self.status.say(in_words(error))

    def _note_press(self, item: QListWidgetItem) -> None:
        self._pressed_as = item.checkState()

    def _tick_row(self, item: QListWidgetItem) -> None:
        """A click anywhere on the row does what one on its box does."""
        item.setCheckState(_UNTICKED if self._pressed_as == _TICKED else _TICKED)

    def _open_recording(self) -> None:
        if path := QFileDialog.getOpenFileName(self, "Open a recording")[0]:
            self.tick(path)
