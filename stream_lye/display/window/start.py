"""The start screen: choose sources, describe the trial, see that the signal is good, and start."""

from collections.abc import Callable
from concurrent.futures import Future

from PySide6.QtWidgets import QComboBox, QWidget

from stream_lye.display.window import theme
from stream_lye.display.window.background import in_background, in_words
from stream_lye.display.window.form import Form
from stream_lye.display.window.picker import Picker
from stream_lye.display.window.sources import Messages, SourceRows, titled
from stream_lye.display.window.traces import TracesPlot
from stream_lye.display.window.widgets import (
    RIGHT,
    STRETCH,
    Card,
    Paragraph,
    Text,
    button,
    column,
    row,
)
from stream_lye.session import Session, SessionView
from stream_lye.session.kept import SIMULATED, KeptSources
from stream_lye.session.request import Request
from stream_lye.wording import printable


class StartPage(QWidget):
    """The check is a session of its own that is not logged. Sessions are opened one at a time."""

    def __init__(self, request: Request, rig: KeptSources) -> None:
        super().__init__()
        self.picker, self.form = Picker(), Form(request)
        self.problem = Paragraph("alarm")
        self.start = button("Start", self._ask_start, key="Ctrl+Return", main=True)
        self.start.setMinimumSize(150, 40)
        self.sources, self.traces, self.messages = SourceRows(narrow=True), TracesPlot(), Messages()
        self.watched = QComboBox(sizeAdjustPolicy=QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.watched.setMaximumWidth(240)
        self.verdict = Text(colour=theme.MUTED)
        self.verdict.setAlignment(RIGHT)
        self._lay_out()
        self.check: Session | None = None
        self._rig = rig
        self._opening: Future[Session] | None = None
        self._checked: object = None
        self._start_wanted = self._opening_trial = False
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
        bottom = row(self.verdict, self.start, grow=(1, 0), gap=14)
        title = Text("New trial", px=22, bold=True)
        self.setLayout(column(title, cards, self.problem, bottom, grow=(0, 1)))

    def draw(self) -> Session | None:
        """Returns the trial, not yet started, once the operator has asked and it is open."""
        self.picker.poll()
        trial = self._collect() if self._opening and self._opening.done() else None
        if trial:
            return trial
        if self._opening is None:
            self._open_next()
        busy = self._start_wanted or self._opening_trial
        self.start.setEnabled(bool(self.picker.chosen) and not busy)
        self.start.setText("Starting…" if busy else "Start")
        self.picker.setEnabled(not busy)
        self._draw_check()
        self.problem.say(self._start_refusal or self._check_refusal)
        return None

    def end_check(self) -> None:
        if self.check:
            self.check.stop(0.0)
        self.check = self._checked = None

    def _ask_start(self) -> None:
        self._start_wanted, self._start_refusal = True, ""

    def _take_channels(self) -> None:
        """The check starts afresh when the names are complete, not at every letter."""
        self._channels = self.form.channels.text()

    def _open_next(self) -> None:
        chosen = self.picker.chosen
        choice = (chosen, self.form.preset.currentIndex(), self._channels)
        if self._start_wanted:
            self._start_wanted, self._opening_trial = False, True
            self._open(self.form.for_trial, chosen)
        elif choice != self._checked:
            self.end_check()
            self._checked, self._check_refusal = choice, ""
            self._rig.keep_only(chosen)
            if chosen:
                self._open(self.form.for_check, chosen)

    def _open(self, describe: Callable[[list[str]], Request], chosen: list[str]) -> None:
        try:
            request, rig = describe(chosen), self._rig
            self._opening = in_background(lambda: rig.session(request))
        except ValueError as error:
            self._refuse(error, is_trial=self._opening_trial)
            self._opening_trial = False

    def _refuse(self, error: BaseException, *, is_trial: bool) -> None:
        if is_trial:
            self._start_refusal = f"The trial did not start. {in_words(error)}"
        else:
            self._check_refusal = in_words(error)

    def _collect(self) -> Session | None:
        opened, is_trial = self._opening, self._opening_trial
        self._opening, self._opening_trial = None, False
        if opened is None:
            return None
        if error := opened.exception():
            self._refuse(error, is_trial=is_trial)
        elif is_trial:
            self.end_check()
            return opened.result()
        else:
            self.check = opened.result().start()
            self.watched.clear()
            self.watched.addItems([printable(one.name) for one in self.check.view().sources])
        return None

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
                self._refuse(self.check.error, is_trial=False)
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
