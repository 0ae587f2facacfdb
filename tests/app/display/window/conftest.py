import gc
from dataclasses import replace

import pytest

from stream_lye.display.window import theme
from stream_lye.display.window.main import MainWindow
from stream_lye.session.kept import KeptSources
from tests.app.display.window.driving import quick_request, wait


@pytest.fixture(autouse=True, scope="module")
def _collect_windows_on_this_thread():
    """Qt would crash if a worker thread happened to free an earlier test's window."""
    gc.disable()
    yield
    gc.collect()
    gc.enable()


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
