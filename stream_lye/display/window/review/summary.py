"""What a finished trial gave, and the way to its report."""

from collections import deque
from collections.abc import Mapping
from functools import partial
from pathlib import Path

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QTreeWidgetItem

from stream_lye.display.window import theme
from stream_lye.display.window.background import in_background
from stream_lye.display.window.review.actions import LogActions
from stream_lye.display.window.review.comparison import WalkTable
from stream_lye.display.window.widgets import (
    STRETCH,
    Card,
    Paragraph,
    Text,
    button,
    column,
    holding,
    in_words,
    row,
    scrolling,
    table,
)
from stream_lye.log import read_log
from stream_lye.recordings import from_log
from stream_lye.results import Estimate, Measure
from stream_lye.session import Session
from stream_lye.session.view import Trend
from stream_lye.study.conclusion import conclusion
from stream_lye.study.person import PersonComparison, compare_person
from stream_lye.study.reading import gather
from stream_lye.study.walks import walks_of
from stream_lye.wording import clock, printable

_COLUMNS = {"Median LyE": 175, "Middle half": 130, "Baseline": 130, "Trusted values": 130}
_NOT_LOGGED = (
    "This trial was not logged, so it has no report. For one, tick “Save a log” in the next trial."
)


class SummaryCard(Card):
    """`replayed` is the log that is being shown again, if any."""

    next_wanted = Signal()
    review_wanted = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.heading, self.outcome = Text(px=15, bold=True), Text()
        self.log = LogActions(self, report_key="R")
        self.log.told.connect(self.outcome.say)
        self.review = button("Review and compare", lambda: self.review_wanted.emit(self._path))
        self.next = button("Next trial", self.next_wanted.emit, key="Ctrl+N", main=True)
        self.answer, self.phases = Paragraph("answer"), WalkTable()
        self.table = table("Signal", _COLUMNS)
        self.table.setSelectionMode(self.table.SelectionMode.NoSelection)
        top = row(self.heading, self.outcome, grow=(0, 1), gap=14)
        buttons = row(self.log.report, self.log.note, self.review, STRETCH, self.next, gap=6)
        results = holding(column(self.answer, self.phases, self.table, STRETCH, gap=6))
        self.fill(column(top, scrolling(results), buttons, grow=(0, 1), gap=6))
        self.replayed: Path | None = None
        self._path: Path | None = None

    def begin(
        self, session: Session, labels: Mapping[Measure, str], last: Mapping[Measure, Estimate]
    ) -> None:
        view = session.view()
        self._path = log = view.log.path.absolute() if view.log else self.replayed
        self.log.offer(log)
        count = sum(one.event.reason != "phase" for one in view.markers)
        markers = f", {count} marker{'s' * (count != 1)}" if count else ""
        self.heading.say(f"Trial finished: {clock(view.elapsed_s)}{markers}")
        if view.log and view.log.rest and not view.log.dropped_samples:
            self.outcome.say(f"Saved as {log} and {view.log.rest.name}: keep both", theme.RED)
        elif view.log and (view.log.problem or view.log.dropped_samples):
            self.outcome.say(f"Not everything could be saved in {log}", theme.RED)
        elif log:
            self.outcome.say(f"{'Saved as' if view.log else 'Replay of'} {log}", theme.MUTED)
        else:
            self.outcome.say(_NOT_LOGGED, theme.MUTED)
        unit = next((f" ({one.unit})" for one in last.values()), "")
        self.table.headerItem().setText(1, f"Median LyE{unit}")
        self.table.clear()
        for measure, label in labels.items():
            cells = _figures(session.trend(measure), last.get(measure))
            QTreeWidgetItem(self.table, [printable(label), *cells])
        rows_px = len(labels) * self.table.sizeHintForRow(0)
        self.table.setFixedHeight(self.table.header().sizeHint().height() + rows_px + 4)
        phased = bool(session.settings.protocol.phases)
        self.table.headerItem().setText(0, "Signal, over all phases" if phased else "Signal")
        self.table.show()
        self.phases.hide()
        self.answer.say()
        # A replay may have had other settings than its log, or been stopped early.
        if log and view.log:
            in_background(
                self, lambda: _result_of(log), partial(self._conclude, log), self._explain
            )

    def _conclude(self, log: Path, result: tuple[list[str], PersonComparison]) -> None:
        sentences, person = result
        if log == self._path:
            self.answer.say(" ".join(sentences))
            if any(one.walk.phase for one in person.walks):
                self.phases.draw(person.walks, person.signals, heading="Phase")
                self.table.hide()
                self.phases.show()

    def _explain(self, error: BaseException) -> None:
        self.answer.say(f"The log could not be summed up. {in_words(error)}")


def _result_of(log: Path) -> tuple[list[str], PersonComparison]:
    """The sentences that open its report, and its phases side by side."""
    findings, results = gather(from_log(read_log(log)), stored=True)
    deque(results, maxlen=0)
    walks = walks_of(findings)
    return conclusion(findings, walks), compare_person(walks)


def _figures(trend: Trend, last: Estimate | None) -> list[str]:
    """Doubtful values are left out."""
    if not trend.ok.any():
        return ["–", "–", "–", "0 %" if len(trend.ok) else "no values"]
    low, median, high = np.percentile(trend.lye[trend.ok], [25, 50, 75])
    return [
        f"{median:.3f}",
        f"{low:.3f} to {high:.3f}",
        f"{last.baseline:.3f}" if last and last.baseline else "–",
        f"{100 * trend.ok.mean():.0f} %",
    ]
