"""The dialog for an error that has no console to go to."""

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QApplication, QMessageBox

from stream_lye.display.window import theme
from stream_lye.display.window.probe import UNSEEN_PLATFORMS, why_no_window

_open: list[QMessageBox] = []
_queued: list[tuple[str, str]] = []


def show_alert(title: str, message: str, *, wait: bool) -> bool:
    """Returns False if Qt has no way to show it.

    With `wait`, call it on the main thread. Without, any thread will do, and the dialog leaves
    the operator's window in use.
    """
    application = QApplication.instance()
    if application is None:
        if not wait or why_no_window():
            return False
        application = QApplication([title])
        theme.apply(application)
    if not wait:
        _queued.append((title, message))
        QTimer.singleShot(0, application, _show_queued)
    elif QApplication.platformName() not in UNSEEN_PLATFORMS:
        _box(title, message).exec()
    return True


def wait_for_alerts() -> None:
    """The error may have ended the window before its dialog was shown, or read."""
    _show_queued()
    for box in _open:
        if box.isVisible() and QApplication.platformName() not in UNSEEN_PLATFORMS:
            box.exec()


def _show_queued() -> None:
    while _queued:
        _box(*_queued.pop(0)).show()


def _box(title: str, message: str) -> QMessageBox:
    box = QMessageBox(QMessageBox.Icon.Critical, title, message)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    box.setModal(False)
    _open.append(box)  # It has no parent to keep it.
    return box
