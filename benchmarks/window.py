"""The windows' frame rate, what a frozen window costs, and the trend of a very long trial.

They are drawn off screen, unless QT_QPA_PLATFORM names a platform.
"""

import os
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from PySide6.QtCore import QEvent, QEventLoop, QObject, QTimer
from PySide6.QtWidgets import QApplication

from lye_drivers.source import Channel, Chunk, Item, Stream
from lye_drivers.walker import simulate
from stream_lye.display.window import theme
from stream_lye.display.window.main import MainWindow
from stream_lye.display.window.plots import TrendPlot
from stream_lye.log import read_log
from stream_lye.results import Estimate, Event
from stream_lye.session import Request
from stream_lye.session.kept import KeptSources
from stream_lye.session.view import History
from stream_lye.settings.loading import load_settings

SENSORS = ("lumbar", "sternum", "pelvis", "head")
RATE_HZ = 100
HEAD_START_S, WATCHED_S, FROZEN_S = 90, 10, 5
SENSOR_MEMORY_S = 0.5
Row = tuple[str, str, str]


class Sensors:
    """Twelve live channels. Once `strict`, what is not read in time is lost, as in hardware."""

    name = "sensors"

    def __init__(self) -> None:
        walk = simulate(400.0)
        noise = np.random.default_rng(0).normal(0, 0.03, (len(walk.times), 3 * len(SENSORS)))
        self._times, self._values = walk.times, np.tile(walk.values, len(SENSORS)) + noise
        self._started: float | None = None
        self.strict = False
        self.measured = 0

    def read(self, timeout_s: float) -> list[Item]:
        if self._started is None:
            self._started = time.monotonic() - HEAD_START_S
            names = [f"{sensor}_acc_{axis}" for sensor in SENSORS for axis in "xyz"]
            channels = tuple(Channel(name, "m/s^2", "acceleration") for name in names)
            return [Stream(self.name, channels, RATE_HZ)]
        time.sleep(min(timeout_s, 0.02))
        start, self.measured = self.measured, int((time.monotonic() - self._started) * RATE_HZ)
        if self.strict:
            start = max(start, self.measured - int(SENSOR_MEMORY_S * RATE_HZ))
        return [Chunk(self._times[start : self.measured], self._values[start : self.measured])]

    def close(self) -> None:
        pass


class PaintCounter(QObject):
    def __init__(self) -> None:
        super().__init__()
        self.times: list[float] = []

    def eventFilter(self, _: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Paint:
            self.times.append(time.monotonic())
        return False


def run() -> list[Row]:
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    theme.apply(QApplication.instance() or QApplication([]))
    with tempfile.TemporaryDirectory() as folder:
        return [*_live_trial(Path(folder, "trial.xdf")), _long_trend()]


def _live_trial(log: Path) -> list[Row]:
    sensors = Sensors()
    request = Request([sensors], load_settings(None, ["signals.sensors=*"]), record=log)
    session = request.session()
    window = MainWindow(request, KeptSources(), title="benchmark", first=session)
    window.resize(1366, 728)
    window.show()
    window.live.walker.display.resize(1920, 1080)
    window.live.walker.display.show()
    _spin_until(lambda: session.view().sources[0].state == "running")
    sensors.strict = True
    signals = len(session.view().sources[0].estimates)
    rows = _frames(window, signals)
    frozen_from_s, until = session.view().elapsed_s, time.monotonic() + FROZEN_S
    while time.monotonic() < until:
        pass  # Busy rather than asleep, so that it also competes for the interpreter.
    trend = session.trend(next(iter(session.view().sources[0].estimates)))
    analysed = int((trend.elapsed_s > frozen_from_s).sum())
    _spin(1.0)
    window.leave()
    _spin_until(lambda: not window.isVisible())
    logged = sum(len(one.times) for _, one in read_log(log).entries() if isinstance(one, Chunk))
    lost = f"{sensors.measured - logged} of {sensors.measured} samples lost"
    frozen = f"{lost}; {analysed} strides analysed meanwhile"
    return [*rows, (f"Window frozen for {FROZEN_S} s", frozen, "0 lost")]


def _frames(window: MainWindow, signals: int) -> list[Row]:
    counter, viewport = PaintCounter(), window.live.traces.canvas.viewport()
    viewport.installEventFilter(counter)
    cpu_s = time.thread_time()
    _spin(WATCHED_S)
    frame_ms = 1000 * (time.thread_time() - cpu_s) / len(counter.times)
    viewport.removeEventFilter(counter)
    longest_ms = 1000 * np.diff(counter.times).max()
    rate = f"{len(counter.times) / WATCHED_S:.0f} frames/s (longest pause {longest_ms:.0f} ms)"
    return [
        (f"Both windows, {signals} signals", rate, "at least 30 frames/s"),
        ("Processor time for one frame", f"{frame_ms:.1f} ms", "under 33 ms"),
    ]


def _long_trend() -> Row:
    short_ms, long_ms = _trend_ms(hours=1 / 6), _trend_ms(hours=8)
    measured = f"{long_ms:.0f} ms ({long_ms / short_ms:.1f} times that of 10 minutes)"
    return "Redrawing an 8-hour trend with 480 markers", measured, "under 33 ms"


def _trend_ms(*, hours: float) -> float:
    history, random = History(), np.random.default_rng(0)
    ends_s = np.arange(55, 3600 * hours, 1.1)
    wander = np.convolve(random.normal(0, 0.06 / 50**0.5, len(ends_s)), np.ones(50), "same")
    for end_s, lye in zip(ends_s, 1 + wander, strict=True):
        naming = ("walk", "signal", "mehdizadeh", "short")
        last = Estimate(*naming, lye, "1/stride", end_s - 55, end_s, 50, "ok", baseline=1.0)
        history.add([last], 0.0)
    minutes_s = np.arange(0, 3600 * hours, 60)
    history.add([Event("walk", at_s, "marker", "marker") for at_s in minutes_s], 0.0)
    plot, repeats = TrendPlot(), 30
    plot.resize(1000, 300)
    plot.show()
    _spin(0.1)
    cpu_s = time.thread_time()
    for at in range(repeats):
        plot.draw(history.trend(last.measure), last, history.moments()[1], last.end + at)
        plot.grab()
    plot.close()
    return 1000 * (time.thread_time() - cpu_s) / repeats


def _spin(duration_s: float) -> None:
    loop = QEventLoop()
    QTimer.singleShot(round(1000 * duration_s), loop.quit)
    loop.exec()


def _spin_until(condition: Callable[[], bool]) -> None:
    until = time.monotonic() + 180
    while not condition():
        if time.monotonic() > until:
            raise TimeoutError("The benchmark's trial did not get going, or did not end.")
        _spin(0.1)


if __name__ == "__main__":
    for row in run():
        print(" | ".join(row))
