"""Bluetooth LE motion sensors. bleak is imported only once the adapter is needed."""

from lye_drivers.ble.source import BleSource, scan_sensors

__all__ = ["BleSource", "scan_sensors"]
