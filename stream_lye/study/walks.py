"""A walk is what gets compared: a whole trial, or one phase of it, with a value for each signal."""

import math
from collections import Counter
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from stream_lye.analysis.messages import EMBEDDING_CHOSEN
from stream_lye.analysis.methods import variants
from stream_lye.log.baseline import differing_settings, rates_alike
from stream_lye.settings import Settings
from stream_lye.study import summaries
from stream_lye.study.findings import Findings, SourceFindings
from stream_lye.study.identity import Identity
from stream_lye.study.summaries import MeasureSummary, Stretch
from stream_lye.wording import listed

# The exponent grows with the number of strides in its window.
_MOST_WINDOW_RATIO = 1.1
# The demo's source, whose channels are named as those of a real sensor.
SIMULATED = "simulated walker"


class SignalValue(NamedTuple):
    """`lye` is the mean of the "ok" windows, which cover `strides` together.

    `embedding` is the dimension and delay, if they were chosen from the data.
    """

    lye: float
    strides: int
    window_strides: int
    rate_hz: float
    noise_percent: float | None = None
    site: str = "unknown"
    embedding: tuple[int, int] | None = None


@dataclass(frozen=True)
class Walk:
    """`variant` is the method and range of `signals`. `unfit` says why it compares with nothing."""

    path: Path
    identity: Identity
    settings: Settings
    variant: tuple[str, str]
    signals: dict[str, SignalValue]
    phase: str = ""
    started: datetime | None = None
    cadence: float | None = None
    unfit: str = ""
    simulated: bool = False


def walks_of(findings: Findings) -> list[Walk]:
    """The phases after the warm-up that hold a window; without phases, the whole trial."""
    phases: dict[int, dict[SourceFindings, Stretch | None]] = {}
    names = {}
    for source in findings.sources:
        for phase in summaries.phases(source):
            names[phase.number] = phase.label
            if phase.kind != "warm-up" and phase.lye:
                phases.setdefault(phase.number, {})[source] = phase
    if not names:
        return [_walk(findings, "", dict.fromkeys(findings.sources))]
    walks = [_walk(findings, names[number], phases[number]) for number in sorted(phases)]
    return walks or [_walk(findings, "", {}, "no phase after the warm-up holds a whole window")]


def _walk(
    findings: Findings, phase: str, parts: dict[SourceFindings, Stretch | None], unfit: str = ""
) -> Walk:
    every = list(variants(findings.settings))
    variant = next((one for one in every if one[1] == "short"), every[0])
    found = [
        (source, summary)
        for source, stretch in parts.items()
        for summary in summaries.summarise(source, stretch)
        if summary.measure[2:] == variant
    ]
    uses = Counter(summary.measure.signal for _, summary in found)
    signals = {}
    for source, summary in found:
        name = summary.measure.signal
        if summary.lye.mean is not None:
            name += f" ({source.name})" if uses[name] > 1 else ""
            signals[name] = _value(summary.lye.mean, summary, source)
    cadences = (
        summaries.gait_spreads(*part).get("cadence_steps_min", summaries.Spread()).mean
        for part in parts.items()
    )
    return Walk(
        findings.path,
        findings.identity,
        findings.settings,
        (variant[0], variant[1]),
        signals,
        phase,
        findings.started,
        next(filter(None, cadences), None),
        unfit or _why_unfit([summary for _, summary in found]),
        any(source.name == SIMULATED for source in findings.sources),
    )


def _value(lye: float, summary: MeasureSummary, source: SourceFindings) -> SignalValue:
    name = summary.measure.signal
    planned = source.plan.signals if source.plan else ()
    site = next((one.parts[0].site for one in planned if one.name == name), "unknown")
    chosen = (one.details for one in source.told(EMBEDDING_CHOSEN))
    embedding = next(((d["dimension"], d["delay"]) for d in chosen if name in d["signals"]), None)
    sizes = summary.strides, summary.window_strides
    rate_hz = summary.rate.median or source.received_hz or math.nan
    return SignalValue(lye, *sizes, rate_hz, summary.noise_percent, site, embedding)


def _why_unfit(found: list[MeasureSummary]) -> str:
    if not any(one.windows for one in found):
        return "it holds no whole window of walking"
    if not any(one.lye.n for one in found):
        doubts = sum((Counter(one.doubts) for one in found), Counter[str]())
        return f"none of its values can be trusted ({doubts.most_common(1)[0][0]})"
    for rate in (one.rate for one in found):
        if rate.least and rate.most and not rates_alike(rate.least, rate.most):
            return f"its rate changed, between {rate.least:.0f} and {rate.most:.0f} Hz"
    return ""


def why_unlike(walk: Walk, other: Walk) -> str:
    """Why `walk` cannot be compared with `other`, as a clause; empty if it can."""
    if walk.unfit or other.unfit:
        return walk.unfit or other.unfit
    if walk.simulated != other.simulated:
        return "only one of the two walks is of a person; the other is simulated"
    if walk.variant != other.variant:
        own, theirs = (" ".join(one.variant) for one in (walk, other))
        return f"it was analysed by another method ({own}, not {theirs})"
    if walk.settings is not other.settings and (
        differing := differing_settings(walk.settings, other.settings)
    ):
        return f"it was analysed with other settings ({listed(differing, 3)})"
    if not (shared := shared_signals(walk, other)):
        own, theirs = (listed(one.signals, 3) for one in (walk, other))
        return f"it has another sensor or placement ({own}, not {theirs})"
    reasons = (_why_signals_differ(walk.signals[name], other.signals[name]) for name in shared)
    return next(filter(None, reasons), "")


def _why_signals_differ(own: SignalValue, theirs: SignalValue) -> str:
    if {own.site, theirs.site} == {"trunk", "leg"}:
        return f"it has another placement (on the {own.site}, not the {theirs.site})"
    if not rates_alike(own.rate_hz, theirs.rate_hz):
        return f"it was sampled at another rate ({own.rate_hz:.0f} Hz, not {theirs.rate_hz:.0f} Hz)"
    fewer, more = sorted((own.window_strides, theirs.window_strides))
    if more > _MOST_WINDOW_RATIO * fewer:
        return f"its window holds {own.window_strides} strides, not {theirs.window_strides}"
    if own.embedding and theirs.embedding and own.embedding != theirs.embedding:
        chosen = ("{} and {}".format(*one) for one in (own.embedding, theirs.embedding))
        return "another dimension and delay were chosen for it ({}, not {})".format(*chosen)
    return ""


def shared_signals(walk: Walk, other: Walk) -> list[str]:
    return [name for name in walk.signals if name in other.signals]


def log_ratios(walk: Walk, reference: Walk) -> dict[str, float]:
    """For each shared signal. Empty for exponents near 0, whose ratios mean nothing."""
    pairs = {
        name: (walk.signals[name].lye, reference.signals[name].lye)
        for name in shared_signals(walk, reference)
    }
    if walk.variant[1] == "long" or any(min(pair) <= 0 for pair in pairs.values()):
        return {}
    return {name: math.log(own / theirs) for name, (own, theirs) in pairs.items()}


def as_percent(*logs: float) -> float:
    """The change that the mean of these logs of ratios stands for."""
    return 100 * math.expm1(fmean(logs))
