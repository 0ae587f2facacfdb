"""How the event loop begins and ends."""

import socket
import sys
from dataclasses import replace

import pytest
from PySide6.QtCore import QEvent, QObject

from lye_drivers.source import SourceError
from stream_lye.display.window.main import run_window
from stream_lye.display.window.setup import picker
from stream_lye.session import Request
from stream_lye.session.demo import demo_source
from stream_lye.session.kept import KeptSources
from stream_lye.settings import Settings
from tests.app.display.window.driving import Fed, Walking, quick_request
from tests.app.walks import walk


def run(request, *, duration_s=None, interrupted=lambda: False):
    return run_window(request, title="test", duration_s=duration_s, interrupted=interrupted)


def test_bad_input_is_raised_before_any_window_opens(qapp, tmp_path):
    with pytest.raises(ValueError, match="no such file"):
        run(quick_request([str(tmp_path / "absent.csv")], tmp_path))
    assert not any(window.isVisible() for window in qapp.topLevelWidgets())


def test_an_interruption_ends_a_logged_trial_without_a_question(qapp, tmp_path):
    source = Walking(walk(), until_s=5)
    session = run(quick_request([source], tmp_path), interrupted=lambda: source.sent > 0)
    assert session.view().finished
    assert session.view().log.path.is_file()
    assert not any(window.isVisible() for window in qapp.topLevelWidgets())


def test_the_duration_ends_the_start_screen_too(qapp, tmp_path, monkeypatch):
    monkeypatch.setattr(picker, "scan", lambda _: [])
    assert run(quick_request([], tmp_path), duration_s=0.1) is None


def test_a_failure_is_returned(qapp, tmp_path):
    request = quick_request([Fed(SourceError("The sensor refuses."))], tmp_path)
    assert str(run(request).error) == "The sensor refuses."


def test_the_demo_neither_scans_nor_opens_a_socket(qapp, tmp_path, monkeypatch):
    reached = []
    monkeypatch.setattr(picker, "scan", reached.append)
    monkeypatch.setattr(socket, "socket", lambda *arguments: reached.append(arguments))
    request = replace(quick_request([demo_source()], tmp_path), record=None)
    assert run(request, duration_s=0.3).view().finished
    assert not reached
    assert not list(tmp_path.iterdir())


def test_only_the_main_window_appears(qapp, open_window, no_scan):
    shown = []

    class Watcher(QObject):
        def eventFilter(self, watched, event):
            if event.type() == QEvent.Type.Show and watched.isWidgetType() and watched.isWindow():
                shown.append(watched)
            return False

    qapp.installEventFilter(watcher := Watcher())
    window = open_window()
    qapp.removeEventFilter(watcher)
    assert shown == [window]


def test_the_window_fits_a_small_laptop_at_150_percent(open_window, no_scan):
    least = open_window().minimumSizeHint()
    assert least.width() <= 1366 / 1.5
    assert least.height() <= 768 / 1.5 - 64  # the title bar and the task bar


def test_a_shortcut_that_names_its_source_logs_where_the_form_would(qapp, home, monkeypatch):
    for name in ("__stdin__", "__stdout__", "__stderr__"):
        monkeypatch.setattr(sys, name, None)
    source = Walking(walk(), until_s=5)
    session = run(Request([source], Settings()), interrupted=lambda: source.sent > 0)
    assert session.view().log.path.parent == home / "logs"


def test_a_sensor_that_did_not_stop_is_named_at_the_end(
    qapp, tmp_path, no_scan, monkeypatch, capsys
):
    monkeypatch.setattr(KeptSources, "close", lambda _: ["Switch Polar off."])
    run(quick_request([], tmp_path), duration_s=0.1)
    assert "Switch Polar off." in capsys.readouterr().err
