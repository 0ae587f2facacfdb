"""Sources and hands for driving the windows."""

import queue

from PySide6.QtCore import Qt

from lye_drivers.source import Chunk
from stream_lye.session import Request
from stream_lye.settings.loading import load_settings
from tests.app.walks import SHORT_WINDOW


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


def wait(qtbot, condition):
    qtbot.waitUntil(lambda: bool(condition()), timeout=120_000)


def click(qtbot, widget):
    wait(qtbot, lambda: widget.isVisible() and widget.isEnabled())
    qtbot.mouseClick(widget, Qt.MouseButton.LeftButton)


def tick(qtbot, picker, name):
    """Clicks on the words of a source's row, once it is listed."""

    def rows():
        return picker.list.findItems(f"{name}\n", Qt.MatchFlag.MatchStartsWith)

    wait(qtbot, rows)
    middle = picker.list.visualItemRect(rows()[0]).center()
    qtbot.mouseClick(picker.list.viewport(), Qt.MouseButton.LeftButton, pos=middle)
