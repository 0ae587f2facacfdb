"""Which streams are on the network, and which of them the text after `lsl:` chooses."""

import itertools
import re
import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any
from urllib.parse import quote, unquote

from lye_drivers.lsl.library import load_pylsl
from lye_drivers.source import SourceError

# Outlets whose source id starts with this carry results, and are never offered as input.
RESULTS_ID = "stream-lye-results"
# liblsl asks every 1 to 2 s, so an outlet that is forgotten has missed two rounds or more.
FORGET_S = 4.0
# A restart may be seen this long before the old outlet's last samples are.
_OVERLAP_S = 0.5
_KEYS = ("name", "type", "source_id", "hostname", "uid")
_KEY = f"(?:{'|'.join(_KEYS)})="
_BARE_WORD_KEYS = ("name", "type", "source_id")


@dataclass(frozen=True)
class FoundStream:
    """What an outlet says of itself on the network. Only `uid` is unique, and new at each start."""

    name: str
    type: str
    source_id: str
    hostname: str
    uid: str
    channel_count: int = 0
    rate_hz: float = 0.0
    info: Any = field(default=None, compare=False, repr=False)
    selector: str = ""  # from `find_streams`: after `lsl:`, it picks this stream and no other

    @property
    def identity(self) -> tuple[str, ...]:
        """What a well-behaved sender keeps when it restarts."""
        return self.name, self.type, self.source_id, self.hostname


class Resolver:
    """Keeps asking who is there, in the background, for as long as it is referenced.

    It asks for everything and leaves the choice to Python: liblsl's queries fail on odd names.
    """

    def __init__(self) -> None:
        pylsl = load_pylsl()
        try:
            self._resolver = pylsl.ContinuousResolver(forget_after=FORGET_S)
        except RuntimeError:
            raise SourceError(
                "LSL could not start to look for streams. Check the network and lsl_api.cfg."
            ) from None

    def streams(self) -> list[FoundStream]:
        """The outlets that answered in the last `FORGET_S` seconds, in a stable order."""
        found = []
        for info in self._resolver.results():
            names = info.name(), info.type(), info.source_id(), info.hostname(), info.uid()
            if not info.source_id().startswith(RESULTS_ID):
                found.append(FoundStream(*names, info.channel_count(), info.nominal_srate(), info))
        return sorted(found, key=lambda stream: (stream.identity, stream.uid))


def find_streams(wait_s: float) -> list[FoundStream]:
    """The streams that answer within `wait_s`, sorted by name. One second is enough on a LAN."""
    resolver = Resolver()
    time.sleep(wait_s)
    streams = resolver.streams()
    return [replace(stream, selector=selector_for(stream, streams)) for stream in streams]


@dataclass(frozen=True)
class Selector:
    """A bare word, `key=value` terms, or both, joined by commas."""

    word: str
    terms: tuple[tuple[str, str], ...]

    @classmethod
    def parse(cls, text: str) -> "Selector":
        if not text.strip():
            raise SourceError(
                "No LSL stream was named. Write lsl:NAME, lsl:type=TYPE or lsl:source_id=ID; "
                "`stream-lye scan` lists the streams in reach."
            )
        parts = re.split(f", ?(?={_KEY})", text)
        word = "" if re.match(_KEY, parts[0]) else parts.pop(0)
        pairs = (part.partition("=") for part in parts)
        return cls(word, tuple((key, unquote(value)) for key, _, value in pairs))

    @property
    def name(self) -> str:
        """A name for the source: `Muse-ACC` for `name=Muse,type=ACC`."""
        return "-".join(filter(None, [self.word, *(value for _, value in self.terms)])) or "lsl"

    def matches(self, streams: Sequence[FoundStream]) -> list[FoundStream]:
        fitting = [s for s in streams if all(_has(s, key, value) for key, value in self.terms)]
        if not self.word:
            return fitting
        by_key = ([s for s in fitting if _has(s, key, self.word)] for key in _BARE_WORD_KEYS)
        return next(filter(None, by_key), [])

    def as_matched(self, stream: FoundStream) -> "Selector":
        """This selector, with its bare word tied to the field of `stream` that it matched."""
        if not self.word:
            return self
        key = next(key for key in _BARE_WORD_KEYS if _has(stream, key, self.word))
        return Selector("", ((key, self.word), *self.terms))


def _has(stream: FoundStream, key: str, value: str) -> bool:
    stated: str = getattr(stream, key)
    # Senders cannot agree between "Mocap" and "MoCap".
    return stated.casefold() == value.casefold() if key == "type" else stated == value


def selector_for(stream: FoundStream, among: Sequence[FoundStream]) -> str:
    """The simplest selector that picks `stream` alone, by its uid only as a last resort."""
    lasting = ("type", "source_id", "hostname")
    choices = [keys for count in range(4) for keys in itertools.combinations(lasting, count)]
    for keys in choices:
        text = _written(stream, keys)
        if Selector.parse(text).matches(among) == [stream]:
            return text
    return _written(stream, ("uid",))


def _written(stream: FoundStream, keys: Sequence[str]) -> str:
    name = stream.name
    plain = name.isprintable() and name.strip() and not re.search(_KEY, name)
    terms = [f"{key}={_escaped(getattr(stream, key))}" for key in keys]
    return ",".join([name if plain else f"name={_escaped(name)}", *terms])


def _escaped(value: str) -> str:
    return "".join(c if c.isprintable() and c not in "%," else quote(c) for c in value)


class Restarts:
    """Tells a restarted sender from somebody else's stream of the same name.

    An outlet that ran beside ours is another walker's, unless it has the same identity.
    """

    def __init__(self) -> None:
        self._first_seen: dict[str, float] = {}
        self._alive_at = 0.0

    def candidates(
        self, ours: FoundStream, matches: Sequence[FoundStream], *, now: float, heard_at: float
    ) -> list[FoundStream]:
        """Those of `matches` that may be `ours`, restarted. Call it with every new result."""
        answers = ours in matches
        self._alive_at = max(self._alive_at, heard_at, now - FORGET_S if answers else 0.0)
        others = [stream for stream in matches if stream != ours]
        for stream in matches:
            self._first_seen.setdefault(stream.uid, now)
        new = [s for s in others if self._first_seen[s.uid] > self._alive_at - _OVERLAP_S]
        if answers:  # Ours may be merely idle.
            return [stream for stream in new if stream.identity == ours.identity]
        return [stream for stream in others if stream.identity == ours.identity] or new
