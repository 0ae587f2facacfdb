"""Trials side by side, with each difference set against the usual scatter between repeats."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QGridLayout, QWidget

from stream_lye.display.window import theme
from stream_lye.display.window.background import in_background
from stream_lye.display.window.plots import Plot
from stream_lye.display.window.review.page import NOBODY
from stream_lye.display.window.review.progress import Job, ProgressRow
from stream_lye.display.window.widgets import (
    STRETCH,
    Card,
    Paragraph,
    Text,
    button,
    choice,
    column,
    holding,
    in_words,
    open_outside,
    row,
    scrolling,
)
from stream_lye.report import write_comparison
from stream_lye.study.comparison import (
    ComparedWalk,
    ConditionChange,
    TrialComparison,
    compare_trials,
)
from stream_lye.wording import listed, printable

_MOST_SIGNALS = 3
_MOST_FAILURES = 3
_MOST_PEOPLE = 30
_MOST_TICKS = 12
# A closer view would make the ordinary scatter look like a change.
_LEAST_REACH_PERCENT = 25.0
_COLOURS = {"less-stable": theme.ORANGE, "more-stable": theme.BLUE}
_SYMBOLS = {"less-stable": "t1", "more-stable": "t"}


class WalkTable(QWidget):
    """One person's trials or phases, a row each."""

    def __init__(self) -> None:
        super().__init__()
        self._grid = QGridLayout()
        self._grid.setHorizontalSpacing(18)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self.setLayout(self._grid)
        self.rows: list[list[Text]] = []

    def draw(
        self, walks: Sequence[ComparedWalk], signals: Sequence[str], *, heading: str = "Walk"
    ) -> None:
        for cell in (cell for cells in self.rows for cell in cells):
            self._grid.removeWidget(cell)
            cell.hide()
            cell.deleteLater()
        # The result speaks for all signals, and the report lists them.
        shown = signals[:_MOST_SIGNALS]
        headings = ("", heading, *(f"{one} (LyE)" for one in shown), "Result")
        self.rows = [[Text(one, px=12, colour=theme.MUTED, wrap=True) for one in headings]]
        for number, walk in enumerate(walks, 1):
            ink = theme.MUTED if walk.not_comparable else theme.INK
            values = (f"{walk.values[one]:.3f}" if one in walk.values else "–" for one in shown)
            cells = [Text(one, colour=ink, wrap=True) for one in (str(number), walk.label, *values)]
            self.rows.append([*cells, Text(walk.words, colour=_colour(walk), wrap=True)])
        for at, cells in enumerate(self.rows):
            for place, cell in enumerate(cells):
                cell.setAlignment(Qt.AlignmentFlag.AlignTop)
                self._grid.addWidget(cell, at, place)
        shares = (0, 3, *[2] * len(shown), 7, *[0] * _MOST_SIGNALS)
        for place, share in enumerate(shares):
            self._grid.setColumnStretch(place, share)


