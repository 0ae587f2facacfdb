"""What the walker is told now. The analysis has judged; this only picks the words for it."""

from typing import NamedTuple

from stream_lye.results import Stride, Verdict, deciding_stride
from stream_lye.session.view import SessionView, SourceView

GETTING_READY, PAUSED = "Getting ready", "Feedback is paused"
_KEEP_WALKING, _CHECKING = "Keep walking", "Checking the sensor"
_WALKING = ("filling", "running")
_BY_STATE = {
    "preparing": GETTING_READY,
    "waiting": "Waiting for the sensor",
    "dropout": "Waiting for the sensor",
    "behind": PAUSED,
    "logging": GETTING_READY,
    "standing": "Waiting for your steps",
    "ended": "Finished",
    "failed": _CHECKING,
}
_WITHOUT_FEEDBACK = {
    "absent": GETTING_READY,
    "learning": "Learning how you walk",
    "unsure": _CHECKING,
}
# They are read on a moving belt: none may startle, or sound like an order to stop.
_WORDS = {
    "steady": "Steady",
    "more-stable": "Extra steady",
    "less-stable": "A little less steady",
    "disturbed": "Find your rhythm",
    "inside": "On target",
    "outside": "Aim for the zone",
}
_HALF_TRACK_PERCENT = 30.0
_CLEAR_OF_EDGE = 0.15


class WalkerCue(NamedTuple):
    """One answer for the eye and the ear. With no `verdict`, `words` say why there is none.

    `level` runs from -1 to 1, and higher is steadier. Its 0 is the baseline's score, or the edge
    of the zone if a target is followed: `on_target` then takes the place of `score`.
    """

    words: str
    verdict: Verdict | None = None
    level: float = 0.0
    score: float | None = None
    on_target: bool | None = None
    progress: float | None = None


def deciding_source(view: SessionView) -> tuple[SourceView, Stride | None]:
    """The source that speaks for the session, and its current stride if it has one."""
    analysed = [one for one in view.sources if one.estimates] or list(view.sources)
    able = [one for one in analysed if not (one.recent and one.recent[-1].target == "absent")]
    sources = able or analysed
    latest = [one.recent[-1] for one in sources if one.recent and one.state in _WALKING]
    stride = deciding_stride([one for one in latest if one.target == "outside"] or latest)
    return next(one for one in sources if stride is None or one.name == stride.source), stride


def cue_for(view: SessionView) -> WalkerCue:
    source, stride = deciding_source(view)
    if view.finished:
        return WalkerCue(_BY_STATE["ended"])
    if stride is None:
        return WalkerCue(_BY_STATE.get(source.state, GETTING_READY))
    if not view.gives_feedback:
        return WalkerCue(_KEEP_WALKING)
    return _about_target(stride, source) if stride.target else _about_score(stride)


def _about_score(stride: Stride) -> WalkerCue:
    if stride.verdict not in _WORDS or stride.score is None:
        return WalkerCue(_WITHOUT_FEEDBACK.get(stride.verdict or "", GETTING_READY))
    return WalkerCue(_WORDS[stride.verdict], stride.verdict, stride.score / 50 - 1, stride.score)


def _about_target(stride: Stride, source: SourceView) -> WalkerCue:
    statuses = {one.status for one in source.estimates.values() if one}
    if stride.target == "unsure" and stride.verdict != "unsure" and "cadence-drift" in statuses:
        return WalkerCue("Waiting for an even pace")
    if stride.margin_percent is None:
        filled = source.strides / source.strides_needed if source.strides_needed else 0.0
        progress = 0.7 * filled + 0.3 * source.baseline_progress
        words = _WITHOUT_FEEDBACK[stride.target or "absent"]
        return WalkerCue(words, progress=progress if stride.target == "learning" else None)
    inside = stride.target == "inside"
    low, high = (0.0, 1.0) if inside else (-1.0, -_CLEAR_OF_EDGE)
    level = min(high, max(low, stride.margin_percent / _HALF_TRACK_PERCENT))
    words = _WORDS["disturbed" if stride.verdict == "disturbed" else stride.target or ""]
    return WalkerCue(words, stride.verdict, level, on_target=inside)
