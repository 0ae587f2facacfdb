"""Bluetooth LE motion sensors. bleak is imported only once the radio is needed."""

from lye_drivers.ble.source import BleSource, FoundSensor, scan_sensors

__all__ = ["BleSource", "FoundSensor", "scan_sensors"]
