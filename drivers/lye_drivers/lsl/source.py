"""An LSL stream as a `Source`: finding it, reading it, noticing its loss, and finding it again."""

import dataclasses
from collections.abc import Sequence

from lye_drivers.clock import host_time
from lye_drivers.live import ThreadedSource
from lye_drivers.lsl.discovery import (
    FORGET_S,
    FoundStream,
    Resolver,
    Restarts,
    Selector,
    selector_for,
)
from lye_drivers.lsl.inlet import STEP_S, Inlet, NoAnswerError
from lye_drivers.source import ClockOffset, Notice, SourceError

# Long enough for every outlet on a LAN to have answered.
_RESOLVE_S = 1.0
_LOOK_EVERY_S = 0.2
# Silence after which a sender that has newly appeared is taken for this one, restarted.
_SWITCH_S = 0.5
# Silence after which the operator is told.
_SILENCE_S = 2.0
# Silence, from an outlet that answers, after which the connection itself is suspected.
_REOPEN_S = FORGET_S + 1.0
_LONGEST_REST_S = 15.0
_NAMES_SHOWN = 6


class LslSource(ThreadedSource):
    """The stream that `selector` picks: `NAME`, `type=TYPE`, `NAME,source_id=ID` and so on.

    A silent inlet is kept until there is a better one, because a frozen sender delivers its
    backlog through it.
    """

    def __init__(self, selector: str) -> None:
        self._selector = Selector.parse(selector)
        super().__init__("lsl", self._selector.name)
        self._restarts = Restarts()
        self._heard_at = self._missed_at = 0.0
        self._lost = self._reopened = False

    def _receive(self) -> None:
        self._resolver = Resolver()
        inlet = self._find()
        if inlet is None:
            return
        self._selector = self._selector.as_matched(inlet.found)
        self._begin(inlet, "Connected to")
        look_at = 0.0
        while not self._stop.is_set():
            if not self._pass_on(inlet, STEP_S) or host_time() >= look_at:
                inlet = self._check(inlet)
                look_at = host_time() + _LOOK_EVERY_S
        self._pass_on(inlet, 0.0)

    def _find(self) -> Inlet | None:
        complain_at = host_time() + _RESOLVE_S
        while not self._stop.wait(STEP_S):
            streams = self._resolver.streams()
            matches = self._selector.matches(streams)
            if matches:
                # Connecting first keeps the samples that come while we look again.
                inlet = self._connect(matches[0]) if len(matches) == 1 else None
                if self._resolve_afresh(inlet) in ([], matches) and inlet:
                    return inlet
            elif host_time() >= complain_at:
                self._say(Notice("waiting", self._waiting_message(streams)))
        return None

    def _resolve_afresh(self, inlet: Inlet | None) -> list[FoundStream]:
        """The match, if any, by a fresh resolver that remembers no dead outlets."""
        resolver = Resolver()
        if inlet:
            inlet.hold(_RESOLVE_S)
        else:
            self._stop.wait(_RESOLVE_S)
        streams = resolver.streams()
        matches = self._selector.matches(streams)
        if len(matches) > 1:
            raise SourceError(
                f"{len(matches)} LSL streams match {self.name!r}. Name one of them:"
                + "".join(
                    f"\n  lsl:{selector_for(match, streams)}"
                    f"  ({match.channel_count} channels, on {match.hostname!r})"
                    for match in matches
                )
            )
        return matches

    def _waiting_message(self, streams: Sequence[FoundStream]) -> str:
        names = [repr(name) for name in dict.fromkeys(found.name for found in streams)]
        shown = ", ".join(names[:_NAMES_SHOWN]) + (", ..." if names[_NAMES_SHOWN:] else "")
        hint = f"In reach: {shown}." if names else "None is in reach: start the sender."
        return f"Waiting for the LSL stream {self.name!r}. {hint}"

    def _connect(self, found: FoundStream) -> Inlet | None:
        try:
            return Inlet(found, self._stop)
        except NoAnswerError:
            message = (
                f"The LSL stream {found.name!r} on {found.hostname!r} does not take the "
                "connection. Still trying; check the firewall on that computer."
            )
            if not self._stop.is_set():
                self._say(Notice("warning", message))
            return None

    def _begin(self, inlet: Inlet, verb: str) -> None:
        inlet.hold()
        found, count = inlet.found, len(inlet.stream.channels)
        content = f"{count} channel{'s' * (count > 1)}" if count else "markers"
        message = f"{verb} the LSL stream {found.name!r} on {found.hostname!r} ({content})."
        self._last_notice = None
        self._say(Notice("connected", message))
        self._queue.put(dataclasses.replace(inlet.stream, name=self.name))
        self._heard_at = host_time()
        self._lost = self._reopened = False

    def _pass_on(self, inlet: Inlet, timeout_s: float) -> bool:
        """Pass on what has arrived; False if that was no sample."""
        items = inlet.pull(timeout_s)
        heard = not all(isinstance(item, ClockOffset) for item in items)
        if heard:
            self._heard_at = host_time()
            self._reopened = False
            self._recover()
        self._queue.put(*items)
        return heard

    def _check(self, inlet: Inlet) -> Inlet:
        """Judge the connection by the resolver, and return the one to carry on with."""
        now, ours = host_time(), inlet.found
        matches = self._selector.matches(self._resolver.streams())
        restarted = self._restarts.candidates(ours, matches, now=now, heard_at=self._heard_at)
        answers = ours in matches
        if not answers:
            self._missed_at, self._reopened = now, False
        if now - self._heard_at < _SWITCH_S:
            return inlet
        if len(restarted) == 1:
            return self._switch(inlet, restarted[0])
        self._report_silence(inlet, now - self._heard_at, answers)
        if self._lost and matches and not answers:
            message = (
                f"Cannot tell whether a stream that matches {self.name!r} is this walker's. "
                "Stop those that are not, and restart the one that is."
            )
            self._say(Notice("warning", message))
        if answers and not self._reopened and (inlet.ended or self._seems_broken(now)):
            return self._reopen(inlet)
        return inlet

    def _seems_broken(self, now: float) -> bool:
        """Whether an outlet that answers has been silent for longer than TCP can explain."""
        # After an outage, TCP may rest for as long again before it sends the backlog.
        outage_s = min(max(self._missed_at - self._heard_at, 0.0), _LONGEST_REST_S)
        return self._lost and now - max(self._heard_at, self._missed_at) > _REOPEN_S + outage_s

    def _switch(self, old: Inlet, restarted: FoundStream) -> Inlet:
        new = self._connect(restarted)
        if new is None or self._pass_on(old, 0.0):
            return old
        self._lose("was restarted")
        if new.stream.channels != old.stream.channels:
            message = f"The LSL stream {self.name!r} came back with other channels."
            self._say(Notice("warning", message))
        self._begin(new, "Reconnected to")
        return new

    def _reopen(self, old: Inlet) -> Inlet:
        """Replace a connection that a network fault may have broken; once for each silence."""
        self._reopened = True
        try:
            new = Inlet(old.found, self._stop)
        except NoAnswerError:
            return old
        new.hold(_LOOK_EVERY_S)
        if self._pass_on(old, 0.0):
            return old
        if not new.stream.channels:
            self._recover()
        return new

    def _report_silence(self, inlet: Inlet, silent_s: float, answers: bool) -> None:
        if not inlet.stream.channels:  # Markers may be minutes apart.
            if inlet.ended or not answers:
                self._lose("no longer answers. Waiting for it to come back")
        elif silent_s > _SILENCE_S + 2 / (inlet.stream.rate_hz or float("inf")):
            self._lose("sends no data: its sender is stopped, frozen or out of reach. Waiting")

    def _lose(self, what_happened: str) -> None:
        if not self._lost:
            self._lost = True
            self._say(Notice("lost", f"The LSL stream {self.name!r} {what_happened}."))

    def _recover(self) -> None:
        if self._lost:
            self._lost = False
            self._say(Notice("connected", f"The LSL stream {self.name!r} is back."))
