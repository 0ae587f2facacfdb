"""The pages that span several trials: a comparison, and the index of a study."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from markupsafe import Markup

from stream_lye.report import figures
from stream_lye.report.chart import FigureSize, to_svg
from stream_lye.report.layout import fill
from stream_lye.study.comparison import ConditionChange, PersonComparison, TrialComparison
from stream_lye.study.outcome import Outcome

_SIZE = FigureSize(7.2, 1.9)


def render_comparison(comparison: TrialComparison) -> str:
    plots = {"person_plot": _person_plot, "change_plot": _change_plot}
    return fill("comparison.html", comparison=comparison, **plots)


def render_index(
    outcomes: Sequence[Outcome],
    comparison: TrialComparison,
    tables: Sequence[Path],
    warnings: Sequence[str],
) -> str:
    """`tables` and the reports lie beside the page."""
    return fill(
        "index.html",
        outcomes=outcomes,
        tally=Counter(outcome.kind for outcome in outcomes),
        comparison=comparison,
        tables=tables,
        warnings=warnings,
        person_plot=_person_plot if len(comparison.people) == 1 else lambda person: None,
        change_plot=_change_plot,
    )


def _person_plot(person: PersonComparison) -> Markup | None:
    if not any(walk.from_first for walk in person.walks):
        return None
    return Markup(to_svg(figures.changes_from_first(person.walks), _SIZE))


def _change_plot(change: ConditionChange) -> Markup | None:
    return Markup(to_svg(figures.paired_changes(change), _SIZE)) if change.changes else None
