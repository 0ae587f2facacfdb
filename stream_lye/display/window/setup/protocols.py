"""Picking a protocol, and the dialog that edits and saves one."""

from collections.abc import Callable

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QLineEdit, QWidget

from stream_lye.display.window import theme
from stream_lye.display.window.dialogs import Dialog, Question
from stream_lye.display.window.fields import LIVE_STRIDES
from stream_lye.display.window.widgets import (
    STRETCH,
    Paragraph,
    Text,
    button,
    choice,
    column,
    holding,
    labelled,
    reveal,
    row,
    scrolling,
)
from stream_lye.settings import Phase, ProtocolSettings
from stream_lye.settings.loading import load_settings, protocols
from stream_lye.settings.remembered import delete_protocol, own_protocols, save_protocol
from stream_lye.wording import clock, printable

_KINDS = {
    "warm-up": "Warm-up",
    "baseline": "Baseline",
    "walk": "Walk",
    "feedback": "Walk with feedback",
}
_UNITS = ("minutes", "seconds", "strides")
_ABOUT_KINDS = (
    "Time starts at the first stride. A warm-up is not measured, and later walking is judged"
    " against a baseline. To give a value, a phase must outlast one window: usually"
    f" {LIVE_STRIDES} strides, or about a minute."
)
_FIRST_PHASE = Phase(name="Walk", kind="walk", seconds=180)


class ProtocolChoice(QWidget):
    """The shipped protocols and the user's own, which replace any of the same name."""

    def __init__(self, given: ProtocolSettings) -> None:
        super().__init__()
        self._given = given
        self.list, self.about = choice(), Paragraph()
        self.edit = button("Edit…", self._edit, tip="Change this protocol, or make a new one")
        self.editor = ProtocolEditor(self)
        self.setLayout(column(row(self.list, self.edit, grow=(1,), gap=4), self.about, gap=4))
        self._protocols: list[ProtocolSettings] = []
        self.list.currentIndexChanged.connect(self._describe)
        self.editor.saved.connect(self.choose)

    @property
    def chosen(self) -> ProtocolSettings:
        return self._protocols[self.list.currentIndex()]

    def choose(self, name: str) -> None:
        """List them anew. Without such a name, the command line's is chosen, or else none."""
        shipped = (load_settings(path).protocol for path in protocols().values())
        known = {one.name: one for one in shipped} | own_protocols()
        given = [self._given] if self._given.phases else []
        self._protocols = [*given, ProtocolSettings(), *known.values()]
        self.list.clear()
        self.list.addItems(["As on the command line"] * len(given) + ["No protocol"])
        self.list.addItems([printable(name) for name in known])
        if name in known:
            self.list.setCurrentIndex(len(given) + 1 + list(known).index(name))

    def _describe(self) -> None:
        phases = self.chosen.phases if self.list.count() else ()
        self.about.say("  →  ".join(f"{one.name}\u00a0{_length(one)}" for one in phases))
        self.edit.setText("Edit…" if phases else "New…")

    def _edit(self) -> None:
        self.editor.begin(self.chosen)


class PhaseRow(QWidget):
    def __init__(self, phase: Phase, move: Callable[["PhaseRow", int | None], None]) -> None:
        super().__init__()
        self.name = QLineEdit(phase.name, placeholderText="Its name", maxLength=80)
        self.kind, self.unit = choice(*_KINDS.values()), choice(*_UNITS)
        self.kind.setCurrentText(_KINDS[phase.kind])
        self.length = QLineEdit(maxLength=10)
        self.length.setFixedWidth(64)
        if phase.seconds is None:
            length, unit = float(phase.strides or 0), "strides"
        elif phase.seconds % 30:
            length, unit = phase.seconds, "seconds"
        else:
            length, unit = phase.seconds / 60, "minutes"
        self.length.setText(f"{length:g}")
        self.unit.setCurrentText(unit)
        self.up = button("↑", lambda: move(self, -1), tip="Earlier")
        self.down = button("↓", lambda: move(self, 1), tip="Later")
        self.remove = button("×", lambda: move(self, None), tip="Remove this phase")
        parts = (self.name, self.kind, self.length, self.unit, self.up, self.down, self.remove)
        self.setLayout(row(*parts, grow=(5, 5, 0, 3), gap=4))

    def phase(self) -> Phase:
        """Raises ValueError to say what is missing."""
        name, kind = self.name.text().strip(), list(_KINDS)[self.kind.currentIndex()]
        text, unit = self.length.text().strip(), self.unit.currentText()
        if not name:
            raise ValueError("Give every phase a name.")
        try:
            length = float(text.replace(",", "."))
            if unit == "strides":
                return Phase.model_validate({"name": name, "kind": kind, "strides": int(text)})
            seconds = length * (60 if unit == "minutes" else 1)
            return Phase.model_validate({"name": name, "kind": kind, "seconds": seconds})
        except ValueError:
            raise ValueError(
                f"{name} cannot last “{text}” {unit}. Give a number above 0, such as"
                f" {2.5 if unit == 'minutes' else 90}."
            ) from None


