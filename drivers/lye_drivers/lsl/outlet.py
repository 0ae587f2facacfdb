"""Outlets: opening and closing them, and sending a recording through them."""

import math
import sys
import time
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

from lye_drivers.description import NOT_XML
from lye_drivers.lsl.library import buffer_length, load_pylsl
from lye_drivers.source import Chunk, Marker, Quantity, SourceError, Stream

_DRAIN_S = 0.3
_CHANNEL_TYPES: dict[Quantity, str] = {
    "acceleration": "Acceleration",
    "angular-velocity": "AngularVelocity",
    "position": "Position",
    "angle": "Angle",
    "force": "Force",
    "other": "Other",
    "": "",
}
# To liblsl 0 means "now" and -1 "one period on", so their closest neighbours are sent instead.
_RESERVED_STAMPS = {0.0: sys.float_info.min, -1.0: math.nextafter(-1.0, 0.0)}


def open_outlet(
    name: str,
    *,
    kind: str,
    source_id: str,
    channels: Sequence[Mapping[str, str]],
    rate_hz: float = 0.0,
    value_format: Literal["float32", "double64", "string"],
) -> Any:
    """A `pylsl.StreamOutlet`, up until its last reference goes.

    Each of `channels` maps the tags of its description (`label`, `unit`, ...) to their text.
    """
    pylsl = load_pylsl()
    try:
        info = pylsl.StreamInfo(
            _clean(name), _clean(kind), len(channels), rate_hz, value_format, _clean(source_id)
        )
        entries = info.desc().append_child("channels")
        for channel in channels:
            entry = entries.append_child("channel")
            for tag, text in channel.items():
                entry.append_child_value(tag, _clean(text))
        return pylsl.StreamOutlet(info, max_buffered=buffer_length(rate_hz))
    except RuntimeError:
        raise SourceError(
            f"LSL could not open the outlet {name!r}. Close other LSL programs to free a port, "
            "or raise PortRange in lsl_api.cfg."
        ) from None


def _clean(text: str) -> str:
    return NOT_XML.sub("", text)


def drain(outlets: Iterable[Any]) -> None:
    """Give the last samples time to leave: liblsl drops them with the outlet, and has no flush."""
    if any(outlet.have_consumers() for outlet in outlets):
        time.sleep(_DRAIN_S)


class Publisher:
    """The outlet `name` for samples, and `name`-markers for markers. The caller sets the pace."""

    def __init__(self, stream: Stream, name: str) -> None:
        if not name.strip() or not name.isprintable():
            raise SourceError(f"{name!r} cannot name an LSL stream. Give a name such as 'walk'.")
        if not stream.channels:
            raise SourceError(f"{stream.name!r} has no channels to send. Choose another stream.")
        self._samples = open_outlet(
            name,
            kind=stream.type or "MoCap",
            source_id=f"stream-lye-play:{name}",
            channels=[
                {"label": c.name, "unit": c.unit, "type": _CHANNEL_TYPES[c.quantity]}
                for c in stream.channels
            ],
            rate_hz=stream.rate_hz or 0.0,
            value_format="double64",
        )
        self._markers = open_outlet(
            f"{name}-markers",
            kind="Markers",
            source_id=f"stream-lye-play:{name}:markers",
            channels=[{"label": "marker"}],
            value_format="string",
        )

    @property
    def has_consumers(self) -> bool:
        """Whether anyone is receiving the samples. What is pushed before that is not kept."""
        return self._samples is not None and bool(self._samples.have_consumers())

    def push(self, item: Chunk | Marker) -> None:
        if isinstance(item, Marker):
            text = item.text.encode("utf-8", "replace")
            self._markers.push_sample([text], _RESERVED_STAMPS.get(item.time, item.time))
        else:
            stamps = [_RESERVED_STAMPS.get(stamp, stamp) for stamp in item.times.tolist()]
            self._samples.push_chunk(item.values, stamps)

    def close(self) -> None:
        if self._samples is not None:
            drain([self._samples, self._markers])
            self._samples = self._markers = None
