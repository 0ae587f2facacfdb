"""The exponents: each signal is put on a grid, along which its estimators slide."""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from lye_core.arrays import Floats
from lye_core.window.grid import MOST_DRIFT, Grid
from stream_lye.analysis.signals import GridPoints, SignalReading, SlidingSignal
from stream_lye.analysis.window import Excerpts, Window
from stream_lye.channels.plan import Plan, Signal
from stream_lye.log.baseline import stored_choices
from stream_lye.settings import Settings

# A new grid costs many updates. With many signals they take turns, so that no stride is late.
_MOST_NEW_GRIDS = 20
# The Python between the kernels runs on one core, so more would only wait.
_THREADS = min(4, os.cpu_count() or 1)


class Exponents:
    """All signals are resampled first, then all estimators slide: each job keeps its caches warm.

    While `hurried`, the estimators go to several threads, which is sooner but costs more in all.
    """

    def __init__(self, source: str, plan: Plan, settings: Settings) -> None:
        self.hurried = False
        self._settings = settings.window
        self._signals = {
            one.name: SlidingSignal(one, settings, stored_choices(source, one.name, settings))
            for one in plan.signals
        }

    def clear(self) -> None:
        for signal in self._signals.values():
            signal.clear()

    def step(self, window: Window, turned: Sequence[Signal] = ()) -> list[SignalReading]:
        """A reading of each signal. The axes of those that were `turned` are found anew."""
        for signal in turned:
            self._signals[signal.name].clear()
        every = list(self._signals.values())
        if window.full:
            excerpts = _excerpts(window, [one for one in every if one.started])
            moved = [one.extend(window, excerpts) for one in every]
            self._slide(moved + self._start(window, [one for one in every if not one.started]))
        return [one.reading(window) for one in every]

    def regrid(self, window: Window) -> None:
        """Give new grids to the signals that have drifted most. Call it between two strides."""
        due = [
            one for one in self._signals.values() if window.full and one.drift(window) > MOST_DRIFT
        ]
        if due := sorted(due, key=lambda one: -one.drift(window))[:_MOST_NEW_GRIDS]:
            grid, excerpts = self._new_grid(window), _excerpts(window, due)
            self._slide([one.regrid(window, excerpts, grid) for one in due])

    def _start(self, window: Window, waiting: list[SlidingSignal]) -> list[GridPoints | None]:
        if not waiting:
            return []
        # Signals that could not start last time go last, or they would take every turn.
        waiting = sorted(waiting, key=lambda one: bool(one.problem))
        starting = waiting[:_MOST_NEW_GRIDS] if window.slides else waiting
        grid, excerpts = self._new_grid(window), _excerpts(window, starting)
        return [one.start(window, excerpts, grid) for one in starting]

    def _new_grid(self, window: Window) -> Grid:
        time_base, points = self._settings.time_base, self._settings.points_per_stride
        return Grid(window.strides, time_base=time_base, points_per_stride=points)

    def _slide(self, moved: Sequence[GridPoints | None]) -> None:
        """Estimators share nothing that they write to, so threads cannot change a result."""
        waiting = [one for one in moved if one]
        threads = min(len(waiting), _THREADS) if self.hurried else 1
        if threads < 2:
            for one in waiting:
                one.slide()
            return
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(GridPoints.slide, waiting))

    def points(self, signal: str) -> Floats:
        return self._signals[signal].points()

    def orbit(self, signal: str, count: int) -> Floats:
        return self._signals[signal].orbit(count) if signal in self._signals else np.empty((0, 2))


def _excerpts(window: Window, signals: Sequence[SlidingSignal]) -> Excerpts:
    return Excerpts(window.samples, {column for one in signals for column in one.columns})
