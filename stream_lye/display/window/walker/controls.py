"""The operator's controls for what the walker sees and hears. The session logs each change."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QComboBox, QDoubleSpinBox

from lye_drivers.clock import host_time
from stream_lye.analysis.target import followed
from stream_lye.display.window import theme
from stream_lye.display.window.walker.display import WalkerDisplay
from stream_lye.display.window.widgets import Card, Text, as_tooltip, button, holding, row
from stream_lye.results import Measure
from stream_lye.session import Session, SessionView
from stream_lye.session.cue import WalkerCue, cue_for
from stream_lye.session.sound import NO_DEVICE
from stream_lye.settings import ALL_SIGNALS, FeedbackSettings
from stream_lye.wording import measure_labels, printable

_CALL_OPERATOR = "Operator: please look at your window"
_SOUNDS = {"off": "No sound", "cues": "Sound: cues", "tone": "Cues and tone"}


class WalkerControls(Card):
    """The operator's choices last from trial to trial, unless the settings for them change."""

    def __init__(self) -> None:
        super().__init__()
        self.display = WalkerDisplay()
        self.toggle = button("Walker's display", self._show_or_hide, key="W")
        self.toggle.setCheckable(True)
        self.display.closed.connect(self._take_back)
        self.screen_choice = _choice(110, "Where the walker's display opens")
        self.screen_choice.activated.connect(self._show_or_hide)
        self.signal = _choice(185, "The score and the verdict, or a zone for the exponent")
        self.signal.setPlaceholderText("choose a signal")
        self.signal.activated.connect(self._choose_signal)
        self.pace = _choice(120, "The quick signal answers sooner, and is noisier.")
        self.pace.addItems(["quick signal", "windowed LyE"])
        self.pace.activated.connect(lambda at: self._change(quick=at == 0))
        self.target = QDoubleSpinBox(minimum=-50, maximum=100, decimals=0, suffix=" %")
        self.target.setKeyboardTracking(False)
        self.target.setFixedHeight(28)
        self.target.setToolTip("How far above the baseline. Below 0 asks for an improvement.")
        self.target.lineEdit().returnPressed.connect(self.target.clearFocus)
        self.target.valueChanged.connect(self._move_zone)
        self.sound = _choice(125, "A cue at a disturbance and at recovery; a tone for the score")
        for name, words in _SOUNDS.items():
            self.sound.addItem(words, name)
        self.sound.activated.connect(lambda: self._change(sound=self.sound.currentData()))
        self.seen = Text(colour=theme.MUTED)
        self.seen.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self._zone = holding(row(self.pace, Text("up to", colour=theme.MUTED), self.target, gap=6))
        self._choices = holding(row(self.signal, self._zone, self.sound, gap=6))
        parts = (self.toggle, self.screen_choice, self._choices, self.seen)
        self.fill(row(*parts, grow=(0, 0, 0, 1), gap=6))
        self._session: Session | None = None
        self._last_trial: Session | None = None
        self._measures: list[Measure] | None = None
        self._screens: list[str] = []
        self._footnote = ""
        self._drawn_at = host_time()
        self._list_screens()

    def begin(self, session: Session, *, footnote: str, replayed: bool) -> None:
        self._session = session
        if not replayed:
            last, self._last_trial = self._last_trial, session
            if last and last.settings.feedback == session.settings.feedback:
                self._change(**dict(last.feedback))
        self._measures, self._footnote = None, footnote
        self.pace.setCurrentIndex(0 if session.feedback.quick else 1)
        self.sound.setCurrentIndex(self.sound.findData(session.feedback.sound))
        self._show_zone(session.feedback)

    def offer(self, labels: Mapping[Measure, str]) -> None:
        self._list_screens()
        if list(labels) == self._measures or self._session is None:
            return
        self._measures = measures = list(labels)
        self.signal.clear()
        self.signal.addItem("Score and verdict", None)
        self.signal.addItem("All signals", ALL_SIGNALS)
        for measure, name in measure_labels(measures).items():
            self.signal.addItem(printable(labels[measure]), name)
            last = self.signal.count() - 1
            self.signal.setItemData(last, as_tooltip(name), Qt.ItemDataRole.ToolTipRole)
        self.signal.view().setMinimumWidth(min(600, self.signal.view().sizeHintForColumn(0) + 30))
        wanted = self._session.feedback.followed
        if wanted in (None, ALL_SIGNALS):
            self.signal.setCurrentIndex(0 if wanted is None else 1)
        else:
            found = followed(measures, wanted)
            self.signal.setCurrentIndex(2 + measures.index(found[0]) if found else -1)

    def draw(self, view: SessionView) -> None:
        # On a single screen the display hides the operator's window, and its alarm with it.
        self.tell(cue_for(view), _CALL_OPERATOR if view.problems else self._footnote)
        self._choices.setEnabled(not view.finished)
        verb = "Shows" if self.display.isVisible() else "Would show"
        self.seen.say(f"{verb}: “{self.display.headline}”")

    def troubles(self) -> list[str]:
        """Why the walker does not get the feedback that was asked for."""
        session = self._session
        if session is None or session.wait(0):
            return []
        lacking = f"There is no signal {session.feedback.signal!r} to follow: choose one below."
        lacks_signal = bool(self._measures) and self.signal.currentIndex() < 0
        return [lacking] * lacks_signal + [NO_DEVICE] * session.speaker.failed

    def tell(self, told: WalkerCue, footnote: str = "") -> None:
        now = host_time()
        self.display.advance(told, now - self._drawn_at, footnote)
        self._drawn_at = now

    def _choose_signal(self) -> None:
        if (signal := self.signal.currentData()) is None:
            self._change(signal=None, target_percent=FeedbackSettings().target_percent)
        else:
            self._change(signal=signal)

    def _move_zone(self, percent: float) -> None:
        """The signal is named too, or the default percentage would bring the score back."""
        if self._session:
            self._change(signal=self._session.feedback.followed, target_percent=percent)

    def _change(self, **changes: Any) -> None:
        if self._session:
            with suppress(ValueError):  # The trial has just ended.
                self._session.change_feedback(**changes)
            self._show_zone(self._session.feedback)

    def _show_zone(self, settings: FeedbackSettings) -> None:
        self._zone.setVisible(settings.followed is not None)
        self.target.blockSignals(True)
        self.target.setValue(settings.target_percent)
        self.target.blockSignals(False)

    def _take_back(self) -> None:
        self.toggle.setChecked(False)
        self.window().activateWindow()

    def _list_screens(self) -> None:
        """The last screen comes first, as the operator most likely sits at the first."""
        names = [screen.name() for screen in QGuiApplication.screens()]
        if names != self._screens:
            self._screens = names
            self.screen_choice.clear()
            for at in reversed(range(len(names))):
                self.screen_choice.addItem(
                    f"on screen {at + 1}" if names[1:] else "full screen", at
                )
            self.screen_choice.addItem("in a window", -1)

    def _show_or_hide(self) -> None:
        if not self.toggle.isChecked():
            self.display.close()
            return
        screen = dict(enumerate(QGuiApplication.screens())).get(self.screen_choice.currentData())
        self.display.open_on(screen)
        if screen is not None and screen is not self.screen():
            self.window().activateWindow()


def _choice(width: int, tip: str) -> QComboBox:
    made = QComboBox()
    made.setFixedSize(width, 28)
    made.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    made.setToolTip(tip)
    return made
