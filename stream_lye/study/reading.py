"""Something recorded, gone through once for both its results and its findings."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from stream_lye.log import Entry, Log
from stream_lye.recordings import Recorded
from stream_lye.results import STATUSES, Estimate, Event, Measure, Result
from stream_lye.settings import Settings
from stream_lye.study.findings import EstimateSeries, Findings
from stream_lye.study.summaries import trusted

# What only the live session could know, so that a new analysis does not bring it back.
_LIVE_KINDS = ("failed", "behind", "log")
# Other processors round otherwise, by far less than this.
_SAME_WITHIN = 1e-4


def gather(recorded: Recorded, *, stored: bool = False) -> tuple[Findings, Iterator[Result]]:
    """The findings are complete once the results have been gone through.

    With `stored`, a log's own results are taken wherever a new analysis would give the same.
    """
    findings, log = Findings(recorded.path, recorded.settings), recorded.log
    findings.remarks = recorded.settings.session.notes.splitlines()
    if log:
        findings.started, findings.recorded_with = log.started, log.version
        findings.remarks += log.added_notes
    own = log if log and _alike(recorded.settings, log.settings) else None
    if own and stored and own.results_whole:
        findings.stored = True
        return findings, _stored(recorded, findings, own)
    return findings, _analysed(recorded, findings, own)


def _alike(settings: Settings, other: Settings) -> bool:
    """Who walked changes no result."""
    return settings.model_copy(update={"session": other.session}) == other


def _stored(recorded: Recorded, findings: Findings, log: Log) -> Iterator[Result]:
    for name, entry in recorded.entries():
        if isinstance(entry, Result):
            findings.add(entry)
            yield entry
        else:
            findings.see(name, entry)
    findings.notes += recorded.notes
    for source in findings.sources:
        for measure in source.series.keys() & log.curves.keys():
            source.series[measure].restore_curve(*log.curves[measure])


def _analysed(recorded: Recorded, findings: Findings, own: Log | None) -> Iterator[Result]:
    """`own` is the log, if it is analysed with its own settings."""
    live: dict[Measure, EstimateSeries] = defaultdict(EstimateSeries)

    def watch(source: str, entry: Entry) -> None:
        findings.see(source, entry)
        if isinstance(entry, Event) and entry.kind in _LIVE_KINDS:
            findings.add(entry)
        elif own and isinstance(entry, Estimate) and entry.status in STATUSES:
            live[entry.measure].add(entry, 0)

    for result in recorded.results(watch):
        findings.add(result)
        yield result
    findings.notes += recorded.notes
    if own and live:
        now = {key: one for source in findings.sources for key, one in source.series.items()}
        findings.notes += _against_live(now, live, own)


def _against_live(
    now: dict[Measure, EstimateSeries], live: dict[Measure, EstimateSeries], log: Log
) -> list[str]:
    """A note, if the values are not those that were shown."""
    pairs = [(now.get(measure, EstimateSeries()), then) for measure, then in live.items()]
    if all(_begins_with(*pair) for pair in pairs):
        return []
    values = [[np.asarray(one.lye)[trusted(one)] for one in pair] for pair in pairs]
    ratios = [new.mean() / old.mean() for new, old in values if len(new) and old.sum() > 0]
    most = max((100 * (ratio - 1) for ratio in ratios), key=abs, default=0.0)
    most = round(most, 1)
    counts = [sum(trusted(one).sum() for one in series.values()) for series in (now, live)]
    moved = f"a signal’s mean LyE has moved by up to {most:+.1f} %, and " if most else ""
    return [
        f"These results differ from what was shown live by stream-lye {log.version}: {moved}"
        f"{counts[0]} values are trusted now, against {counts[1]} then."
    ]


def _begins_with(now: EstimateSeries, then: EstimateSeries) -> bool:
    """A log that ends abruptly holds samples whose results it lacks."""
    count = len(then.lye)
    return now.statuses[:count] == then.statuses and bool(
        np.allclose(now.lye[:count], then.lye, rtol=_SAME_WITHIN, atol=0, equal_nan=True)
    )
