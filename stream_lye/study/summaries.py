"""Findings boiled down to numbers. Only estimates whose status is "ok" enter a summary."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from statistics import median
from typing import NamedTuple

import numpy as np

from lye_core.arrays import Bools, Floats
from lye_drivers.source import Marker
from stream_lye.analysis.messages import NO_ESTIMATE
from stream_lye.results import STATUS_TEXT, STATUSES, Measure, rate_caution
from stream_lye.settings import Settings
from stream_lye.study.findings import EstimateSeries, LastValue, SourceFindings

# Each gait parameter's label and the decimals worth showing.
GAIT = {
    "stride_time_s": ("Stride time (s)", 3),
    "cadence_steps_min": ("Cadence (steps/min)", 1),
    "stride_time_cv_percent": ("Stride-time variation in a window (CV, %)", 1),
    "cadence_cv_percent": ("Cadence variation in a window (CV, %)", 1),
    "speed_m_s": ("Speed (m/s)", 2),
    "stride_length_m": ("Stride length (m)", 3),
    "step_length_left_m": ("Step length, left (m)", 3),
    "step_length_right_m": ("Step length, right (m)", 3),
    "step_width_m": ("Step width (m)", 3),
    "stance_time_left_s": ("Stance time, left (s)", 3),
    "stance_time_right_s": ("Stance time, right (s)", 3),
    "swing_time_left_s": ("Swing time, left (s)", 3),
    "swing_time_right_s": ("Swing time, right (s)", 3),
}
_FEWEST_STRIDES = 5
_SAME_TIME_S = 1e-6
_NO_SAMPLES = "There are no samples. Check that the source was sending while it was recorded."


class Spread(NamedTuple):
    """Of `n` values. What they are too few for is None."""

    n: int = 0
    mean: float | None = None
    sd: float | None = None
    median: float | None = None
    least: float | None = None
    most: float | None = None


def spread(values: Floats) -> Spread:
    known = np.asarray(values[np.isfinite(values)], dtype=np.float64)
    if not len(known):
        return Spread()
    sd = float(known.std(ddof=1)) if len(known) > 1 else None
    ends = float(known.min()), float(known.max())
    return Spread(len(known), float(known.mean()), sd, median(known.tolist()), *ends)


@dataclass(frozen=True)
class Stretch:
    """A phase, which has a `kind`, or the time from a marker to the next.

    `number` counts from 1, and is 0 before the first marker. `rows` are the strides that lie wholly
    within it, and `lye` holds the measures that have a window among these, "ok" or not.
    """

    number: int
    label: str
    start_s: float
    end_s: float
    rows: slice
    kind: str = ""
    cadence: float | None = None
    lye: dict[Measure, Spread] = field(default_factory=dict)

    @property
    def strides(self) -> int:
        return int(self.rows.stop - self.rows.start)


@dataclass(frozen=True)
class MeasureSummary:
    """One measure. `last` is its last "ok" estimate; `doubts` counts the others by status.

    The "ok" windows cover `strides` together. The rate and the noise are those of all windows.
    """

    measure: Measure
    windows: int
    lye: Spread
    last: LastValue | None
    doubts: dict[str, int]
    strides: int
    window_strides: int
    rate: Spread
    noise_percent: float | None


def trusted(series: EstimateSeries) -> Bools:
    return np.asarray(np.asarray(series.statuses) == STATUSES.index("ok"))


def summarise(source: SourceFindings, stretch: Stretch | None = None) -> list[MeasureSummary]:
    """Of all windows, or of those that lie wholly within `stretch`."""
    return [_summary(measure, series, stretch) for measure, series in source.series.items()]


def _summary(measure: Measure, series: EstimateSeries, stretch: Stretch | None) -> MeasureSummary:
    inside = _inside(series, stretch) if stretch else np.ones(len(series.lye), dtype=bool)
    ok = np.flatnonzero(inside & trusted(series))
    doubts = Counter(np.asarray(series.statuses)[inside & ~trusted(series)].tolist())
    firsts, lasts = np.asarray(series.first_strides)[ok], np.asarray(series.last_strides)[ok]
    sizes = lasts - firsts + 1
    return MeasureSummary(
        measure,
        int(inside.sum()),
        spread(np.asarray(series.lye)[ok]),
        series.last_at(int(ok[-1])) if len(ok) else None,
        {STATUSES[code]: count for code, count in doubts.most_common()},
        int(np.minimum(sizes, np.diff(lasts, prepend=-np.inf)).sum()),
        int(median(sizes.tolist())) if len(ok) else 0,
        spread(np.asarray(series.rates_hz)[inside]),
        spread(np.asarray(series.noise_percents)[inside]).median,
    )


def _inside(series: EstimateSeries, stretch: Stretch) -> Bools:
    firsts, lasts = np.asarray(series.first_strides), np.asarray(series.last_strides)
    return np.asarray((firsts >= stretch.rows.start) & (lasts < stretch.rows.stop))


def gait_spreads(source: SourceFindings, stretch: Stretch | None = None) -> dict[str, Spread]:
    rows = stretch.rows if stretch else slice(None)
    known = (name for name in GAIT if name in source.gait)
    return {name: spread(np.asarray(source.gait[name])[rows]) for name in known}


def rate_cautions(found: list[MeasureSummary]) -> list[str]:
    cautions = (rate_caution(one.rate.median) for one in found if one.rate.median)
    return list(dict.fromkeys(filter(None, cautions)))


def why_nothing(source: SourceFindings | None, settings: Settings) -> str:
    """Why the source gave no estimate at all, and what to do; empty if it gave one."""
    if source is None or math.isnan(source.latest_stamp):
        return _NO_SAMPLES
    if any(series.lye for series in source.series.values()):
        return ""
    strides, size = len(source.ends), settings.window.strides
    needed = _FEWEST_STRIDES if size == "all" else size
    reasons = source.messages("not-analysed", "no-estimate")
    if reasons := reasons or ([] if source.received_hz else source.messages("clock")):
        return reasons[-1]
    if strides < _FEWEST_STRIDES:
        return (
            f"{strides or 'No'} stride{'' if strides == 1 else 's'} found in"
            f" {source.duration_s:.0f} s. If the person was walking, record for longer or choose"
            " channels that show it; for a signal that is not gait, give its period in the setting"
            " strides.period_s."
        )
    advice = (
        "or use the setting window.strides=all for one value from the strides there are"
        " (values compare only between equal numbers of strides)."
    )
    if strides < needed:
        return f"{strides} strides found, but a window needs {needed}. Record for longer, {advice}"
    return (
        f"{strides} strides found, but pauses or gaps leave no {needed} in a row."
        f" Lower window.strides, raise window.pause_s, {advice}"
    )


def why_no_value(source: SourceFindings, settings: Settings) -> str:
    """Why no measure of the source has an "ok" estimate; empty if one has."""
    found = summarise(source)
    if any(one.lye.n for one in found):
        return ""
    return why_nothing(source, settings) or why_no_mean(found[0], source)


def why_some_are_empty(found: list[MeasureSummary], source: SourceFindings) -> list[str]:
    """The reasons of the measures that have no estimate at all, each once."""
    return list(dict.fromkeys(why_no_mean(one, source) for one in found if not one.windows))


def why_no_mean(summary: MeasureSummary, source: SourceFindings) -> str:
    """For a measure without an "ok" estimate, in a source that gave estimates."""
    if summary.doubts:
        status = next(iter(summary.doubts))
        return f"Every estimate is doubtful, most often {status}: {STATUS_TEXT[status]}."
    named = [e for e in source.told(NO_ESTIMATE) if summary.measure.signal in e.details["signals"]]
    return named[-1].message if named else "A signal gave no estimate; the events say why."


def stretches(source: SourceFindings) -> list[Stretch]:
    """From each marker to the next. Empty without markers."""
    if not source.markers:
        return []
    markers = [Marker(0.0, "Before the first marker"), *in_order(source)]
    found = _between(source, [(one.time, one.text, "") for one in markers], first_number=0)
    return [one for one in found if one.number or one.end_s > one.start_s]


def phases(source: SourceFindings) -> list[Stretch]:
    """Those of the protocol that were reached. Empty without one."""
    return [one for one in _between(source, source.phases, first_number=1) if one.kind]


def in_order(source: SourceFindings) -> list[Marker]:
    return sorted(source.markers, key=lambda marker: marker.time)


def _between(
    source: SourceFindings, starts: Sequence[tuple[float, str, str]], *, first_number: int
) -> list[Stretch]:
    """From each (time, label, kind) to the next, or to the end."""
    edges = np.clip([*(start[0] for start in starts), math.inf], 0, source.duration_s)
    firsts = np.searchsorted(source.starts, edges - _SAME_TIME_S).tolist()
    stops = np.searchsorted(source.ends, edges + _SAME_TIME_S).tolist()
    cadence = np.asarray(source.gait.get("cadence_steps_min", []))
    filled = {measure: series for measure, series in source.series.items() if series.lye}
    sizes = (np.subtract(one.last_strides, one.first_strides).min() for one in filled.values())
    shortest = min(sizes, default=math.inf) + 1
    found = []
    for at, (start_s, end_s) in enumerate(pairwise(edges.tolist())):
        (_, label, kind), rows = starts[at], slice(firsts[at], max(firsts[at], stops[at + 1]))
        stretch = Stretch(first_number + at, label, start_s, end_s, rows, kind)
        lye = _within(filled, stretch) if stretch.strides >= shortest else {}
        found.append(replace(stretch, cadence=spread(cadence[rows]).mean, lye=lye))
    return found


def _within(filled: dict[Measure, EstimateSeries], stretch: Stretch) -> dict[Measure, Spread]:
    inside = {measure: _inside(series, stretch) for measure, series in filled.items()}
    return {
        measure: spread(np.asarray(series.lye)[inside[measure] & trusted(series)])
        for measure, series in filled.items()
        if inside[measure].any()
    }


def why_no_window(stretch: Stretch, settings: Settings) -> str:
    """For a stretch that holds none."""
    if settings.window.size is None:
        return "No LyE: the window is the whole bout. Give window.strides a number."
    if stretch.strides < settings.window.size:
        return f"No LyE: shorter than a window of {settings.window.size} strides."
    return "No LyE: no whole window within it gave an estimate."
