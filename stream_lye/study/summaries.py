"""Findings boiled down to numbers. Only estimates whose status is "ok" enter a summary."""

import math
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lye_core.arrays import Bools, Floats
from lye_drivers.source import Marker
from stream_lye.analysis.messages import NO_ESTIMATE
from stream_lye.results import STATUS_TEXT, STATUSES, Estimate, Measure
from stream_lye.settings import Settings
from stream_lye.study.findings import EstimateSeries, SourceFindings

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
    return Spread(len(known), float(known.mean()), sd, float(np.median(known)), *ends)


@dataclass(frozen=True)
class MeasureSummary:
    """One measure. `last` is its last "ok" estimate; `doubts` counts the others by status."""

    measure: Measure
    windows: int
    lye: Spread
    last: Estimate | None
    doubts: dict[str, int]


def trusted(series: EstimateSeries) -> Bools:
    return np.asarray(np.asarray(series.statuses) == STATUSES.index("ok"))


def summarise(source: SourceFindings) -> list[MeasureSummary]:
    summaries = []
    for measure, series in source.series.items():
        doubts = Counter(STATUSES[code] for code in series.statuses if STATUSES[code] != "ok")
        lye = spread(np.asarray(series.lye)[trusted(series)])
        summaries.append(
            MeasureSummary(
                measure, len(series.lye), lye, series.last_ok, dict(doubts.most_common())
            )
        )
    return summaries


def gait_spreads(source: SourceFindings) -> dict[str, Spread]:
    return {name: spread(np.asarray(source.gait[name])) for name in GAIT if name in source.gait}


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
            f" {source.duration_s:.0f} s. If the person was walking, record for longer or name"
            " channels that show it with --channels; for a signal that is not gait, give its"
            " period with --set strides.period_s=SECONDS."
        )
    advice = (
        "or use --set window.strides=all for one value from the strides there are"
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


@dataclass(frozen=True)
class Stretch:
    """From one marker to the next. `number` is the marker's, or 0 before the first.

    `lye` holds the measures that have a window lying wholly within it, "ok" or not.
    """

    number: int
    label: str
    start_s: float
    end_s: float
    strides: int
    cadence: float | None
    lye: dict[Measure, Spread]


def stretches(source: SourceFindings) -> list[Stretch]:
    """Empty without markers."""
    if not source.markers:
        return []
    markers = [Marker(0.0, "Before the first marker"), *in_order(source)]
    edges = np.clip([*(marker.time for marker in markers), math.inf], 0, source.duration_s)
    firsts = np.searchsorted(source.starts, edges).tolist()
    stops = np.searchsorted(source.ends, edges, side="right").tolist()
    cadence = np.asarray(source.gait.get("cadence_steps_min", []))
    shortest = min(
        (
            np.subtract(one.last_strides, one.first_strides).min()
            for one in _filled(source).values()
        ),
        default=math.inf,
    )
    found = []
    for number, (start_s, end_s) in enumerate(pairwise(edges.tolist())):
        first, stop = firsts[number], max(firsts[number], stops[number + 1])
        if number or end_s > start_s:
            lye = _within(source, first, stop) if stop - first > shortest else {}
            facts = stop - first, spread(cadence[first:stop]).mean, lye
            found.append(Stretch(number, markers[number].text, start_s, end_s, *facts))
    return found


def in_order(source: SourceFindings) -> list[Marker]:
    return sorted(source.markers, key=lambda marker: marker.time)


def _filled(source: SourceFindings) -> dict[Measure, EstimateSeries]:
    return {measure: series for measure, series in source.series.items() if series.lye}


def _within(source: SourceFindings, first: int, stop: int) -> dict[Measure, Spread]:
    """Of the windows that hold only strides from `first` to before `stop`."""
    found = {}
    for measure, one in _filled(source).items():
        inside = (np.asarray(one.first_strides) >= first) & (np.asarray(one.last_strides) < stop)
        if inside.any():
            found[measure] = spread(np.asarray(one.lye)[inside & trusted(one)])
    return found
