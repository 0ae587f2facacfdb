"""A trial's result in a few sentences, the first of which is the answer."""

from collections.abc import Iterator, Sequence

from lye_core.estimators.method import counted
from stream_lye.analysis.methods import unit
from stream_lye.study import summaries
from stream_lye.study.findings import AGAINST_BASELINE, Findings, SourceFindings
from stream_lye.study.person import compare_person, signal_labels
from stream_lye.study.verdicts import totals
from stream_lye.study.walks import Walk

_MOST_VALUES = 3
_LEAST_TRUSTED_SHARE = 0.8


def conclusion(findings: Findings, walks: Sequence[Walk]) -> list[str]:
    """`walks` are those of the findings."""
    fit = [walk for walk in walks if walk.signals]
    sentences = [compare_person(walks).headline] if sum(not one.unfit for one in fit) > 1 else []
    by_phase = bool(sentences)
    for source in findings.sources:
        own = [] if by_phase else list(_against_baseline(source))
        if (found := totals(source)).judged:
            own.append(found.about_disturbances())
        own += _doubts(source)
        named = len(findings.sources) > 1 and own
        sentences += [f"{source.name}: {own[0]}", *own[1:]] if named else own
    if not fit:
        return [f"There is no result: {walks[0].unfit}.", *sentences]
    if not by_phase and not any(source.last_compared for source in findings.sources):
        return [_values(fit[0]), "It was not compared with a baseline.", *sentences]
    return sentences


def _values(walk: Walk) -> str:
    labels = signal_labels([walk])
    lye = {labels[name]: value.lye for name, value in walk.signals.items()}
    if len(lye) > _MOST_VALUES:
        values = f"{min(lye.values()):.2f} to {max(lye.values()):.2f} over {len(lye)} signals"
    else:
        values = ", ".join(f"{value:.2f} ({label})" for label, value in lye.items())
    where = f" in {walk.phase}" if walk.phase else ""
    return f"The mean LyE{where}, in {unit(walk.settings)}, was {values}."


def _against_baseline(source: SourceFindings) -> Iterator[str]:
    """As the analysis judged it, at the last stride where it could."""
    if not source.last_compared:
        return
    place, stride = source.last_compared
    verdict, left = str(stride.verdict), len(source.ends) - 1 - place
    when = "At the end" if left < 10 else f"When last judged, {left} strides before the end"
    change = f"{stride.change_percent:+z.0f}".replace("-", "−")
    yield f"{when}, walking was {AGAINST_BASELINE[verdict]} in the baseline (LyE {change} %)."
    counts = totals(source).strides
    for other in ("less-stable", "more-stable"):
        if other != verdict and counts[other]:
            length = counted(counts[other], "stride")
            yield f"Earlier it was {other.replace('-', ' ')} for {length}."


def _doubts(source: SourceFindings) -> Iterator[str]:
    found = summaries.summarise(source)
    trusted, windows = sum(one.lye.n for one in found), sum(one.windows for one in found)
    if 0 < trusted < _LEAST_TRUSTED_SHARE * windows:
        yield f"Only {100 * trusted / windows:.0f} % of the values could be trusted."
    yield from summaries.rate_cautions(found)
