"""Bluetooth LE motion sensors. bleak is imported only once the adapter is needed."""

from lye_drivers.ble.source import BleSource, scan_sensors
from lye_drivers.source import Found

__all__ = ["BleSource", "open_source", "scan", "scan_sensors"]

open_source = BleSource


def scan(duration_s: float) -> list[Found]:
    found = []
    sensors = scan_sensors(duration_s)
    for one in sensors:
        named = one.name and [other.name for other in sensors].count(one.name) == 1
        strength = "connected" if one.rssi is None else f"{one.rssi} dBm"
        source = one.name if named else one.address
        found.append(
            Found(source, one.name or one.address, f"{one.model}, {one.address}, {strength}")
        )
    return found
