"""The fields that say how to analyse, which a trial and a folder of recordings both need."""

import csv
from collections.abc import Iterable, Mapping
from itertools import takewhile
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QComboBox, QLineEdit

from lye_drivers.source import SourceError
from stream_lye.display.window.widgets import FIELD_NAMES, Paragraph, Part, choice
from stream_lye.settings import Settings, WindowSettings
from stream_lye.settings.loading import changed, load_settings, only_channels, presets

LIVE_STRIDES = WindowSettings().strides
# Every preset that follows a paper or another tool lists where it departs from it.
_PAPER_MARK = "# Not reproduced"
_HINTS = {
    "signals.channels": "Automatic",
    "source.rate_hz": "In Hz, for a file with no times",
    "source.stream": "For a file that holds several",
    "source.labels": "New names for all channels, in order",
}
_WANTED = {
    "source.rate_hz": "Give the samples a second, such as 100,",
    "signals.up": "Choose an axis other than the forward one",
    "signals.forward": "Choose an axis other than the upward one",
}
_AXES = ("x", "y", "z")
_CHOICES = {
    "signals.quantity": ("acceleration", "angular-velocity", "position", "angle", "force"),
    "signals.up": _AXES,
    "signals.forward": _AXES,
}


class AnalysisFields(QObject):
    """A preset, and what a source may not say about itself. They apply on top of `given`.

    `edited` comes when an entry is complete, not at every letter.
    """

    edited = Signal()

    def __init__(self, given: Settings) -> None:
        super().__init__()
        self._given = given
        self.preset, self.about = choice(), Paragraph()
        self.entries: dict[str, QLineEdit | QComboBox] = {}
        for setting, hint in _HINTS.items():
            self.entries[setting] = line = QLineEdit(placeholderText=hint)
            line.editingFinished.connect(self.edited)
        for setting, words in _CHOICES.items():
            self.entries[setting] = box = choice("Automatic", *words)
            box.currentIndexChanged.connect(self.edited)
        self._descriptions = self._list_presets()
        self.preset.currentIndexChanged.connect(self._describe)
        self.preset.currentIndexChanged.connect(self.edited)

    @property
    def is_given(self) -> bool:
        """Whether the command line said how to analyse."""
        usual = Settings()
        return (
            self._given.model_copy(update={"session": usual.session, "protocol": usual.protocol})
            != usual
        )

    @property
    def texts(self) -> dict[str, str]:
        """What is filled in, by setting."""
        every = {setting: _text_of(entry) for setting, entry in self.entries.items()}
        return {setting: text for setting, text in every.items() if text}

    def rows(self) -> dict[str, Part]:
        return {FIELD_NAMES[setting]: entry for setting, entry in self.entries.items()}

    def fill_in(self, texts: Mapping[str, str]) -> None:
        """The fields that `texts` leaves out are emptied."""
        for setting, entry in self.entries.items():
            if isinstance(entry, QComboBox):
                entry.setCurrentIndex(max(0, entry.findText(texts.get(setting, ""))))
            else:
                entry.setText(texts.get(setting, ""))
        self.edited.emit()

    def choose_channels(self, names: Iterable[str]) -> None:
        quoted = (
            '"{}"'.format(name.replace('"', '""')) if set(name) & set(',"') else name
            for name in names
        )
        self.fill_in(self.texts | {"signals.channels": ", ".join(quoted)})

    def choose_preset(self, name: str) -> None:
        self.preset.setCurrentIndex(max(0, self.preset.findData(name)))

    def settings(self) -> Settings:
        """Raises SourceError, naming the field, for an entry that cannot be used."""
        preset = presets().get(self.preset.currentData())
        settings = load_settings(preset, base=self._given)
        for setting, text in self.texts.items():
            try:
                settings = _with_entry(settings, setting, text)
            except ValueError:
                advice = _WANTED.get(setting, "Give names with commas between them")
                raise SourceError(f"“{text}” cannot be used. {advice}", setting) from None
        return settings

    def _list_presets(self) -> dict[str, str]:
        texts = {name: path.read_text(encoding="utf-8") for name, path in presets().items()}
        self.preset.addItem("As on the command line" if self.is_given else "Automatic", "")
        for papers in (False, True):
            self.preset.insertSeparator(self.preset.count())
            for name in (one for one, text in texts.items() if (_PAPER_MARK in text) == papers):
                self.preset.addItem(name, name)
        return {name: _description(path, texts[name]) for name, path in presets().items()}

    def _describe(self) -> None:
        self.about.say(self._descriptions.get(self.preset.currentData(), ""))


def names_in(text: str) -> list[str]:
    """Names with commas between them. One that holds a comma stands in double quotes."""
    names = next(csv.reader([text], skipinitialspace=True), [])
    return [name.strip() for name in names if name.strip()]


def _text_of(entry: QLineEdit | QComboBox) -> str:
    if isinstance(entry, QComboBox):
        return entry.currentText() if entry.currentIndex() else ""
    return entry.text().strip(", ")


def _with_entry(settings: Settings, setting: str, text: str) -> Settings:
    if setting == "signals.channels":
        return changed(only_channels(settings, text), {"signals": {"channels": names_in(text)}})
    section, _, key = setting.partition(".")
    value: object = text
    if setting == "source.labels":
        value = names_in(text)
    elif setting == "source.rate_hz":
        value = float(text.lower().removesuffix("hz").replace(",", "."))
    return changed(settings, {section: {key: value}})


def _description(path: Path, text: str) -> str:
    """The first sentence of a preset's opening comment."""
    lines = takewhile(lambda line: line.startswith("# "), text.splitlines())
    first = " ".join(line[2:] for line in lines).partition(". ")[0].rstrip(".")
    whole = load_settings(path).window.strides == "all"
    return f"{first}." + (f" Live, the window is {LIVE_STRIDES} strides." if whole else "")
