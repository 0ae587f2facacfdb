"""Opening and closing outlets."""

import time
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

from lye_drivers.description import NOT_XML
from lye_drivers.lsl.library import buffer_length, load_pylsl
from lye_drivers.source import SourceError

_DRAIN_S = 0.3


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
