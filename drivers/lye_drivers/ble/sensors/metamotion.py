"""MbientLab MetaMotion boards with a Bosch BMI160 or BMI270."""

import contextlib
import struct
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lye_drivers.ble.sensor import GRAVITY_M_S2, Link, Packet, Sensor, triples
from lye_drivers.source import SourceError

SERVICE, COMMAND, NOTIFY = (f"326a900{n}-85cb-9195-d9dd-464cfbbae75a" for n in (0, 1, 6))
ACCELEROMETER = 0x03
POWER, INTERRUPT, CONFIGURE, SINGLE_SAMPLES = 0x01, 0x02, 0x03, 0x04
WHICH_CHIP = bytes.fromhex("03 80")
ASK_BATTERY, BATTERY = bytes.fromhex("11 CC"), bytes.fromhex("11 8C")
# Least and greatest connection interval of 7.5 ms, no latency, and a timeout of 6 s.
SHORT_INTERVAL = bytes.fromhex("11 09") + struct.pack("<4H", 6, 6, 0, 600)
RATE_HZ, RANGE_G = 100, 16


class Chip(NamedTuple):
    """The codes for RATE_HZ and RANGE_G, and the register that sends three samples at a time."""

    rate: int
    range: int
    packed: int
    packed_from_revision: int


CHIPS = {1: Chip(0x28, 0x0C, 0x1C, 1), 4: Chip(0xA8, 0x03, 0x05, 0)}  # BMI160, BMI270
SAMPLE_REGISTERS = (SINGLE_SAMPLES, *(chip.packed for chip in CHIPS.values()))


class MetaMotion(Sensor):
    family = "MetaMotion"
    models: ClassVar = {family: r"^Meta(Wear|Motion)"}
    service = SERVICE
    samples_uuid = NOTIFY

    def __init__(self) -> None:
        self._samples_register: int | None = None

    async def start(self, link: Link) -> float:
        reply = await link.ask(COMMAND, WHICH_CHIP, until=lambda data: data[:2] == WHICH_CHIP)
        chip = CHIPS.get(int.from_bytes(reply[2:3]))
        if chip is None:
            raise SourceError(
                "This board's accelerometer is not supported. "
                "Use a MetaMotion with a BMI160 or a BMI270."
            )
        can_pack = int.from_bytes(reply[3:4]) >= chip.packed_from_revision
        self._samples_register = register = chip.packed if can_pack else SINGLE_SAMPLES
        with contextlib.suppress(Exception):  # only a request; a dead link fails the next step
            await link.write(COMMAND, SHORT_INTERVAL)
        await self.stop(link)  # a program that crashed leaves it streaming
        await _write(link, CONFIGURE, chip.rate, chip.range)
        await _write(link, register, 1)
        await _write(link, INTERRUPT, 1, 0)
        await _write(link, POWER, 1)
        return RATE_HZ

    async def stop(self, link: Link) -> None:
        if self._samples_register:
            await _write(link, POWER, 0)
            await _write(link, INTERRUPT, 0, 1)
            await _write(link, self._samples_register, 0)

    def decode(self, data: bytes) -> Packet | None:
        if len(data) < 2:
            raise ValueError("the header is cut short")
        if data[0] != ACCELEROMETER or data[1] not in SAMPLE_REGISTERS:
            return None
        return Packet(acceleration(data, range_g=RANGE_G))

    async def battery_percent(self, link: Link) -> float | None:
        reply = await link.ask(COMMAND, ASK_BATTERY, until=lambda data: data[:2] == BATTERY)
        return reply[2] if len(reply) > 2 else None


def acceleration(message: bytes, *, range_g: int) -> NDArray[np.float64]:
    """(n, 3) in m/s². The message does not say what range the chip was set to."""
    return triples(message[2:]) * (range_g * GRAVITY_M_S2 / 32768)


async def _write(link: Link, register: int, *values: int) -> None:
    await link.write(COMMAND, bytes([ACCELEROMETER, register, *values]))
