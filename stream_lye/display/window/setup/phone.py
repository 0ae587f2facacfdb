"""The dialog that adds a phone as a sensor."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QLineEdit, QWidget

from lye_drivers.phyphox import STEPS, phone_address
from stream_lye.display.window.dialogs import Dialog
from stream_lye.display.window.widgets import Paragraph, column, labelled

_CAUTION = (
    "Strap the phone firmly to the lower back, and leave the app open and the screen unlocked."
    " The app has no password, so use a network that you trust."
)


class PhoneDialog(Dialog):
    added = Signal(str, str)

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, "Add a phone", verb="Add the phone", width=520)
        self.address = QLineEdit(placeholderText="As the app shows it, such as 192.168.1.23:8080")
        steps, caution = [Paragraph("step") for _ in STEPS], Paragraph()
        rows = labelled({f"{at}.": step for at, step in enumerate(steps, 1)}, label_px=20)
        self.fill(column(rows, labelled({"Address": self.address}, label_px=60), caution, gap=12))
        for step, words in zip(steps, STEPS, strict=True):
            step.say(words)
        caution.say(_CAUTION)

    def apply(self) -> None:
        address = phone_address(self.address.text())
        self.added.emit(f"phyphox:{address}", address)
        self.address.clear()
