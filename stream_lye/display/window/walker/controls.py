"""The operator's controls for the walker's display."""

from collections.abc import Mapping

from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QComboBox, QDoubleSpinBox

from lye_drivers.clock import host_time
from stream_lye.display.window import theme
from stream_lye.display.window.walker.display import TargetZone, WalkerCue, WalkerDisplay, cue_for
from stream_lye.display.window.widgets import STRETCH, Card, Text, button, row
from stream_lye.results import Measure
from stream_lye.session import SessionView
from stream_lye.settings import FeedbackSettings
from stream_lye.wording import printable

_CALL_OPERATOR = "Operator: please look at your window"


class WalkerControls(Card):
    """The operator's choices last from trial to trial, unless the settings for them change."""

    def __init__(self) -> None:
        super().__init__()
        self.display = WalkerDisplay()
        self.toggle = button("Walker's display", self._show_or_hide, key="W")
        self.toggle.setCheckable(True)
        self.display.closed.connect(self._take_back)
        self.screen_choice, self.signal, self.pace = QComboBox(), QComboBox(), QComboBox()
        self.screen_choice.activated.connect(self._show_or_hide)
        self.signal.setPlaceholderText("choose a signal")
        self.signal.activated.connect(self._remember_signal)
        self.pace.addItems(["quick signal", "windowed LyE"])
        self.pace.setToolTip("The quick signal answers sooner, and is noisier.")
        self.target = QDoubleSpinBox(minimum=-50, maximum=100, decimals=0, suffix=" %")
        self.target.setKeyboardTracking(False)
        self.target.setToolTip("How far above the baseline. Below 0 asks for an improvement.")
        self.target.lineEdit().returnPressed.connect(self.target.clearFocus)
        for choice, width in ((self.screen_choice, 130), (self.signal, 220), (self.pace, 130)):
            choice.setFixedSize(width, 28)
            choice.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.target.setFixedHeight(28)
        self.seen = Text(colour=theme.MUTED)
        follows, zone = Text("follows", colour=theme.MUTED), Text("zone up to", colour=theme.MUTED)
        aim = row(follows, self.signal, self.pace, zone, self.target)
        self.fill(row(self.toggle, self.screen_choice, aim, STRETCH, self.seen))
        self._settings: FeedbackSettings | None = None
        self._wanted: str | None = None
        self._measures: list[Measure] = []
        self._screens: list[str] = []
        self._footnote = ""
        self._drawn_at = host_time()
        self._list_screens()

    def begin(self, settings: FeedbackSettings, *, footnote: str) -> None:
        if settings != self._settings:
            self._settings, self._wanted = settings, settings.signal
            self.target.setValue(settings.target_percent)
        self._measures = []
        self.signal.clear()
        self._footnote = footnote

    def offer(self, labels: Mapping[Measure, str]) -> None:
        """A wanted signal that is not there is never replaced by another."""
        self._list_screens()
        if list(labels) == self._measures:
            return
        self._measures = list(labels)
        self.signal.clear()
        self.signal.addItems([printable(label) for label in labels.values()])
        self.signal.view().setMinimumWidth(min(600, self.signal.view().sizeHintForColumn(0) + 30))
        fitting = (
            at
            for at, (measure, label) in enumerate(labels.items())
            if self._wanted in (None, label, measure.signal)
        )
        self.signal.setCurrentIndex(next(fitting, -1))

    def draw(self, view: SessionView) -> None:
        at = self.signal.currentIndex()
        measure = self._measures[at] if at >= 0 else None
        aim = TargetZone(measure, self.pace.currentIndex() == 0, self.target.value())
        # On a single screen the display hides the operator's window, and its alarm with it.
        self.tell(cue_for(view, aim), _CALL_OPERATOR if view.problems else self._footnote)
        if self._measures and measure is None:
            self.seen.say(f"There is no signal {self._wanted!r}: choose one.", theme.ORANGE)
        else:
            verb = "Shows" if self.display.isVisible() else "Would show"
            self.seen.say(f"{verb}: “{self.display.headline}”", theme.MUTED)

    def tell(self, told: WalkerCue, footnote: str = "") -> None:
        now = host_time()
        self.display.advance(told, now - self._drawn_at, footnote)
        self._drawn_at = now

    def _take_back(self) -> None:
        self.toggle.setChecked(False)
        self.window().activateWindow()

    def _remember_signal(self, at: int) -> None:
        self._wanted = self.signal.itemText(at)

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
