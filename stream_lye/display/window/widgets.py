"""Small building blocks. None of them reads its text as HTML."""

import html
import os
from collections.abc import Callable, Mapping
from pathlib import Path

from PySide6.QtCore import QSize, Qt, QTimer, QUrl
from PySide6.QtGui import (
    QColor,
    QDesktopServices,
    QFont,
    QKeyEvent,
    QKeySequence,
    QPainter,
    QPaintEvent,
    QShortcut,
    QWheelEvent,
)
from PySide6.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QFileDialog,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QPushButton,
    QScrollArea,
    QTreeWidget,
    QVBoxLayout,
    QWidget,
)

from lye_drivers.source import SourceError
from stream_lye.display.window import theme
from stream_lye.results import Event
from stream_lye.wording import printable

STRETCH = None
Part = QWidget | QLayout | None
TICKED, UNTICKED = Qt.CheckState.Checked, Qt.CheckState.Unchecked
# The settings that have a field, which is how the window words an error's advice.
FIELD_NAMES = {
    "session.participant": "Participant",
    "session.log_folder": "Folder",
    "baseline.log": "Baseline",
    "out": "Results",
    "signals.channels": "Channels",
    "source.rate_hz": "Rate",
    "source.stream": "Stream",
    "source.labels": "Labels",
    "signals.quantity": "Quantity",
    "signals.up": "Up axis",
    "signals.forward": "Forward axis",
}
MEANS = {setting: f"in the field “{name}”" for setting, name in FIELD_NAMES.items()}


