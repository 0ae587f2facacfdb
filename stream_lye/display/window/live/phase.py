"""Where the protocol stands: its phase, a countdown, and the buttons that change it."""

from contextlib import suppress

from PySide6.QtWidgets import QProgressBar

from stream_lye.display.headline import countdown
from stream_lye.display.window import theme
from stream_lye.display.window.widgets import Card, Text, button, row
from stream_lye.session import Session, SessionView

_PROLONGED_BY = {"seconds": (30, "Prolong 30 s"), "strides": (25, "Prolong 25 strides")}


class PhaseCard(Card):
    """It shows only in a trial with a protocol."""

    _session: Session

    def __init__(self) -> None:
        super().__init__()
        self.name, self.left = Text(px=18, bold=True), Text(px=18, bold=True)
        self.left.setMinimumWidth(self.left.fontMetrics().horizontalAdvance("00:00 left"))
        self.progress = QProgressBar(textVisible=False, maximum=1000)
        self.progress.setFixedHeight(8)
        self.progress.setMinimumWidth(60)
        self.next = Text(colour=theme.MUTED)
        self.prolong = button("Prolong", self._prolong, key="Ctrl+P", tip="Lengthen this phase")
        self.skip = button("Skip", self._skip, key="Ctrl+K", tip="End this phase now")
        parts = (self.name, self.left, self.progress, self.next, self.prolong, self.skip)
        self.fill(row(*parts, grow=(0, 0, 1), gap=12))
        self.hide()

    def begin(self, session: Session) -> None:
        self._session = session

    def draw(self, view: SessionView) -> None:
        phases, phase = self._session.settings.protocol.phases, view.phase
        self.setVisible(bool(phases) and not view.finished)
        for one in (self.prolong, self.skip):
            one.setEnabled(phase is not None)
        if phase is None:
            self.left.say("")
            self.next.say("The protocol has ended")
            return
        self.name.say(f"{phase.number + 1} of {len(phases)}: {phase.name}")
        self.left.say(countdown(phase))
        self.progress.setValue(round(1000 * (1 - phase.left / (phase.length or 1))))
        coming = phases[phase.number + 1 :]
        then = f"Next: {coming[0].name}" if coming else "Then the trial stops"
        self.next.say(then if phase.begun else "Starts with the first stride")
        self.prolong.setText(_PROLONGED_BY[phase.unit][1])

    def _prolong(self) -> None:
        if phase := self._session.view().phase:
            with suppress(ValueError):  # The trial has just ended.
                self._session.prolong_phase(_PROLONGED_BY[phase.unit][0])

    def _skip(self) -> None:
        with suppress(ValueError):
            self._session.skip_phase()
