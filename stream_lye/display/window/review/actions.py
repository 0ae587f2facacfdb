"""What can be done with one finished log, just after its trial or from the list."""

from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QPlainTextEdit, QWidget

from stream_lye.display.window import theme
from stream_lye.display.window.background import in_background
from stream_lye.display.window.dialogs import Dialog
from stream_lye.display.window.widgets import (
    Text,
    button,
    column,
    in_words,
    open_outside,
)
from stream_lye.log import add_note
from stream_lye.report import report_for_log


class NoteDialog(Dialog):
    added = Signal()

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, "Add a note", verb="Save the note", width=480)
        self.text = QPlainTextEdit(tabChangesFocus=True)
        self.text.setPlaceholderText("Such as: held the rail during the last minute")
        self._about = Text(colour=theme.MUTED, wrap=True)
        self.fill(column(self._about, self.text))
        self._log = Path()

    def ask(self, log: Path) -> None:
        self._log = log
        self._about.say(f"The note goes into {log.name}, after any earlier ones.")
        self.text.clear()
        self.text.setFocus()
        self.open()

    def submit(self) -> None:
        """The log's disk may be slow."""
        log, text = self._log, self.text.toPlainText().strip()
        if text:
            self.confirm.setEnabled(False)
            in_background(
                self, lambda: add_note(log, text), self._saved, self._refused, writes=True
            )
        else:
            self.reject()

    def _saved(self, _: object) -> None:
        self.confirm.setEnabled(True)
        self.accept()
        self.added.emit()

    def _refused(self, error: BaseException) -> None:
        self.confirm.setEnabled(True)
        self.problem.say(in_words(error))
        self.show()


class LogActions(QObject):
    """Buttons for `page` to place. `told` gives news of them, as words and their colour."""

    told = Signal(str, str)

    def __init__(self, page: QWidget, *, report_key: str = "") -> None:
        super().__init__(page)
        self.report = button("Open the report", self._write_report, key=report_key)
        self.note = button("Add a note…", lambda: self.note_dialog.ask(self._log))
        self.folder = button("Show the folder", lambda: open_outside(self._log.parent))
        self.note_dialog = NoteDialog(page)
        self.note_dialog.added.connect(self._take_note)
        self._log = Path()
        # None while it is being written.
        self._reports: dict[Path, Path | None] = {}

    def offer(self, log: Path | None) -> None:
        self._log = log or Path()
        for one in (self.report, self.note, self.folder):
            one.setEnabled(log is not None)

    def _take_note(self) -> None:
        self._reports.pop(self._log, None)
        self.told.emit("The note is saved.", theme.MUTED)

    def _write_report(self) -> None:
        log = self._log

        def show(page: Path) -> None:
            self._reports[log] = page
            self._tell(log, f"The report is beside the log: {page.name}", theme.MUTED)
            open_outside(page)

        def explain(error: BaseException) -> None:
            self._reports.pop(log, None)
            self._tell(log, f"The report failed. {in_words(error)}", theme.RED)

        if (page := self._reports.get(log)) and page.exists():
            show(page)
        elif page or log not in self._reports:
            self._reports[log] = None
            self._tell(log, "Writing the report…", theme.MUTED)
            in_background(self, lambda: report_for_log(log), show, explain)

    def _tell(self, log: Path, words: str, colour: str) -> None:
        if log == self._log:
            self.told.emit(words, colour)
