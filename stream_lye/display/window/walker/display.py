"""The walker's display: a few large words with their sign, the score, and a disc on a track."""

import math

from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import (
    QCloseEvent,
    QColor,
    QFont,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QPen,
    QScreen,
    QTransform,
)
from PySide6.QtWidgets import QWidget

from stream_lye.session.cue import GETTING_READY, WalkerCue

_NIGHT, _TRACK = "#101c28", "#2a3d50"
_ZONE, _LIGHT, _DIM, _AMBER = "#2381c0", "#f2f6fa", "#a9bbcb", "#f2c078"
# The picture is laid out on this grid, and scaled to the screen.
_WIDTH, _HEIGHT = 1600, 900
_TRACK_BOX = QRectF(100, 520, 1400, 190)
_RADIUS = 82
_HEADLINE_PX, _SCORE_PX, _LABEL_PX = 132, 290, 60
_GLIDE_S = 0.15
# Strokes on the disc, so that its shape says what its colour does.
_TICK = (((-36, 2), (-10, 30), (38, -28)),)
_TWO_TICKS = (((-54, 4), (-34, 26), (4, -26)), ((0, 14), (12, 26), (52, -26)))
_ARROW = (((-12, -36), (24, 0), (-12, 36)),)
_WAVE = (tuple((x, -22 * math.sin(x * math.pi / 48)) for x in range(-48, 49, 4)),)
_SIGNS = {"steady": _TICK, "more-stable": _TWO_TICKS, "less-stable": _ARROW, "disturbed": _WAVE}


class WalkerDisplay(QWidget):
    """`position` is the disc's, which glides to the cue's level. None hides it."""

    closed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.setWindowTitle("stream-lye: the walker's display")
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setCursor(Qt.CursorShape.BlankCursor)
        self.cue = WalkerCue(GETTING_READY)
        self.position: float | None = None
        self.footnote = ""
        self._lead = 0.0

    @property
    def headline(self) -> str:
        return self.cue.words

    def open_on(self, screen: QScreen | None) -> None:
        """Full screen there, or as an ordinary window."""
        self.hide()
        if screen is None:
            self.showNormal()
            self.resize(800, 450)
            return
        self.setScreen(screen)
        self.setGeometry(screen.geometry())
        self.showFullScreen()

    def advance(self, cue: WalkerCue, step_s: float, footnote: str = "") -> None:
        was_at, changed = self.position, (cue, footnote) != (self.cue, self.footnote)
        self.cue, self.footnote = cue, footnote
        if cue.verdict is None:
            self.position = None
        else:
            self._glide(cue.level, step_s)
        if changed:
            self.update()
        elif was_at is not None and self.position is not None:
            swept = _disc(was_at).united(_disc(self.position)).adjusted(-4, -4, 4, 4)
            self.update(self._grid().mapRect(swept).toAlignedRect())

    def _grid(self) -> QTransform:
        scale = min(self.width() / _WIDTH, self.height() / _HEIGHT)
        left, top = (self.width() - scale * _WIDTH) / 2, (self.height() - scale * _HEIGHT) / 2
        return QTransform(scale, 0, 0, scale, left, top)

    def _glide(self, goal: float, step_s: float) -> None:
        """Two lags in a row, so that the disc neither starts nor stops with a jerk."""
        if self.position is None:
            self.position = self._lead = goal
        share = 1 - math.exp(-step_s / _GLIDE_S)
        self._lead += share * (goal - self._lead)
        self.position += share * (self._lead - self.position)

    def paintEvent(self, _: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(_NIGHT))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setTransform(self._grid())
            _write(painter, self.footnote, QRectF(0, 835, _WIDTH, 55), 36, _DIM)
            if self.position is None:
                self._paint_reason(painter)
            else:
                self._paint_words(painter)
                self._paint_track(painter)
                self._paint_disc(painter, self.position)

    def _paint_reason(self, painter: QPainter) -> None:
        _write(painter, self.headline, QRectF(40, 320, _WIDTH - 80, 200), 116, _DIM)
        if self.cue.progress is not None:
            _pill(painter, QRectF(400, 580, 800, 32), _TRACK)
            _pill(painter, QRectF(400, 580, 32 + 768 * self.cue.progress, 32), _DIM)

    def _paint_words(self, painter: QPainter) -> None:
        top = 180 if self.cue.score is None else 20
        _write(painter, self.headline, QRectF(40, top, _WIDTH - 80, 180), _HEADLINE_PX, _LIGHT)
        if self.cue.score is not None:
            _write(painter, f"{self.cue.score:.0f}", QRectF(0, 180, _WIDTH, 320), _SCORE_PX, _LIGHT)

    def _paint_track(self, painter: QPainter) -> None:
        _pill(painter, _TRACK_BOX, _TRACK)
        if self.cue.on_target is None:
            mark = QRectF(_WIDTH / 2 - 5, _TRACK_BOX.top() - 16, 10, _TRACK_BOX.height() + 32)
            painter.fillRect(mark, QColor(_DIM))
            labels = ("Less steady", "Your usual", "Steadier")
        else:
            painter.save()
            painter.setClipRect(
                QRectF(_WIDTH / 2, 0, _WIDTH / 2, _HEIGHT), Qt.ClipOperation.IntersectClip
            )
            _pill(painter, _TRACK_BOX, _ZONE)
            painter.restore()
            labels = ("Less steady", "", "The zone")
        for at, label in enumerate(labels):
            _write(painter, label, QRectF(70 + 500 * at, 735, 460, 85), _LABEL_PX, _DIM)

    def _paint_disc(self, painter: QPainter, position: float) -> None:
        sign = _SIGNS.get(self.cue.verdict or "", _TICK)
        if self.cue.on_target is not None and sign is not _WAVE:
            sign = _TICK if self.cue.on_target else _ARROW
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(_AMBER if sign in (_ARROW, _WAVE) else _LIGHT))
        painter.drawEllipse(_disc(position))
        pen = QPen(QColor(_NIGHT), 16)
        pen.setCapStyle(Qt.PenCapStyle.RoundCap)
        pen.setJoinStyle(Qt.PenJoinStyle.RoundJoin)
        painter.setPen(pen)
        for stroke in sign:
            painter.drawPolyline([_disc(position).center() + QPointF(*at) for at in stroke])

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self.close()

    def mouseDoubleClickEvent(self, _: QMouseEvent) -> None:
        self.setWindowState(self.windowState() ^ Qt.WindowState.WindowFullScreen)

    def closeEvent(self, _: QCloseEvent) -> None:
        self.closed.emit()


def _disc(position: float) -> QRectF:
    reach = (_TRACK_BOX.width() - _TRACK_BOX.height()) / 2
    centre, corner = _TRACK_BOX.center() + QPointF(position * reach, 0), QPointF(_RADIUS, _RADIUS)
    return QRectF(centre - corner, centre + corner)


def _pill(painter: QPainter, box: QRectF, colour: str) -> None:
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor(colour))
    painter.drawRoundedRect(box, box.height() / 2, box.height() / 2)


def _write(painter: QPainter, text: str, box: QRectF, px: int, colour: str) -> None:
    """Smaller than `px` only if this computer's font is too wide for the box."""
    font = painter.font()
    font.setPixelSize(px)
    font.setWeight(QFont.Weight.Medium)
    painter.setFont(font)
    if (width := painter.fontMetrics().horizontalAdvance(text)) > box.width():
        font.setPixelSize(int(px * box.width() / width))
        painter.setFont(font)
    painter.setPen(QColor(colour))
    painter.drawText(box, Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextDontClip, text)
