import gc
import threading
from dataclasses import replace
from pathlib import Path

import pytest
from PySide6.QtGui import QDesktopServices

from lye_drivers.lsl import Publisher
from lye_drivers.source import Chunk
from stream_lye.display.window import theme
from stream_lye.display.window.main import MainWindow
from stream_lye.display.window.setup import picker
from stream_lye.session.kept import KeptSources
from stream_lye.settings.remembered import HOME_VARIABLE
from tests.app.display.window.driving import quick_request, wait
from tests.app.walks import walk


@pytest.fixture(autouse=True, scope="module")
def _collect_windows_on_this_thread():
    """Qt would crash if a worker thread happened to free an earlier test's window."""
    gc.disable()
    yield
    gc.collect()
    gc.enable()


@pytest.fixture(autouse=True)
def home(tmp_path_factory, monkeypatch):
    """Each test is a first start."""
    folder = tmp_path_factory.mktemp("home")
    monkeypatch.setenv(HOME_VARIABLE, str(folder))
    return folder


@pytest.fixture
def opened(monkeypatch):
    """The files that the desktop was asked to open."""
    paths = []
    monkeypatch.setattr(
        QDesktopServices, "openUrl", lambda url: paths.append(Path(url.toLocalFile()))
    )
    return paths


@pytest.fixture
def no_scan(monkeypatch):
    monkeypatch.setattr(picker, "scan", lambda _: [])


@pytest.fixture
def sender():
    """An LSL stream that idles at a sample every 50 ms, and hurries when `until` is raised."""
    recording, done = walk(300), threading.Event()
    publisher = Publisher(recording.stream, "trunk")
    publisher.sent = publisher.until = 0

    def send():
        while not done.wait(0.05):
            rows = slice(publisher.sent, max(publisher.sent + 1, publisher.until))
            publisher.push(Chunk(recording.times[rows], recording.values[rows]))
            publisher.sent = rows.stop

    thread = threading.Thread(target=send)
    thread.start()
    yield publisher
    done.set()
    thread.join()
    publisher.close()


@pytest.fixture
def open_window(qapp, qtbot, tmp_path):
    """Opens the operator's window on sources, or on the start screen if there are none."""
    theme.apply(qapp)
    kept, windows = KeptSources(), []

    def open_on(*sources, overrides=(), **arguments):
        request = replace(quick_request(sources, tmp_path, *overrides), **arguments)
        first = kept.session(request) if sources else None
        windows.append(MainWindow(request, kept, title="test", first=first))
        windows[-1].resize(1366, 700)
        with qtbot.waitActive(windows[-1], timeout=30_000):
            windows[-1].show()
            windows[-1].activateWindow()
        return windows[-1]

    yield open_on
    for window in windows:
        window.leave()
        wait(qtbot, window.isHidden)
        window.deleteLater()
    kept.close(5.0)
