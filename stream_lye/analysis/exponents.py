"""The exponents: each signal is put on a grid, along which its estimators slide."""

import os
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager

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
# One more than there are cores, since one is often waiting for the GIL. The Python between the
# kernels runs on one core, so still more would only wait.
_CORES = os.cpu_count() or 1
_THREADS = min(4, _CORES + 1) if _CORES > 1 else 1


class _Jobs:
    """The pool's threads begin these at once, and whoever asks to `finish` them joins in.

    Estimators share nothing that they write to, so threads cannot change a result.
    """

    def __init__(self, moved: Sequence[GridPoints | None], pool: Executor | None) -> None:
        self._left = deque(one for one in moved if one)
        others = range(min(_THREADS - 1, len(self._left)))
        self._others = [pool.submit(self._work) for _ in others] if pool else []

    def finish(self) -> None:
        self._work()
        while self._others:
            self._others.pop().result()

    def _work(self) -> None:
        while True:
            try:
                points = self._left.popleft()
            except IndexError:
                return
            points.slide()


class Exponents:
    """All signals are resampled first, then all estimators slide, which keeps the caches warm."""

    def __init__(self, source: str, plan: Plan, settings: Settings) -> None:
        self._settings, self._jobs = settings.window, _Jobs([], None)
        self._pool: Executor | None = None
        self._signals = {
            one.name: SlidingSignal(one, settings, stored_choices(source, one.name, settings))
            for one in plan.signals
        }

    @contextmanager
    def on_all_cores(self) -> Iterator[None]:
        """Meanwhile the estimators go to several threads, which is sooner but costs more in all."""
        with ThreadPoolExecutor(_THREADS, "exponents") as pool:
            self._pool = pool if _THREADS > 1 else None
            try:
                yield
                self._jobs.finish()
            finally:
                self._pool = None

    def clear(self) -> None:
        for signal in self._signals.values():
            signal.clear()

    def begin(self, window: Window) -> None:
        """Append the window's new strides to the signals that have a grid. `step` must follow."""
        if started := [one for one in self._signals.values() if one.started]:
            self._jobs.finish()
            excerpts = _excerpts(window, started)
            self._jobs = _Jobs([one.extend(window, excerpts) for one in started], self._pool)

    def step(self, window: Window, turned: Sequence[Signal] = ()) -> list[SignalReading]:
        """A reading of each signal. The axes of those that were `turned` are found anew."""
        self._jobs.finish()
        for signal in turned:
            self._signals[signal.name].clear()
        every = list(self._signals.values())
        if window.full and (waiting := [one for one in every if not one.started]):
            _Jobs(self._start(window, waiting), self._pool).finish()
        return [one.reading(window) for one in every]

    def regrid(self, window: Window) -> None:
        """Give new grids to the signals that have drifted most. Call it between two strides."""
        due = [
            one for one in self._signals.values() if window.full and one.drift(window) > MOST_DRIFT
        ]
        if due := sorted(due, key=lambda one: -one.drift(window))[:_MOST_NEW_GRIDS]:
            grid, excerpts = self._new_grid(window), _excerpts(window, due)
            self._jobs.finish()
            self._jobs = _Jobs([one.regrid(window, excerpts, grid) for one in due], self._pool)
            if not self._pool:
                self._jobs.finish()

    def _start(self, window: Window, waiting: list[SlidingSignal]) -> list[GridPoints | None]:
        # Signals that could not start last time go last, or they would take every turn.
        waiting = sorted(waiting, key=lambda one: bool(one.problem))
        starting = waiting[:_MOST_NEW_GRIDS] if window.slides else waiting
        grid, excerpts = self._new_grid(window), _excerpts(window, starting)
        return [one.start(window, excerpts, grid) for one in starting]

    def _new_grid(self, window: Window) -> Grid:
        time_base, points = self._settings.time_base, self._settings.points_per_stride
        return Grid(window.strides, time_base=time_base, points_per_stride=points)

    def points(self, signal: str) -> Floats:
        return self._signals[signal].points()

    def orbit(self, signal: str, count: int) -> Floats:
        return self._signals[signal].orbit(count) if signal in self._signals else np.empty((0, 2))


def _excerpts(window: Window, signals: Sequence[SlidingSignal]) -> Excerpts:
    return Excerpts(window.samples, {column for one in signals for column in one.columns})
