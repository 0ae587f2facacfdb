"""Staying with a stream: finding it, noticing its loss, and finding it again."""

import threading
from collections.abc import Callable, Sequence

from lye_drivers.clock import host_time
from lye_drivers.lsl.connection import STEP_S, Connection, NoAnswerError
from lye_drivers.lsl.discovery import FORGET_S, Survey
from lye_drivers.lsl.selector import Advert, Selector, selector_for
from lye_drivers.lsl.succession import Succession
from lye_drivers.source import ClockOffset, Item, Notice, SourceError

# Long enough for every outlet on a LAN to have answered.
_CENSUS_S = 1.0
_LOOK_EVERY_S = 0.2
# Silence after which a sender that has newly appeared is taken for this one, restarted.
_HANDOVER_S = 0.5
# Silence after which the operator is told.
_SILENCE_S = 2.0
# Silence, from an outlet that answers, after which the connection itself is suspected.
_REDIAL_S = FORGET_S + 1.0
_LONGEST_REST_S = 15.0
_NAMES_SHOWN = 6


class Follower:
    """Hands everything from the chosen stream to `deliver`, until `stop` is set.

    A silent connection is kept until there is a better one, because a frozen sender delivers its
    backlog through it.
    """

    def __init__(
        self, selector: Selector, deliver: Callable[[Item], None], stop: threading.Event
    ) -> None:
        self._selector = selector
        self._name = selector.name
        self._deliver = deliver
        self._stop = stop
        self._survey = Survey()
        self._last_notice: Notice | None = None
        self._succession = Succession()
        self._heard_at = self._missed_at = 0.0
        self._lost = self._redialled = False

    def run(self) -> None:
        connection = self._find()
        if connection is None:
            return
        self._selector = self._selector.as_matched(connection.advert)
        self._begin(connection, "Connected to")
        look_at = 0.0
        while not self._stop.is_set():
            if not self._pump(connection, STEP_S) or host_time() >= look_at:
                connection = self._look_after(connection)
                look_at = host_time() + _LOOK_EVERY_S
        self._pump(connection, 0.0)

    def _find(self) -> Connection | None:
        complain_at = host_time() + _CENSUS_S
        while not self._stop.wait(STEP_S):
            adverts = self._survey.adverts()
            matches = self._selector.matches(adverts)
            if matches:
                # Connecting first keeps the samples that come during the census.
                connection = self._connect(matches[0]) if len(matches) == 1 else None
                if self._census(connection) in ([], matches) and connection:
                    return connection
            elif host_time() >= complain_at:
                self._say(Notice("waiting", self._waiting_message(adverts)))
        return None

    def _census(self, connection: Connection | None) -> list[Advert]:
        """The match, if any, by a fresh survey that remembers no dead outlets."""
        survey = Survey()
        if connection:
            connection.hold(_CENSUS_S)
        else:
            self._stop.wait(_CENSUS_S)
        adverts = survey.adverts()
        matches = self._selector.matches(adverts)
        if len(matches) > 1:
            raise SourceError(
                f"{len(matches)} LSL streams match {self._name!r}. Name one of them:"
                + "".join(
                    f"\n  lsl:{selector_for(match, adverts)}"
                    f"  ({match.channel_count} channels, on {match.hostname!r})"
                    for match in matches
                )
            )
        return matches

    def _waiting_message(self, adverts: Sequence[Advert]) -> str:
        names = [repr(name) for name in dict.fromkeys(advert.name for advert in adverts)]
        shown = ", ".join(names[:_NAMES_SHOWN]) + (", ..." if names[_NAMES_SHOWN:] else "")
        hint = f"In reach: {shown}." if names else "None is in reach: start the sender."
        return f"Waiting for the LSL stream {self._name!r}. {hint}"

    def _connect(self, advert: Advert) -> Connection | None:
        try:
            return Connection(advert, self._stop)
        except NoAnswerError:
            message = (
                f"The LSL stream {advert.name!r} on {advert.hostname!r} does not take the "
                "connection. Still trying; check the firewall on that computer."
            )
            if not self._stop.is_set():
                self._say(Notice("warning", message))
            return None

    def _begin(self, connection: Connection, verb: str) -> None:
        connection.hold()
        advert, count = connection.advert, len(connection.stream.channels)
        content = f"{count} channel{'s' * (count > 1)}" if count else "markers"
        message = f"{verb} the LSL stream {advert.name!r} on {advert.hostname!r} ({content})."
        self._last_notice = None
        self._say(Notice("connected", message))
        self._deliver(connection.stream)
        self._heard_at = host_time()
        self._lost = self._redialled = False

    def _pump(self, connection: Connection, timeout_s: float) -> bool:
        """Pass on what has arrived; False if that was no sample."""
        items = connection.pull(timeout_s)
        heard = not all(isinstance(item, ClockOffset) for item in items)
        if heard:
            self._heard_at = host_time()
            self._redialled = False
            self._recover()
        for item in items:
            self._deliver(item)
        return heard

    def _look_after(self, connection: Connection) -> Connection:
        """Judge the connection by the survey, and return the one to carry on with."""
        now, ours = host_time(), connection.advert
        matches = self._selector.matches(self._survey.adverts())
        successors = self._succession.candidates(ours, matches, now=now, heard_at=self._heard_at)
        answers = ours in matches
        if not answers:
            self._missed_at, self._redialled = now, False
        if now - self._heard_at < _HANDOVER_S:
            return connection
        if len(successors) == 1:
            return self._hand_over(connection, successors[0])
        self._report_silence(connection, now - self._heard_at, answers)
        if self._lost and matches and not answers:
            message = (
                f"Cannot tell whether a stream that matches {self._name!r} is this walker's. "
                "Stop those that are not, and restart the one that is."
            )
            self._say(Notice("warning", message))
        if answers and not self._redialled and (connection.ended or self._seems_broken(now)):
            return self._redial(connection)
        return connection

    def _seems_broken(self, now: float) -> bool:
        """Whether an outlet that answers has been silent for longer than TCP can explain."""
        # After an outage, TCP may rest for as long again before it sends the backlog.
        outage_s = min(max(self._missed_at - self._heard_at, 0.0), _LONGEST_REST_S)
        return self._lost and now - max(self._heard_at, self._missed_at) > _REDIAL_S + outage_s

    def _hand_over(self, old: Connection, successor: Advert) -> Connection:
        new = self._connect(successor)
        if new is None or self._pump(old, 0.0):
            return old
        self._lose("was restarted")
        if new.stream.channels != old.stream.channels:
            message = f"The LSL stream {self._name!r} came back with other channels."
            self._say(Notice("warning", message))
        self._begin(new, "Reconnected to")
        return new

    def _redial(self, old: Connection) -> Connection:
        """Replace a connection that a network fault may have broken; once for each silence."""
        self._redialled = True
        try:
            new = Connection(old.advert, self._stop)
        except NoAnswerError:
            return old
        new.hold(_LOOK_EVERY_S)
        if self._pump(old, 0.0):
            return old
        if not new.stream.channels:
            self._recover()
        return new

    def _report_silence(self, connection: Connection, silent_s: float, answers: bool) -> None:
        if not connection.stream.channels:  # Markers may be minutes apart.
            if connection.ended or not answers:
                self._lose("no longer answers. Waiting for it to come back")
        elif silent_s > _SILENCE_S + 2 / (connection.stream.rate_hz or float("inf")):
            self._lose("sends no data: its sender is stopped, frozen or out of reach. Waiting")

    def _lose(self, what_happened: str) -> None:
        if not self._lost:
            self._lost = True
            self._say(Notice("lost", f"The LSL stream {self._name!r} {what_happened}."))

    def _recover(self) -> None:
        if self._lost:
            self._lost = False
            self._say(Notice("connected", f"The LSL stream {self._name!r} is back."))

    def _say(self, notice: Notice) -> None:
        if notice != self._last_notice:
            self._last_notice = notice
            self._deliver(notice)
