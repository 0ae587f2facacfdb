"""The check of the signal before a trial: a session of its own, which is not logged."""

from collections.abc import Callable

from PySide6.QtWidgets import QWidget

from lye_drivers.source import SourceError
from stream_lye.display.window import theme
from stream_lye.display.window.plots import TracesPlot
from stream_lye.display.window.sources import MessageList, SourceRows, titled
from stream_lye.display.window.widgets import (
    STRETCH,
    Card,
    Paragraph,
    Text,
    button,
    choice,
    column,
    row,
)
from stream_lye.session import Session, SourceView
from stream_lye.wording import printable


class SignalCheck(QWidget):
    def __init__(self, choose_channels: Callable[[], None]) -> None:
        super().__init__()
        self.rows, self.traces, self.messages = SourceRows(narrow=True), TracesPlot(), MessageList()
        self.watched = choice()
        self.choose = button("Choose the channels…", choose_channels)
        self.doubt = Paragraph("caution")
        heading = row(Text("3   Check the signal", px=15, bold=True), self.watched)
        top = Card().fill(column(heading, self.rows, self.doubt, row(self.choose, STRETCH), gap=6))
        self.setLayout(column(top, self.traces, titled("Messages", self.messages), grow=(0, 5, 2)))
        self.session: Session | None = None
        self.sources: tuple[SourceView, ...] = ()

    def begin(self, session: Session) -> None:
        self.session = session.start()
        self.watched.clear()
        self.watched.addItems([printable(one.name) for one in session.view().sources])

    def end(self) -> None:
        if self.session:
            self.session.stop(0.0)
        self.session, self.sources = None, ()

    def draw(self, why_none: str) -> None:
        view = self.session.view() if self.session else None
        self.sources = view.sources if view else ()
        self.rows.draw(self.sources)
        self.watched.setVisible(len(self.sources) > 1)
        self.doubt.say(next((one.guessed for one in self.sources if one.guessed), ""))
        self.choose.setVisible(any(map(_needs_channels, self.sources)))
        self.messages.draw(view.events if view else (), name_sources=len(self.sources) > 1)
        if self.session:
            self.traces.draw(self.session, self.sources[self.watched.currentIndex()], "")
        else:
            self.traces.explain(why_none)

    def readiness(self) -> tuple[str, str]:
        """Whether the trial can start, in words and their colour."""
        for source in self.sources:
            if source.state in ("failed", "dropout"):
                return f"▲ {source.name} is not sending.", theme.ORANGE
            if source.state in ("waiting", "preparing"):
                return f"Waiting for {source.name}…", theme.MUTED
        if not any(source.estimates for source in self.sources):
            return "▲ There is no signal to analyse." if self.sources else "", theme.ORANGE
        walking = any(source.state in ("filling", "running") for source in self.sources)
        found = "Strides are being found" if walking else "The signal is there"
        return f"{found}. Nothing is saved before Start.", theme.BLUE


def _needs_channels(source: SourceView) -> bool:
    refused = isinstance(source.error, SourceError) and source.error.setting == "signals.channels"
    return bool(source.channels) and (bool(source.guessed) or refused)
