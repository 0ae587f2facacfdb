"""The trial's details: preset, participant, log, baseline and outputs."""

import re
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

from PySide6.QtWidgets import QCheckBox, QComboBox, QFileDialog, QFormLayout, QLineEdit

from stream_lye.display.window.widgets import (
    STRETCH,
    Card,
    Paragraph,
    Text,
    button,
    column,
    holding,
    row,
)
from stream_lye.session import Request
from stream_lye.session.sources import is_live
from stream_lye.settings import Settings, WindowSettings
from stream_lye.settings.loading import changed, load_settings, only_channels, presets

_LIVE_STRIDES = WindowSettings().strides
# Every preset that follows a paper or another tool lists where it departs from it.
_PAPER_MARK = "# Not reproduced"


class TrialForm(Card):
    """It starts from what the command line gave, in `request`."""

    def __init__(self, request: Request) -> None:
        super().__init__()
        self._given = request
        named, record = request.settings.session, request.record
        self.preset, self.about = QComboBox(), Paragraph()
        self.preset.setMinimumHeight(30)
        self._descriptions = self._list_presets()
        self.preset.currentIndexChanged.connect(self._describe)
        self.channels = QLineEdit(placeholderText="Optional: names, with commas between")
        self.participant = QLineEdit(named.participant, placeholderText="A code, such as P07")
        self.trial = QLineEdit(named.trial or ("" if request.sources else "1"))
        self.logged = QCheckBox("Save a log")
        self.logged.setChecked(record is not False)
        folder = record.parent if isinstance(record, Path) else Path(named.log_folder)
        self.folder = QLineEdit(str(folder if str(folder).startswith("~") else folder.absolute()))
        self.earlier = QLineEdit(request.settings.baseline.log or "", clearButtonEnabled=True)
        self.earlier.setPlaceholderText("Optional: an earlier log")
        self.caution = Paragraph()
        self.earlier.textChanged.connect(self._caution)
        self.publish = QCheckBox("LSL (open to the whole local network)")
        self.publish.setChecked(request.publish)
        self.osc = QLineEdit(request.osc or "", placeholderText="Optional: HOST:PORT")
        title = Text("2   Describe the trial", px=15, bold=True)
        self.fill(column(title, holding(self._fields()), STRETCH, gap=12))
        self._describe()
        self._caution()

    def for_check(self, sources: list[str]) -> Request:
        """The same analysis as the trial's, with no log, baseline or output."""
        return Request(sources, self._analysis(sources), record=False, speed=self._given.speed)

    def for_trial(self, sources: list[str]) -> Request:
        folder = self.folder.text().strip() or "."
        session = {
            "participant": self.participant.text().strip(),
            "trial": self.trial.text().strip(),
            "log_folder": folder,
        }
        baseline = {"log": self.earlier.text().strip() or None}
        settings = changed(self._analysis(sources), {"session": session, "baseline": baseline})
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

    def count_on(self) -> None:
        """For the next trial: "walk 09" becomes "walk 10". A log's given name is used only once."""
        self._given = replace(self._given, record=None)
        self.trial.setText(
            re.sub(
                r"\d{1,9}$",
                lambda number: str(int(number[0]) + 1).zfill(len(number[0])),
                self.trial.text(),
            )
        )

    def _analysis(self, sources: list[str]) -> Settings:
        settings = load_settings(self.preset.currentData(), base=self._given.settings)
        if self.channels.text().strip(", "):
            settings = only_channels(settings, self.channels.text())
        if settings.window.strides == "all" and any(map(is_live, sources)):
            settings = changed(settings, {"window": {"strides": _LIVE_STRIDES}})
        return settings

    def _fields(self) -> QFormLayout:
        fields = QFormLayout(verticalSpacing=7, horizontalSpacing=10)
        fields.setContentsMargins(0, 0, 0, 0)
        fields.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        fields.addRow("Participant", self.participant)
        fields.addRow("Trial", self.trial)
        fields.addRow("Preset", self.preset)
        fields.addRow(self.about)
        fields.addRow("Channels", self.channels)
        fields.addRow("Baseline", row(self.earlier, button("…", self._choose_log), gap=4))
        fields.addRow(self.caution)
        fields.addRow("Log", self.logged)
        fields.addRow("Folder", row(self.folder, button("…", self._choose_folder), gap=4))
        fields.addRow("Send to", self.publish)
        fields.addRow("OSC", self.osc)
        return fields

    def _list_presets(self) -> dict[Path | None, str]:
        texts = {path: path.read_text(encoding="utf-8") for path in presets().values()}
        own = self._given.settings != Settings()
        self.preset.addItem("As on the command line" if own else "Automatic", None)
        for papers in (False, True):
            self.preset.insertSeparator(self.preset.count())
            for path in (one for one, text in texts.items() if (_PAPER_MARK in text) == papers):
                self.preset.addItem(path.stem, str(path))
        usual = "" if own else "Chooses the signals from the channels' names, and says which."
        return {None: usual} | {path: _description(path, text) for path, text in texts.items()}

    def _describe(self) -> None:
        path = self.preset.currentData()
        self.about.say(self._descriptions[Path(path) if path else None])

    def _caution(self) -> None:
        text = "Take care: the exponent varies far more between days than within one visit."
        self.caution.say(text if self.earlier.text().strip() else "")

    def _choose_log(self) -> None:
        title = "Choose an earlier log of the same person"
        if path := QFileDialog.getOpenFileName(self, title, self.folder.text(), "Logs (*.xdf)")[0]:
            self.earlier.setText(path)

    def _choose_folder(self) -> None:
        if path := QFileDialog.getExistingDirectory(self, "Save logs in", self.folder.text()):
            self.folder.setText(path)


def _description(path: Path, text: str) -> str:
    """The first sentence of its opening comment."""
    lines = takewhile(lambda line: line.startswith("# "), text.splitlines())
    first = " ".join(line[2:] for line in lines).partition(". ")[0].rstrip(".")
    whole = load_settings(path).window.strides == "all"
    return f"{first}." + (f" Live, the window is {_LIVE_STRIDES} strides." if whole else "")