class Text(QLabel):
    """Text that is cut short, with the whole in a tooltip, rather than widen the window."""

    def __init__(
        self,
        text: str = "",
        *,
        px: int = theme.TEXT_PX,
        bold: bool = False,
        colour: str = theme.INK,
        wrap: bool = False,
    ) -> None:
        super().__init__(textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
        font = self.font()
        font.setPixelSize(px)
        font.setWeight(QFont.Weight.DemiBold if bold else QFont.Weight.Normal)
        self.setFont(font)
        self.colour = ""
        self.say(text, colour)

    def say(self, text: str, colour: str | None = None) -> None:
        if colour and colour != self.colour:
            self.colour = colour
            self.update()
        if text != self.text() and (text := printable(text)) != self.text():
            self.setText(text)
            self.setToolTip(as_tooltip(text) if len(text) > 24 else "")

    def minimumSizeHint(self) -> QSize:
        least = super().minimumSizeHint()
        return QSize(min(40, least.width()), least.height())

    def paintEvent(self, _: QPaintEvent) -> None:
        text, flags = self.text(), int(self.alignment())
        if self.wordWrap():
            flags |= Qt.TextFlag.TextWordWrap.value
        else:
            text = self.fontMetrics().elidedText(
                text, Qt.TextElideMode.ElideRight, self.width() + 1
            )
        with QPainter(self) as painter:
            painter.setPen(QColor(self.colour))
            painter.drawText(self.contentsRect(), flags, text)


class Paragraph(QLabel):
    """Wrapped text, styled by its `kind`, that takes no room while it is empty."""

    def __init__(self, kind: str = "remark") -> None:
        super().__init__(textFormat=Qt.TextFormat.PlainText, wordWrap=True)
        self.setObjectName(kind)
        self.setMinimumWidth(40)
        self.hide()

    def say(self, *lines: str) -> None:
        text = "\n".join(printable(line)[:600] for line in lines if line)
        if text != self.text():
            self.setText(text)
            self.setVisible(bool(text))


def as_tooltip(text: str) -> str:
    return f"<p>{html.escape(text)}</p>"


def button(
    label: str, act: Callable[[], object], *, key: str = "", tip: str = "", main: bool = False
) -> QPushButton:
    """`key` also works while the walker's display has the keyboard."""
    made = QPushButton(label)
    made.setObjectName("main" if main else "")
    made.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    made.setAutoDefault(False)
    made.clicked.connect(lambda: act())
    if key:
        shortcut = QShortcut(QKeySequence(key), made)
        shortcut.setContext(Qt.ShortcutContext.ApplicationShortcut)
        shortcut.setAutoRepeat(False)
        shortcut.activated.connect(made.click)
        tip = f"{tip or label} ({shortcut.key().toString(QKeySequence.SequenceFormat.NativeText)})"
    made.setToolTip(tip)
    return made


class _Choice(QComboBox):
    def wheelEvent(self, event: QWheelEvent) -> None:
        """Scrolling a form must not change a choice that passes under the pointer."""
        event.ignore()


def choice(*items: str) -> QComboBox:
    """A drop-down list that never widens its page, however long an item is."""
    made = _Choice(minimumContentsLength=8)
    made.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    made.setMinimumHeight(30)
    made.addItems(items)
    return made


def with_folder_button(field: QLineEdit, title: str) -> QBoxLayout:
    def browse() -> None:
        if path := QFileDialog.getExistingDirectory(field, title, field.text()):
            field.setText(str(Path(path)))
            field.editingFinished.emit()

    return row(field, button("…", browse, tip=title), gap=4)


def typed_path(field: QLineEdit, otherwise: str = "") -> Path:
    """Windows' "Copy as path" puts quotes around it."""
    text = field.text().strip().strip('"') or otherwise
    return Path(os.path.expanduser(text)).absolute()  # noqa: PTH111 (Path's can raise)


class TickList(QListWidget):
    """A click on a row's words does what one on its box does, and so does Space."""

    def __init__(self) -> None:
        super().__init__()
        self.setSelectionMode(QListWidget.SelectionMode.NoSelection)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.itemClicked.connect(self._toggle)
        self.itemDoubleClicked.connect(self._toggle)

    def add_row(self, at: int, text: str = "", *, ticked: bool = False) -> QListWidgetItem:
        item = QListWidgetItem(text)
        # Were the box left to Qt, a click on it would toggle twice.
        item.setFlags(Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable)
        item.setCheckState(TICKED if ticked else UNTICKED)
        self.insertItem(at, item)
        return item

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Space and self.currentItem():
            self._toggle(self.currentItem())
        else:
            super().keyPressEvent(event)

    def _toggle(self, item: QListWidgetItem) -> None:
        item.setCheckState(UNTICKED if item.checkState() == TICKED else TICKED)


def row(*parts: Part, grow: tuple[int, ...] = (), gap: int = 8) -> QBoxLayout:
    """`grow` gives the parts' shares of the spare room."""
    return _filled(QHBoxLayout(), parts, grow, gap)


def column(*parts: Part, grow: tuple[int, ...] = (), gap: int = 8) -> QBoxLayout:
    return _filled(QVBoxLayout(), parts, grow, gap)


def _filled(
    box: QBoxLayout, parts: tuple[Part, ...], grow: tuple[int, ...], gap: int
) -> QBoxLayout:
    box.setContentsMargins(0, 0, 0, 0)
    box.setSpacing(gap)
    for part in parts:
        if part is None:
            box.addStretch(1)
        elif isinstance(part, QWidget):
            box.addWidget(part)
        else:
            box.addLayout(part)
    for at, share in enumerate(grow):
        box.setStretch(at, share)
    return box


def labelled(rows: Mapping[str, Part], *, label_px: int = 84) -> QBoxLayout:
    """Fields under one another, each with its name on its left.

    A QFormLayout would cut off the wrapped text that stands under some fields.
    """
    form = column(gap=7)
    for name, part in rows.items():
        label = QLabel(name)
        label.setFixedSize(label_px, 30)
        form.addLayout(line := row(label, part, grow=(0, 1)))
        line.setAlignment(label, Qt.AlignmentFlag.AlignTop)
    return form


def scrolling(content: QWidget) -> QScrollArea:
    """For what may not fit a small screen."""
    area = QScrollArea(widgetResizable=True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setWidget(content)
    content.setAutoFillBackground(False)
    area.viewport().setAutoFillBackground(False)
    return area


def reveal(area: QScrollArea, part: QWidget) -> None:
    """Scroll to `part`, which has no place until the layout has run."""
    QTimer.singleShot(50, part, lambda: area.ensureWidgetVisible(part))


def holding(layout: QLayout) -> QWidget:
    widget = QWidget()
    widget.setLayout(layout)
    return widget


class Card(QFrame):
    def fill(self, layout: QLayout) -> "Card":
        self.setObjectName("card")
        layout.setContentsMargins(12, 8, 12, 8)
        self.setLayout(layout)
        return self


def table(first: str, others: dict[str, int]) -> QTreeWidget:
    """A flat table. The first column takes the spare width, and the others have theirs in px."""
    made = QTreeWidget()
    made.setRootIsDecorated(False)
    made.setUniformRowHeights(True)
    made.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    made.setHeaderLabels([first, *others])
    for at, width in enumerate(others.values(), 1):
        made.setColumnWidth(at, width)
    made.setTextElideMode(Qt.TextElideMode.ElideMiddle)
    made.header().setStretchLastSection(False)
    made.header().setSectionResizeMode(0, made.header().ResizeMode.Stretch)
    return made


def open_outside(path: Path) -> None:
    """In the program that the desktop has for it."""
    QDesktopServices.openUrl(QUrl.fromLocalFile(str(path)))


def in_words(error: BaseException | Event) -> str:
    if isinstance(error, SourceError | Event):
        return error.worded(MEANS)
    return str(error) if isinstance(error, ValueError | OSError) else f"Unexpected fault: {error!r}"
