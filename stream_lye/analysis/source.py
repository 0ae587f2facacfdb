"""Everything that one source says, turned into results. Live or not, all data come here."""

import json

from lye_drivers.source import Chunk, ClockOffset, Item, Marker, Notice, Stream
from stream_lye.analysis import messages
from stream_lye.analysis.analyser import Analyser
from stream_lye.results import Action, Event, Result
from stream_lye.settings import Settings


class SourceAnalysis:
    """Keeps an analyser for the source, across reconnections where the channels allow.

    `refusal` says why there is none: the settings do not fit the stream.
    """

    def __init__(self, source: str, settings: Settings, *, on_one_thread: bool = False) -> None:
        self.source, self._on_one_thread = source, on_one_thread
        self.analyser: Analyser | None = None
        self.refusal: ValueError | None = None
        self.time = 0.0
        self._settings = settings

    def step(self, entry: Item | Action) -> list[Result]:
        if isinstance(entry, Chunk):
            self.time = entry.latest_time(self.time)
            return self.analyser.update(entry.times, entry.values) if self.analyser else []
        if isinstance(entry, Stream):
            return self._connect(entry)
        if isinstance(entry, ClockOffset) and self.analyser:
            self.analyser.align(entry.offset)
        if isinstance(entry, Notice):
            time = self.time if entry.time is None else entry.time
            return [Event(self.source, time, entry.kind, entry.message)]
        if isinstance(entry, Marker) or (isinstance(entry, Action) and entry.kind == "marker"):
            return [Event(self.source, entry.time, "marker", entry.text)]
        if isinstance(entry, Action) and entry.kind == "feedback":
            return self._change_feedback(entry)
        if isinstance(entry, Action) and self.analyser:
            return self.analyser.act(entry)
        return []

    def finish(self) -> list[Result]:
        return self.analyser.finish() if self.analyser else []

    def _change_feedback(self, action: Action) -> list[Result]:
        """The settings keep it, for the analyser that another layout would bring."""
        feedback = self._settings.feedback.model_copy(update=json.loads(action.text))
        self._settings = self._settings.model_copy(update={"feedback": feedback})
        return [*self.analyser.target.change(feedback, action.time)] if self.analyser else []

    def _connect(self, stream: Stream) -> list[Result]:
        results: list[Result] = []
        try:
            if self.analyser and self.analyser.reconnect(stream):
                return []
            if self.analyser:
                results = [*self.finish(), messages.OTHER_CHANNELS.at(self.source, self.time)]
            self.analyser, self.refusal = None, None
            if stream.channels:
                self.analyser = Analyser(stream, self._settings, source=self.source)
                self.analyser.on_one_thread = self._on_one_thread
        except ValueError as error:
            self.analyser, self.refusal = None, error
            results.append(Event.of_error(self.source, self.time, "not-analysed", error))
        return results
