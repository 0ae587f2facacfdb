"""The feedback's totals: strides by verdict, and each disturbance with the marker before it."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

import numpy as np

from lye_core.estimators.method import counted
from stream_lye.results import VERDICT_TEXT
from stream_lye.study.findings import SourceFindings
from stream_lye.study.summaries import Stretch, in_order, spread

# A disturbance is told at the end of a stride, and up to four strides after its cause.
MARKER_REACH_S = 6.0
_COUNTS = {verdict: f"strides_{verdict.replace('-', '_')}" for verdict in VERDICT_TEXT}
TOTALS = (
    *_COUNTS.values(),
    *("score_mean", "disturbances", "disturbances_marked", "recoveries", "recovery_strides_mean"),
)


class TiedDisturbance(NamedTuple):
    """`marker` came `after_marker_s` before it. Without a recovery, its strides are None."""

    time_s: float
    size: float | None
    recovery_strides: int | None
    marker: str | None = None
    after_marker_s: float | None = None

    def words(self) -> str:
        size = "" if self.size is None else f" of size {self.size:.1f}"
        cause = (
            "" if self.marker is None else f", {self.after_marker_s:.1f} s after “{self.marker}”"
        )
        strides = self.recovery_strides
        end = (
            "no recovery seen" if strides is None else f"recovered in {counted(strides, 'stride')}"
        )
        return f"Disturbance{size}{cause}; {end}."


@dataclass(frozen=True)
class FeedbackTotals:
    """`strides` counts them by verdict."""

    strides: dict[str, int]
    score: float | None
    disturbances: list[TiedDisturbance]

    @property
    def judged(self) -> int:
        return sum(self.strides.values()) - self.strides["learning"] - self.strides["unsure"]

    @property
    def recoveries(self) -> list[int]:
        """The strides that each took."""
        every = (one.recovery_strides for one in self.disturbances)
        return [strides for strides in every if strides is not None]

    @property
    def marked(self) -> int:
        return sum(one.marker is not None for one in self.disturbances)

    def row(self) -> dict[str, float | None]:
        """For the columns `TOTALS`. Where no stride has a verdict, nothing was counted."""
        if not any(self.strides.values()):
            return {}
        recoveries = len(self.recoveries), fmean(self.recoveries) if self.recoveries else None
        figures = *self.strides.values(), self.score, len(self.disturbances), self.marked
        return dict(zip(TOTALS, (*figures, *recoveries), strict=True))

    def about_disturbances(self) -> str:
        if not (count := len(self.disturbances)):
            return "No disturbance was found."
        words = f"There {'was' if count == 1 else 'were'} {counted(count, 'disturbance')}"
        words += f" ({self.marked} just after a marker)" if self.marked else ""
        if not (took := self.recoveries):
            return f"{words} and no recovery."
        if len(took) == 1:
            return f"{words} and 1 recovery, which took {counted(took[0], 'stride')}."
        return (
            f"{words} and {len(took)} recoveries, which took {fmean(took):.1f} strides on average."
        )


def totals(source: SourceFindings, stretch: Stretch | None = None) -> FeedbackTotals:
    rows = stretch.rows if stretch else slice(None)
    counts = np.bincount(
        np.asarray(source.verdicts)[rows], minlength=len(VERDICT_TEXT) + 1
    ).tolist()
    found = list(_tied(source))
    if stretch:
        found = [one for one in found if stretch.start_s < one.time_s <= stretch.end_s]
    score = spread(np.asarray(source.scores)[rows]).mean
    return FeedbackTotals(dict(zip(VERDICT_TEXT, counts[1:], strict=True)), score, found)


def _tied(source: SourceFindings) -> Iterator[TiedDisturbance]:
    """A marker explains only the first disturbance after it."""
    markers = in_order(source) if source.disturbances else []
    times, used = [marker.time for marker in markers], -1
    for one in source.disturbances:
        alone = TiedDisturbance(one.time, one.size, one.recovery_strides)
        at = bisect_right(times, one.time) - 1
        if at > used and (delay_s := one.time - times[at]) <= MARKER_REACH_S:
            used = at
            yield alone._replace(marker=markers[at].text, after_marker_s=delay_s)
        else:
            yield alone
