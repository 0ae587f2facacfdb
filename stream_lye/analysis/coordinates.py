"""A signal's coordinates: from its raw channels to the points that the estimator sees."""

import numpy as np

from lye_core.arrays import Floats
from lye_core.strides import body_axes as axes
from lye_core.window.resampling import Resampler
from stream_lye.channels.plan import BODY_AXES, Part, Signal
from stream_lye.settings import SignalSettings

_FEWEST_POINTS = 100
_LEAST_WEIGHT = 0.3


class Coordinates:
    """Resamples a signal's channels and combines them: body axes, norms, angles."""

    def __init__(self, signal: Signal, settings: SignalSettings) -> None:
        self.columns = signal.columns
        self._parts = signal.parts
        named = {"x": 0, "y": 1, "z": 2, "auto": None}
        self._up, self._forward = named[settings.up], named[settings.forward]
        self._directions: dict[Part, Floats] = {}
        self._sideways: dict[Part, int] = {}
        self.main_columns = signal.columns
        self.calibrated = False
        self.axes_sure = True

    def calibrate(self, values: Floats, phase: Floats) -> None:
        """Find the body's axes from some strides; `phase` is NaN for samples outside them."""
        usable = np.isfinite(phase) & np.isfinite(values).all(axis=1)
        if usable.sum() < max(_FEWEST_POINTS, np.isfinite(phase).sum() / 2):
            return
        self.calibrated = self.axes_sure = True
        for part in self._parts:
            points = self._own(part, values)[usable]
            if part.recipe == "angle":
                named = {self._up, self._forward} - {None}
                free = {0, 1, 2} - named
                found = axes.sideways_axis(points.reshape(-1, 3, 3))
                self._sideways[part] = found if found in free else min(free)
            elif part.recipe in BODY_AXES:
                find = axes.marker_axes if part.quantity == "position" else axes.accelerometer_axes
                body = find(
                    points,
                    phase[usable],
                    on_leg=part.site == "leg",
                    up=self._up,
                    forward=self._forward,
                )
                self._directions[part] = body.directions[BODY_AXES.index(part.recipe)]
                self.axes_sure &= body.up_sure if part.recipe == "vt" else body.forward_sure
        self.main_columns = [column for part in self._parts for column in self._main_columns(part)]

    def _main_columns(self, part: Part) -> list[int]:
        """Those that weigh in its points: a marker's forward axis owes nothing to the others."""
        weights = self._directions.get(part, np.ones(len(part.columns)))
        if part in self._sideways:
            weights[self._sideways[part] :: 3] = 0
        return [part.columns[at] for at in np.flatnonzero(abs(weights) > _LEAST_WEIGHT)]

    def points(self, resample: Resampler, times: Floats, values: Floats, at: Floats) -> Floats:
        """Shape (len(at), parts)."""
        shaped = np.empty((len(at), len(self._parts)))
        for place, part in enumerate(self._parts):
            own = self._own(part, values)
            if part.recipe in BODY_AXES:
                # A projection is linear, so it can come first and leave one series to resample.
                own = (own * self._directions[part]).sum(axis=1, keepdims=True)
            shaped[:, place] = self._combine(
                part, resample(times, own, at, derivative=part.derivative)
            )
        return shaped

    def _own(self, part: Part, values: Floats) -> Floats:
        return values.take([self.columns.index(column) for column in part.columns], axis=1)

    def _combine(self, part: Part, points: Floats) -> Floats:
        if part.recipe == "norm":
            return np.asarray(np.linalg.norm(points, axis=1))
        if part.recipe == "angle":
            return axes.sagittal_angle_deg(points.reshape(-1, 3, 3), self._sideways[part])
        return points[:, 0]