class ProtocolEditor(Dialog):
    """Saving under a new name keeps the old protocol too."""

    saved = Signal(str)

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, "Protocol", verb="Save", width=680)
        self.name = QLineEdit(placeholderText="Such as: Knee clinic", maxLength=80)
        self.add = button("Add a phase", self._add_by_hand)
        self.delete = button("Delete…", lambda: self.question.open())
        self.question = Question(
            self,
            "Delete this protocol?",
            "Logs keep their own copy of it. One that came with stream-lye returns as it was.",
            yes="Delete",
            no="Keep it",
            act=lambda: self.attempt(self._delete),
        )
        self.rows: list[PhaseRow] = []
        self._phases, about = column(gap=4), Paragraph()
        self._area = phases = scrolling(holding(column(self._phases, STRETCH)))
        phases.setMinimumHeight(185)
        named = labelled({"Name": self.name}, label_px=50)
        heading = Text("Its phases: a name, a kind and a length each", colour=theme.MUTED)
        self.fill(
            column(named, row(heading, STRETCH, self.add), phases, about, grow=(0, 0, 1), gap=10),
            aside=self.delete,
        )
        about.say(_ABOUT_KINDS)
        self._edited = ""

    def begin(self, protocol: ProtocolSettings) -> None:
        self._edited = protocol.name
        self.name.setText(protocol.name)
        self.name.setFocus()
        for one in list(self.rows):
            self._move(one, None)
        for phase in protocol.phases or (_FIRST_PHASE,):
            self._add(phase)
        self.delete.setVisible(protocol.name in own_protocols())
        self.open()

    def apply(self) -> None:
        name, phases = self.name.text().strip(), tuple(one.phase() for one in self.rows)
        if not name:
            raise ValueError("Give the protocol a name.")
        if name != self._edited and name in own_protocols():
            raise ValueError(f"There is already a protocol called “{name}”. Choose another name.")
        if not phases:
            raise ValueError("Add at least one phase.")
        save_protocol(ProtocolSettings(name=name, phases=phases))
        self.saved.emit(name)

    def _delete(self) -> None:
        delete_protocol(self._edited)
        self.saved.emit(self._edited)

    def _add_by_hand(self) -> None:
        added = self._add(_FIRST_PHASE)
        added.name.setFocus()
        added.name.selectAll()
        reveal(self._area, added)

    def _add(self, phase: Phase) -> PhaseRow:
        self.rows.append(PhaseRow(phase, self._move))
        self._phases.addWidget(self.rows[-1])
        return self.rows[-1]

    def _move(self, moved: PhaseRow, by: int | None) -> None:
        """With None it is removed."""
        at = self.rows.index(moved)
        self._phases.removeWidget(self.rows.pop(at))
        if by is None:
            moved.hide()
            moved.deleteLater()
        else:
            at = min(max(at + by, 0), len(self.rows))
            self.rows.insert(at, moved)
            self._phases.insertWidget(at, moved)


def _length(phase: Phase) -> str:
    return f"{phase.strides}\u00a0strides" if phase.seconds is None else clock(phase.seconds)
