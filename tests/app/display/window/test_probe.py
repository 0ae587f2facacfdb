"""With no window to be had, the program says why and shows the terminal view."""

import os
import sys

import pytest

from stream_lye.display.window.probe import why_no_window
from tests.app.walks import run


def test_offscreen_counts_as_working():
    assert why_no_window() is None


@pytest.mark.skipif(sys.platform in ("win32", "darwin"), reason="these always have a screen")
def test_no_screen_is_told_without_starting_qt(monkeypatch):
    for name in ("QT_QPA_PLATFORM", "DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(sys, "executable", "no-such-python")
    assert "no screen" in why_no_window()


@pytest.mark.parametrize(
    ("fault", "told"),
    [
        ("raise ModuleNotFoundError('PySide6')", "PySide6 is not installed"),
        ("raise ImportError('libEGL.so.1: cannot open shared object file')", "library libEGL.so.1"),
        ("""raise SystemExit('Could not load the Qt platform plugin "xcb"')""", "libxcb-icccm4"),
        ("import os; os._exit(134)", "it crashed"),
    ],
)
def test_a_broken_installation_is_named(monkeypatch, tmp_path, fault, told):
    (tmp_path / "PySide6.py").write_text(fault)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    assert told in why_no_window()


def test_a_plugin_that_would_abort_the_process_gives_the_terminal_view():
    done = run("demo", "--duration", 0.2, env=os.environ | {"QT_QPA_PLATFORM": "broken"})
    assert done.returncode == 0
    assert "terminal view: Qt has no platform plugin 'broken'" in done.stderr


def test_with_no_source_either_the_missing_window_is_the_error():
    done = run("monitor", env=os.environ | {"QT_QPA_PLATFORM": "broken"})
    assert done.returncode == 1
    assert "The window cannot be opened: Qt has no platform plugin 'broken'" in done.stderr
