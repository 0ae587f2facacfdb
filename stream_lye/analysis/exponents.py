"""The exponents: each signal is put on a grid, along which its estimators slide."""

import math
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, TypeVar

import numpy as np

from lye_core.arrays import Floats
from lye_core.estimators import EstimationError, LyapunovResult, SlidingLyapunov, mean_period
from lye_core.feedback.contributions import recent_slope
from lye_core.window.grid import MOST_DRIFT, Grid, Span
from lye_core.window.resampling import Resampler
from lye_core.window.ring import Ring
from stream_lye.analysis import messages, methods
from stream_lye.analysis.coordinates import Coordinates
from stream_lye.analysis.window import Window
from stream_lye.channels.plan import Plan, Signal
from stream_lye.log.baseline import stored_choices
from stream_lye.settings import Settings

_MOST_MISSING = 0.5
# A new grid costs many updates. With many signals they take turns, so that no stride is late.
_MOST_NEW_GRIDS = 20
# The Python between the kernels runs on one core, so more would only wait.
_THREADS = min(4, os.cpu_count() or 1)
_Done = TypeVar("_Done")


class Exponent(NamedTuple):
    """One estimator's answer, with `lye` and `quick` in the user's unit."""

    variant: tuple[str, str]
    lye: float
    quick: float | None
    result: LyapunovResult


class SignalReading(NamedTuple):
    """What one signal gave at a stride, and what is needed to judge it.

    `present` has a column for each point that is not missing: its phase, counted in strides, and
    then its coordinates. `problem` says why an exponent is lacking.
    """

    signal: Signal
    exponents: list[Exponent]
    present: Floats
    missing_share: float
    axes_sure: bool
    problem: str
    notes: list[messages.Note]
    main_columns: list[int]


