"""A recording or a log, analysed once for both its results and its findings."""

from collections.abc import Callable, Iterator
from pathlib import Path

from lye_drivers.replay import items_of
from stream_lye.analysis.offline import analyse, analyse_log
from stream_lye.files import read_file
from stream_lye.log import Entry, Log
from stream_lye.results import Event, Result
from stream_lye.settings import Settings
from stream_lye.study.findings import Findings

Reading = tuple[Findings, Iterator[Result]]

# What only the live session could know, so that a new analysis does not bring it back.
_LIVE_KINDS = ("failed", "behind", "log")


def from_recording(path: Path, settings: Settings) -> Reading:
    """The findings are complete once the results have been gone through."""
    recording, findings = read_file(path, settings), Findings(path, settings)
    findings.notes += recording.notes
    for item in items_of(recording):
        findings.see(recording.stream.name, item)

    def results() -> Iterator[Result]:
        for result in analyse(recording, settings):
            findings.add(result)
            yield result

    return findings, results()


def from_log(path: Path, settings_for: Callable[[Path], Settings] | None = None) -> Reading:
    """Like `from_recording`, with the log's own settings unless `settings_for` gives others."""
    log = _WatchedLog(path)
    findings = log.findings = Findings(path, settings_for(path) if settings_for else log.settings)
    findings.started, findings.recorded_with = log.started, log.version

    def results() -> Iterator[Result]:
        for result in analyse_log(log, findings.settings):
            findings.add(result)
            yield result
        findings.notes += log.notes

    return findings, results()


class _WatchedLog(Log):
    """Shows its entries to the findings on their way to the analyser, which saves a pass."""

    findings: Findings

    def entries(self) -> Iterator[tuple[str, Entry]]:
        for source, entry in super().entries():
            self.findings.see(source, entry)
            if isinstance(entry, Event) and entry.kind in _LIVE_KINDS:
                self.findings.add(entry)
            yield source, entry
