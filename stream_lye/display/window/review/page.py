"""The Review page: earlier trials by participant, read from their logs each time it is shown."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QModelIndex, Qt, Signal
from PySide6.QtGui import QColor, QShowEvent
from PySide6.QtWidgets import QHeaderView, QLineEdit, QTreeWidgetItem, QWidget

from lye_drivers.xdf import repair
from stream_lye.display.window import theme
from stream_lye.display.window.background import in_background
from stream_lye.display.window.review.actions import LogActions
from stream_lye.display.window.widgets import (
    STRETCH,
    TICKED,
    UNTICKED,
    Card,
    Paragraph,
    Text,
    button,
    choice,
    column,
    holding,
    in_words,
    row,
    scrolling,
    table,
    typed_path,
    with_folder_button,
)
from stream_lye.session import Session
from stream_lye.study.trials import LoggedTrial, list_trials
from stream_lye.wording import clock, printable

_COLUMNS = {"Visit": 80, "Condition": 100, "Trial": 45, "Length": 90, "Protocol": 120, "Notes": 60}
_LENGTH = 1 + list(_COLUMNS).index("Length")
NOBODY = "No participant given"
_MOST_UNFOLDED = 40
_REPAIRED = "-repaired"
_SPEEDS = (1, 4, 20)
_PLACE = Qt.ItemDataRole.UserRole


class ReviewPage(QWidget):
    replay_opened = Signal(Session, Path)
    comparison_wanted = Signal(list)

    def __init__(self) -> None:
        super().__init__()
        self.folder, self.filter = QLineEdit(), QLineEdit(clearButtonEnabled=True)
        self.filter.setPlaceholderText("Find a participant or a note")
        self.list = table("Participant and date", _COLUMNS)
        self.list.header().setSectionResizeMode(QHeaderView.ResizeMode.Interactive)
        self.list.header().setStretchLastSection(True)
        self.list.setColumnWidth(0, 195)
        self.list.setTextElideMode(Qt.TextElideMode.ElideRight)
        self.list.setRootIsDecorated(True)
        self.list.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.title, self.facts = Text(px=15, bold=True), Text(colour=theme.MUTED)
        self.notes, self.damage, self.news = (
            Paragraph("note"),
            Paragraph("caution"),
            Text(wrap=True),
        )
        self.status = Text(colour=theme.MUTED)
        self.log = LogActions(self)
        self.replay = button("Replay", self._replay, tip="Watch the trial again")
        self.speed = choice(*(f"{one}×" for one in _SPEEDS))
        self.speed.setToolTip("The replay's speed")
        self.speed.setFixedWidth(64)
        self.repair = button("Repair", self._repair, tip="Save what is whole as a copy beside it")
        self.untick = button("Untick all", lambda: self._tick(set()))
        self.compare = button(
            "Compare", lambda: self.comparison_wanted.emit(self.ticked), main=True
        )
        self.compare.setMinimumSize(150, 40)
        self._lay_out()
        self._trials: list[LoggedTrial] = []
        self._items: list[QTreeWidgetItem] = []
        self._people: dict[str, QTreeWidgetItem] = {}
        self._listing: object = None
        self._wanted: Path | None = None
        self._pairing = False
        self._count: int | None = None
        self._connect()
        self._describe()

    def _lay_out(self) -> None:
        folder = with_folder_button(self.folder, "Show the logs in")
        top = row(self.filter, Text("in", colour=theme.MUTED), folder, grow=(2, 0, 3))
        self._buttons = holding(
            column(
                self.repair,
                self.log.report,
                row(self.replay, self.speed, gap=4),
                self.log.note,
                self.log.folder,
                gap=6,
            )
        )
        parts = (self.title, self.facts, self.notes, self.damage, self._buttons, STRETCH)
        details = Card().fill(column(scrolling(holding(column(*parts, gap=10)))))
        details.setMaximumWidth(360)
        bottom = row(self.news, self.status, self.untick, self.compare, grow=(1,), gap=14)
        cards = row(Card().fill(column(top, self.list)), details, grow=(3, 1))
        self.setLayout(column(cards, bottom, grow=(1,)))

    def _connect(self) -> None:
        self.folder.editingFinished.connect(self.refresh)
        self.filter.textChanged.connect(self._apply_filter)
        self.list.currentItemChanged.connect(self._describe)
        self.list.itemChanged.connect(self._forget_count)
        self.list.itemPressed.connect(lambda: self.news.say(""))
        self.list.itemDoubleClicked.connect(self.log.report.click)
        self.log.told.connect(self.news.say)
        self.log.note_dialog.added.connect(self.refresh)

    @property
    def ticked(self) -> list[Path]:
        rows = zip(self._trials, self._items, strict=True)
        return [trial.path for trial, item in rows if item.checkState(0) == TICKED]

    @property
    def shown_folder(self) -> Path:
        return typed_path(self.folder)

    @property
    def current(self) -> LoggedTrial | None:
        item = self.list.currentItem()
        return self._trials[item.data(0, _PLACE)] if item and item.parent() else None

    def point_to(self, log: Path) -> None:
        """When it is next listed, tick `log` and the same person's trial before it."""
        self._wanted, self._pairing = log, True
        self.filter.clear()
        if not log.is_relative_to(self.shown_folder):
            self.folder.setText(str(log.parent))

    def showEvent(self, event: QShowEvent) -> None:
        if not event.spontaneous():
            self.refresh()

    def refresh(self) -> None:
        """A listing that a later one has overtaken is dropped."""
        self._listing = listing = object()
        folder = self.shown_folder
        in_background(
            self,
            lambda: _listed(folder),
            lambda trials: self._fill(trials) if listing is self._listing else None,
            self._explain,
        )

    def draw(self) -> None:
        count = self._count = len(self.ticked) if self._count is None else self._count
        self.compare.setEnabled(count > 0)
        self.compare.setText(f"Compare {count} trials" if count > 1 else "Compare")
        self.untick.setVisible(count > 0)
        if self._listing:
            self.status.say("Reading the logs…")
        elif not self._trials:
            self.status.say("There are no logs in this folder yet.")
        else:
            self.status.say("" if count > 1 else "Tick the trials to compare.")

    def _forget_count(self) -> None:
        self._count = None

    def _fill(self, trials: Sequence[LoggedTrial]) -> None:
        """The people come in the order of their latest trials."""
        ticked, current = set(self.ticked), self._wanted or (self.current and self.current.path)
        self.list.setCurrentIndex(QModelIndex())
        self.list.clear()
        self._forget_count()
        self._trials, self._items, self._listing = list(trials), [], None
        people = self._people = {}
        for at, trial in enumerate(trials):
            if trial.participant not in people:
                people[trial.participant] = QTreeWidgetItem(self.list)
            self._items.append(_trial_row(people[trial.participant], trial, at))
        for name, person in people.items():
            _head(person, name)
            person.setExpanded(len(trials) <= _MOST_UNFOLDED)
        self._tick(self._with_earlier(self._wanted) if self._wanted and self._pairing else ticked)
        self._wanted, self._pairing = None, False
        self._apply_filter()
        if trials:
            at = next((at for at, one in enumerate(trials) if one.path == current), 0)
            self.list.setCurrentItem(self._items[at])
            self.list.scrollToItem(self._items[at])

    def _with_earlier(self, log: Path) -> set[Path]:
        """Logs with no participant may be anybody's."""
        who = next((one.participant for one in self._trials if one.path == log), "")
        theirs = [one.path for one in self._trials if who and one.participant == who]
        return set(theirs[theirs.index(log) :][:2]) if theirs else {log}

    def _tick(self, paths: set[Path]) -> None:
        for trial, item in zip(self._trials, self._items, strict=True):
            item.setCheckState(0, TICKED if trial.path in paths else UNTICKED)

    def _apply_filter(self) -> None:
        wanted, found = self.filter.text().casefold().split(), set()
        for trial, item in zip(self._trials, self._items, strict=True):
            words = " ".join((trial.participant, *_cells(trial))).casefold()
            item.setHidden(not all(word in words for word in wanted))
            found |= set() if item.isHidden() else {trial.participant}
        for name, person in self._people.items():
            person.setHidden(name not in found)
            person.setExpanded(person.isExpanded() or (bool(wanted) and name in found))

    def _describe(self) -> None:
        trial = self.current
        self.title.say((trial.participant or NOBODY) if trial else "")
        self.facts.say(trial.path.name if trial else "Click a trial to see it here.")
        self.notes.say(*(trial.notes.splitlines() if trial else ()))
        self.damage.say(trial.damage if trial else "")
        self._buttons.setVisible(trial is not None)
        self.repair.setVisible(bool(trial and trial.repairable))
        self.log.offer(trial.path if trial else None)

    def _replay(self) -> None:
        if trial := self.current:
            log, speed = trial.path, _SPEEDS[self.speed.currentIndex()]
            self.news.say("Opening…", theme.MUTED)
            in_background(
                self,
                lambda: Session([log], record=False, speed=speed),
                lambda replay: self._hand_over(replay, log),
                self._explain,
            )

    def _hand_over(self, replay: Session, log: Path) -> None:
        """The operator may have gone on to start a trial."""
        self.news.say("")
        if self.isVisible():
            self.replay_opened.emit(replay, log)
        else:
            replay.stop()

    def _repair(self) -> None:
        if trial := self.current:
            log, copy = trial.path, _copy_of(trial.path)
            self.news.say("Repairing…", theme.MUTED)
            in_background(
                self,
                lambda: repair(log, copy),
                lambda outcome: self._tell_repair(outcome, copy),
                self._explain,
                writes=True,
            )

    def _tell_repair(self, outcome: str, copy: Path) -> None:
        self.news.say(outcome, theme.MUTED)
        self._wanted = copy
        self.refresh()

    def _explain(self, error: BaseException) -> None:
        self._listing = None
        self.news.say(in_words(error), theme.RED)


