"""An LSL stream as a `Source`: finding it, reading it, noticing its loss, and finding it again."""

import dataclasses
import queue
import statistics
import threading
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lye_drivers.clock import host_time
from lye_drivers.description import stream_from_xml, with_known_channels
from lye_drivers.lsl.discovery import (
    FORGET_S,
    FoundStream,
    Resolver,
    Restarts,
    Selector,
    selector_for,
)
from lye_drivers.lsl.library import buffer_length, load_pylsl
from lye_drivers.source import (
    Chunk,
    ClockOffset,
    Item,
    Marker,
    Notice,
    SourceError,
    with_chunks_joined,
)

# No call into liblsl blocks for longer, so that a request to stop is soon seen.
_STEP_S = 0.05
_ANSWER_S = 5.0
_FIRST_OFFSET_S = 2.0
_PULL_SAMPLES = 1024
_CLOSE_S = 0.6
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
_OFFSET_EVERY_S = 5.0
# No transport takes this long: stamps further than this from the present are on another clock.
_SAME_CLOCK_S = 30.0


class ClockOffsets:
    """Gives a `ClockOffset` with the first samples of a connection, then every `_OFFSET_EVERY_S`.

    liblsl measures the offset of the sender's LSL clock. That is of no use if the sender stamps
    with another clock, such as Unix time, so then the offset is taken from arrival times.
    `lsl_offset` is liblsl's figure carried over to the host's clock, or None if it has none.
    """

    def __init__(self) -> None:
        self._on_lsl_clock = False
        self._arrival_offsets: list[float] = []
        self._due = -np.inf

    def observe(self, stamps: NDArray[np.float64], now: float, lsl_offset: float | None) -> None:
        """Take note of `stamps`, the last of which arrived at about `now`."""
        if self._on_lsl_clock:
            return
        stamps = stamps[np.isfinite(stamps)]
        if len(stamps):
            self._arrival_offsets.append(now - float(stamps[-1]))
            # Once is enough: a replay at speed runs ahead of the clock on which it began.
            self._on_lsl_clock = lsl_offset is not None and bool(
                np.any(np.abs(stamps + lsl_offset - now) < _SAME_CLOCK_S)
            )

    def due(self, now: float, lsl_offset: float | None) -> list[ClockOffset]:
        if now < self._due:
            return []
        if self._on_lsl_clock and lsl_offset is not None:
            offset = lsl_offset
        elif self._arrival_offsets:
            offset = statistics.median_low(self._arrival_offsets)
        else:
            return []
        self._arrival_offsets.clear()
        self._due = now + _OFFSET_EVERY_S
        return [ClockOffset(now - offset, offset)]


class NoAnswerError(Exception):
    """The outlet did not take the connection, or we were told to stop while waiting."""


class Inlet:
    """An open inlet. `ended` is set once it is known that nothing more can come through it."""

    def __init__(self, found: FoundStream, stop: threading.Event) -> None:
        self.found = found
        self.ended = False
        self._held: list[tuple[NDArray[Any], NDArray[np.float64], float]] = []
        self._stop = stop
        self._pylsl = load_pylsl()
        self._offsets = ClockOffsets()
        try:
            # Without recovery, liblsl discards the samples it holds when the sender exits.
            self._inlet = self._pylsl.StreamInlet(
                found.info, max_buflen=buffer_length(found.rate_hz), recover=True, as_numpy=True
            )
        except RuntimeError:
            raise NoAnswerError from None
        self._lsl_offset()  # Starts the first measurement, which takes 0.6 s.
        # Without the full description in hand, the first pull would wait for it for ever.
        info = self._patiently(self._inlet.info, _ANSWER_S)
        if info.uid() != found.uid:  # The outlet has died, and another has taken its port.
            raise NoAnswerError
        self.stream = with_known_channels(stream_from_xml(info.as_xml()))
        if self._holds_event_codes(info):
            self.stream = dataclasses.replace(self.stream, channels=())
        self._patiently(self._inlet.open_stream, _ANSWER_S)

    def _holds_event_codes(self, info: Any) -> bool:
        if info.channel_count() != 1 or info.nominal_srate() != 0:
            return False
        floating = info.channel_format() in (self._pylsl.cf_float32, self._pylsl.cf_double64)
        return not floating or info.type().casefold() in ("marker", "markers", "event", "events")

    def _patiently(self, call: Callable[[float], Any], limit_s: float) -> Any:
        deadline = host_time() + limit_s
        while host_time() < deadline and not self._stop.is_set():
            try:
                return call(_STEP_S)
            except self._pylsl.util.TimeoutError:
                continue
            except RuntimeError:
                break
        raise NoAnswerError

    def _lsl_offset(self) -> float | None:
        if self.ended:
            return None
        try:
            correction: float = self._inlet.time_correction(0.0)
        except RuntimeError:
            return None
        return correction + host_time() - float(self._pylsl.local_clock())

    def hold(self, duration_s: float = 0.0) -> None:
        """Keep what arrives for `duration_s`, and until liblsl has measured the sender's clock."""
        start = host_time()
        while not self._stop.is_set():
            measured = self.ended or self._lsl_offset() is not None
            if host_time() - start >= (duration_s if measured else _FIRST_OFFSET_S):
                return
            self._fetch(_STEP_S)

    def pull(self, timeout_s: float) -> list[Item]:
        """What has arrived, as soon as there is anything, after a clock offset if one is due."""
        self._fetch(0.0 if self._held else timeout_s)
        held, self._held = self._held, []
        lsl_offset = self._lsl_offset()
        samples: list[Item] = []
        for values, stamps, arrival in held:
            self._offsets.observe(stamps, arrival, lsl_offset)
            if self.stream.channels:
                with np.errstate(invalid="ignore"):  # A signalling NaN is a missing value too.
                    samples.append(Chunk(stamps, values.astype(np.float64)))
            else:
                samples += map(Marker, stamps.tolist(), map(_marker_text, values.tolist()))
        return [*self._offsets.due(host_time(), lsl_offset), *samples]

    def _fetch(self, timeout_s: float) -> None:
        if self.ended:
            self._stop.wait(timeout_s)
            return
        try:
            values, stamps = self._inlet.pull_chunk(timeout_s, _PULL_SAMPLES, min_samples=1)
        except self._pylsl.util.LostError:  # Raised only for a sender without a source id.
            self.ended = True
            return
        # This flag is the one sign that liblsl has moved on to another outlet, whose labels we
        # have not read.
        self.ended = self._inlet.was_clock_reset()
        if len(stamps) and not self.ended:
            self._held.append((values, stamps, host_time()))


