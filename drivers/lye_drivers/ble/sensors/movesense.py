"""Movesense, through its GATT SensorData Protocol."""

import asyncio
import contextlib
import struct
from typing import ClassVar

from lye_drivers.ble.sensor import DeviceClock, Link, Packet, Sensor, floats, rate_for_gait
from lye_drivers.source import SourceError

SERVICE, COMMAND, NOTIFY = (
    f"3480{short}-7185-4d5d-b431-630e7050e8f0" for short in ("2252", "0001", "0002")
)
SUBSCRIBE, UNSUBSCRIBE, GET = 1, 2, 4
REPLY, DATA, DATA_CONTINUED = 1, 2, 3
# The sensor echoes these references, which tells the answers apart.
STREAM_REFERENCE, GET_REFERENCE = 99, 100
RATE_HZ = 104
OK, FIRST_ERROR = 200, 400
STAMP_BYTES, SAMPLE_BYTES = 4, 12


class Movesense(Sensor):
    family = "Movesense"
    models: ClassVar = {family: r"^Movesense"}
    service = SERVICE
    samples_uuid = NOTIFY
    clock = DeviceClock(tick_s=1e-3, bits=32, stamps="first")
    min_mtu = 155

    def __init__(self) -> None:
        self._first_part = b""

    async def start(self, link: Link) -> float:
        if await _subscribe(link, RATE_HZ) < FIRST_ERROR:
            return RATE_HZ
        # Either an earlier subscription is in the way, or this model has other rates.
        await self.stop(link)
        await asyncio.sleep(0.2)  # some firmware acknowledges that, and some does not
        rate_hz = rate_for_gait(rates_in(await _get(link, "/Meas/Acc/Info")) or [RATE_HZ])
        status = await _subscribe(link, rate_hz)
        if status >= FIRST_ERROR:
            raise SourceError(
                f"The sensor refused to start (Movesense status {status}). "
                "Restart it by taking its battery out for a moment."
            )
        return rate_hz

    async def stop(self, link: Link) -> None:
        await link.write(COMMAND, bytes([UNSUBSCRIBE, STREAM_REFERENCE]))

    def decode(self, data: bytes) -> Packet | None:
        if data[:1] == bytes([REPLY]):
            return None
        first_part, self._first_part = self._first_part, b""
        if data[:2] == bytes([DATA, STREAM_REFERENCE]):
            body = data[2:]
            if len(body) % SAMPLE_BYTES != STAMP_BYTES:
                self._first_part = body  # the cut can fall inside a number
                return None
        elif data[:2] == bytes([DATA_CONTINUED, STREAM_REFERENCE]) and first_part:
            body = first_part + data[2:]
        else:
            raise ValueError("not part of the acceleration stream")
        if len(body) == STAMP_BYTES or len(body) % SAMPLE_BYTES != STAMP_BYTES:
            raise ValueError("a sample is cut short")
        stamp = int.from_bytes(body[:STAMP_BYTES], "little")
        return Packet(floats(body[STAMP_BYTES:]).reshape(-1, 3), stamp)

    async def battery_percent(self, link: Link) -> float | None:
        if (percent := await super().battery_percent(link)) is not None:
            return percent
        level = await _get(link, "/System/Energy/Level")
        return level[0] if level else None


def rates_in(info: bytes) -> list[int]:
    """The rates in Hz that /Meas/Acc/Info lists; none if it cannot be read."""
    if not info or len(info) <= 2 * info[0]:
        return []
    return [rate for rate in struct.unpack_from(f"<x{info[0]}H", info) if rate]


def _status(reply: bytes) -> int:
    """An HTTP status. The vendor's sample firmware sends some of them big-endian."""
    return min(int.from_bytes(reply[2:4], "little"), int.from_bytes(reply[2:4], "big"))


async def _subscribe(link: Link, rate_hz: int) -> int:
    """The status. The sample firmware does not acknowledge, so first data count as success."""
    answers = bytes([REPLY, STREAM_REFERENCE]), bytes([DATA, STREAM_REFERENCE])
    command = bytes([SUBSCRIBE, STREAM_REFERENCE]) + f"/Meas/Acc/{rate_hz}".encode()
    answer = await link.ask(COMMAND, command, until=lambda data: data.startswith(answers))
    return _status(answer) if answer[0] == REPLY else OK


async def _get(link: Link, path: str) -> bytes:
    """The resource at `path`; empty if the firmware lacks it, or lacks GET altogether."""
    header = bytes([REPLY, GET_REFERENCE])
    command = bytes([GET, GET_REFERENCE]) + path.encode() + b"\0"
    with contextlib.suppress(TimeoutError):
        reply = await link.ask(COMMAND, command, until=lambda data: data.startswith(header))
        if _status(reply) == OK:
            return reply[4:]
    return b""
