"""Results as OSC messages over UDP, one number to an address."""

import math
import re
import socket
import time
from collections.abc import Sequence
from typing import Any

from pythonosc.osc_message_builder import OscMessageBuilder

from lye_drivers.clock import host_time
from stream_lye.outputs.live import (
    NO_ESTIMATE,
    NO_VERDICT,
    LiveOutput,
    Reading,
    Readings,
    VerdictReading,
    measure_paths,
    safe_names,
)
from stream_lye.results import Event, Measure

_REPEAT_S = 1.0
# A receiver's socket holds only a few hundred datagrams, so a wide stride is spread out.
_PAUSE_PER_MEASURE_S = 0.0005


class OscOutput(LiveOutput):
    """Sends `/stream-lye/[SOURCE/]SIGNAL/[METHOD/][RANGE/]FIELD` to `address`, "HOST:PORT".

    A part in brackets is there only if the session has several of them. The session's verdict
    goes to `/stream-lye/FIELD`.
    """

    def __init__(self, address: str, sources: Sequence[str]) -> None:
        family, self._destination = _resolve(address)
        super().__init__(tick_s=0.1)
        self._address = address
        self._socket = socket.socket(family, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        self._roots = {
            source: f"/stream-lye/{name}" if len(sources) > 1 else "/stream-lye"
            for source, name in safe_names(sources).items()
        }
        self._paths: dict[str, dict[Measure, str]] = {}
        self._shown_at: dict[str, float] = {}
        self._verdict_at = -math.inf

    def _lay_out(self, source: str, measures: Sequence[Measure]) -> None:
        self._paths[source] = measure_paths(measures)

    def _show(self, source: str, readings: Readings, stride_end: float) -> None:
        self._shown_at[source] = host_time()
        root = self._roots[source]
        for measure, reading in readings.items():
            path = f"{root}/{self._paths[source][measure]}"
            self._transmit(path, reading, "status", valid=not reading.status)
            time.sleep(_PAUSE_PER_MEASURE_S)

    def _repeat(self, source: str, readings: Readings) -> None:
        # UDP may lose the one message that withdraws a value, so that one is repeated.
        if host_time() >= self._shown_at.get(source, -math.inf) + _REPEAT_S:
            absent = {m: reading for m, reading in readings.items() if reading is NO_ESTIMATE}
            self._show(source, absent, math.nan)

    def _show_verdict(self, verdict: VerdictReading, stride_end: float) -> None:
        self._verdict_at = host_time()
        self._transmit("/stream-lye", verdict, "verdict", valid=math.isfinite(verdict.score))

    def _repeat_verdict(self, verdict: VerdictReading) -> None:
        if verdict is NO_VERDICT and host_time() >= self._verdict_at + _REPEAT_S:
            self._show_verdict(verdict, math.nan)

    def _tell(self, event: Event) -> None:
        """Events are text, which receivers of numbers cannot take."""

    def _release(self) -> None:
        self._socket.close()

    def _transmit(
        self, path: str, reading: Reading | VerdictReading, gate: str, *, valid: bool
    ) -> None:
        # The `gate` says whether to show the others, so it may never open beside old values.
        others = [field for field in reading._fields if field != gate]
        for field in [*others, gate] if valid else [gate, *others]:
            number = getattr(reading, field)
            # One NaN would stay for good in a receiver's smoothing filter.
            if not math.isfinite(number):
                continue
            message = OscMessageBuilder(f"{path}/{field}")
            message.add_arg(number)
            try:
                self._socket.sendto(message.build().dgram, self._destination)
            except BlockingIOError:
                continue
            except OSError as error:
                self._trouble = OSError(f"cannot send to {self._address}: {error}")


def _resolve(address: str) -> tuple[socket.AddressFamily, Any]:
    parts = re.fullmatch(r"(?:\[([^\s\[\]]+)\]|([^\s:/\[\]]+)):([0-9]{1,5})", address.strip())
    if not parts or not 0 < int(parts[3]) < 65536:
        raise ValueError(
            f"{address!r} is not an OSC address. Write HOST:PORT with a port from 1 to 65535, "
            "such as 127.0.0.1:9000 for this computer."
        )
    host = parts[1] or parts[2]
    try:
        found = socket.getaddrinfo(host, int(parts[3]), type=socket.SOCK_DGRAM)
    except (OSError, UnicodeError):
        raise ValueError(
            f"The OSC host {host!r} is unknown. Check its spelling, or give its IP address."
        ) from None
    # "localhost" may list IPv6 first, on which few OSC programs listen.
    family, *_, destination = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    return family, destination
