"""Whether a window can be opened here."""

import os
import re
import subprocess
import sys

UNSEEN_PLATFORMS = ("offscreen", "minimal")
_PROBE_TIMEOUT_S = 30.0
# Qt blames the first of these, whichever is missing.
_X11_PACKAGES = (
    "libxcb-cursor0 libx11-xcb1 libxkbcommon-x11-0 libxcb-icccm4 libxcb-image0 libxcb-keysyms1"
    " libxcb-randr0 libxcb-render-util0 libxcb-shape0 libxcb-sync1 libxcb-xfixes0"
)
# Qt aborts a process whose platform plugin does not load, so the attempt is made in another one.
# The handler leaves before the abort, which would dump core or open a crash dialog.
_PROBE = """
import os, sys
from PySide6.QtCore import QtMsgType, qInstallMessageHandler
from PySide6.QtWidgets import QApplication

def tell(kind, _, message):
    print(message, file=sys.stderr, flush=True)
    # On Windows, Qt would first wait for someone to close a message box of its own.
    hopeless = sys.platform == "win32" and "the Qt platform plugin" in message
    if kind == QtMsgType.QtFatalMsg or hopeless:
        os._exit(1)

qInstallMessageHandler(tell)
if not QApplication([]).screens():
    tell(QtMsgType.QtFatalMsg, None, "it finds no screen")
os._exit(0)
"""


def why_no_window() -> str | None:
    """None if Qt can open a window here; else the reason, in plain words."""
    named = any(os.environ.get(name) for name in ("QT_QPA_PLATFORM", "DISPLAY", "WAYLAND_DISPLAY"))
    if not named and sys.platform not in ("win32", "darwin"):
        return "there is no screen (DISPLAY is not set)."
    try:
        probe = subprocess.run(
            [sys.executable, "-P", "-c", _PROBE],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_PROBE_TIMEOUT_S,
        )
    except subprocess.TimeoutExpired:
        return f"the screen did not answer within {_PROBE_TIMEOUT_S:.0f} s."
    except OSError as error:
        return f"Qt could not be tried ({error.strerror})."
    return _explained(probe.stderr.decode(errors="replace")) if probe.returncode else None


def _explained(complaint: str) -> str:
    if "ModuleNotFoundError" in complaint:
        return "PySide6 is not installed. Install PySide6-Essentials to get the window."
    if library := re.search(r"([\w.+-]+): cannot open shared object", complaint):
        return f"Qt needs the system library {library[1]}. Install it to get the window."
    if "could not connect to display" in complaint:
        return f"the screen does not answer (DISPLAY is {os.environ.get('DISPLAY', '')!r})."
    if plugin := re.search(r'not find the Qt platform plugin "(.*?)"', complaint):
        return f"Qt has no platform plugin {plugin[1]!r}. Unset QT_QPA_PLATFORM, or mend it."
    if 'platform plugin "xcb"' in complaint:
        return f"Qt lacks a library for X11. On Debian or Ubuntu, install {_X11_PACKAGES}."
    last_words = complaint.strip().splitlines()[-1:] or ["it crashed"]
    return f"Qt does not start ({last_words[0].strip()})."
