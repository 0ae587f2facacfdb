"""The page that shows a trial while it runs, and its summary afterwards."""

import math

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QApplication, QSizePolicy, QWidget

from lye_drivers.clock import host_time
from stream_lye.channels.naming import plain_labels
from stream_lye.display.window.live.header import LiveHeader
from stream_lye.display.window.live.phase import PhaseCard
from stream_lye.display.window.live.tiles import Tiles
from stream_lye.display.window.live.verdict import VerdictCard
from stream_lye.display.window.plots import (
    ORBIT_POINTS,
    DivergencePlot,
    OrbitPlot,
    TracesPlot,
    TrendPlot,
)
from stream_lye.display.window.review.summary import SummaryCard
from stream_lye.display.window.sources import (
    TROUBLED,
    MessageList,
    SourceRows,
    state_in_words,
    titled,
)
from stream_lye.display.window.walker.controls import WalkerControls
from stream_lye.display.window.widgets import (
    Card,
    Paragraph,
    column,
    holding,
    in_words,
    row,
    scrolling,
)
from stream_lye.results import Estimate, Measure
from stream_lye.session import Session, SessionView, SourceView, demo

_WORDS_EVERY_S = 0.15
_PLOTS_EVERY_S = 2.0
_MOST_BANNER_LINES = 3
_SIDE_PX = 340
# In a lower window the small plots give their room to the trend.
_ROOMY_PX = 600


class LivePage(QWidget):
    """Only the traces and the walker's disc move at every frame; the rest waits for news."""

    def __init__(self) -> None:
        super().__init__()
        self.header = LiveHeader()
        self.verdict, self.phase = VerdictCard(), PhaseCard()
        self.alarm, self.caution = Paragraph("alarm"), Paragraph("caution")
        self.sources, self.values, self.messages = SourceRows(), Tiles(), MessageList()
        self.trend, self.traces = TrendPlot(), TracesPlot()
        self.divergence, self.orbit = DivergencePlot(), OrbitPlot()
        self.walker, self.summary = WalkerControls(), SummaryCard()
        self._live = holding(row(self.traces, self.divergence, self.orbit, grow=(9, 5, 4)))
        self._side = column(self.values, titled("Messages", self.messages))
        self.messages.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self._left = side = scrolling(holding(self._side))
        side.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        side.setFixedWidth(_SIDE_PX)
        plots = column(self.trend, self._live, self.summary, grow=(6, 5, 5))
        self._sources_card = Card().fill(column(self.sources))
        above = (self.header, self.alarm, self.caution, self.phase, self.verdict)
        below = (self._sources_card, self.walker)
        self.setLayout(column(*above, row(side, plots), *below, grow=(0,) * 5 + (1,), gap=6))
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self._last: dict[Measure, Estimate] = {}
        self._plotted: object = None
        self._words_at = self._plots_at = -math.inf
        self._summed_up = False
        self._fit(roomy=False, finished=False)

    def begin(self, session: Session, *, replayed: bool) -> None:
        view = session.view()
        simulated = any(source.name == demo.NAME for source in view.sources)
        badge = "Simulated walker" if simulated else "Replay of a recording" if replayed else ""
        self.header.begin(session, badge=badge)
        self.phase.begin(session)
        self.walker.begin(session, footnote=badge, replayed=replayed and not simulated)
        self.values.lay_out({})
        self._last, self._summed_up = {}, False
        self._words_at = self._plots_at = -math.inf
        self.draw(session)
        self.setFocus()

    def draw(self, session: Session) -> None:
        view, now = session.view(), host_time()
        self._remember(view)
        if now - self._words_at >= _WORDS_EVERY_S:
            self._words_at = now
            self._draw_words(session, view)
        self.walker.draw(view)
        chosen = self.values.chosen
        source = next((one for one in view.sources if chosen in one.estimates), view.sources[0])
        self.verdict.draw(view, source)
        if self._live.isVisible():
            self.traces.draw(session, source, chosen.signal if chosen else "")
        estimate = source.estimates[chosen] if chosen in source.estimates and chosen else None
        news = (chosen, estimate, view.markers[-1:], self.trend.size())
        if news != self._plotted or now - self._plots_at >= _PLOTS_EVERY_S:
            self._plotted, self._plots_at = news, now
            self._draw_plots(session, view, source, estimate)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self.setFocus()
        else:
            self.values.keyPressEvent(event)

    def _remember(self, view: SessionView) -> None:
        """The band stays on the trend through a dropout, when there is no current estimate."""
        for source in view.sources:
            self._last.update({key: one for key, one in source.estimates.items() if one})

    def _draw_words(self, session: Session, view: SessionView) -> None:
        error = [in_words(session.error)] if session.error else []
        if view.problems and not self.alarm.text():
            QApplication.alert(self)
            QApplication.beep()
        self.alarm.say(*[*error, *view.problems][:_MOST_BANNER_LINES])
        troubled = [
            f"{one.name}: {state_in_words(one)}" for one in view.sources if one.state in TROUBLED
        ]
        troubled += self.walker.troubles()
        self.caution.say(*([] if error else troubled[:_MOST_BANNER_LINES]))
        self.header.draw(view)
        self.phase.draw(view)
        self.sources.draw(view.sources)
        self.values.draw(view)
        self._side.setStretch(0, 7 if self.values.is_long else 0)
        self._side.setStretch(1, 2)
        self.messages.draw(view.events, name_sources=len(view.sources) > 1)
        self.walker.offer(self.values.labels)
        if view.finished and not self._summed_up:
            self._summed_up = True
            # A source that came back with other channels has left its earlier signals behind.
            labels = plain_labels({**self.values.labels, **self._last})
            self.summary.begin(session, labels, self._last)
        fit = self.height() >= _ROOMY_PX, view.finished
        if fit != self._fitted:
            self._fit(roomy=fit[0], finished=fit[1])

    def _fit(self, *, roomy: bool, finished: bool) -> None:
        self._fitted = roomy, finished
        self._live.setVisible(roomy and not finished)
        for part in (self._left, self.trend, self._sources_card):
            part.setVisible(roomy or not finished)
        self.summary.setVisible(finished)
        for tile in self.values.tiles:
            tile.arrange(low=not roomy)

    def _draw_plots(
        self, session: Session, view: SessionView, source: SourceView, estimate: Estimate | None
    ) -> None:
        chosen = self.values.chosen
        self.trend.title.say(f"Trend: {self.values.labels[chosen]}" if chosen else "Trend")
        trend = session.trend(chosen) if chosen else None
        if chosen and trend and len(trend.lye):
            self.trend.draw(trend, self._last.get(chosen), view.markers, view.elapsed_s)
        else:
            needed = source.strides_needed
            when = f"after {needed} strides" if needed else "at the end of the recording"
            coming = f"The first value comes {when}" if chosen else "No signal to analyse yet"
            self.trend.note.say("")
            self.trend.explain("This trial gave no value" if view.finished else coming)
        self.divergence.draw(estimate, session.settings.window)
        self.orbit.draw(session.orbit(estimate.measure, ORBIT_POINTS) if estimate else None)
