"""The program on a laptop: ended from outside, started with no console, piped, kept awake."""

import ctypes
import os
import signal
import subprocess
import sys
import textwrap

import pytest

import stream_lye
from stream_lye.cli import run_on_path
from stream_lye.log import glance
from tests.app.walks import COMMAND, run, wait_until

# `meanwhile` runs on a thread, once the demo has written to its log.
PROGRAM = """
import ctypes, os, sys, threading, time
from stream_lye import cli

def meanwhile():
    pass

def watch():
    while not os.path.exists("log.xdf") or os.path.getsize("log.xdf") < 20_000:
        time.sleep(0.05)
    meanwhile()

{changes}
threading.Thread(target=watch, daemon=True).start()
sys.argv[1:] = {arguments!r}
cli.{entry}()
"""
NO_CONSOLE = "sys.stdin = sys.stdout = sys.stderr = sys.__stdout__ = sys.__stderr__ = None\n"
# Nobody can press a button here, so the dialogs' texts go to a file.
DIALOGS = """
from PySide6.QtWidgets import QMessageBox
from stream_lye.display.window import alert
def note(box):
    assert threading.current_thread() is threading.main_thread()
    with open("dialogs.txt", "a", encoding="utf-8") as file:
        print(box.text(), file=file)
alert.UNSEEN_PLATFORMS, QMessageBox.exec, QMessageBox.show = (), note, note
"""


def start(folder, changes, *arguments, entry="main"):
    code = PROGRAM.format(changes=changes, arguments=list(arguments), entry=entry)
    environment = os.environ | {"STREAM_LYE_HOME": str(folder)}
    return subprocess.run(
        [sys.executable, "-c", code], cwd=folder, env=environment, capture_output=True, timeout=200
    )


def demo(folder, changes, *arguments):
    return start(folder, changes, "demo", "--record", "log.xdf", *arguments)


def is_whole(folder):
    return glance(folder / "log.xdf").whole


# As Windows does it: the call is made on a new thread, and the process ends when it returns.
CONSOLE_EVENT = """
def meanwhile():
    ctypes.windll.kernelbase.CtrlRoutine({event})
    {after}
"""
LOG_OFF = """
def meanwhile():
    from ctypes import wintypes
    user32, owner = ctypes.windll.user32, wintypes.DWORD()
    @ctypes.WINFUNCTYPE(wintypes.BOOL, wintypes.HWND, wintypes.LPARAM)
    def tell(window, message):
        user32.GetWindowThreadProcessId(window, ctypes.byref(owner))
        if owner.value == os.getpid():
            user32.SendMessageW(window, message, 1, 0)
        return True
    for message in (0x11, 0x16):
        user32.EnumWindows(tell, message)
    os._exit(0)
"""
ENDINGS = {
    "closing the console": CONSOLE_EVENT.format(event=2, after="os._exit(0)"),
    "Ctrl-Break": CONSOLE_EVENT.format(event=1, after=""),
    "logging off": LOG_OFF,
}


def can_make_windows():
    user32 = ctypes.windll.user32
    return user32.DestroyWindow(user32.CreateWindowExW(0, "STATIC", "", *[0] * 5, *[None] * 4))


@pytest.mark.only_windows
@pytest.mark.parametrize("display", [["--headless"], []], ids=["terminal", "window"])
@pytest.mark.parametrize("ending", ENDINGS)
def test_windows_waits_for_the_log(ending, display, tmp_path):
    if ending == "logging off" and not can_make_windows():
        pytest.skip("Wine makes no windows without an X display")
    done = demo(tmp_path, ENDINGS[ending], *display)
    assert (done.returncode, b"Traceback" in done.stderr) == (0, False), done.stderr
    assert is_whole(tmp_path)
    assert glance(tmp_path / "log.xdf").duration_s < 100


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminals of this kind")
def test_closing_the_terminal_ends_the_log_whole(tmp_path):
    ours, theirs = os.openpty()
    log = tmp_path / "log.xdf"
    command = [*COMMAND, "demo", "--headless", "--record", log]
    with subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs) as process:
        os.close(theirs)
        wait_until(lambda: os.read(ours, 1 << 16) and log.exists() and log.stat().st_size > 20_000)
        os.close(ours)
        process.send_signal(signal.SIGHUP)
    assert is_whole(tmp_path)