class ChangePlot(Plot):
    def __init__(self) -> None:
        super().__init__("Change from the first walk")
        self.note.say("pale bars: the usual scatter between repeats  ·  higher is less stable")
        self.setFixedHeight(240)
        self.area.getAxis("left").setWidth(52)
        self.bands = pg.BarGraphItem(
            x=[0], height=[0], width=0.3, brush=theme.PALE_BLUE, pen=pg.mkPen(None)
        )
        self.area.addItem(self.bands)
        self._zero = self.curve(theme.FAINT, dashed=True)
        self.points = pg.ScatterPlotItem(size=13, pen=None)
        self.area.addItem(self.points)

    def draw(self, walks: Sequence[ComparedWalk]) -> None:
        self.setVisible(any(walk.from_first for walk in walks))
        self.explain("")
        spots = []
        usual: dict[int, tuple[float, float]] = {}
        for number, walk in enumerate(walks, 1):
            if change := walk.from_first:
                symbol = _SYMBOLS.get(change.verdict, "o")
                spots.append(
                    {"pos": (number, change.percent), "brush": _colour(walk), "symbol": symbol}
                )
                usual |= {number: change.usual} if change.usual else {}
            elif not walk.not_comparable:
                spots.append({"pos": (number, 0.0), "brush": theme.FAINT})
        self.points.setData(spots)
        lows, highs = np.reshape(list(usual.values()) or [(0.0, 0.0)], (-1, 2)).T
        self.bands.setOpts(x=list(usual) or [0], y0=lows, height=highs - lows)
        self._zero.setData([0, len(walks) + 1], [0, 0])
        reach = (
            1.15 * np.abs([_LEAST_REACH_PERCENT, *self.points.getData()[1], *lows, *highs]).max()
        )
        self.area.setRange(xRange=(0.4, len(walks) + 0.6), yRange=(-reach, reach), padding=0)
        numbers = range(1, len(walks) + 1, 1 + len(walks) // _MOST_TICKS)
        self.area.getAxis("bottom").setTicks([[(one, f"walk {one}") for one in numbers]])
        step = 10 * round(reach / 25)
        ticks = [(at * step, _signed(at * step) if at else "0") for at in range(-3, 4)]
        self.area.getAxis("left").setTicks([ticks])


class ComparisonPage(QWidget):
    back_wanted = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.back = button("← Back to the list", self.back_wanted.emit)
        self.page = button("Open as a page to print", self._write_page)
        self.person, self.progress = choice(), ProgressRow()
        self.person.setMinimumWidth(160)
        self.problem, self.failures = Paragraph("alarm"), Paragraph("caution")
        self.conditions, self.cautions = Paragraph("plain"), Paragraph()
        self.name, self.headline = Text(px=15, bold=True), Paragraph("answer")
        self.table, self.plot = WalkTable(), ChangePlot()
        everybody = Text("All participants", px=15, bold=True)
        self._study = Card().fill(column(everybody, self.conditions))
        answer = Card().fill(
            column(row(self.name, self.person, STRETCH), self.headline, self.cautions)
        )
        parts = (
            self.failures,
            self._study,
            answer,
            Card().fill(column(self.table)),
            self.plot,
            STRETCH,
        )
        self._results = holding(column(*parts))
        top = row(self.back, STRETCH, self.page)
        self.setLayout(column(top, self.progress, self.problem, scrolling(self._results)))
        self.person.currentIndexChanged.connect(self._draw_person)
        self.comparison: TrialComparison | None = None
        self._folder = Path()

    def begin(self, logs: Sequence[Path], folder: Path) -> None:
        """A page to print goes into `folder`."""
        self.comparison, self._folder = None, folder
        self.problem.say()
        self._results.hide()
        self.page.setEnabled(False)

        def work(job: Job) -> TrialComparison:
            return compare_trials(logs, progress=job.progress, cancelled=job.cancelled.is_set)

        self.progress.run(work, self._show, self._explain)

    def _show(self, comparison: TrialComparison) -> None:
        if comparison.stopped:
            self.back_wanted.emit()
            return
        people, failed = comparison.people, comparison.failed
        if not people:
            self.problem.say("There is nothing to compare.", *failed[:_MOST_FAILURES])
            return
        self.comparison = comparison
        more = len(failed) - _MOST_FAILURES
        self.failures.say(*failed[:_MOST_FAILURES], f"And {more} more." if more > 0 else "")
        self.conditions.say(*(line for one in comparison.conditions for line in _lines(one)))
        self._study.setVisible(bool(comparison.conditions))
        self.person.clear()
        self.person.addItems([printable(one.participant) or NOBODY for one in people])
        self.person.setVisible(len(people) > 1)
        self.page.setEnabled(True)
        self._results.show()

    def _draw_person(self, at: int) -> None:
        if self.comparison and at >= 0:
            person = self.comparison.people[at]
            alone = len(self.comparison.people) == 1
            self.name.say(self.person.currentText() if alone else "Participant")
            self.headline.say(person.headline)
            self.cautions.say(*person.cautions)
            self.table.draw(person.walks, person.signals)
            self.plot.draw(person.walks)

    def _write_page(self) -> None:
        if comparison := self.comparison:
            folder = self._folder
            self.problem.say()
            in_background(
                self,
                lambda: write_comparison(folder, comparison),
                open_outside,
                self._explain,
                writes=True,
            )

    def _explain(self, error: BaseException) -> None:
        self.problem.say(in_words(error))


def _lines(change: ConditionChange) -> Iterator[str]:
    yield change.words
    each = [f"{who} {_signed(percent)}" for who, percent in change.changes.items()]
    yield f"Each: {listed(each, _MOST_PEOPLE)}." if each else ""
    for who, reason in list(change.left_out.items())[:_MOST_FAILURES]:
        yield f"{who} is left out. {reason}"


def _signed(percent: float) -> str:
    return f"{percent:+z.0f}\u00a0%".replace("-", "−")


def _colour(walk: ComparedWalk) -> str:
    if walk.from_first is None:
        return theme.MUTED
    return _COLOURS.get(walk.from_first.verdict, theme.INK)
