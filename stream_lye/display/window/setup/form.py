"""The trial's details: who walks, the protocol, how to analyse, the log and the outputs."""

import re
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QComboBox, QFileDialog, QLineEdit, QWidget

from stream_lye.display.window.fields import LIVE_STRIDES, AnalysisFields
from stream_lye.display.window.setup.protocols import ProtocolChoice
from stream_lye.display.window.widgets import (
    STRETCH,
    Card,
    Paragraph,
    Part,
    Text,
    button,
    column,
    holding,
    labelled,
    reveal,
    row,
    scrolling,
    typed_path,
    with_folder_button,
)
from stream_lye.session import Request
from stream_lye.session.sources import is_live
from stream_lye.settings import BaselineSettings, ProtocolSettings, SessionSettings, Settings
from stream_lye.settings.loading import changed
from stream_lye.settings.remembered import Remembered, first_log_folder


class TrialForm(Card):
    """It starts from what the command line gave, in `request`, and else from the `last` trial."""

    edited = Signal()
    channels_wanted = Signal()

    def __init__(self, request: Request, last: Remembered) -> None:
        super().__init__()
        self._given = request
        named = request.settings.session
        self.participant = QLineEdit(named.participant, placeholderText="A code, such as P07")
        self.trial = QLineEdit(named.trial or ("" if request.sources else "1"))
        self.visit = QLineEdit(named.visit, placeholderText="e.g. week 2")
        self.condition = QLineEdit(named.condition, placeholderText="e.g. with a stick")
        self.notes = QLineEdit(named.notes, placeholderText="More can be added later")
        self.protocol = ProtocolChoice(request.settings.protocol)
        self.protocol.choose("" if request.settings.protocol.phases else last.protocol)
        self.analysis = AnalysisFields(request.settings)
        self.choose_channels = button("…", self.channels_wanted.emit, tip="Tick the channels")
        self.logged = QCheckBox("Save a log")
        self.logged.setChecked(request.record is not False)
        self.folder = QLineEdit(_log_folder(request, last))
        # A folder that was merely suggested is not worth remembering.
        self._last_folder = last.folder
        self.earlier = QLineEdit(request.settings.baseline.log or "", clearButtonEnabled=True)
        self.earlier.setPlaceholderText("From an earlier log")
        self.caution, self.replayed = Paragraph(), Paragraph("caution")
        self.publish = QCheckBox("LSL (whole local network)")
        self.publish.setChecked(request.publish)
        self.osc = QLineEdit(request.osc or "", placeholderText="HOST:PORT")
        self.more = button("", lambda: self._unfold(self._options.isHidden()))
        self.more.setObjectName("link")
        self._lay_out()
        self._connect()
        if not self.analysis.is_given:
            self.analysis.choose_preset(last.preset)
            self.analysis.fill_in(last.signal)
        self._caution()
        self._unfold(any((self.analysis.texts, self.earlier.text(), request.publish, request.osc)))
        self._counted: tuple[str, str] | None = None

    def _lay_out(self) -> None:
        main: dict[str, Part] = {
            "Participant": self.participant,
            "Visit": row(self.visit, Text("Trial"), self.trial, grow=(2, 0, 1)),
            "Condition": self.condition,
            "Notes": self.notes,
            "Protocol": self.protocol,
            "Preset": column(self.analysis.preset, self.analysis.about, gap=4),
            "Folder": column(with_folder_button(self.folder, "Save logs in"), self.logged, gap=4),
        }
        analysis = self.analysis.rows()
        analysis["Channels"] = row(analysis["Channels"], self.choose_channels, gap=4)
        earlier = row(self.earlier, button("…", self._choose_log), gap=4)
        baseline = column(earlier, self.caution, gap=4)
        self._details = holding(labelled(main))
        self._own_options = holding(labelled({**analysis, "Baseline": baseline}))
        outputs = labelled({"Send to": self.publish, "OSC": self.osc})
        self._options = holding(column(self._own_options, outputs, gap=7))
        parts = (self.replayed, self._details, row(self.more, STRETCH), self._options, STRETCH)
        self._area = scrolling(holding(column(*parts)))
        self.fill(column(Text("2   Describe the trial", px=15, bold=True), self._area, gap=10))

    def _connect(self) -> None:
        for line in self.findChildren(QLineEdit):
            line.textChanged.connect(self.edited)
        for box in self.findChildren(QComboBox):
            box.currentIndexChanged.connect(self.edited)
        for tick in self.findChildren(QCheckBox):
            tick.toggled.connect(self.edited)
        self.earlier.textChanged.connect(self._caution)
        self.folder.textChanged.connect(self._take_folder)
        self.participant.textEdited.connect(self._count_afresh)

    def for_check(self, sources: list[str]) -> Request:
        """The same analysis as the trial's, with no log, protocol, earlier baseline or output."""
        left_out = {"protocol": ProtocolSettings(), "baseline": BaselineSettings()}
        settings = self._analysis(sources).model_copy(update=left_out)
        return Request(sources, settings, record=False, speed=self._given.speed)

    def for_trial(self, sources: list[str]) -> Request:
        folder = self._last_folder = str(typed_path(self.folder))
        names = ("participant", "visit", "trial", "condition", "notes")
        session = {name: getattr(self, name).text().strip() for name in names}
        session["log_folder"] = folder
        baseline = {"log": self.earlier.text().strip() or None}
        settings = changed(self._analysis(sources), {"session": session, "baseline": baseline})
        settings = settings.model_copy(update={"protocol": self.protocol.chosen})
        record: Path | bool = self.logged.isChecked()
        if record and isinstance(self._given.record, Path) and not self._given.sources:
            record = Path(folder, self._given.record.name)
        return replace(
            self._given,
            sources=sources,
            settings=settings,
            record=record,
            publish=self.publish.isChecked(),
            osc=self.osc.text().strip() or None,
        )

    def choices(self) -> Remembered:
        """All but the sensors."""
        return Remembered(
            signal=self.analysis.texts,
            preset=self.analysis.preset.currentData(),
            folder=self._last_folder,
            protocol=self.protocol.chosen.name,
        )

    def show_log(self, is_log: bool) -> None:
        """A log needs no describing."""
        words = (
            "This is the log of an earlier trial. It is replayed with its own participant and"
            " settings, and is not saved again."
        )
        self.replayed.say(words if is_log else "")
        self._details.setVisible(not is_log)
        self._own_options.setVisible(not is_log)

    def point_to(self, setting: str | None) -> None:
        """Outline the field that a message asks for, and bring it into view."""
        fields: dict[str, QWidget] = {
            **self.analysis.entries,
            "session.participant": self.participant,
            "session.log_folder": self.folder,
            "baseline.log": self.earlier,
        }
        for name, field in fields.items():
            if (name == setting) != bool(field.property("wanted")):
                field.setProperty("wanted", name == setting)
                field.style().polish(field)
                if name == setting:
                    self._reveal(field)

    def count_on(self) -> None:
        """For the next trial: "walk 09" becomes "walk 10". A log's given name is used only once."""
        self._given = replace(self._given, record=None)
        self.trial.setText(_renumbered(self.trial.text()))
        self.notes.clear()
        self._counted = self.participant.text().strip(), self.trial.text()

    def _take_folder(self) -> None:
        self._last_folder = str(typed_path(self.folder))

    def _count_afresh(self, participant: str) -> None:
        """The next person's trials start at 1."""
        if self._counted:
            counted_for, trial = self._counted
            first = _renumbered(trial, 1)
            if self.trial.text() in (trial, first):
                self.trial.setText(trial if participant.strip() == counted_for else first)

    def _analysis(self, sources: list[str]) -> Settings:
        settings = self.analysis.settings()
        if settings.window.strides == "all" and any(map(is_live, sources)):
            settings = changed(settings, {"window": {"strides": LIVE_STRIDES}})
        return settings

    def _reveal(self, field: QWidget) -> None:
        if self._options.isAncestorOf(field):
            self._unfold(True)
        reveal(self._area, field)

    def _unfold(self, unfolded: bool) -> None:
        self._options.setVisible(unfolded)
        self.more.setText("▾ Fewer options" if unfolded else "▸ More options")

    def _caution(self) -> None:
        text = "Take care: the exponent varies far more between days than within one visit."
        self.caution.say(text if self.earlier.text().strip() else "")

    def _choose_log(self) -> None:
        title = "Choose an earlier log of the same person"
        if path := QFileDialog.getOpenFileName(self, title, self.folder.text(), "Logs (*.xdf)")[0]:
            self.earlier.setText(path)


def _log_folder(request: Request, last: Remembered) -> str:
    given = request.settings.session.log_folder
    if isinstance(request.record, Path):
        return str(request.record.parent.absolute())
    if request.sources or given != SessionSettings().log_folder:
        return given if given.startswith("~") else str(Path(given).absolute())
    return last.folder or str(first_log_folder(given))


def _renumbered(trial: str, number: int | None = None) -> str:
    """With `number` at its end, or else the next one, in as many digits as before."""
    return re.sub(r"\d{1,9}$", lambda old: str(number or int(old[0]) + 1).zfill(len(old[0])), trial)
