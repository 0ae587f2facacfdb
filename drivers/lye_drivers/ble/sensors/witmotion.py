"""WitMotion WT901BLE and WT9011DCL."""

import asyncio
import contextlib
import math
import struct
from typing import ClassVar

import numpy as np

from lye_drivers.ble.sensor import GRAVITY_M_S2, Link, Packet, Sensor
from lye_drivers.source import SourceError

# 9a34fb is the maker's own, not a slip for the standard 9b34fb.
SERVICE, NOTIFY, COMMAND = (f"0000ffe{n}-0000-1000-8000-00805f9a34fb" for n in (5, 4, 9))
MOTION, REGISTERS = b"\x55\x61", b"\x55\x71"
FRAME_BYTES = 20
UNLOCK = bytes.fromhex("FF AA 69 88 B5")
RATE, READ, VOLTAGE, OUTPUT = 0x03, 0x27, 0x64, 0x96
RATE_HZ, RATE_CODE = 100, 0x09
DISPLACEMENT = 1
SETTLE_S = 0.1
SCALES = np.repeat([16 * GRAVITY_M_S2, math.radians(2000)], 3) / 32768
# From each voltage upwards, in hundredths of a volt.
CENTIVOLTS = (396, 393, 387, 382, 379, 377, 373, 370, 368, 350, 340)
PERCENTS = (100, 90, 75, 60, 50, 40, 30, 20, 15, 10, 5)


class WitMotion(Sensor):
    family = "WitMotion"
    models: ClassVar = {family: r"^[A-Z]?WT\d"}
    service = SERVICE
    samples_uuid = NOTIFY
    gyroscope = True

    def __init__(self) -> None:
        self._unread = b""

    async def start(self, link: Link) -> float:
        if await _register(link, OUTPUT) == DISPLACEMENT:
            raise SourceError(
                "The sensor is set to send displacement. "
                "Set its output to acceleration in the WitMotion app."
            )
        # Not saved to flash: the sensor is its old self after a restart.
        for command in (UNLOCK, bytes([0xFF, 0xAA, RATE, RATE_CODE, 0])):
            await link.write(COMMAND, command)
            await asyncio.sleep(SETTLE_S)
        if await _register(link, RATE) not in (RATE_CODE, None):
            raise SourceError(
                f"The sensor refused to run at {RATE_HZ} Hz. Set that rate in the WitMotion app."
            )
        return RATE_HZ

    async def stop(self, link: Link) -> None:
        """There is no such command: it streams for as long as it is connected."""

    def decode(self, data: bytes) -> Packet | None:
        rest, rows, skipped = self._unread + data, [], False
        while len(rest) >= FRAME_BYTES:
            if not _starts_with_frame(rest):
                rest, skipped = rest[1:], True
                continue
            if rest.startswith(MOTION):
                rows.append(struct.unpack_from("<2x6h", rest))
            rest = rest[FRAME_BYTES:]
        self._unread = rest
        if skipped and not rows:
            raise ValueError("no frame found")
        return Packet(np.array(rows) * SCALES) if rows else None

    async def battery_percent(self, link: Link) -> float | None:
        centivolts = await _register(link, VOLTAGE)
        if not centivolts:
            return None
        levels = zip(CENTIVOLTS, PERCENTS, strict=True)
        return next((percent for lowest, percent in levels if centivolts >= lowest), 0)


def _starts_with_frame(stream: bytes) -> bool:
    """With no checksum, only the next header shows that a frame is whole."""
    following = stream[FRAME_BYTES : FRAME_BYTES + 2]
    headers = (MOTION, REGISTERS)
    return stream.startswith(headers) and any(header.startswith(following) for header in headers)


async def _register(link: Link, register: int) -> int | None:
    """A register's value, which comes in among the samples; None if the sensor does not say."""
    header = REGISTERS + bytes([register, 0])
    command = bytes([0xFF, 0xAA, READ, register, 0])
    with contextlib.suppress(TimeoutError):
        reply = await link.ask(COMMAND, command, until=lambda data: header in data[:-2])
        return int.from_bytes(reply.partition(header)[2][:2], "little")
    return None
