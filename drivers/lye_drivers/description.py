"""The `<info>` XML with which LSL and XDF describe a stream."""

import math
import re
from collections.abc import Sequence
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from lye_drivers.source import MAX_CHANNELS, Channel, Quantity, SourceError, Stream

# XML 1.0 cannot hold these, though liblsl writes control characters all the same.
NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_CONTROL_REFERENCE = re.compile(r"&#0*(?:[0-8]|1[124-9]|2\d|3[01]);")

_METRE = r"(?:m|met(?:er|re)s?)"
_DEGREE = r"(?:°|deg|degs|degrees?)"
_RADIAN = r"(?:rad|rads|radians?)"
_PER_SECOND = r"(?:/|per)(?:s|sec|seconds?)"
# Matched in lower case, without spaces, brackets, underscores or multiplication signs.
_UNITS = {
    "m/s^2": rf"{_METRE}{_PER_SECOND}(?:\^?2|²|/s|s|squared)|ms\^?-2|ms⁻²|mps2",
    "g": r"g|g's|gs|g-force",
    "mg": r"mg|milli-?g",
    "rad/s": rf"{_RADIAN}(?:{_PER_SECOND}|s\^?-1)",
    "deg/s": rf"{_DEGREE}(?:{_PER_SECOND}|s\^?-1)|dps",
    "m": _METRE,
    "mm": rf"mm|milli{_METRE}",
    "deg": _DEGREE,
    "rad": _RADIAN,
    "N": r"n|newtons?",
}
# Matched against the start of a channel's type; the first to match wins.
_QUANTITIES: dict[Quantity, str] = {
    "other": r"other|orient|ornt|quat|conf|valid|mag|ang(?:ular)?acc|latency|trigger|count|time",
    "angular-velocity": r"gyr|ang(?:ular)?(?:vel|rate)",
    "acceleration": r"(?:linear|free)?acc(?:el|[xyz]?$)",
    "position": r"pos(?:ition)?[xyz]?$",
    "angle": r"(?:joint)?angle|jntang",
    "force": r"force",
}


def stream_from_xml(xml: str | bytes) -> Stream:
    """The stream that an `<info>` element describes.

    Channels without a label are named by position (`ch1`, ...), and a repeated label gets a
    number (`x`, `x_2`). A stream of text has no channels.
    """
    return stream_from_info(parse_info(xml))


def parse_info(xml: str | bytes) -> Element:
    """Parse a description, leaving out the characters that XML forbids."""
    text = xml.decode("utf-8-sig", "replace") if isinstance(xml, bytes) else xml
    try:
        return ElementTree.fromstring(_CONTROL_REFERENCE.sub("", NOT_XML.sub("", text)).strip())
    except ElementTree.ParseError as error:
        raise SourceError(
            f"The stream's description is not valid XML ({error}). Check the program that sent it."
        ) from None


def stream_from_info(info: Element) -> Stream:
    """`stream_from_xml` for a description that is already parsed."""
    name = text_of(info, "name") or "unnamed"
    count = channel_count(info)
    if text_of(info, "channel_format") == "string":
        count = 0
    if count > MAX_CHANNELS:
        raise SourceError(
            f"Stream {name!r} has {count} channels, and the limit is {MAX_CHANNELS}. "
            "Send the channels to analyse as a stream of their own."
        )
    entries = info.findall("desc/channels/channel")[:count]
    entries += [Element("channel")] * (count - len(entries))
    names = _unique([text_of(entry, "label") or text_of(entry, "name") for entry in entries])
    channels = tuple(map(_channel, names, entries))
    return Stream(name, channels, _rate_hz(info), text_of(info, "type"))


def text_of(element: Element, path: str) -> str:
    """The trimmed text at `path`; empty if there is none."""
    return element.findtext(path, "").strip()


def channel_count(info: Element) -> int:
    """How many values a sample holds, be they numbers or text."""
    text = text_of(info, "channel_count")
    if not re.fullmatch(r"[0-9]{1,18}", text):
        raise SourceError(
            f"The stream's description gives {text[:20]!r} as its channel count. "
            "Check the program that sent it."
        )
    return int(text)


def _rate_hz(info: Element) -> float | None:
    try:
        rate_hz = float(text_of(info, "nominal_srate").replace(",", "."))
    except ValueError:
        return None
    return rate_hz if 0 < rate_hz < math.inf else None


def _unique(labels: Sequence[str]) -> list[str]:
    # A made-up name must not take a label that a later channel really has.
    stated = set(labels)
    names: dict[str, None] = {}
    repeats: dict[str, int] = {}
    for position, label in enumerate(labels, start=1):
        name = stem = label or f"ch{position}"
        while name in names or (name != label and name in stated):
            repeats[stem] = repeats.get(stem, 1) + 1
            name = f"{stem}_{repeats[stem]}"
        names[name] = None
    return list(names)


def _channel(name: str, entry: Element) -> Channel:
    kind = re.sub(r"[^a-z]", "", text_of(entry, "type").lower())
    quantity: Quantity = next((q for q, start in _QUANTITIES.items() if re.match(start, kind)), "")
    unit = text_of(entry, "unit")
    # A magnetometer's G and mG are gauss.
    return Channel(name, unit if kind.startswith("mag") else _spelled(unit), quantity)


def _spelled(unit: str) -> str:
    bare = re.sub(r"[\s_*·.()\[\]]", "", unit.lower())
    return next((name for name, forms in _UNITS.items() if re.fullmatch(forms, bare)), unit)
