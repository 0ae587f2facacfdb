"""What the walker is told: where they stand against the target, or why nothing can be said."""

from typing import NamedTuple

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


class Aim(NamedTuple):
    """The zone is "no more than `target_percent` above the baseline"."""

    measure: Measure | None
    quick: bool
    target_percent: float


class Feedback(NamedTuple):
    """`margin_percent` is how far inside the zone the walker is, and negative outside it.

    Where it is None the display is neutral: `reason` says why, and `progress` how far on it is.
    """

    margin_percent: float | None = None
    reason: str = ""
    progress: float | None = None


def feedback(view: SessionView, aim: Aim) -> Feedback:
    if view.finished:
        return Feedback(reason=_BY_STATE["ended"])
    chosen = (one for one in view.sources if aim.measure in one.estimates)
    source = next(chosen, view.sources[0])
    if source.state in _BY_STATE:
        return Feedback(reason=_BY_STATE[source.state])
    if aim.measure is None or aim.measure not in source.estimates:
        return Feedback(reason=_GETTING_READY)
    estimate = source.estimates[aim.measure]
    if estimate and estimate.status != "ok":
        pace = estimate.status == "cadence-drift"
        return Feedback(reason="Waiting for an even pace" if pace else _CHECKING)
    if source.state == "filling" or (estimate and not estimate.baseline):
        filled = source.strides / source.strides_needed if source.strides_needed else 0.0
        return Feedback(reason=_LEARNING, progress=0.7 * filled + 0.3 * source.baseline_progress)
    value = (estimate.quick if aim.quick else estimate.lye) if estimate else None
    if estimate is None or value is None or not estimate.baseline:
        return Feedback(reason="Just a moment")
    return Feedback(aim.target_percent - 100 * (value / estimate.baseline - 1))
