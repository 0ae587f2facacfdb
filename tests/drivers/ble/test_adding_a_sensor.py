"""The manual's example, dropped in as one file, is all that a new sensor needs."""

import re
import struct
from pathlib import Path

import numpy as np

from lye_drivers.ble import scan_sensors, sensors
from tests.drivers.ble.device import RESTING, Device, G, int16
from tests.drivers.ble.reader import eventually

MANUAL = Path(__file__).parents[3] / "CONTRIBUTING.md"
SERVICE, COMMAND, SAMPLES = (f"a000000{n}-0000-4000-8000-000000000000" for n in range(3))


class Example(Device):
    name = "Example 7"
    samples_uuid = SAMPLES
    services = {SERVICE: {COMMAND: "write", SAMPLES: "notify"}}  # noqa: RUF012
    per_packet = 2

    def write(self, uuid, data):
        self.streaming = data == b"\x01"

    def encode(self, values, times_s):
        return [struct.pack("<I", round(times_s[0] * 1e3)) + int16(values[:, :3] / G * 1000)]


def test_one_file_adds_a_sensor(bluez, reader, tmp_path, monkeypatch, request):
    (code,) = re.findall(r"```python\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.DOTALL)
    (tmp_path / "example.py").write_text(code, encoding="utf-8")
    monkeypatch.setattr(sensors, "__path__", [*sensors.__path__, str(tmp_path)])
    sensors.families.cache_clear()
    request.addfinalizer(sensors.families.cache_clear)

    device = Example()
    bluez.add(device)
    eventually(lambda: [found.model for found in scan_sensors(0.1)] == ["Example One"])
    read = reader(device.address).until_samples(10)
    assert np.allclose(read.values[:, 1:], RESTING[:2], atol=0.01)
