"""The walker's display: one disc that glides along a track, toward a zone or away from it."""

import math
from typing import NamedTuple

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

from stream_lye.results import Measure
from stream_lye.session import SessionView

_GETTING_READY = "Getting ready"
_CHECKING = "Checking the sensor"
_BY_STATE = {
    "preparing": _GETTING_READY,
    "waiting": "Waiting for the sensor",
    "dropout": "Waiting for the sensor",
    "behind": _CHECKING,
    "logging": _GETTING_READY,
    "standing": "Waiting for your steps",
    "ended": "Finished",
    "failed": _CHECKING,
}
_LEARNING = "Learning how you walk"
_NIGHT, _TRACK, _RESTING_ZONE = "#101c28", "#223344", "#2e4256"
_ZONE, _LIGHT, _DIM, _AMBER = "#2381c0", "#f2f6fa", "#9db0c2", "#f2b45a"
# The picture is laid out on this grid, and scaled to the screen.
_WIDTH, _HEIGHT = 1600, 900
_TRACK_BOX = QRectF(120, 400, 1360, 220)
_RADIUS = 84
_HALF_TRACK_PERCENT = 30.0
_GLIDE_S = 0.6
# The words change only once the disc is this far past the zone's edge, so that they do not flicker.
_STICKY_PERCENT = 1.5


class TargetZone(NamedTuple):
    """The zone is "no more than `target_percent` above the baseline"."""

    measure: Measure | None
    quick: bool
    target_percent: float


class WalkerCue(NamedTuple):
    """`margin_percent` is how far inside the zone the walker is, and negative outside it.

    Where it is None the display is neutral: `reason` says why, and `progress` how far on it is.
    """

    margin_percent: float | None = None
    reason: str = ""
    progress: float | None = None


def cue_for(view: SessionView, aim: TargetZone) -> WalkerCue:
    if view.finished:
        return WalkerCue(reason=_BY_STATE["ended"])
    chosen = (one for one in view.sources if aim.measure in one.estimates)
    source = next(chosen, view.sources[0])
    if source.state in _BY_STATE:
        return WalkerCue(reason=_BY_STATE[source.state])
    if aim.measure is None or aim.measure not in source.estimates:
        return WalkerCue(reason=_GETTING_READY)
    estimate = source.estimates[aim.measure]
    if estimate and estimate.status != "ok":
        pace = estimate.status == "cadence-drift"
        return WalkerCue(reason="Waiting for an even pace" if pace else _CHECKING)
    if source.state == "filling" or (estimate and not estimate.baseline):
        filled = source.strides / source.strides_needed if source.strides_needed else 0.0
        return WalkerCue(reason=_LEARNING, progress=0.7 * filled + 0.3 * source.baseline_progress)
    value = (estimate.quick if aim.quick else estimate.lye) if estimate else None
    if estimate is None or value is None or not estimate.baseline:
        return WalkerCue(reason="Just a moment")
    return WalkerCue(aim.target_percent - 100 * (value / estimate.baseline - 1))


class WalkerDisplay(QWidget):
    """`position` is the disc's, from -1 to 1 with the zone from 0 on. None hides it."""

    closed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.setWindowTitle("stream-lye: the walker's display")
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setCursor(Qt.CursorShape.BlankCursor)
        self.position: float | None = None
        self.on_target = False
        self.footnote = ""
        self._lead = 0.0
        self._feedback = WalkerCue()

    @property
    def headline(self) -> str:
        if self.position is None:
            return self._feedback.reason
        return "On target" if self.on_target else "Aim for the blue zone"

    def open_on(self, screen: QScreen | None) -> None:
        """Full screen there, or as an ordinary window."""
        self.hide()
        if screen is None:
            self.showNormal()
            self.resize(960, 540)
            return
        self.setScreen(screen)
        self.setGeometry(screen.geometry())
        self.showFullScreen()

    def advance(self, feedback: WalkerCue, step_s: float, footnote: str = "") -> None:
        was_at, scene = self.position, self._scene()
        self._feedback, self.footnote = feedback, footnote
        if feedback.margin_percent is None:
            self.position = None
        else:
            self._glide(max(-1.0, min(1.0, feedback.margin_percent / _HALF_TRACK_PERCENT)), step_s)
        if scene != self._scene():
            self.update()
        elif was_at is not None and self.position is not None:
            swept = _disc(was_at).united(_disc(self.position)).adjusted(-4, -4, 4, 4)
            self.update(self._grid().mapRect(swept).toAlignedRect())

    def _scene(self) -> object:
        """All that is drawn, but for the disc's place."""
        return self.headline, self.footnote, self._feedback.progress

    def _grid(self) -> QTransform:
        scale = min(self.width() / _WIDTH, self.height() / _HEIGHT)
        left, top = (self.width() - scale * _WIDTH) / 2, (self.height() - scale * _HEIGHT) / 2
        return QTransform(scale, 0, 0, scale, left, top)

    def _glide(self, goal: float, step_s: float) -> None:
        """Two lags in a row, so that the disc neither starts nor stops with a jerk."""
        if self.position is None:
            self.position, self._lead, self.on_target = goal, goal, goal >= 0
        share = 1 - math.exp(-step_s / _GLIDE_S)
        self._lead += share * (goal - self._lead)
        self.position += share * (self._lead - self.position)
        if abs(self.position) > _STICKY_PERCENT / _HALF_TRACK_PERCENT:
            self.on_target = self.position > 0

    def paintEvent(self, _: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(_NIGHT))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setTransform(self._grid())
            self._paint_track(painter)
            colour = _DIM if self.position is None else _LIGHT
            _write(painter, self.headline, QRectF(0, 130, _WIDTH, 180), 96, colour)
            _write(painter, self.footnote, QRectF(0, 820, _WIDTH, 60), 36, _DIM)
            if self.position is not None:
                self._paint_disc(painter, self.position)
            elif self._feedback.progress is not None:
                _pill(painter, QRectF(500, 700, 600, 20), _TRACK)
                _pill(painter, QRectF(500, 700, 20 + 580 * self._feedback.progress, 20), _DIM)

    def _paint_track(self, painter: QPainter) -> None:
        _pill(painter, _TRACK_BOX, _TRACK)
        painter.setClipRect(QRectF(_WIDTH / 2, 0, _WIDTH / 2, _HEIGHT))
        _pill(painter, _TRACK_BOX, _RESTING_ZONE if self.position is None else _ZONE)
        painter.setClipping(False)

    def _paint_disc(self, painter: QPainter, position: float) -> None:
        centre = _disc(position).center()
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(_LIGHT if self.on_target else _AMBER))
        painter.drawEllipse(_disc(position))
        pen = QPen(QColor(_ZONE if self.on_target else _NIGHT), 16)
        pen.setCapStyle(Qt.PenCapStyle.RoundCap)
        pen.setJoinStyle(Qt.PenJoinStyle.RoundJoin)
        painter.setPen(pen)
        tick, arrow = ((-36, 2), (-10, 30), (38, -28)), ((-12, -36), (24, 0), (-12, 36))
        painter.drawPolyline([centre + QPointF(*at) for at in (tick if self.on_target else arrow)])
        _write(painter, "Less steady", QRectF(120, 650, 680, 90), 54, _DIM)
        _write(painter, "Steadier", QRectF(800, 650, 680, 90), 54, _DIM)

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
    font = painter.font()
    font.setPixelSize(px)
    font.setWeight(QFont.Weight.Medium)
    painter.setFont(font)
    painter.setPen(QColor(colour))
    painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)
