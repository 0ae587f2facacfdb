"""Everything that one source says, turned into results. Live or not, all data come here."""

from lye_drivers.source import Chunk, Item, Marker, Notice, Stream
from stream_lye.analysis.pipeline import Pipeline
from stream_lye.results import Action, Event, Result
from stream_lye.settings import Settings


class Follower:
    """Keeps a pipeline for the source, across reconnections where the channels allow.

    `refusal` says why there is none: the settings do not fit the stream.
    """

    def __init__(self, source: str, settings: Settings) -> None:
        self.source = source
        self.pipeline: Pipeline | None = None
        self.refusal: str | None = None
        self._settings = settings
        self.time = 0.0

    def take(self, entry: Item | Action) -> list[Result]:
        if isinstance(entry, Chunk):
            self.time = entry.latest_time(self.time)
            return self.pipeline.update(entry.times, entry.values) if self.pipeline else []
        if isinstance(entry, Stream):
            return self._connect(entry)
        if isinstance(entry, Marker):
            return [Event(self.source, entry.time, "marker", entry.text)]
        if isinstance(entry, Notice):
            return [Event(self.source, self.time, entry.kind, entry.message)]
        if isinstance(entry, Action) and entry.kind == "marker":
            return [Event(self.source, entry.time, "marker", entry.text)]
        if isinstance(entry, Action) and self.pipeline:
            mark = (
                self.pipeline.start_baseline
                if entry.kind == "baseline"
                else self.pipeline.end_baseline
            )
            return [Event(self.source, entry.time, "baseline", mark())]
        return []

    def finish(self) -> list[Result]:
        return self.pipeline.finish() if self.pipeline else []

    def _connect(self, stream: Stream) -> list[Result]:
        results: list[Result] = []
        try:
            if self.pipeline and self.pipeline.reconnect(stream):
                return []
            if self.pipeline:
                message = (
                    "The source is back with other channels: the window and baseline start afresh."
                )
                results = [*self.finish(), Event(self.source, self.time, "new-window", message)]
            self.pipeline, self.refusal = None, None
            if stream.channels:
                self.pipeline = Pipeline(stream, self._settings, self.source)
        except ValueError as error:
            self.pipeline, self.refusal = None, str(error)
            results.append(Event(self.source, self.time, "not-analysed", self.refusal))
        return results
