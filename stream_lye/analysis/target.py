"""The target: whether the exponent that the walker follows is inside the operator's zone."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from statistics import fmean
from typing import Any

from stream_lye.analysis import messages
from stream_lye.analysis.feedback import TRUSTED
from stream_lye.results import Estimate, Event, Measure, Stride, TargetState
from stream_lye.settings import ALL_SIGNALS, FeedbackSettings

_USUAL_PERCENT = FeedbackSettings().target_percent
# The walker crosses the zone's edge only once this far past it, so that the words do not flicker.
_STICKY_PERCENT = 1.5


class Target:
    """Adds `target` and `margin_percent` to strides, if the settings ask for a target."""

    def __init__(
        self, source: str, measures: Sequence[Measure], settings: FeedbackSettings
    ) -> None:
        self._source, self._measures, self._settings = source, measures, settings
        self._aim(settings)

    def change(self, settings: FeedbackSettings, time: float) -> list[Event]:
        """Take the operator's new settings from the next stride on."""
        before, at, events = self._settings, (self._source, time), []
        if _zone(settings) != _zone(before):
            message = messages.TARGET if settings.followed else messages.NO_TARGET
            events.append(message.at(*at, **_zone(settings)))
            self._aim(settings)
        if settings.sound != before.sound:
            events.append(messages.SOUND.at(*at, sound=settings.sound))
        self._settings = settings
        return events

    def _aim(self, settings: FeedbackSettings) -> None:
        self._followed = followed(self._measures, settings.followed)
        self._inside: bool | None = None

    def step(self, stride: Stride, estimates: Sequence[Estimate]) -> Stride:
        """`stride` has its verdict, and the `estimates` end with it."""
        if self._settings.followed is None:
            return stride
        estimates = [one for one in estimates if one.measure in self._followed]
        target, margin = self._judge(stride, estimates)
        self._inside = None if margin is None else target == "inside"
        return replace(stride, target=target, margin_percent=margin)

    def _judge(
        self, stride: Stride, estimates: Sequence[Estimate]
    ) -> tuple[TargetState, float | None]:
        if not self._followed:
            return "absent", None
        trusted = [one for one in estimates if one.status in TRUSTED]
        if stride.verdict == "unsure" or (estimates and not trusted):
            return "unsure", None
        compared = [one for one in trusted if one.baseline]
        if not compared:
            return "learning", None
        zone_percent = self._settings.target_percent
        margin = zone_percent - _rise_percent(compared, quick=self._settings.quick)
        called = "less-stable" in (stride.verdict, *(one.change for one in compared))
        # Only a zone that was widened to hold the whole window's rise overrules such a call.
        allowed = zone_percent > max(_USUAL_PERCENT, _rise_percent(compared, quick=False))
        if stride.verdict == "disturbed" or (called and not allowed):
            return "outside", margin
        stays = self._inside is not None and abs(margin) < _STICKY_PERCENT
        return "inside" if (self._inside if stays else margin >= 0) else "outside", margin


def followed(measures: Sequence[Measure], wanted: str | None) -> list[Measure]:
    """`wanted` is a signal's name, with its source, method or range if those tell measures apart.

    A signal that is not there is never replaced by another.
    """
    if wanted == ALL_SIGNALS:
        return [one for one in measures if one[2:] == measures[0][2:]]
    return [one for one in measures if wanted in _names(one)][:1]


def _zone(settings: FeedbackSettings) -> dict[str, Any]:
    pace = "quick signal" if settings.quick else "windowed LyE"
    return {"signal": settings.followed, "pace": pace, "percent": settings.target_percent}


def _names(measure: Measure) -> list[str]:
    picks = (at for count in range(4) for at in combinations((0, 2, 3), count))
    return [" ".join(measure[at] for at in sorted((1, *pick))) for pick in picks]


def _rise_percent(estimates: Sequence[Estimate], *, quick: bool) -> float:
    """The mean rise above the baselines. A method with no quick signal gives its exponent."""
    return fmean(
        100 * ((one.quick if quick and one.quick is not None else one.lye) / one.baseline - 1)
        for one in estimates
        if one.baseline
    )
