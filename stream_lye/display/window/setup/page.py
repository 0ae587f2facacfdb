"""The setup page: choose sources, describe the trial, see that the signal is good, and start."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from PySide6.QtCore import Signal
from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QWidget

from lye_drivers.source import SourceError
from stream_lye.display.window import theme
from stream_lye.display.window.background import in_background
from stream_lye.display.window.fields import names_in
from stream_lye.display.window.setup.check import SignalCheck
from stream_lye.display.window.setup.form import TrialForm
from stream_lye.display.window.setup.picker import ChannelDialog, SourcePicker
from stream_lye.display.window.widgets import (
    STRETCH,
    Paragraph,
    Text,
    button,
    column,
    in_words,
    row,
)
from stream_lye.recordings import stored_settings
from stream_lye.session import Request, Session
from stream_lye.session.kept import SIMULATED, KeptSources
from stream_lye.settings.remembered import Remembered, recall, remember


class SetupPage(QWidget):
    """Sessions are opened one at a time, the check's and the trial's alike.

    Where the command line names the sources, earlier choices are neither used nor replaced.
    """

    trial_opened = Signal(Session)

    def __init__(self, request: Request, kept: KeptSources) -> None:
        super().__init__()
        self._kept, self._remembers = kept, not request.sources
        self._last = recall() if self._remembers else Remembered()
        self.picker, self.form = SourcePicker(), TrialForm(request, self._last)
        self.check, self.channel_dialog = SignalCheck(self._offer_channels), ChannelDialog(self)
        self.problem, self.verdict = Paragraph("alarm"), Text()
        self.start = button("Start", self._ask_start, key="Ctrl+Return", main=True)
        self.start.setMinimumSize(150, 40)
        self._lay_out()
        self.starting = self._opening = False
        self._described: list[str] = []
        self._checked: object = None
        self._analysis: object = None
        self._check_refusal: BaseException | None = None
        self._start_refusal: BaseException | None = None
        self._connect()
        for source in request.sources:
            self.picker.tick(source if isinstance(source, str) else SIMULATED)
        for source, name in self._last.sensors.items():
            self.picker.tick(source, name, "Used last time")
        self._take_analysis()

    def _lay_out(self) -> None:
        self.picker.setMaximumWidth(300)
        self.form.setMinimumWidth(350)
        self.form.setMaximumWidth(480)
        cards = row(self.picker, self.form, self.check, grow=(5, 8, 9))
        # Start lies far from where Stop will be, so that a double click cannot end the trial.
        bottom = row(self.problem, STRETCH, self.verdict, self.start, grow=(100,), gap=14)
        self.setLayout(column(cards, bottom, grow=(1,)))

    def _connect(self) -> None:
        self.picker.changed.connect(self._take_sources)
        self.form.edited.connect(self._forget_refusal)
        self.form.analysis.edited.connect(self._take_analysis)
        self.form.channels_wanted.connect(self._offer_channels)
        self.channel_dialog.chosen.connect(self.form.analysis.choose_channels)

    def draw(self) -> None:
        if not self._opening:
            self._open_next()
        chosen = self.picker.chosen
        self.start.setEnabled(bool(chosen) and not self.starting)
        self.start.setText(
            "Starting…" if self.starting else "Replay" if self.picker.log else "Start"
        )
        self.picker.setEnabled(not self.starting)
        why_none = "No signal" if chosen else "Tick a sensor to see its signal"
        self.check.draw("Opening…" if self._opening else why_none)
        self.form.choose_channels.setEnabled(any(one.channels for one in self.check.sources))
        if chosen:
            self.verdict.say(*self.check.readiness())
        else:
            self.verdict.say("Tick a sensor to begin.", theme.MUTED)
        self._draw_refusal()

    def end_check(self) -> None:
        self.check.end()
        self._checked = None

    def hideEvent(self, event: QHideEvent) -> None:
        """The sensors stay connected behind another page, but nothing analyses them."""
        if not event.spontaneous():
            self.end_check()
            self._remember()

    def _draw_refusal(self) -> None:
        failure = self.check.session.error if self.check.session else None
        error = self._start_refusal or self._check_refusal or failure
        opening = "The trial did not start. " if self._start_refusal else ""
        self.problem.say(opening + in_words(error) if error else "")
        self.verdict.setVisible(error is None)
        self.form.point_to(error.setting if isinstance(error, SourceError) else None)

    def _remember(self) -> None:
        if not self._remembers:
            return
        choices = self.form.choices()
        choices.sensors = self.picker.sensors
        if not choices.sensors:
            choices.sensors, choices.signal = self._last.sensors, self._last.signal
        self._last = choices
        # Choices that cannot be kept are no reason to hold up a trial.
        with suppress(OSError, ValueError):
            remember(choices)

    def _take_sources(self) -> None:
        """One source's rate or channels would be wrong for another."""
        if chosen := self.picker.chosen:
            if self._described and set(self._described).isdisjoint(chosen):
                self.form.analysis.fill_in({})
            self._described = chosen
        self.form.show_log(self.picker.log is not None)
        self._forget_refusal()

    def _take_analysis(self) -> None:
        self._analysis = self.form.analysis.preset.currentIndex(), self.form.analysis.texts

    def _forget_refusal(self) -> None:
        self._start_refusal = None

    def _offer_channels(self) -> None:
        names = (name for source in self.check.sources for name in source.channels)
        ticked = names_in(self.form.analysis.texts.get("signals.channels", ""))
        self.channel_dialog.offer(names, ticked)

    def _ask_start(self) -> None:
        self.starting, self._start_refusal = True, None
        self._take_analysis()

    def _open_next(self) -> None:
        chosen = self.picker.chosen
        if self.starting:
            self._open(self.form.for_trial, self._hand_over, self._refuse_trial)
        elif (chosen, self._analysis) != self._checked:
            self.end_check()
            self._checked, self._check_refusal = (chosen, self._analysis), None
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
            request, kept, log = describe(self.picker.chosen), self._kept, self.picker.log
        except ValueError as error:
            failed(error)
            return

        def work() -> Session:
            return kept.session(as_logged(request) if log else request)

        self._opening = True
        in_background(self, work, done, failed)

    def _hand_over(self, trial: Session) -> None:
        self._opening = self.starting = False
        self.end_check()
        self.trial_opened.emit(trial)

    def _refuse_trial(self, error: BaseException) -> None:
        self._opening = self.starting = False
        self._start_refusal = error

    def _begin_check(self, check: Session) -> None:
        self._opening = False
        self.check.begin(check)
        if not self.isVisible():
            self.end_check()

    def _refuse_check(self, error: BaseException) -> None:
        self._opening, self._check_refusal = False, error


def as_logged(request: Request) -> Request:
    """A log keeps its own participant and settings, and is not saved again."""
    settings = stored_settings(str(request.sources[0])) or request.settings
    return replace(request, settings=settings, record=False)
