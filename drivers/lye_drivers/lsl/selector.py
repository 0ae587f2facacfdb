"""The text after `lsl:`, which chooses a stream."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import quote, unquote

from lye_drivers.source import SourceError

_KEYS = ("name", "type", "source_id", "hostname", "uid")
_KEY = f"(?:{'|'.join(_KEYS)})="
_BARE_WORD_KEYS = ("name", "type", "source_id")


@dataclass(frozen=True)
class Advert:
    """What an outlet says of itself on the network. Only `uid` is unique, and new at each start."""

    name: str
    type: str
    source_id: str
    hostname: str
    uid: str
    channel_count: int = 0
    rate_hz: float = 0.0
    info: Any = field(default=None, compare=False, repr=False)

    @property
    def identity(self) -> tuple[str, ...]:
        """What a well-behaved sender keeps when it restarts."""
        return self.name, self.type, self.source_id, self.hostname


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

    def matches(self, adverts: Sequence[Advert]) -> list[Advert]:
        fitting = [a for a in adverts if all(_has(a, key, value) for key, value in self.terms)]
        if not self.word:
            return fitting
        by_key = ([a for a in fitting if _has(a, key, self.word)] for key in _BARE_WORD_KEYS)
        return next(filter(None, by_key), [])

    def as_matched(self, advert: Advert) -> "Selector":
        """This selector, with its bare word tied to the field of `advert` that it matched."""
        if not self.word:
            return self
        key = next(key for key in _BARE_WORD_KEYS if _has(advert, key, self.word))
        return Selector("", ((key, self.word), *self.terms))


def _has(advert: Advert, key: str, value: str) -> bool:
    stated: str = getattr(advert, key)
    # Senders cannot agree between "Mocap" and "MoCap".
    return stated.casefold() == value.casefold() if key == "type" else stated == value


def selector_for(advert: Advert, among: Sequence[Advert]) -> str:
    """The simplest selector that picks `advert` alone, by its uid only as a last resort."""
    lasting = ("type", "source_id", "hostname")
    choices = [keys for count in range(4) for keys in itertools.combinations(lasting, count)]
    for keys in choices:
        text = _written(advert, keys)
        if Selector.parse(text).matches(among) == [advert]:
            return text
    return _written(advert, ("uid",))


def _written(advert: Advert, keys: Sequence[str]) -> str:
    name = advert.name
    plain = name.isprintable() and name.strip() and not re.search(_KEY, name)
    terms = [f"{key}={_escaped(getattr(advert, key))}" for key in keys]
    return ",".join([name if plain else f"name={_escaped(name)}", *terms])


def _escaped(value: str) -> str:
    return "".join(c if c.isprintable() and c not in "%," else quote(c) for c in value)
