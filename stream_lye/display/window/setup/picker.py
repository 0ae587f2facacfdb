"""The list of sources to tick: those in reach, phones, recordings, and the simulated walker."""

from collections.abc import Iterable
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QFileDialog, QLineEdit, QListWidgetItem, QWidget

from stream_lye.display.window.background import in_background
from stream_lye.display.window.dialogs import Dialog
from stream_lye.display.window.setup.phone import PhoneDialog
from stream_lye.display.window.widgets import (
    TICKED,
    UNTICKED,
    Card,
    Paragraph,
    Text,
    TickList,
    as_tooltip,
    button,
    column,
    in_words,
    row,
)
from stream_lye.log import is_log
from stream_lye.session.kept import SIMULATED
from stream_lye.session.sources import Scan, is_live, scan
from stream_lye.wording import printable

_SCAN_S = 4.0
_SOURCE = Qt.ItemDataRole.UserRole


class SourcePicker(Card):
    """A source is named as `monitor` takes it. `chosen` are the ticked ones, in their order."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.list, self.status = TickList(), Paragraph()
        self.rescan = button("Scan", self.start_scan, key="F5", tip="Look for sensors and streams")
        self.open = button("Open a recording…", self._open_recording)
        self.phone_dialog = PhoneDialog(self)
        self.phone_dialog.added.connect(self._add_phone)
        self.phone = button("Add a phone…", self.phone_dialog.open)
        title = Text("1   Choose sensors", px=15, bold=True)
        buttons = column(row(self.rescan, self.phone, gap=6), self.open, gap=6)
        self.fill(column(title, self.list, self.status, buttons, grow=(0, 1)))
        self.chosen: list[str] = []
        self._names: dict[str, str] = {}
        self._items: dict[str, QListWidgetItem] = {}
        self._found: set[str] = set()
        self._logs: set[str] = set()
        self.add(SIMULATED, "Simulated walker", "To try things out")
        self.status.say("Scan finds LSL streams and Bluetooth sensors.")
        self.list.itemChanged.connect(self._take_tick)

    @property
    def log(self) -> str | None:
        """The log that is ticked, which then is the only source."""
        return next(iter(self._logs.intersection(self.chosen)), None)

    @property
    def sensors(self) -> dict[str, str]:
        """The names of the ticked sources that are no files."""
        return {one: self._names[one] for one in self.chosen if is_live(one) or one == SIMULATED}

    def add(self, source: str, name: str, description: str) -> None:
        if source not in self._items:
            self._items[source] = self.list.add_row(max(0, self.list.count() - 1))
            self._items[source].setData(_SOURCE, source)
        self._names[source] = name
        self._items[source].setText(f"{printable(name)}\n{printable(description)}")
        self._items[source].setToolTip(as_tooltip(description))

    def tick(self, source: str, name: str = "", description: str = "") -> None:
        """The words are for a live source that is not listed yet."""
        if source not in self._items and is_live(source):
            self.add(source, name or source.partition(":")[2], description or source)
        elif source not in self._items:
            if is_log(source):
                self._logs.add(source)
            self.add(source, Path(source).name, "Log" if source in self._logs else "Recording")
        self._items[source].setCheckState(TICKED)

    def start_scan(self) -> None:
        self.rescan.setEnabled(False)
        self.status.say("Looking for LSL streams and Bluetooth sensors…")
        in_background(self, lambda: scan(_SCAN_S), self._list_found, self._end_scan)

    def _list_found(self, scans: list[Scan]) -> None:
        found = {one.source: one for kind in scans for one in kind.found}
        # A sensor that is ticked stays: it may be silent because it is connected to us.
        for source in self._found - set(found) - set(self.chosen):
            self.list.takeItem(self.list.row(self._items.pop(source)))
        self._found = self._found.intersection(self._items) | set(found)
        for one in found.values():
            self.add(*one)
        self.rescan.setEnabled(True)
        self.status.say(
            *(one.problem or f"{one.kind}: {len(one.found) or 'none'} found." for one in scans)
        )

    def _end_scan(self, error: BaseException) -> None:
        self.rescan.setEnabled(True)
        self.status.say(in_words(error))

    def _take_tick(self, item: QListWidgetItem) -> None:
        source, ticked = item.data(_SOURCE), item.checkState() == TICKED
        if ticked == (source in self.chosen):
            return
        others = [one for one in self.chosen if one != source]
        # A walk that is made up or already logged must not end up in one log with a real one.
        if ticked and not {SIMULATED, *self._logs}.isdisjoint([source, *others]):
            while others:
                self._items[others.pop()].setCheckState(UNTICKED)
        self.chosen = [*others, source] if ticked else others
        self.changed.emit()

    def _add_phone(self, source: str, address: str) -> None:
        self.tick(source, f"Phone at {address}", "The phyphox app")

    def _open_recording(self) -> None:
        if path := QFileDialog.getOpenFileName(self, "Open a recording")[0]:
            self.tick(path)


class ChannelDialog(Dialog):
    """Offers a source's channels to tick."""

    chosen = Signal(list)

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, "Choose the channels", verb="Analyse these", width=440)
        self.list, self.filter = TickList(), QLineEdit(placeholderText="Find a channel")
        self.filter.textChanged.connect(self._apply_filter)
        advice = Paragraph()
        self.fill(column(advice, self.filter, Card().fill(column(self.list))))
        advice.say(
            "Tick the channels that hold the movement, such as the three accelerations of a sensor"
            " on the lower back. With none ticked, they are chosen from their names."
        )
        self._names: list[str] = []

    def offer(self, names: Iterable[str], ticked: list[str]) -> None:
        self._names = list(dict.fromkeys(names))
        self.filter.clear()
        self.list.clear()
        for at, name in enumerate(self._names):
            self.list.add_row(at, printable(name), ticked=name in ticked)
        self.open()

    def apply(self) -> None:
        rows = enumerate(self._names)
        self.chosen.emit([name for at, name in rows if self.list.item(at).checkState() == TICKED])

    def _apply_filter(self, wanted: str) -> None:
        for at, name in enumerate(self._names):
            self.list.item(at).setHidden(wanted.strip().casefold() not in name.casefold())
