"""One signal of the exponents' stage: its points on a grid, and the estimators that follow them."""

import math
from typing import NamedTuple

import numpy as np

from lye_core.arrays import Floats
from lye_core.estimators import EstimationError, LyapunovResult, SlidingLyapunov, mean_period
from lye_core.feedback.contributions import recent_slope
from lye_core.window.grid import Grid, phase_at
from lye_core.window.resampling import Resampler
from stream_lye.analysis import messages, methods
from stream_lye.analysis.coordinates import Coordinates
from stream_lye.analysis.window import Excerpts, Window
from stream_lye.channels.plan import Signal
from stream_lye.settings import Settings

_MOST_MISSING = 0.5


class Exponent(NamedTuple):
    """One estimator's answer, with `lye` and `quick` in the user's unit."""

    variant: tuple[str, str]
    lye: float
    quick: float | None
    result: LyapunovResult


class SignalReading(NamedTuple):
    """What one signal gave at a stride, and what is needed to judge it.

    `points` (parts, n) are those that are not missing, and `phase` counts their strides. `problem`
    says why an exponent is lacking.
    """

    signal: Signal
    exponents: list[Exponent]
    phase: Floats
    points: Floats
    missing_share: float
    axes_sure: bool
    problem: str
    notes: list[messages.Note]
    main_columns: list[int]


class GridPoints:
    """All of a signal that lasts as long as one grid does. `unseen` points wait for `slide`."""

    def __init__(self, grid: Grid, parts: int) -> None:
        self.grid, self.newest = grid, -1
        self.points, self.unseen = np.empty((parts, 0)), np.empty((0, parts))
        self.present = grid.phase, self.points
        self.enough = False
        self.estimators: dict[tuple[str, str], SlidingLyapunov] = {}
        self.results: dict[tuple[str, str], LyapunovResult] = {}
        self.unfit = self.failure = ""

    def append(self, points: Floats, newest: int) -> None:
        """`points` (n, parts) reach to the end of stride `newest`."""
        self.unseen, self.newest, phase = points, newest, self.grid.phase
        # A new array each time, since a display may be reading the last.
        self.points = np.concatenate([self.points, points.T], axis=1)[:, -self.grid.size :]
        self.present, self.enough = (phase, self.points), True
        if math.isnan(self.points.sum()):
            missing = np.isnan(self.points.sum(axis=0))
            self.present = phase[~missing], self.points.compress(~missing, axis=1)
            self.enough = max(missing.mean(), missing[phase >= newest].mean()) <= _MOST_MISSING

    def slide(self) -> None:
        self.results, self.failure = {}, ""
        for variant, estimator in self.estimators.items():
            try:
                result = estimator.update(self.unseen)
            except EstimationError as error:
                self.failure = self.failure or str(error)
                continue
            if result is not None and math.isfinite(result.exponent):
                self.results[variant] = result


