"""A recording, sent as an LSL stream."""

import math
import sys

from lye_drivers.lsl.outlet import drain, open_outlet
from lye_drivers.source import Chunk, Marker, Quantity, SourceError, Stream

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
