"""Sources and hands for driving the windows."""

import queue

from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QTreeWidgetItem

from lye_drivers.replay import Replay, items_of
from lye_drivers.source import Chunk
from stream_lye.session import Request, Session
from stream_lye.settings.loading import load_settings
from tests.app.walks import SHORT_WINDOW, walk


class Fed:
    """A live source that says what the test feeds it, and raises an exception that it is fed."""

    def __init__(self, *items, name="belt"):
        self.name, self.closed = name, False
        self._items = queue.SimpleQueue()
        self.feed(*items)

    def feed(self, *items):
        for item in items:
            self._items.put(item)

    def read(self, timeout_s):
        try:
            item = self._items.get(timeout=timeout_s)
        except queue.Empty:
            return []
        if isinstance(item, Exception):
            raise item
        return [item]

    def close(self):
        self.closed = True


class Walking(Fed):
    """Plays a recording as far as `until_s`, then one sample a read, until it is `silent`."""

    def __init__(self, recording, until_s, name="belt"):
        super().__init__(recording.stream, name=name)
        self.until_s, self.silent, self.sent = until_s, False, 0
        self._recording = recording

    def read(self, timeout_s):
        if (items := super().read(timeout_s)) or self.silent:
            return items
        times, values = self._recording.times, self._recording.values
        start, self.sent = self.sent, max(self.sent + 1, int(times.searchsorted(self.until_s)))
        return [Chunk(times[start : self.sent], values[start : self.sent])]


def quick_request(sources, folder, *overrides):
    settings = load_settings(None, [*SHORT_WINDOW, f"session.log_folder={folder}", *overrides])
    return Request(list(sources), settings)


def logged(path, *overrides, seed=0):
    """The log of a short walk."""
    source = Replay("belt", items_of(walk(40, seed)), speed=1000.0)
    with Session(
        [source], load_settings(None, [*SHORT_WINDOW, *overrides]), record=path
    ) as session:
        session.wait()
    return path


def wait(qtbot, condition):
    qtbot.waitUntil(lambda: bool(condition()), timeout=120_000)


def click(qtbot, widget):
    wait(qtbot, lambda: widget.isVisible() and widget.isEnabled())
    qtbot.mouseClick(widget, Qt.MouseButton.LeftButton)


def fill(qtbot, field, text):
    """Types over what the field holds."""
    click(qtbot, field)
    qtbot.keyClick(field, Qt.Key.Key_A, Qt.KeyboardModifier.ControlModifier)
    qtbot.keyClick(field, Qt.Key.Key_Delete)
    qtbot.keyClicks(field, text)


def pick(qtbot, box, text):
    """Chooses from a drop-down list by the arrow keys."""
    qtbot.keyClick(box, Qt.Key.Key_Home)
    for _ in range(box.count()):
        if box.currentText() == text:
            return
        qtbot.keyClick(box, Qt.Key.Key_Down)
    raise AssertionError(f"{text!r} is not on offer")


def open_tab(qtbot, window, name):
    names = [window.tabs.tabText(at) for at in range(window.tabs.count())]
    middle = window.tabs.tabRect(names.index(name)).center()
    qtbot.mouseClick(window.tabs, Qt.MouseButton.LeftButton, pos=middle)


def click_row(qtbot, view, item, *, on_box=False):
    """Clicks on the words of a list's row, or on its box."""
    view.scrollToItem(item)
    area = view.visualItemRect(item)
    if isinstance(item, QTreeWidgetItem) and item.isFirstColumnSpanned():
        area.setLeft(view.indentation())
    spot = QPoint(area.left() + (11 if on_box else 60), area.center().y())
    qtbot.mouseClick(view.viewport(), Qt.MouseButton.LeftButton, pos=spot)


def tick(qtbot, owner, name, *, on_box=False):
    """Clicks on the row of `owner.list` that begins with `name`, once it is listed."""

    def rows():
        return owner.list.findItems(name, Qt.MatchFlag.MatchStartsWith)

    wait(qtbot, rows)
    click_row(qtbot, owner.list, rows()[0], on_box=on_box)


def entries(log, kind):
    return [entry for _, entry in log.entries() if isinstance(entry, kind)]
