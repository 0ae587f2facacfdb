"""The start screen: choose sources, describe the trial, see that the signal is good, and start."""

from collections.abc import Callable

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QWidget

from stream_lye.display.window import theme
from stream_lye.display.window.plots import TracesPlot
from stream_lye.display.window.setup.form import TrialForm
from stream_lye.display.window.setup.picker import SourcePicker
from stream_lye.display.window.sources import MessageList, SourceRows, titled
from stream_lye.display.window.widgets import (
    STRETCH,
    Card,
    Paragraph,
    Text,
    button,
    column,
    in_background,
    in_words,
    row,
)
from stream_lye.session import Request, Session, SessionView
from stream_lye.session.kept import SIMULATED, KeptSources
from stream_lye.wording import printable


class SetupPage(QWidget):
    """The check is a session of its own that is not logged. Sessions are opened one at a time."""

    trial_opened = Signal(Session)

    def __init__(self, request: Request, kept: KeptSources) -> None:
        super().__init__()
        self.picker, self.form = SourcePicker(), TrialForm(request)
        self.problem = Paragraph("alarm")
        self.start = button("Start", self._ask_start, key="Ctrl+Return", main=True)
        self.start.setMinimumSize(150, 40)
        self.sources, self.traces = SourceRows(narrow=True), TracesPlot()
        self.messages = MessageList()
        self.watched = QComboBox(sizeAdjustPolicy=QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.watched.setMaximumWidth(240)
        self.verdict = Text(colour=theme.MUTED)
        self._lay_out()
        self.check: Session | None = None
        self._kept = kept
        self._checked: object = None
        self._opening = self._starting = False
        self._channels = self._check_refusal = self._start_refusal = ""
        self.form.channels.editingFinished.connect(self._take_channels)
        for source in request.sources:
            self.picker.tick(source if isinstance(source, str) else SIMULATED)

    def _lay_out(self) -> None:
        heading = row(Text("3   Check the signal", px=15, bold=True), STRETCH, self.watched)
        check = column(
            Card().fill(column(heading, self.sources)),
            self.traces,
            titled("Messages", self.messages),
            grow=(0, 5, 2),
        )
        self.picker.setFixedWidth(300)
        self.form.setFixedWidth(410)
        cards = row(self.picker, self.form, check, grow=(0, 0, 1))
        # Start lies far from where Stop will be, so that a double click cannot end the trial.
        bottom = row(STRETCH, self.verdict, self.start, gap=14)
        title = Text("New trial", px=22, bold=True)
        self.setLayout(column(title, cards, self.problem, bottom, grow=(0, 1)))

    def draw(self) -> None:
        if not self._opening:
            self._open_next()
        self.start.setEnabled(bool(self.picker.chosen) and not self._starting)
        self.start.setText("Starting…" if self._starting else "Start")
        self.picker.setEnabled(not self._starting)
        self._draw_check()
        self.problem.say(self._start_refusal or self._check_refusal)

    def end_check(self) -> None:
        if self.check:
            self.check.stop(0.0)
        self.check = self._checked = None

    def _ask_start(self) -> None:
        self._starting, self._start_refusal = True, ""

    def _take_channels(self) -> None:
        """The check starts afresh when the names are complete, not at every letter."""
        self._channels = self.form.channels.text()

    def _open_next(self) -> None:
        chosen = self.picker.chosen
        choice = (chosen, self.form.preset.currentIndex(), self._channels)
        if self._starting:
            self._open(self.form.for_trial, self._hand_over, self._refuse_trial)
        elif choice != self._checked:
            self.end_check()
            self._checked, self._check_refusal = choice, ""
            self._kept.keep_only(chosen)
            if chosen:
                self._open(self.form.for_check, self._begin_check, self._refuse_check)

    def _open(
        self,
        describe: Callable[[list[str]], Request],
        done: Callable[[Session], None],
        failed: Callable[[BaseException], None],
    ) -> None:
        try:
            request, kept = describe(self.picker.chosen), self._kept
        except ValueError as error:
            failed(error)
        else:
            self._opening = True
            in_background(self, lambda: kept.session(request), done, failed)

    def _hand_over(self, trial: Session) -> None:
        self._opening = self._starting = False
        self.end_check()
        self.trial_opened.emit(trial)

    def _refuse_trial(self, error: BaseException) -> None:
        self._opening = self._starting = False
        self._start_refusal = f"The trial did not start. {in_words(error)}"

    def _begin_check(self, check: Session) -> None:
        self._opening, self.check = False, check.start()
        self.watched.clear()
        self.watched.addItems([printable(one.name) for one in check.view().sources])

    def _refuse_check(self, error: BaseException) -> None:
        self._opening, self._check_refusal = False, in_words(error)

    def _draw_check(self) -> None:
        view = self.check.view() if self.check else None
        sources = view.sources if view else ()
        self.sources.draw(sources)
        self.watched.setVisible(len(sources) > 1)
        self.messages.draw(view.events if view else (), name_sources=len(sources) > 1)
        if self.check and view:
            self.traces.draw(self.check, sources[self.watched.currentIndex()], "")
            self.verdict.say(*_verdict(view))
            if self.check.error:
                self._check_refusal = in_words(self.check.error)
        else:
            self.traces.explain("Opening…" if self._opening else "Tick a sensor to see its signal")
            self.verdict.say("" if self.picker.chosen else "Tick a sensor to begin.", theme.MUTED)


def _verdict(view: SessionView) -> tuple[str, str]:
    states = {source.state for source in view.sources}
    if states & {"failed", "dropout"}:
        return "▲ A source is not sending.", theme.ORANGE
    if states & {"waiting", "preparing"}:
        return "Waiting for the signal…", theme.MUTED
    if not any(source.estimates for source in view.sources):
        return "▲ There is no signal to analyse.", theme.ORANGE
    found = "Strides are being found" if states & {"filling", "running"} else "The signal is there"
    return f"{found}. Nothing is saved before Start.", theme.BLUE