def _marker_text(sample: list[bytes] | list[float]) -> str:
    parts = (
        value.decode("utf-8", "replace")
        if isinstance(value, bytes)
        else str(value).removesuffix(".0")
        for value in sample
    )
    return ", ".join(filter(None, parts))


class LslSource:
    """The stream that `selector` picks: `NAME`, `type=TYPE`, `NAME,source_id=ID` and so on.

    A thread of its own does all the waiting on liblsl, so `read` keeps to its timeout, and a
    reader that falls behind loses nothing. A silent inlet is kept until there is a better one,
    because a frozen sender delivers its backlog through it.
    """

    def __init__(self, selector: str) -> None:
        self._selector = Selector.parse(selector)
        self.name = self._selector.name
        self._arrivals: queue.SimpleQueue[Item | None] = queue.SimpleQueue()
        self._failure: Exception | None = None
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name=f"lsl:{self.name}", daemon=True)
        self._last_notice: Notice | None = None
        self._restarts = Restarts()
        self._heard_at = self._missed_at = 0.0
        self._lost = self._reopened = False

    def read(self, timeout_s: float) -> list[Item] | None:
        if self._thread.ident is None and not self._stop.is_set():
            self._thread.start()
        ended = self._stop.is_set()
        try:
            arrivals = [self._arrivals.get(block=not ended, timeout=max(timeout_s, 0.0))]
        except queue.Empty:
            arrivals = []
        arrivals += [self._arrivals.get() for _ in range(self._arrivals.qsize())]
        items = [item for item in arrivals if item is not None]
        if items:
            return with_chunks_joined(items)
        if self._failure:
            raise self._failure
        return None if ended else []

    def close(self) -> None:
        self._stop.set()
        if self._thread.is_alive():
            self._thread.join(_CLOSE_S)

    def _run(self) -> None:
        try:
            self._receive()
        except Exception as error:  # Raised by `read`, once all that came before it is out.
            self._failure = error
            self._stop.set()
            self._arrivals.put(None)

    def _receive(self) -> None:
        self._resolver = Resolver()
        inlet = self._find()
        if inlet is None:
            return
        self._selector = self._selector.as_matched(inlet.found)
        self._begin(inlet, "Connected to")
        look_at = 0.0
        while not self._stop.is_set():
            if not self._pass_on(inlet, _STEP_S) or host_time() >= look_at:
                inlet = self._check(inlet)
                look_at = host_time() + _LOOK_EVERY_S
        self._pass_on(inlet, 0.0)

    def _find(self) -> Inlet | None:
        complain_at = host_time() + _RESOLVE_S
        while not self._stop.wait(_STEP_S):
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
        self._arrivals.put(dataclasses.replace(inlet.stream, name=self.name))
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
        for item in items:
            self._arrivals.put(item)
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

    def _say(self, notice: Notice) -> None:
        if notice != self._last_notice:
            self._last_notice = notice
            self._arrivals.put(notice)