class SlidingSignal:
    """`start` it on a full window and `extend` it at every stride; `regrid` it as it drifts.

    Each of these returns the points whose estimators have yet to slide.
    """

    def __init__(self, signal: Signal, settings: Settings, earlier: dict[str, int]) -> None:
        self.problem, self.columns = "", signal.columns
        self._signal, self._settings, self._earlier = signal, settings, earlier
        self._coordinates = Coordinates(signal, settings.signals)
        self._notes: list[messages.Note] = []
        self._resampler: Resampler | None = None
        self._gridded: GridPoints | None = None
        self._next: GridPoints | None = None

    def clear(self) -> None:
        """Forget the window, the rate and the axes. The embedding stays."""
        self._gridded = self._next = self._resampler = None
        self._coordinates.calibrated = False

    @property
    def started(self) -> bool:
        return self._gridded is not None

    def drift(self, window: Window) -> float:
        return self._gridded.grid.drift(window.stride_s) if self._gridded else 0.0

    def points(self) -> Floats:
        """The window's points, shape (n, parts). Safe from any thread."""
        gridded = self._gridded
        return gridded.points.T.copy() if gridded else np.empty((0, len(self._signal.parts)))

    def orbit(self, count: int) -> Floats:
        """The last `count` points against those one delay earlier, shape (n, 2)."""
        delay = self._settings.embedding.delay
        delay = delay if isinstance(delay, int) else 1
        x = self.points()[-count - delay :, 0]
        return np.column_stack([x[:-delay], x[delay:]])

    def start(self, window: Window, excerpts: Excerpts, grid: Grid) -> GridPoints | None:
        """Find the axes, and put the whole window on its first grid."""
        strides, coordinates = window.strides, self._coordinates
        self._resampler = self._resampler or self._new_resampler(window, grid)
        times, values = excerpts.since(int(strides[0].start_row), self.columns)
        coordinates.calibrate(values, phase_at(times, strides))
        if not coordinates.calibrated:
            self.problem = messages.TOO_MUCH_MISSING
            return None
        self._gridded = GridPoints(grid, len(self._signal.parts))
        return self._advance(self._gridded, window, excerpts)

    def regrid(self, window: Window, excerpts: Excerpts, grid: Grid) -> GridPoints | None:
        """Put the whole window on a new grid, which serves from the next stride on."""
        self._next = GridPoints(grid, len(self._signal.parts))
        return self._advance(self._next, window, excerpts)

    def extend(self, window: Window, excerpts: Excerpts) -> GridPoints | None:
        """Append the strides that the present grid does not have yet."""
        self._gridded, self._next = self._next or self._gridded, None
        return self._advance(self._gridded, window, excerpts) if self._gridded else None

    def reading(self, window: Window) -> SignalReading:
        notes, self._notes, gridded = self._notes, [], self._gridded
        exponents, missing, present = [], 1.0, (np.empty(0), np.empty((0, 0)))
        if gridded:
            present, missing = gridded.present, 1 - len(gridded.present[0]) / gridded.grid.size
            self.problem = messages.TOO_MUCH_MISSING
        if gridded and gridded.enough:
            exponents = self._exponents(gridded, window.stride_s)
            self.problem = gridded.unfit or gridded.failure
        sure, columns = self._coordinates.axes_sure, self._coordinates.main_columns
        return SignalReading(
            self._signal, exponents, *present, missing, sure, self.problem, notes, columns
        )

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

    def _advance(
        self, gridded: GridPoints, window: Window, excerpts: Excerpts
    ) -> GridPoints | None:
        resampler, newest = self._resampler, window.strides[-1].number
        if resampler is None:
            return None
        new = window.strides[gridded.newest - newest :]
        times, values = excerpts.since(int(new[0].start_row) - resampler.lead, self.columns)
        at = gridded.grid.advance(new, times)
        gridded.append(self._coordinates.points(resampler, times, values, at), newest)
        if gridded.enough and not gridded.estimators:
            self._start_estimators(gridded)
        return gridded

    def _exponents(self, gridded: GridPoints, stride_s: float) -> list[Exponent]:
        grid, settings, exponents = gridded.grid, self._settings, []
        scale = methods.scale(settings, points_per_stride=grid.points_per_stride, stride_s=stride_s)
        for variant, result in gridded.results.items():
            slopes = gridded.estimators[variant].contributions()
            quick = recent_slope(slopes, grid.phase, strides=settings.feedback.quick_strides)
            exponents.append(
                Exponent(variant, scale * result.exponent, quick and scale * quick, result)
            )
        return exponents

    def _start_estimators(self, gridded: GridPoints) -> None:
        """Settings that one method cannot use on this grid do not stop the others."""
        grid, gridded.unseen = gridded.grid, gridded.points.T
        for variant in methods.variants(self._settings):
            try:
                self._fix_settings(gridded.unseen)
                chosen = methods.keywords(self._settings, variant, grid.points_per_stride)
                gridded.estimators[variant] = SlidingLyapunov(grid.size, **chosen)
            except ValueError as error:
                gridded.unfit = f"for {variant[0]}, {error}"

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
