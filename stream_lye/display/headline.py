"""The operator's first answer, in the same words for the window and the terminal."""

import math
from typing import NamedTuple

from stream_lye.analysis.protocol import PhaseProgress
from stream_lye.results import VERDICT_TEXT, Verdict
from stream_lye.session import SessionView
from stream_lye.session.cue import deciding_source
from stream_lye.wording import clock

_NO_VERDICT = "No verdict"


class Headline(NamedTuple):
    title: str
    detail: str
    verdict: Verdict | None = None
    score: float | None = None


def headline(view: SessionView) -> Headline:
    """An old verdict is never left standing."""
    source, stride = deciding_source(view)
    whose = f"{source.name}: " if sum(bool(one.estimates) for one in view.sources) > 1 else ""
    if view.finished:
        return Headline("Finished", "The trial is over.")
    if source.stale:
        return Headline("Feedback paused", whose + source.detail)
    if stride is None or stride.verdict is None:
        return Headline(_NO_VERDICT, whose + ("Not analysed." if source.error else source.detail))
    title, meaning = stride.verdict.replace("-", " "), VERDICT_TEXT[stride.verdict]
    detail = f"{whose}{meaning[0].upper()}{meaning[1:]}."
    if stride.target == "absent":
        detail += " The walker's signal is not there."
    return Headline(title.capitalize(), detail, stride.verdict, stride.score)


def countdown(phase: PhaseProgress) -> str:
    left = math.ceil(phase.left)
    if phase.unit == "seconds":
        return f"{clock(left)} left"
    return f"{left} stride{'s' * (left != 1)} left"