def _copy_of(log: Path) -> Path:
    return log.with_stem(log.stem + _REPAIRED)


def _listed(folder: Path) -> list[LoggedTrial]:
    """A repaired copy stands for its damaged log, so that the walk is not counted twice."""
    trials = list_trials(folder)
    paths = {trial.path for trial in trials}
    return [
        replace(trial, damage="", repairable=False) if _is_copy(trial) else trial
        for trial in trials
        if not (trial.damage and _copy_of(trial.path) in paths)
    ]


def _is_copy(trial: LoggedTrial) -> bool:
    return trial.started is not None and trial.path.stem.endswith(_REPAIRED)


def _cells(trial: LoggedTrial) -> list[str]:
    when = f"{trial.started:%Y-%m-%d  %H:%M}" if trial.started else trial.path.name
    length = "repaired" if _is_copy(trial) else clock(trial.duration_s or 0)
    length = "▲ damaged" if trial.damage else length
    cells = (when, trial.visit, trial.condition, trial.trial, length, trial.protocol, trial.notes)
    return [printable(cell) for cell in cells]


def _trial_row(person: QTreeWidgetItem, trial: LoggedTrial, at: int) -> QTreeWidgetItem:
    item = QTreeWidgetItem(person, _cells(trial))
    item.setData(0, _PLACE, at)
    if trial.damage:
        item.setForeground(_LENGTH, QColor(theme.ORANGE))
    return item


def _head(person: QTreeWidgetItem, name: str) -> None:
    """Its box ticks all of the person's trials."""
    count, font = person.childCount(), person.font(0)
    font.setBold(True)
    person.setFont(0, font)
    person.setText(0, f"{printable(name) or NOBODY}   ({count} trial{'s' * (count != 1)})")
    person.setFlags(person.flags() | Qt.ItemFlag.ItemIsAutoTristate)
    person.setCheckState(0, UNTICKED)
    person.setFirstColumnSpanned(True)
