"""One signal's window: its grid, its points and its sliding estimators."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lye_core.arrays import Floats
from lye_core.estimators import EstimationError, LyapunovResult, SlidingLyapunov, mean_period
from lye_core.feedback.contributions import Split, split
from lye_core.quality import steadiness
from lye_core.window.grid import Grid, Span, mean_duration_s
from lye_core.window.resampling import Resampler
from lye_core.window.ring import Ring
from stream_lye.analysis import methods
from stream_lye.analysis.samples import Samples
from stream_lye.analysis.shaping import Shaper
from stream_lye.channels.plan import Signal
from stream_lye.settings import EmbeddingSettings, Settings

_MOST_MISSING, _MOST_MISSING_TRUSTED = 0.5, 0.15
_TOO_MUCH_MISSING = "too many of its samples are missing or frozen"


class Reading(NamedTuple):
    """One estimator's answer, with `lye` and `parts` in the user's unit."""

    variant: tuple[str, str]
    lye: float
    parts: Split | None
    result: LyapunovResult


class _Window:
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


class Track:
    """`start` it on a full window and `extend` it at every stride; `regrid` it as it drifts."""

    def __init__(self, signal: Signal, settings: Settings) -> None:
        self.signal = signal
        self.shaper = Shaper(signal, settings.signals)
        self.notes: list[tuple[str, str]] = []
        self.problem = ""
        self._settings = settings
        self._resampler: Resampler | None = None
        self._window: _Window | None = None
        self._next: _Window | None = None

    def clear(self) -> None:
        """Forget the window, the rate and the axes. The embedding stays."""
        self._window = self._next = self._resampler = None
        self.shaper.calibrated = False

    @property
    def started(self) -> bool:
        return self._window is not None

    def drift(self, stride_s: float) -> float:
        return self._window.grid.drift(stride_s) if self._window else 0.0

    @property
    def points_per_stride(self) -> float:
        return self._window.grid.points_per_stride if self._window else math.nan

    def points(self, count: int | None = None) -> Floats:
        """The window's last points, shape (n, parts). Safe from any thread."""
        window = self._window
        if window is None:
            return np.empty((0, len(self.signal.parts)))
        return window.points.last(count or window.grid.size)[:, 1:]

    def orbit(self, count: int) -> Floats:
        """The last `count` points against those one delay earlier, shape (n, 2)."""
        delay = self._settings.embedding.delay
        delay = delay if isinstance(delay, int) else 1
        x = self.points(count + delay)[:, 0]
        return np.column_stack([x[:-delay], x[delay:]])

    def start(self, samples: Samples, strides: Sequence[Span]) -> list[Reading]:
        """Find the axes, and put the whole window on its first grid."""
        window = _Window(strides, self._settings, len(self.signal.parts))
        if self._resampler is None:
            self._resampler = self._new_resampler(samples, window.grid, strides)
        if not self.shaper.calibrated:
            times, values = samples.excerpt(int(strides[0].start_row), self.shaper.columns)
            self.shaper.calibrate(values, _phase(times, strides))
        if not self.shaper.calibrated:
            self.problem = _TOO_MUCH_MISSING
            return []
        self._window = window
        return self._advance(window, samples, strides)

    def regrid(self, samples: Samples, strides: Sequence[Span]) -> None:
        """Put the whole window on a new grid, which serves from the next stride on."""
        self._next = _Window(strides, self._settings, len(self.signal.parts))
        self._advance(self._next, samples, strides)

    def extend(self, samples: Samples, strides: Sequence[Span]) -> list[Reading]:
        """Append the strides that the present grid does not have yet."""
        self._window, self._next = self._next or self._window, None
        return self._advance(self._window, samples, strides) if self._window else []

    def doubt(self) -> str | None:
        """What is wrong with the window's points, as a status."""
        if self._window is None:
            return None
        if len(self._window.present[0]) < (1 - _MOST_MISSING_TRUSTED) * self._window.grid.size:
            return "missing-data"
        # Every third point is plenty for these, and they run for every signal at every stride.
        phase, *series = np.ascontiguousarray(self._window.present[:, ::3])
        if any(steadiness.mean_drifts(x, phase) for x in series):
            return "mean-drift"
        return (
            None
            if all(steadiness.repeats_each_stride(x, phase) for x in series)
            else "not-periodic"
        )

    def _new_resampler(self, samples: Samples, grid: Grid, strides: Sequence[Span]) -> Resampler:
        signals = self._settings.signals
        resampler = Resampler(
            rate_hz=samples.rate_hz,
            grid_hz=grid.points_per_stride / mean_duration_s(strides),
            bridge_s=self._settings.window.bridge_s,
            lowpass_hz=signals.lowpass_hz,
            lowpass_order=signals.lowpass_order,
        )
        if resampler.guard_hz:
            self.notes.append(
                ("filter", f"low-passed at {resampler.guard_hz:.0f} Hz against aliasing")
            )
        return resampler

    def _advance(self, window: _Window, samples: Samples, strides: Sequence[Span]) -> list[Reading]:
        resampler, new = self._resampler, [one for one in strides if one.number > window.newest]
        if resampler is None:
            return []
        times, values = samples.excerpt(int(new[0].start_row) - resampler.lead, self.shaper.columns)
        window.newest = new[-1].number
        at = np.concatenate([window.grid.extend(stride, times) for stride in new])
        points = self.shaper.points(resampler, times, values, at)
        window.points.append(np.column_stack([_phase(at, new), points]))
        columns = np.ascontiguousarray(window.points.last(window.grid.size).T)
        phase, missing = columns[0], np.isnan(columns.sum(axis=0))
        window.present = columns.compress(~missing, axis=1)
        shares = missing.mean(), missing[phase >= strides[-1].number].mean()
        enough = max(shares) <= _MOST_MISSING
        self.problem = window.problem if enough else _TOO_MUCH_MISSING
        if not window.estimators:
            if not enough:
                return []
            points = columns[1:].T
            self._start_estimators(window, points)
        readings = self._read(window, points, phase, strides)
        return readings if enough else []

    def _read(
        self, window: _Window, points: Floats, phase: Floats, strides: Sequence[Span]
    ) -> list[Reading]:
        scale = methods.scale(
            self._settings,
            points_per_stride=window.grid.points_per_stride,
            stride_s=mean_duration_s(strides),
        )
        readings = []
        for variant, estimator in window.estimators.items():
            try:
                result = estimator.update(points)
            except EstimationError as error:
                self.problem = self.problem or str(error)
                continue
            if result is not None and math.isfinite(result.exponent):
                slopes, quick_strides = (
                    estimator.contributions(),
                    self._settings.feedback.quick_strides,
                )
                parts = split(scale * slopes, phase, quick_strides=quick_strides)
                readings.append(Reading(variant, scale * result.exponent, parts, result))
        return readings

    def _start_estimators(self, window: _Window, points: Floats) -> None:
        """Settings that one method cannot use on this grid do not stop the others."""
        grid = window.grid
        for variant in methods.variants(self._settings):
            try:
                self._fix_settings(points)
                chosen = methods.keywords(self._settings, variant, grid.points_per_stride)
                window.estimators[variant] = SlidingLyapunov(grid.size, **chosen)
            except ValueError as error:
                window.problem = self.problem = f"for {variant[0]}, {error}"

    def _fix_settings(self, points: Floats) -> None:
        """Choose what was left to the data, once, so that all later values compare."""
        lye, embedding = self._settings.lye, self._settings.embedding
        if (theiler := lye.theiler) == "mean-period":
            theiler = mean_period(points)
            self.notes.append(("embedding", f"Theiler window {theiler}, the mean period"))
        if "auto" in (embedding.dimension, embedding.delay):
            from lye_core.tuning import choose_embedding

            chosen = choose_embedding(
                np.ascontiguousarray(points[:, 0]),
                dimension=None if embedding.dimension == "auto" else embedding.dimension,
                delay=None if embedding.delay == "auto" else embedding.delay,
                theiler=theiler,
            )
            choice = f"dimension {chosen.dimension} and delay {chosen.delay}, chosen from the data"
            self.notes.append(
                ("embedding", ". ".join([choice, *(n.rstrip(".") for n in chosen.notes)]))
            )
            embedding = EmbeddingSettings.model_construct(
                dimension=chosen.dimension, delay=chosen.delay
            )
        fixed = {"embedding": embedding, "lye": lye.model_copy(update={"theiler": theiler})}
        self._settings = self._settings.model_copy(update=fixed)


def _phase(times: Floats, strides: Sequence[Span]) -> Floats:
    """Stride number plus the share of that stride gone by; NaN outside the strides."""
    starts, ends, _, _, numbers, _ = np.array(strides).T
    which = np.clip(np.searchsorted(starts, times, side="right") - 1, 0, None)
    share = (times - starts[which]) / (ends[which] - starts[which])
    return np.where((share > -1e-3) & (share < 1), numbers[which] + np.maximum(share, 0), np.nan)
