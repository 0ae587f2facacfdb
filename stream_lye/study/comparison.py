"""Trials compared: each person's side by side, and the change by condition across people."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean, stdev
from typing import NamedTuple

from stream_lye.settings import Settings
from stream_lye.study.identity import natural
from stream_lye.study.inputs import find_inputs
from stream_lye.study.outcome import Outcome
from stream_lye.study.person import (
    NO_RATIO,
    ComparedWalk,
    PersonComparison,
    compare_person,
    reference_first,
    signal_labels,
)
from stream_lye.study.run import Callbacks, Progress, Study, StudyRun
from stream_lye.study.scatter import Difference
from stream_lye.study.walks import Walk, as_percent, log_ratios, why_unlike

__all__ = [
    "ComparedWalk",
    "ConditionChange",
    "Difference",
    "PersonComparison",
    "TrialComparison",
    "compare_outcomes",
    "compare_trials",
]

_FACTORS: dict[str, Callable[[Walk], str]] = {
    "condition": lambda walk: walk.identity.condition,
    "phase": lambda walk: walk.phase,
    "visit": lambda walk: walk.identity.visit,
}


class MeanChange(NamedTuple):
    """In percent. The 95 % `interval` needs two people."""

    people: int
    mean: float
    interval: tuple[float, float] | None


@dataclass(frozen=True)
class ConditionChange:
    """From `reference` to `condition`, which are conditions, phases or visits, as `factor` says.

    `changes` has each participant's, in percent, and `left_out` the reasons of those without.
    `mean` is NaN if nobody has one.
    """

    factor: str
    reference: str
    condition: str
    changes: dict[str, float]
    mean: float
    interval: tuple[float, float] | None
    by_signal: dict[str, MeanChange]
    words: str
    left_out: dict[str, str]


@dataclass(frozen=True)
class TrialComparison:
    """`failed` has a message for each file that could not be read."""

    people: tuple[PersonComparison, ...]
    conditions: tuple[ConditionChange, ...]
    failed: tuple[str, ...] = ()
    stopped: bool = False


def compare_trials(
    paths: Sequence[Path],
    *,
    progress: Progress | None = None,
    cancelled: Callable[[], bool] | None = None,
) -> TrialComparison:
    """Logs, each with its own settings. Safe on any thread. A bad file raises nothing."""
    inputs = find_inputs(paths)
    run = StudyRun(inputs, Study(Settings()), Callbacks(len(inputs), progress, cancelled))
    run.analyse(jobs=1)
    return compare_outcomes(run.outcomes, unnamed=True)


def compare_outcomes(outcomes: Sequence[Outcome], *, unnamed: bool) -> TrialComparison:
    """With `unnamed`, the walks that name no participant are taken for one person's."""
    people: dict[str, list[Walk]] = defaultdict(list)
    for walk in (walk for outcome in outcomes for walk in outcome.walks):
        people[walk.identity.participant].append(walk)
    people = {name: people[name] for name in sorted(people, key=natural) if name or unnamed}
    return TrialComparison(
        tuple(map(compare_person, people.values())),
        tuple(paired_changes({name: walks for name, walks in people.items() if name})),
        tuple(outcome.error for outcome in outcomes if outcome.error),
        any(outcome.stopped for outcome in outcomes),
    )


def paired_changes(people: dict[str, list[Walk]]) -> Iterator[ConditionChange]:
    """Each condition, phase and visit against the first, wherever two people have both."""
    for factor in _FACTORS:
        reference, *others = _levels(people, factor) or [""]
        for level in others:
            pairs = {who: _pairs(walks, factor, reference, level) for who, walks in people.items()}
            if sum(map(bool, pairs.values())) > 1:
                yield _change(factor, reference, level, pairs)


