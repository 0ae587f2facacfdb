"""One person's walks side by side."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

from stream_lye.channels.naming import plain_labels
from stream_lye.log.baseline import differing_settings
from stream_lye.results import Measure
from stream_lye.settings import Settings
from stream_lye.settings.loading import changed
from stream_lye.study.identity import natural
from stream_lye.study.scatter import Difference, difference, on_one_day
from stream_lye.study.walks import Walk, shared_signals, why_unlike

_REFERENCE = re.compile(r"(?i)(base(line)?|usual|normal|control|single|pre|before)(?![a-z])")
_MOST_CADENCE_CHANGE = 0.05
# Noise of a fifth of the signal's SD lowers the exponent by 12 % or more.
_MOST_NOISE_CHANGE_PERCENT = 10.0
NO_RATIO = "The exponent lies too near 0 for a change in percent."


@dataclass(frozen=True)
class ComparedWalk:
    """`from_first` is against the first of the walks that compare, and None for that one."""

    walk: Walk
    label: str
    values: dict[str, float]
    words: str
    not_comparable: str = ""
    from_first: Difference | None = None

    @property
    def started(self) -> datetime | None:
        return self.walk.started


@dataclass(frozen=True)
class PersonComparison:
    """`signals` are the keys of each walk's `values`."""

    participant: str
    headline: str
    signals: tuple[str, ...]
    walks: tuple[ComparedWalk, ...]
    cautions: tuple[str, ...]


def compare_person(walks: Sequence[Walk]) -> PersonComparison:
    """In order of time. The largest group of like walks is compared, and the others are marked."""
    walks = sorted(walks, key=_order)
    signals, alike = signal_labels(walks), _largest_group(walks)
    labels, names, full_names = zip(*_names(walks), strict=True)
    compared, headline = [], "There are no two walks that can be compared."
    for at, walk in enumerate(walks):
        values = {signals[name]: value.lye for name, value in walk.signals.items()}
        if at not in alike:
            reason = why_unlike(walk, walks[alike[0]] if alike else walk)
            words = f"Not comparable: {reason}."
            compared.append(ComparedWalk(walk, labels[at], values, words, reason))
        elif at == alike[0]:
            words = "The others are compared with this walk." if alike[1:] else ""
            compared.append(ComparedWalk(walk, labels[at], values, words))
        else:
            earlier = [one for one in alike if one < at and not why_unlike(walk, walks[one])]
            that_day = [one for one in earlier if on_one_day(walk, walks[one])]
            first, last = alike[0], _last_time(walk, walks, earlier)
            found = difference(walk, walks[first], names[first])
            others = dict.fromkeys((first, _last_time(walk, walks, that_day or [first])))
            words = " ".join(_words(walk, walks[one], names[one]) for one in others)
            headline = f"In {full_names[at]} t{_words(walk, walks[last], full_names[last])[1:]}"
            compared.append(ComparedWalk(walk, labels[at], values, words, "", found))
    if alike[1:] and alike[-1] < len(walks) - 1:
        headline += " The latest walk is not comparable."
    return PersonComparison(
        walks[0].identity.participant,
        headline,
        tuple(signals.values()),
        tuple(compared),
        tuple(_cautions([walks[at] for at in alike])) if alike[1:] else (),
    )


def signal_labels(walks: Sequence[Walk]) -> dict[str, str]:
    names = dict.fromkeys(name for walk in walks for name in walk.signals)
    labels = plain_labels(Measure("", name, "", "") for name in names)
    return {measure.signal: label for measure, label in labels.items()}


def reference_first(name: str) -> tuple[bool, str]:
    """A key to sort conditions or visits by, where no date gives their order."""
    return not _REFERENCE.match(name), natural(name)


def _order(walk: Walk) -> tuple[object, ...]:
    """The sort is stable, so a trial's phases keep their order."""
    _, visit, condition, trial = walk.identity
    when = (0, walk.started.timestamp()) if walk.started else (1, 0.0)
    return when, *map(reference_first, (visit, condition, trial)), natural(str(walk.path))


def _names(walks: Sequence[Walk]) -> list[tuple[str, str, str]]:
    """Each one's label, and what a sentence calls it beside the list and away from it."""
    if len({walk.path for walk in walks}) == 1 and walks[0].phase:
        return [(walk.phase, f"“{walk.phase}”", f"“{walk.phase}”") for walk in walks]
    numbered = enumerate(_labels(walks), 1)
    return [(label, f"walk {at}", f"walk {at} ({label})") for at, label in numbered]


def _labels(walks: Sequence[Walk]) -> list[str]:
    """File names tell apart what nothing else does."""
    labels = []
    for walk in walks:
        _, visit, condition, trial = walk.identity
        when = f"{walk.started:%Y-%m-%d %H:%M}" if walk.started else ""
        parts = when, _named("visit", visit), condition, _named("trial", trial), walk.phase
        labels.append(", ".join(filter(None, parts)))
    return [
        label if label and labels.count(label) == 1 else f"{label}, {walk.path.name}".lstrip(", ")
        for label, walk in zip(labels, walks, strict=True)
    ]


def _named(what: str, name: str) -> str:
    return f"{what} {name}" if name.isdecimal() else name


def _largest_group(walks: Sequence[Walk]) -> list[int]:
    """The places of the walks that are like the group's first."""
    groups: list[list[int]] = []
    for at, walk in enumerate(walks):
        if group := next((one for one in groups if not why_unlike(walk, walks[one[0]])), None):
            group.append(at)
        elif not walk.unfit:
            groups.append([at])
    return max(groups, key=len, default=[])


def _last_time(walk: Walk, walks: Sequence[Walk], earlier: list[int]) -> int:
    """Of the `earlier` places, the last with the same phase, or else the last of all."""
    same = [one for one in earlier if walks[one].phase == walk.phase]
    return (same or earlier)[-1]


def _words(walk: Walk, reference: Walk, name: str) -> str:
    """The difference, and what else may explain it."""
    if not (found := difference(walk, reference, name)):
        return NO_RATIO
    words = found.words
    if walk.cadence and reference.cadence:
        change = walk.cadence / reference.cadence - 1
        if abs(change) > _MOST_CADENCE_CHANGE:
            pace = f"{100 * abs(change):.0f} % {'higher' if change > 0 else 'lower'}"
            words += f" The cadence is {pace}, and pace by itself moves the LyE."
    for signal in shared_signals(walk, reference):
        own, theirs = (one.signals[signal].noise_percent for one in (walk, reference))
        if own is not None and theirs is not None:  # noqa: SIM102
            if abs(own - theirs) > _MOST_NOISE_CHANGE_PERCENT:
                noise = f"{own:.0f} % of the signal, against {theirs:.0f} %"
                return f"{words} The sensor’s noise differs ({noise}), and noise lowers the LyE."
    return words


def _cautions(walks: Sequence[Walk]) -> Iterator[str]:
    if len({walk.path for walk in walks}) > 1:
        if not walks[0].identity.participant:
            yield "No participant is named. Make sure that these walks are of one person."
        if not all(walk.started or walk.identity.visit for walk in walks):
            yield "Files that give neither a date nor a visit were taken to be of one day."
    settings = walks[0].settings
    usual = changed(Settings(), {"window": {"strides": settings.window.strides}})
    if differing_settings(settings, usual):
        yield "The usual scatter was measured with the default settings. Here it is a rough guide."
