"""The one way from a file, a log or a data frame to its settings, its entries and its results.

The file readers and the analysis are imported on use: a log's stored results need neither.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from lye_drivers.replay import items_of
from lye_drivers.source import Chunk, Item, Marker, Recording
from stream_lye.analysis import messages
from stream_lye.log import Entry, Log, is_log, read_log
from stream_lye.log.baseline import refusal, with_earlier_baseline
from stream_lye.results import Action, Event, Result
from stream_lye.settings import Settings

if TYPE_CHECKING:
    from pandas import DataFrame

_FRAME = "frame"
# Threads idle at the end of each chunk, but progress and cancelling wait for it.
_CHUNK_VALUES, _FEWEST_ROWS = 40_000, 1000


@dataclass(frozen=True)
class Recorded:
    """Something recorded, with the settings to analyse it by.

    `entries` gives (source, entry) in order, anew at each call.
    """

    path: Path
    settings: Settings
    sources: tuple[str, ...]
    entries: Callable[[], Iterable[tuple[str, Entry]]]
    log: Log | None = None
    reader_notes: tuple[str, ...] = ()

    @property
    def file_notes(self) -> tuple[str, ...]:
        """What the user should hear about the file. A log's are complete once it has been read."""
        return self.log.notes if self.log else self.reader_notes

    @property
    def notes(self) -> tuple[str, ...]:
        """The same, and the settings that were meant for another source."""
        return *self.file_notes, *self.settings.unmatched_sources(self.sources)

    def items(self, source: str) -> Iterator[Item | Action]:
        """What one source said, with the operator's actions in their places."""
        for name, entry in self.entries():
            if name == source and not isinstance(entry, Result):
                yield entry

    def results(self, watch: Callable[[str, Entry], None] | None = None) -> Iterator[Result]:
        """Computed anew from the samples, in flat memory. `watch` sees each entry first.

        Raises ValueError if the settings fit none of the sources.
        """
        from stream_lye.analysis.source import SourceAnalysis

        analyses: dict[str, SourceAnalysis] = {}
        analysed = False
        for source, entry in self.entries():
            if watch:
                watch(source, entry)
            if not isinstance(entry, Result):
                if source not in analyses:
                    analyses[source] = SourceAnalysis(source, self.settings)
                results = analyses[source].step(entry)
                analysed |= analyses[source].analyser is not None
                # In a log, another source or a later connection may still fit.
                if (unfit := analyses[source].refusal) and not self.log:
                    raise unfit
                self._refuse_unlike_baseline(results)
                yield from results
        for analysis in analyses.values():
            yield from analysis.finish()
            if analysis.refusal and not analysed:
                raise analysis.refusal

    def _refuse_unlike_baseline(self, results: Iterable[Result]) -> None:
        """A live trial goes on without that baseline, and so does the replay of its log."""
        wanted = self.settings.baseline
        if wanted.rates_hz and not (self.log and self.log.settings.baseline == wanted):
            for one in results:
                if isinstance(one, Event) and messages.BASELINE_AT_OTHER_RATE.matches(one):
                    raise refusal(one.message, "at the same rate")


def open_recorded(
    what: "str | PathLike[str] | Recording | DataFrame", settings: Settings | None = None
) -> Recorded:
    """Without `settings`, a log has its own, and anything else the defaults."""
    if isinstance(what, str | PathLike) and is_log(Path(what)):
        return from_log(read_log(Path(what)), settings)
    if isinstance(what, Recording) and what.log:
        return _from_logged_recording(what, *what.log, settings)
    settings = with_earlier_baseline(settings or Settings())
    if isinstance(what, str | PathLike):
        path, recording = Path(what), read_file(Path(what), settings)
    else:
        if not isinstance(what, Recording):
            from lye_drivers.files import read_frame

            what = read_frame(what, name=_FRAME, rate_hz=settings.for_source(_FRAME).rate_hz)
        path, recording = Path(what.stream.name), what
    name = recording.stream.name
    rows = max(_FEWEST_ROWS, _CHUNK_VALUES // max(3, len(recording.stream.channels)))

    def entries() -> Iterator[tuple[str, Entry]]:
        return ((name, item) for item in items_of(recording, rows))

    return Recorded(path, settings, (name,), entries, reader_notes=recording.notes)


def from_log(log: Log, settings: Settings | None = None) -> Recorded:
    settings = with_earlier_baseline(settings) if settings else log.settings
    return Recorded(log.path, settings, log.sources, log.entries, log)


def read_file(path: str | Path, settings: Settings) -> Recording:
    """All the samples of any supported file, with the rate and stream that the settings give."""
    from lye_drivers.files import read_recording

    given = settings.for_source(Path(path).stem)
    return read_recording(path, rate_hz=given.rate_hz, stream=given.stream)


def stored_settings(path: str | Path) -> Settings | None:
    """A log's own settings; None for anything else."""
    return read_log(path).settings if is_log(path) else None


def _from_logged_recording(
    recording: Recording, path: Path, source: str, settings: Settings | None
) -> Recorded:
    """The samples are the recording's, which may have been edited; the actions are the log's."""
    logged = from_log(read_log(path), settings)
    # Markers find their places among the samples, so one stands in for each action.
    actions: dict[int, Action] = {}
    stand_ins, latest = [], -math.inf
    for item in logged.items(source):
        if isinstance(item, Chunk):
            latest = item.latest_time(latest)
        elif isinstance(item, Action) and item.kind != "marker":
            stand_ins.append(Marker(math.nextafter(latest, math.inf), item.kind))
            actions[id(stand_ins[-1])] = item
    marked = replace(recording, markers=(*recording.markers, *stand_ins))

    def entries() -> Iterator[tuple[str, Entry]]:
        return ((source, actions.get(id(item), item)) for item in items_of(marked))

    return Recorded(path, logged.settings, (source,), entries, reader_notes=recording.notes)
