"""Results as LSL outlets."""

import socket
import zlib
from collections.abc import Sequence
from typing import Any, Literal

from lye_drivers.lsl.discovery import RESULTS_ID
from lye_drivers.lsl.library import load_pylsl
from lye_drivers.lsl.outlet import drain, open_outlet
from stream_lye.outputs.live import (
    LiveOutput,
    Reading,
    Readings,
    VerdictReading,
    measure_paths,
    safe_names,
)
from stream_lye.results import Event, Measure

LATEST_HZ = 20.0

_Role = Literal["strides", "latest", "events", "feedback", "feedback-latest"]
# A display that looks for the type "LyE" must not find outlets with other channels.
_KINDS = {"events": "Markers", "feedback": "Feedback", "feedback-latest": "Feedback"}
_STRIDE_END = {"label": "stride_end", "unit": "s"}


class LslOutput(LiveOutput):
    """For each source, the outlets `stream-lye-SOURCE-strides`, `-latest` and `-events`.

    Each source also has `-feedback` and `-feedback-latest`, which carry the session's verdict.
    """

    def __init__(self) -> None:
        load_pylsl()  # A missing liblsl is told before the trial starts.
        super().__init__(tick_s=1 / LATEST_HZ)
        self._outlets: dict[str, dict[_Role, Any]] = {}

    def _lay_out(self, source: str, measures: Sequence[Measure]) -> None:
        outlets = self._outlets_of(source)
        drain([outlets.pop(role) for role in list(outlets) if role in ("latest", "strides")])
        channels = [
            {"label": f"{path}/{field}", "type": field, **_described(measure)}
            for measure, path in measure_paths(measures).items()
            for field in Reading._fields
        ]
        self._open(source, "latest", channels, "float32", LATEST_HZ)
        self._open(source, "strides", [*channels, _STRIDE_END], "double64")
        if "feedback" not in outlets:
            channels = [{"label": field, "type": field} for field in VerdictReading._fields]
            self._open(source, "feedback-latest", channels, "float32", LATEST_HZ)
            self._open(source, "feedback", [*channels, _STRIDE_END], "double64")

    def _show(self, source: str, readings: Readings, stride_end: float) -> None:
        self._outlets[source]["strides"].push_sample([*_flat(readings), stride_end])

    def _repeat(self, source: str, readings: Readings) -> None:
        self._outlets[source]["latest"].push_sample(_flat(readings))

    def _show_verdict(self, verdict: VerdictReading, stride_end: float) -> None:
        for source in self._readings:
            self._outlets[source]["feedback"].push_sample([*verdict, stride_end])

    def _repeat_verdict(self, verdict: VerdictReading) -> None:
        for source in self._readings:
            self._outlets[source]["feedback-latest"].push_sample(list(verdict))

    def _tell(self, event: Event) -> None:
        text = f"{event.kind}: {event.message}".encode("utf-8", "replace")
        self._outlets_of(event.source)["events"].push_sample([text])

    def _release(self) -> None:
        drain(outlet for outlets in self._outlets.values() for outlet in outlets.values())
        self._outlets.clear()

    def _outlets_of(self, source: str) -> dict[_Role, Any]:
        outlets = self._outlets.setdefault(source, {})
        if "events" not in outlets:
            self._open(source, "events", [{"label": "event"}], "string")
        return outlets

    def _open(
        self,
        source: str,
        role: _Role,
        channels: Sequence[dict[str, str]],
        value_format: Literal["float32", "double64", "string"],
        rate_hz: float = 0.0,
    ) -> None:
        # A display reconnects by this id without reading the labels again, so it must change
        # with the layout, and differ from that of the same set-up on the next computer.
        layout = zlib.crc32(ascii((socket.gethostname(), source, channels)).encode())
        self._outlets[source][role] = open_outlet(
            f"stream-lye-{safe_names(self._outlets)[source]}-{role}",
            kind=_KINDS.get(role, "LyE"),
            source_id=f"{RESULTS_ID}:{role}:{layout:08x}",
            channels=channels,
            rate_hz=rate_hz,
            value_format=value_format,
        )


def _described(measure: Measure) -> dict[str, str]:
    return {"signal": measure.signal, "method": measure.method, "range": measure.range}


def _flat(readings: Readings) -> list[float]:
    return [number for reading in readings.values() for number in reading]