def test_without_a_console_the_demo_runs_and_leaves_no_error_file(tmp_path):
    done = demo(tmp_path, NO_CONSOLE, "--headless", "--duration", "0.2")
    assert (done.returncode, is_whole(tmp_path)) == (0, True)
    assert list((tmp_path / "errors").iterdir()) == []


def test_bad_input_is_shown_in_a_dialog(tmp_path):
    done = start(tmp_path, DIALOGS, "repair", "<b>missing.xdf", entry="window")
    assert done.returncode == 2
    assert "<b>missing.xdf" in (tmp_path / "dialogs.txt").read_text("utf-8")
    assert list((tmp_path / "errors").iterdir()) == []


FAULTS = {
    "at the start": """
        begin = main.MainWindow._begin
        main.MainWindow._begin = lambda *arguments: begin(*arguments) or 1 / 0
    """,
    "in the session's own thread": """
        main.Session._hopeless = lambda _: 1 / 0
    """,
    "at every frame, and in a thread": """
        main.MainWindow._pace = lambda _: 1 / 0
        def meanwhile():
            raise KeyError("elsewhere")
        main.MainWindow.leave = lambda self, *_: self.closed.emit()
    """,
}


@pytest.mark.parametrize("fault", FAULTS)
def test_an_unexpected_error_gets_one_dialog_and_a_file_and_the_log_is_whole(fault, tmp_path):
    changes = "from stream_lye.display.window import main\n" + textwrap.dedent(FAULTS[fault])
    demo(tmp_path, NO_CONSOLE + DIALOGS + changes, "--duration", "1")
    (file,) = (tmp_path / "errors").iterdir()
    shown, saved = (tmp_path / "dialogs.txt").read_text("utf-8"), file.read_text("utf-8")
    assert (shown.count("unexpected error"), str(file) in shown) == (1, True)
    assert saved.count("ZeroDivisionError") == 1
    assert f"stream-lye {stream_lye.__version__}" in saved
    assert "numba 0." in saved
    assert is_whole(tmp_path)


def test_a_pipe_gets_every_letter(tmp_path):
    code_page = "sys.stderr.reconfigure(encoding='cp1252')"
    assert "Paweł 步".encode() in start(tmp_path, code_page, "repair", "Paweł 步.xdf").stderr


@pytest.mark.parametrize(
    ("argument", "path"),
    [
        ('my walks" --out res', "my walks"),
        ('D:\\my walks" --out res"', "D:\\my walks"),
        ('--out=new results"', "new results"),
        ('lye.methods=["kantz"]', None),
        ('session.notes=a step of 5"', None),
        ('lsl:the "left" foot', None),
        ('the "left" foot', None),
    ],
)
def test_a_backslash_before_a_quote_is_told_from_a_quote_that_is_meant(argument, path):
    problem = run_on_path(["analyse", argument])
    assert problem.endswith(f'Leave it out: "{path}".') if path else problem is None


@pytest.mark.only_windows
def test_a_quoted_path_that_ends_in_a_backslash_is_explained():
    line = subprocess.list2cmdline(COMMAND) + r' analyse "my walks\" --out res'
    done = subprocess.run(line, capture_output=True, text=True)
    assert (done.returncode, 'Leave it out: "my walks"' in done.stderr) == (2, True)


@pytest.mark.only_windows
@pytest.mark.parametrize("name", ["NUL", "walk 10:30.xdf"])
def test_a_forbidden_name_is_refused_before_the_trial(name, tmp_path):
    done = run("demo", "--headless", "--record", name, cwd=tmp_path)
    assert (done.returncode, "Choose another name" in done.stderr) == (2, True)
    assert list(tmp_path.iterdir()) == []
