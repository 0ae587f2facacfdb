"""The page that analyses a folder of recordings, as `analyse FOLDER --out` does."""

from PySide6.QtWidgets import QLineEdit, QPlainTextEdit, QWidget

from stream_lye.display.window.fields import AnalysisFields
from stream_lye.display.window.review.progress import Job, ProgressRow
from stream_lye.display.window.widgets import (
    STRETCH,
    Card,
    Paragraph,
    Text,
    button,
    choice,
    column,
    holding,
    in_words,
    labelled,
    open_outside,
    row,
    scrolling,
    typed_path,
    with_folder_button,
)
from stream_lye.report import StudyOutput, analyse_folder
from stream_lye.settings import Settings
from stream_lye.wording import printable

_PATTERNS = (
    "{participant}/{condition}",
    "{participant}/{visit}/{condition}",
    "{participant}_{condition}",
    "{participant}_{visit}_{condition}",
)
_ABOUT_PATTERN = (
    "How the folders and file names say who walked. For P07/day1/fast.csv it is"
    " {participant}/{visit}/{condition}. Logs of stream-lye need none."
)
_ABOUT = (
    "Every recording and log in the folder and its subfolders is analysed. You get an overview"
    " for the browser, a workbook for Excel, and a report for each file."
)


class FolderPage(QWidget):
    def __init__(self, given: Settings) -> None:
        super().__init__()
        self.folder = QLineEdit(placeholderText="The folder that holds them")
        self.out = QLineEdit()
        self.folder.textChanged.connect(self._suggest_out)
        self.pattern = choice("", *_PATTERNS)
        self.pattern.setEditable(True)
        self.analysis = AnalysisFields(given)
        self.progress, self.problem = ProgressRow(), Paragraph("alarm")
        self.outcome = Text("Nothing has been analysed yet.", wrap=True)
        self.failures = QPlainTextEdit(readOnly=True)
        self.start = button("Analyse", self._analyse, main=True)
        self.start.setMinimumSize(150, 40)
        self.overview = button("Open the overview", lambda: open_outside(self._output.index))
        self.workbook = button("Open the workbook", lambda: open_outside(self._output.workbook))
        self._lay_out()
        self._output: StudyOutput
        self._suggest_out()
        self._clear()

    def _lay_out(self) -> None:
        about, about_pattern = Paragraph(), Paragraph()
        fields = {
            "Recordings": with_folder_button(self.folder, "Choose the folder of recordings"),
            "Results": with_folder_button(self.out, "Write the results to"),
            "Pattern": column(self.pattern, about_pattern, gap=4),
            "Preset": column(self.analysis.preset, self.analysis.about, gap=4),
        }
        self._fields = holding(column(about, labelled(fields | self.analysis.rows()), STRETCH))
        title = Text("Choose the recordings", px=15, bold=True)
        choices = Card().fill(column(title, scrolling(self._fields)))
        self._files = holding(row(self.overview, self.workbook, STRETCH))
        parts = (self.progress, self.outcome, self._files, self.failures, STRETCH)
        results = Card().fill(
            column(Text("Results", px=15, bold=True), *parts, grow=(0, 0, 0, 0, 9), gap=10)
        )
        cards = row(choices, results, grow=(1, 1))
        self.setLayout(
            column(cards, row(self.problem, STRETCH, self.start, grow=(100,)), grow=(1,))
        )
        about.say(_ABOUT)
        about_pattern.say(_ABOUT_PATTERN)

    def draw(self) -> None:
        self.start.setEnabled(bool(self.folder.text().strip()) and not self.progress.running)
        self._fields.setEnabled(not self.progress.running)

    def _suggest_out(self) -> None:
        beside = f"{typed_path(self.folder)}-results"
        self.out.setPlaceholderText(beside if self.folder.text() else "Beside the recordings")

    def _clear(self) -> None:
        self.problem.say()
        self._files.hide()
        self.failures.hide()

    def _analyse(self) -> None:
        self._clear()
        self.outcome.say("")
        folder, out = typed_path(self.folder), typed_path(self.out, self.out.placeholderText())
        pattern = self.pattern.currentText().strip() or None
        try:
            settings = self.analysis.settings()
        except ValueError as error:
            self._explain(error)
            return

        def work(job: Job) -> StudyOutput:
            return analyse_folder(
                folder,
                out,
                settings=settings,
                pattern=pattern,
                progress=job.progress,
                cancelled=job.cancelled.is_set,
                worded=in_words,
            )

        self.progress.run(work, self._show, self._explain, writes=True)

    def _show(self, output: StudyOutput) -> None:
        self._output = output
        state = "Cancelled. The results so far are" if output.stopped else "Done. The results are"
        count = len(output.failed)
        failed = f" {count} file{'s' * (count != 1)} could not be analysed:" if count else ""
        self.outcome.say(f"{state} in {output.index.parent}.{failed}")
        self._files.show()
        self.failures.setPlainText("\n\n".join(map(printable, output.failed)))
        self.failures.setVisible(bool(count))

    def _explain(self, error: BaseException) -> None:
        self.problem.say(in_words(error))
