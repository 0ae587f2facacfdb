import contextlib

import pytest

from lye_drivers.ble import BleSource
from tests.drivers.ble.reader import Reader


@pytest.fixture
def bus(monkeypatch):
    """A private D-Bus, which this process and its children take for the system's."""
    from tests.drivers.ble.bluez import private_bus

    with private_bus() as address:
        monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", address)
        yield address


@pytest.fixture
def bluez(bus):
    from tests.drivers.ble.bluez import BlueZ

    with contextlib.closing(BlueZ(bus)) as simulated:
        yield simulated


@pytest.fixture
def reader(bluez):
    """Makes readers of named sensors, and closes them afterwards."""
    with contextlib.ExitStack() as stack:
        yield lambda name: Reader(stack.enter_context(contextlib.closing(BleSource(name))))