class Exponents:
    """While `hurried`, signals go to several threads, which is sooner but costs more in all."""

    def __init__(self, source: str, plan: Plan, settings: Settings) -> None:
        self.hurried = False
        self._signals = {
            one.name: _SlidingSignal(one, settings, stored_choices(source, one.name, settings))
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
        if not window.full:
            return [one.reading([]) for one in every]
        # Signals that could not start last time go last, or they would take every turn.
        waiting = sorted((one for one in every if not one.started), key=lambda o: bool(o.problem))
        starting = waiting[:_MOST_NEW_GRIDS] if window.slides else waiting
        return self._each(
            lambda one: one.reading((one.start if one in starting else one.extend)(window)), every
        )

    def regrid(self, window: Window) -> None:
        """Give new grids to the signals that have drifted most. Call it between two strides."""
        if window.full:
            due = [one for one in self._signals.values() if one.drift(window) > MOST_DRIFT]
            due = sorted(due, key=lambda one: -one.drift(window))[:_MOST_NEW_GRIDS]
            self._each(lambda one: one.regrid(window), due)

    def _each(
        self, work: Callable[["_SlidingSignal"], _Done], signals: list["_SlidingSignal"]
    ) -> list[_Done]:
        """Signals share nothing that they write to, so threads cannot change a result."""
        threads = min(len(signals), _THREADS) if self.hurried else 1
        if threads < 2:
            return [work(one) for one in signals]
        with ThreadPoolExecutor(threads) as pool:
            return list(pool.map(work, signals))

    def points(self, signal: str) -> Floats:
        return self._signals[signal].points()

    def orbit(self, signal: str, count: int) -> Floats:
        return self._signals[signal].orbit(count) if signal in self._signals else np.empty((0, 2))


class _Gridded:
    """All that lasts as long as one grid does."""

    def __init__(self, strides: Sequence[Span], settings: Settings, parts: int) -> None:
        window = settings.window
        self.grid = Grid(
            strides, time_base=window.time_base, points_per_stride=window.points_per_stride
        )
        # The first column is each point's phase, counted in strides.
        self.points = Ring(self.grid.size, 1 + parts)
        self.present = np.empty((1 + parts, 0))
        self.estimators: dict[tuple[str, str], SlidingLyapunov] = {}
        self.problem = ""
        self.newest = -1


class _SlidingSignal:
    """`start` it on a full window and `extend` it at every stride; `regrid` it as it drifts."""

    def __init__(self, signal: Signal, settings: Settings, earlier: dict[str, int]) -> None:
        self.problem = ""
        self._signal, self._settings, self._earlier = signal, settings, earlier
        self._coordinates = Coordinates(signal, settings.signals)
        self._notes: list[messages.Note] = []
        self._resampler: Resampler | None = None
        self._gridded: _Gridded | None = None
        self._next: _Gridded | None = None

    def clear(self) -> None:
        """Forget the window, the rate and the axes. The embedding stays."""
        self._gridded = self._next = self._resampler = None
        self._coordinates.calibrated = False

    @property
    def started(self) -> bool:
        return self._gridded is not None

    def drift(self, window: Window) -> float:
        return self._gridded.grid.drift(window.stride_s) if self._gridded else 0.0

    def points(self, count: int | None = None) -> Floats:
        """The window's last points, shape (n, parts). Safe from any thread."""
        gridded = self._gridded
        if gridded is None:
            return np.empty((0, len(self._signal.parts)))
        return gridded.points.last(count or gridded.grid.size)[:, 1:]

    def orbit(self, count: int) -> Floats:
        """The last `count` points against those one delay earlier, shape (n, 2)."""
        delay = self._settings.embedding.delay
        delay = delay if isinstance(delay, int) else 1
        x = self.points(count + delay)[:, 0]
        return np.column_stack([x[:-delay], x[delay:]])

    def reading(self, exponents: list[Exponent]) -> SignalReading:
        notes, self._notes, gridded = self._notes, [], self._gridded
        present = gridded.present if gridded else np.empty((1, 0))
        missing = 1 - len(present[0]) / gridded.grid.size if gridded else 1.0
        sure, columns = self._coordinates.axes_sure, self._coordinates.main_columns
        return SignalReading(
            self._signal, exponents, present, missing, sure, self.problem, notes, columns
        )

    def start(self, window: Window) -> list[Exponent]:
        """Find the axes, and put the whole window on its first grid."""
        strides, coordinates = window.strides, self._coordinates
        gridded = _Gridded(strides, self._settings, len(self._signal.parts))
        self._resampler = self._resampler or self._new_resampler(window, gridded.grid)
        if not coordinates.calibrated:
            times, values = window.samples.excerpt(int(strides[0].start_row), coordinates.columns)
            coordinates.calibrate(values, _phase(times, strides))
        if not coordinates.calibrated:
            self.problem = messages.TOO_MUCH_MISSING
            return []
        self._gridded = gridded
        return self._advance(gridded, window)

    def regrid(self, window: Window) -> None:
        """Put the whole window on a new grid, which serves from the next stride on."""
        self._next = _Gridded(window.strides, self._settings, len(self._signal.parts))
        self._advance(self._next, window)

    def extend(self, window: Window) -> list[Exponent]:
        """Append the strides that the present grid does not have yet."""
        self._gridded, self._next = self._next or self._gridded, None
        return self._advance(self._gridded, window) if self._gridded else []

    def _new_resampler(self, window: Window, grid: Grid) -> Resampler:
        signals = self._settings.signals
        resampler = Resampler(
            rate_hz=window.samples.rate_hz,
            grid_hz=grid.points_per_stride / window.stride_s,
            bridge_s=self._settings.window.bridge_s,
            lowpass_hz=signals.lowpass_hz,
            lowpass_order=signals.lowpass_order,
        )
        if resampler.guard_hz:
            self._notes.append(messages.ANTI_ALIASING.note(cutoff_hz=round(resampler.guard_hz)))
        return resampler

    def _advance(self, gridded: _Gridded, window: Window) -> list[Exponent]:
        resampler, strides = self._resampler, window.strides
        if resampler is None:
            return []
        new = [one for one in strides if one.number > gridded.newest]
        start = int(new[0].start_row) - resampler.lead
        times, values = window.samples.excerpt(start, self._coordinates.columns)
        gridded.newest = new[-1].number
        at = np.concatenate([gridded.grid.extend(stride, times) for stride in new])
        points = self._coordinates.points(resampler, times, values, at)
        gridded.points.append(np.column_stack([_phase(at, new), points]))
        columns = np.ascontiguousarray(gridded.points.last(gridded.grid.size).T)
        phase, gridded.present, enough = columns[0], columns, True
        if math.isnan(columns.sum()):
            missing = np.isnan(columns.sum(axis=0))
            gridded.present, newest = columns.compress(~missing, axis=1), phase >= gridded.newest
            enough = max(missing.mean(), missing[newest].mean()) <= _MOST_MISSING
        self.problem = gridded.problem if enough else messages.TOO_MUCH_MISSING
        if not gridded.estimators:
            if not enough:
                return []
            points = columns[1:].T
            self._start_estimators(gridded, points)
        exponents = self._estimate(gridded, points, phase, window.stride_s)
        return exponents if enough else []

    def _estimate(
        self, gridded: _Gridded, points: Floats, phase: Floats, stride_s: float
    ) -> list[Exponent]:
        scale = methods.scale(
            self._settings, points_per_stride=gridded.grid.points_per_stride, stride_s=stride_s
        )
        quick_strides, exponents = self._settings.feedback.quick_strides, []
        for variant, estimator in gridded.estimators.items():
            try:
                result = estimator.update(points)
            except EstimationError as error:
                self.problem = self.problem or str(error)
                continue
            if result is not None and math.isfinite(result.exponent):
                slopes = scale * estimator.contributions()
                quick = recent_slope(slopes, phase, strides=quick_strides)
                exponents.append(Exponent(variant, scale * result.exponent, quick, result))
        return exponents

    def _start_estimators(self, gridded: _Gridded, points: Floats) -> None:
        """Settings that one method cannot use on this grid do not stop the others."""
        grid = gridded.grid
        for variant in methods.variants(self._settings):
            try:
                self._fix_settings(points)
                chosen = methods.keywords(self._settings, variant, grid.points_per_stride)
                gridded.estimators[variant] = SlidingLyapunov(grid.size, **chosen)
            except ValueError as error:
                gridded.problem = self.problem = f"for {variant[0]}, {error}"

    def _fix_settings(self, points: Floats) -> None:
        """Choose what was left to the data, once, so that all later values compare.

        The choices of an earlier log hold too, if the baseline is from there.
        """
        lye, embedding, earlier = self._settings.lye, self._settings.embedding, self._earlier
        if (theiler := lye.theiler) == "mean-period":
            theiler = earlier.get("theiler") or mean_period(points)
            self._notes.append(messages.THEILER_CHOSEN.note(theiler=theiler))
        if "auto" in (embedding.dimension, embedding.delay):
            from lye_core.tuning import choose_embedding

            chosen = choose_embedding(
                np.ascontiguousarray(points[:, 0]),
                dimension=earlier.get("dimension")
                if embedding.dimension == "auto"
                else embedding.dimension,
                delay=earlier.get("delay") if embedding.delay == "auto" else embedding.delay,
                theiler=theiler,
            )
            values = {"dimension": int(chosen.dimension), "delay": int(chosen.delay)}
            remarks = "".join(f" {note.rstrip('.')}." for note in chosen.notes)
            told = messages.EMBEDDING_AS_EARLIER if earlier else messages.EMBEDDING_CHOSEN
            self._notes.append(told.note(**values, remarks=remarks))
            embedding = embedding.model_copy(update=values)
        fixed = {"embedding": embedding, "lye": lye.model_copy(update={"theiler": theiler})}
        self._settings = self._settings.model_copy(update=fixed)


def _phase(times: Floats, strides: Sequence[Span]) -> Floats:
    """Stride number plus the share of that stride gone by; NaN outside the strides."""
    starts, ends, _, _, numbers, _ = np.array(strides).T
    which = np.clip(np.searchsorted(starts, times, side="right") - 1, 0, None)
    share = (times - starts[which]) / (ends[which] - starts[which])
    return np.where((share > -1e-3) & (share < 1), numbers[which] + np.maximum(share, 0), np.nan)
