"""Something recorded, analysed once for both its results and its findings."""

from collections.abc import Iterator

from stream_lye.log import Entry
from stream_lye.recordings import Recorded
from stream_lye.results import Event, Result
from stream_lye.study.findings import Findings

# What only the live session could know, so that a new analysis does not bring it back.
_LIVE_KINDS = ("failed", "behind", "log")


def gather(recorded: Recorded) -> tuple[Findings, Iterator[Result]]:
    """The findings are complete once the results have been gone through."""
    findings = Findings(recorded.path, recorded.settings)
    if recorded.log:
        findings.started, findings.recorded_with = recorded.log.started, recorded.log.version

    def watch(source: str, entry: Entry) -> None:
        findings.see(source, entry)
        if isinstance(entry, Event) and entry.kind in _LIVE_KINDS:
            findings.add(entry)

    def results() -> Iterator[Result]:
        for result in recorded.results(watch):
            findings.add(result)
            yield result
        findings.notes += recorded.notes

    return findings, results()
