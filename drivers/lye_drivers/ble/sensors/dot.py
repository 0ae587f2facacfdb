"""Movella (Xsens) DOT."""

import struct
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from lye_drivers.ble.sensor import DeviceClock, Link, Packet, Sensor, floats

SETTINGS, SERVICE, CONTROL, MEDIUM_PAYLOAD, BATTERY = (
    f"1517{short}-4947-11e9-8646-d663bd873d93" for short in ("1002", "2000", "2001", "2003", "3001")
)
RATE_HZ = 60  # 120 Hz is for on-board recording only
# Payload mode 0x15: acceleration with gravity and angular velocity, in the sensor's frame.
START = bytes.fromhex("01 01 15")
STOP = bytes.fromhex("01 00 15")
SET_RATE = struct.pack("<B23xH6x", 0x10, RATE_HZ)


class Dot(Sensor):
    family = "Movella DOT"
    models: ClassVar = {family: r"^(Xsens|Movella) DOT"}
    manufacturer_id = 0x0886
    service = SERVICE
    samples_uuid = MEDIUM_PAYLOAD
    clock = DeviceClock(tick_s=1e-6, bits=32, stamps="first")
    gyroscope = True
    min_mtu = 43

    async def start(self, link: Link) -> float:
        await self.stop(link)  # the rate is locked while it measures
        await link.write(SETTINGS, SET_RATE)
        # A sensor that is synchronised with others keeps its rate without saying so.
        rate_hz = int.from_bytes((await link.read(SETTINGS))[24:26], "little")
        await link.write(CONTROL, START)
        return rate_hz or RATE_HZ

    async def stop(self, link: Link) -> None:
        await link.write(CONTROL, STOP)

    def decode(self, data: bytes) -> Packet:
        stamp, values = payload(data, fields=6)
        values[3:] = np.radians(values[3:])
        return Packet(values.reshape(1, 6), stamp)

    async def battery_percent(self, link: Link) -> float | None:
        level = await link.read(BATTERY)
        return level[0] if level else None


def payload(data: bytes, *, fields: int) -> tuple[int, NDArray[np.float64]]:
    """The stamp and the first `fields` numbers of a payload, which may be padded."""
    end = 4 + 4 * fields
    if len(data) < end:
        raise ValueError("the payload is cut short")
    return int.from_bytes(data[:4], "little"), floats(data[4:end])
