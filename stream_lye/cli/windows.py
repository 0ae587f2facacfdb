"""Windows ends a process as soon as it has answered a closing console or a log-off.

Python answers both at once, and neither reaches it as a signal that it could act on.
"""

import ctypes
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from ctypes import wintypes
from functools import cache

assert sys.platform == "win32"  # Type checkers on other systems stop here.

_CTRL_CLOSE_EVENT, _CTRL_LOGOFF_EVENT, _CTRL_SHUTDOWN_EVENT = 2, 5, 6
_WM_ENDSESSION = 0x16
_GWLP_WNDPROC = -4
_FIRST_TO_SHUT_DOWN = 0x3FF

_MESSAGE = wintypes.HWND, wintypes.UINT, wintypes.WPARAM, wintypes.LPARAM
_ConsoleHandler = ctypes.WINFUNCTYPE(wintypes.BOOL, wintypes.DWORD)
_WindowProcedure = ctypes.WINFUNCTYPE(wintypes.LPARAM, *_MESSAGE)
# Our own copies, since the types declared below would otherwise bind other libraries too.
_kernel32, _user32 = ctypes.WinDLL("kernel32"), ctypes.WinDLL("user32")
_user32.CreateWindowExW.restype = wintypes.HWND
_user32.SetWindowLongPtrW.argtypes = wintypes.HWND, ctypes.c_int, _WindowProcedure
_user32.DefWindowProcW.argtypes, _user32.DefWindowProcW.restype = _MESSAGE, wintypes.LPARAM
_actions: list[Callable[[], None]] = []


@contextmanager
def before_termination(act: Callable[[], None]) -> Iterator[None]:
    """Call `act` on another thread. Windows gives it about 5 s."""
    _start_hidden_window()
    _actions.append(act)
    _kernel32.SetConsoleCtrlHandler(_on_console_event, True)
    # The launcher that started us takes us with it when it is ended.
    _kernel32.SetProcessShutdownParameters(_FIRST_TO_SHUT_DOWN, 0)
    try:
        yield
    finally:
        _actions.remove(act)
        _kernel32.SetConsoleCtrlHandler(_on_console_event, False)


def _act() -> None:
    for act in _actions.copy():
        act()


@_ConsoleHandler
def _on_console_event(event: int) -> bool:
    ending = event in (_CTRL_CLOSE_EVENT, _CTRL_LOGOFF_EVENT, _CTRL_SHUTDOWN_EVENT)
    if ending:
        _act()
    return ending


@_WindowProcedure
def _on_message(window: int, message: int, wparam: int, lparam: int) -> int:
    if message == _WM_ENDSESSION and wparam:
        _act()
    return int(_user32.DefWindowProcW(window, message, wparam, lparam))


@cache
def _start_hidden_window() -> None:
    """A process that has loaded user32, as Python has, hears of a log-off only by a window."""

    def listen() -> None:
        window = _user32.CreateWindowExW(0, "STATIC", "stream-lye", 0, 0, 0, 0, 0, *[None] * 4)
        _user32.SetWindowLongPtrW(window, _GWLP_WNDPROC, _on_message)
        message = ctypes.byref(wintypes.MSG())
        while _user32.GetMessageW(message, None, 0, 0) > 0:
            _user32.DispatchMessageW(message)

    threading.Thread(target=listen, name="log-off", daemon=True).start()