def _levels(people: dict[str, list[Walk]], factor: str) -> list[str]:
    """Those that two people have. Phases keep the protocol's order."""
    own = (dict.fromkeys(map(_FACTORS[factor], walks)) for walks in people.values())
    counts = Counter(level for levels in own for level in levels)
    levels = [level for level, count in counts.items() if level and count > 1]
    return levels if factor == "phase" else sorted(levels, key=reference_first)


def _pairs(walks: list[Walk], factor: str, reference: str, level: str) -> list[tuple[Walk, Walk]]:
    """One person's walks at `level`, each with those at `reference` that differ in nothing else."""
    of = _FACTORS[factor]
    pairs = [(a, b) for a in walks if of(a) == level for b in walks if of(b) == reference]

    def agreeing(*factors: str) -> list[tuple[Walk, Walk]]:
        keys = [_FACTORS[name] for name in factors]
        return [(a, b) for a, b in pairs if all(key(a) == key(b) for key in keys)]

    if factor == "phase":
        return [(a, b) for a, b in pairs if a.path == b.path]
    if factor == "visit":
        return agreeing("condition", "phase")
    # In a crossover, each condition has a visit of its own.
    return agreeing("visit", "phase") or agreeing("phase")


def _change(
    factor: str, reference: str, level: str, pairs: dict[str, list[tuple[Walk, Walk]]]
) -> ConditionChange:
    """Each person counts once, however many walks and windows they have."""
    logs: dict[str, float] = {}
    by_signal: dict[str, list[float]] = defaultdict(list)
    left_out, measured = {}, []
    for who, own in pairs.items():
        ratios = [found for a, b in own if not why_unlike(a, b) and (found := log_ratios(a, b))]
        if not ratios:
            left_out[who] = _why_left_out(own, reference, level)
            continue
        logs[who] = fmean(fmean(one.values()) for one in ratios)
        for name in dict.fromkeys(name for one in ratios for name in one):
            by_signal[name].append(fmean(one[name] for one in ratios if name in one))
        measured.append(next(a for a, b in own if not why_unlike(a, b)))
    total, labels = _mean_change(logs.values()), signal_labels(measured)
    words = f"“{level}” against “{reference}”: {_words(total)}"
    if any(why_unlike(walk, measured[0]) for walk in measured):
        words += " Sensors, rates or settings differ between these people."
    return ConditionChange(
        factor,
        reference,
        level,
        {who: as_percent(change) for who, change in logs.items()},
        total.mean,
        total.interval,
        {labels.get(name, name): _mean_change(own) for name, own in by_signal.items()},
        words,
        left_out,
    )


def _why_left_out(pairs: list[tuple[Walk, Walk]], reference: str, level: str) -> str:
    if not pairs:
        return f"There is no pair of “{level}” and “{reference}”."
    walk, other = pairs[0]
    if reason := why_unlike(walk, other):
        return f"In “{reference if other.unfit and not walk.unfit else level}”, {reason}."
    return NO_RATIO


def _mean_change(logs: Iterable[float]) -> MeanChange:
    """Student's interval on the logs of the ratios."""
    from scipy.special import stdtrit

    every = list(logs)
    if (people := len(every)) < 2:
        return MeanChange(people, as_percent(*every) if every else math.nan, None)
    mean, reach = fmean(every), stdtrit(people - 1, 0.975) * stdev(every) / math.sqrt(people)
    return MeanChange(
        people, as_percent(mean), (as_percent(mean - reach), as_percent(mean + reach))
    )


def _words(change: MeanChange) -> str:
    if not change.people:
        return "nobody has two walks that can be compared."
    size = f"the LyE is {abs(change.mean):.0f} % {'higher' if change.mean > 0 else 'lower'}"
    if not change.interval:
        return f"{size} in the one person who can be compared, which allows no conclusion."
    low, high = change.interval
    called = "less stable" if low > 0 else "more stable" if high < 0 else "no clear change"
    interval = f"95 % interval {low:+z.0f} to {high:+z.0f} %".replace("-", "−")
    return f"{called}. On average {size} ({interval}; {change.people} people)."
