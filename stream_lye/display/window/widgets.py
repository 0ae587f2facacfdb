"""Small building blocks. None of them reads its text as HTML."""

import html
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from PySide6.QtCore import QObject, QSize, Qt, QTimer
from PySide6.QtGui import QColor, QFont, QKeySequence, QPainter, QPaintEvent, QShortcut
from PySide6.QtWidgets import (
    QBoxLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QPushButton,
    QTreeWidget,
    QVBoxLayout,
    QWidget,
)

from stream_lye.display.window import theme
from stream_lye.wording import printable

STRETCH = None
Part = QWidget | QLayout | None
Value = TypeVar("Value")
_COLLECT_MS = 20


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
    made.clicked.connect(lambda: act())
    if key:
        shortcut = QShortcut(QKeySequence(key), made)
        shortcut.setContext(Qt.ShortcutContext.ApplicationShortcut)
        shortcut.setAutoRepeat(False)
        shortcut.activated.connect(made.click)
        tip = f"{tip or label} ({shortcut.key().toString(QKeySequence.SequenceFormat.NativeText)})"
    made.setToolTip(tip)
    return made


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


def in_background(
    owner: QObject,
    work: Callable[[], Value],
    done: Callable[[Value], object],
    failed: Callable[[BaseException], object],
) -> None:
    """Run `work`, which must not touch Qt, and then `done` or `failed` on the thread that draws.

    Unlike a pool's, its thread cannot keep the program from ending.
    """
    future: Future[Value] = Future()
    timer = QTimer(owner, interval=_COLLECT_MS)

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    def collect() -> None:
        if future.done():
            timer.stop()
            timer.deleteLater()
            failed(error) if (error := future.exception()) else done(future.result())

    timer.timeout.connect(collect)
    timer.start()
    threading.Thread(target=run, name="window work", daemon=True).start()


def in_words(error: BaseException) -> str:
    return str(error) if isinstance(error, ValueError | OSError) else f"Unexpected fault: {error!r}"
