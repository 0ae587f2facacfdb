"""Polar H10 and Verity Sense, through the Polar Measurement Data service."""

import contextlib
import struct
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from lye_drivers.ble.sensor import (
    GRAVITY_M_S2,
    DeviceClock,
    Link,
    Packet,
    Sensor,
    floats,
    rate_for_gait,
    triples,
)
from lye_drivers.source import SourceError

SERVICE, CONTROL, DATA = (f"fb005c8{n}-02e7-f387-1cad-8acd2d8df0c8" for n in range(3))
GET_SETTINGS, START, STOP = 1, 2, 3
ACC, SDK_MODE = 2, 9
RATE, RESOLUTION, RANGE, CHANNELS, FACTOR = 0, 1, 2, 4, 5
SETTING_FORMATS = {RATE: "H", RESOLUTION: "H", RANGE: "H", CHANNELS: "B", FACTOR: "I"}
OK, ALREADY_SO = 0, 6
REPLY_S = 30.0  # as long as the maker's SDK waits
VERITY_SENSE_HZ = 52  # its only rate outside SDK mode
DELTA_IN_G, DELTA_IN_MG = 0x80, 0x81
REFUSALS = {
    3: "it does not offer acceleration. Update its firmware with the Polar Flow app",
    10: "the Bluetooth packet size (MTU) is too small. Use a Bluetooth 4.2 or newer adapter",
    12: "it is busy. Close other programs that use it, then switch it off and on",
    13: "it is in its charger. Take it out",
}


class Polar(Sensor):
    family = "Polar"
    models: ClassVar = {"Polar H10": r"^Polar H10", "Polar Verity Sense": r"^Polar Sense"}
    service = SERVICE
    samples_uuid = DATA
    clock = DeviceClock(tick_s=1e-9, bits=64, stamps="last")
    min_mtu = 70  # it sizes its frames to the MTU
    silence_s = 6.0  # at 52 Hz, frames are up to 2 s apart
    first_samples_s = 90.0  # an H10 often starts 30 s late, and sometimes over a minute

    def __init__(self, *, factor: float | None = None) -> None:
        self._factor = factor
        self._sdk_mode = False

    @property
    def if_not_stopped(self) -> str:
        return "Switch it off and on, or it will give no heart rate." if self._sdk_mode else ""

    async def start(self, link: Link) -> float:
        await link.subscribe(CONTROL)
        await _command(link, STOP, ACC)  # a program that crashed leaves it streaming
        offered = await _offered(link)
        if max(offered[RATE]) < 100:
            offered = await self._offered_in_sdk_mode(link)
        elif VERITY_SENSE_HZ in offered[RATE]:  # left so by an earlier connection
            self._sdk_mode = True
        chosen = {kind: max(values) for kind, values in offered.items() if kind != FACTOR}
        chosen[RATE] = rate_for_gait(offered[RATE])
        request = b"".join(
            struct.pack(f"<BB{SETTING_FORMATS[kind]}", kind, 1, value)
            for kind, value in chosen.items()
        )
        self._factor = factor_in(await _require(link, START, ACC, request))
        return chosen[RATE]

    async def _offered_in_sdk_mode(self, link: Link) -> dict[int, tuple[int, ...]]:
        """A Verity Sense goes beyond 52 Hz only in SDK mode, which old firmware lacks."""
        self._sdk_mode = True
        with contextlib.suppress(TimeoutError):
            status, _ = await _command(link, START, SDK_MODE)
            self._sdk_mode = status in (OK, ALREADY_SO)
        return await _offered(link)

    async def stop(self, link: Link) -> None:
        await _command(link, STOP, ACC)
        if self._sdk_mode:
            await _command(link, STOP, SDK_MODE)

    def decode(self, data: bytes) -> Packet:
        if len(data) < 10 or data[0] & 0x3F != ACC:
            raise ValueError("not an acceleration frame")
        kind, body = data[9], data[10:]
        if kind <= 2:
            in_g = triples(body, width=kind + 1) / 1000
        elif kind == DELTA_IN_MG:
            in_g = undo_deltas(body) * (self._factor or 1.0) / 1000
        elif kind == DELTA_IN_G and self._factor:
            in_g = undo_deltas(body) * self._factor
        else:
            raise ValueError(f"the scale of frame type {kind:#x} is unknown")
        return Packet(in_g * GRAVITY_M_S2, int.from_bytes(data[1:9], "little"))


def undo_deltas(body: bytes) -> NDArray[np.float64]:
    """Counts (n, 3) from a first sample and blocks of bit-packed differences."""
    rows = [triples(body[:6])]
    rest = body[6:]
    while rest:
        width, count = rest[:2].ljust(2, b"\0")
        end = 2 + (3 * count * width + 7) // 8
        if len(rest) < end or width > 32:
            raise ValueError("a block of differences is cut short")
        bits = np.unpackbits(np.frombuffer(rest[2:end], np.uint8), bitorder="little")
        weights = 2.0 ** np.arange(width)
        weights[-1:] *= -1  # two's complement
        rows.append(bits[: 3 * count * width].reshape(count, 3, width) @ weights)
        rest = rest[end:]
    return np.concatenate(rows).cumsum(axis=0)


def settings_in(parameters: bytes) -> dict[int, tuple[int, ...]]:
    """The values of each setting in a reply, as far as they can be read."""
    settings = {}
    while len(parameters) > 2 and parameters[0] in SETTING_FORMATS:
        layout = struct.Struct(f"<2x{parameters[1]}{SETTING_FORMATS[parameters[0]]}")
        if len(parameters) < layout.size:
            break
        if values := layout.unpack_from(parameters):
            settings[parameters[0]] = values
        parameters = parameters[layout.size :]
    return settings


def factor_in(parameters: bytes) -> float | None:
    """The scale of delta-coded frames, if the reply to START gives one."""
    bits = settings_in(parameters).get(FACTOR)
    return float(floats(struct.pack("<I", bits[0]))[0]) if bits else None


async def _offered(link: Link) -> dict[int, tuple[int, ...]]:
    offered = settings_in(await _require(link, GET_SETTINGS, ACC))
    if not any(offered.get(RATE, ())):
        raise SourceError(f"The sensor lists no sampling rate: {REFUSALS[3]}.")
    return offered


async def _require(link: Link, operation: int, subject: int, request: bytes = b"") -> bytes:
    status, parameters = await _command(link, operation, subject, request)
    if status != OK:
        why = REFUSALS.get(status, "its firmware rejects the settings. Update the firmware")
        raise SourceError(f"The sensor refused to start (Polar status {status}): {why}.")
    return parameters


async def _command(
    link: Link, operation: int, subject: int, request: bytes = b""
) -> tuple[int, bytes]:
    """The status and the parameters of the reply, which may come in several parts."""
    header = bytes([operation, subject])
    parts: list[bytes] = []

    def complete(reply: bytes) -> bool:
        if len(reply) < 4 or reply[:3] != b"\xf0" + header or reply in parts:
            return False
        parts.append(reply)
        return not any(reply[4:5])

    await link.ask(CONTROL, header + request, until=complete, on=CONTROL, within_s=REPLY_S)
    return parts[0][3], b"".join(part[5:] for part in parts)
