"""The small windows that ask something. None of them stops the drawing behind it."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QMessageBox, QWidget

from stream_lye.display.window.widgets import (
    STRETCH,
    Paragraph,
    Part,
    button,
    column,
    in_words,
    row,
)


class Question(QMessageBox):
    """Asks before `act`, which cannot be undone. Enter and Esc both say no."""

    def __init__(
        self,
        parent: QWidget,
        title: str,
        text: str,
        *,
        yes: str,
        no: str,
        act: Callable[[], object],
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setText(title)
        self.setInformativeText(text)
        self.yes = self.addButton(yes, QMessageBox.ButtonRole.DestructiveRole)
        self.no = self.addButton(no, QMessageBox.ButtonRole.RejectRole)
        self.yes.clicked.connect(lambda: act())
        self.setDefaultButton(self.no)


class Dialog(QDialog):
    """It stays open, with all that was typed, for as long as `apply` refuses."""

    def __init__(self, parent: QWidget, title: str, *, verb: str, width: int) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setMinimumWidth(width)
        self.problem = Paragraph("alarm")
        self.confirm = button(verb, self.submit, main=True)
        self.cancel = button("Cancel", self.reject)

    def fill(self, content: Part, *, aside: Part = STRETCH) -> None:
        """`aside` stands at the far end of the row of buttons."""
        buttons = row(aside, STRETCH, self.cancel, self.confirm)
        layout = column(content, self.problem, buttons, grow=(1,), gap=12)
        layout.setContentsMargins(16, 14, 16, 14)
        self.setLayout(layout)
        self.confirm.setDefault(True)

    def open(self) -> None:
        self.problem.say()
        if self.hasHeightForWidth():
            self.resize(self.minimumWidth(), self.heightForWidth(self.minimumWidth()))
        super().open()

    def submit(self) -> None:
        self.attempt(self.apply)

    def apply(self) -> None:
        """Act on what was entered. Raises ValueError or OSError to say why that cannot be."""

    def attempt(self, act: Callable[[], None]) -> None:
        try:
            act()
        except (ValueError, OSError) as error:
            self.problem.say(in_words(error))
        else:
            self.accept()
