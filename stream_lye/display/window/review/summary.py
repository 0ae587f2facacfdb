"""What a finished trial gave, and the way to its report."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path

import numpy as np
from PySide6.QtCore import QUrl, Signal
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QTreeWidgetItem

from stream_lye.display.window import theme
from stream_lye.display.window.widgets import (
    STRETCH,
    Card,
    Text,
    button,
    column,
    in_background,
    in_words,
    row,
    table,
)
from stream_lye.report import report_for_log
from stream_lye.results import Estimate, Measure
from stream_lye.session import Session
from stream_lye.session.view import Trend
from stream_lye.wording import clock, printable

_COLUMNS = {"Median LyE": 175, "Middle half": 130, "Baseline": 130, "Trusted values": 130}
_NOT_LOGGED = (
    "This trial was not logged, so it has no report. For one, tick “Save a log” in the next trial,"
    " or add --record walk.xdf to the command."
)


class SummaryCard(Card):
    next_wanted = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.heading, self.outcome = Text(px=15, bold=True), Text(wrap=True)
        self.report = button("Open the report", self._write_report, key="R")
        self.folder = button("Show the folder", self._show_folder)
        self.next = button("Next trial", self.next_wanted.emit, key="Ctrl+N", main=True)
        self.table = table("Signal", _COLUMNS)
        self.table.setSelectionMode(self.table.SelectionMode.NoSelection)
        top = row(self.heading, STRETCH, self.report, self.folder, self.next)
        self.fill(column(top, self.outcome, self.table, grow=(0, 0, 1), gap=6))
        self._log: Path | None = None
        self._page: Path | None = None

    def begin(
        self, session: Session, labels: Mapping[Measure, str], last: Mapping[Measure, Estimate]
    ) -> None:
        view = session.view()
        self._log = log = view.log.path.absolute() if view.log else None
        self._page = None
        count = len(view.markers)
        markers = f", {count} marker{'s' * (count != 1)}" if count else ""
        self.heading.say(f"Trial finished: {clock(view.elapsed_s)}{markers}")
        if view.log and (view.log.problem or view.log.dropped_samples):
            self.outcome.say(f"Not everything could be saved in {log}", theme.RED)
        else:
            self.outcome.say(f"Saved as {log}" if log else _NOT_LOGGED, theme.MUTED)
        self.report.setEnabled(log is not None)
        self.folder.setEnabled(log is not None)
        unit = next((f" ({one.unit})" for one in last.values()), "")
        self.table.headerItem().setText(1, f"Median LyE{unit}")
        self.table.clear()
        for measure, label in labels.items():
            cells = _figures(session.trend(measure), last.get(measure))
            QTreeWidgetItem(self.table, [printable(label), *cells])

    def _write_report(self) -> None:
        if self._page:
            _open(self._page)
        elif log := self._log:
            self.report.setEnabled(False)
            self.outcome.say("Writing the report…", theme.MUTED)
            in_background(
                self, lambda: report_for_log(log), partial(self._show, log), self._explain
            )

    def _show(self, log: Path, page: Path) -> None:
        if log == self._log:
            self._page = page
            self.report.setEnabled(True)
            self.outcome.say(f"The report is beside the log: {page}", theme.MUTED)
        _open(page)

    def _explain(self, error: BaseException) -> None:
        self.report.setEnabled(True)
        self.outcome.say(f"The log is saved, but the report failed. {in_words(error)}", theme.RED)

    def _show_folder(self) -> None:
        if self._log:
            _open(self._log.parent)


def _open(path: Path) -> None:
    QDesktopServices.openUrl(QUrl.fromLocalFile(str(path)))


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
