"""The five sensor families, byte for byte as their makers describe them.

Nothing here comes from the product. Each starts in its factory state and obeys only commands that
are exactly right.
"""

# ruff: noqa: RUF012

import asyncio
import struct

import numpy as np

from tests.drivers.ble.device import BATTERY_LEVEL, BATTERY_SERVICE, Device, G, int16

hexed = bytes.fromhex


def _dot(short):
    return f"1517{short}-4947-11e9-8646-d663bd873d93"


class Dot(Device):
    name = "Movella DOT"
    manufacturers = (0x0886,)
    samples_uuid = _dot(2003)
    services = {
        _dot(1000): {_dot(1002): "read write"},
        _dot(2000): {_dot(2001): "read write", samples_uuid: "notify"},
        _dot(3000): {_dot(3001): "read notify"},
    }
    rate_hz = 30
    synchronised = False

    def read(self, uuid):
        if uuid == _dot(3001):
            return bytes([self.battery, 0])
        return bytes(24) + struct.pack("<H", self.rate_hz) + bytes(6)

    def write(self, uuid, data):
        if uuid == _dot(2001):
            self.streaming = {hexed("010115"): True, hexed("010015"): False}[data]
        elif len(data) == 32 and data[0] == 0x10 and not (self.streaming or self.synchronised):
            self.rate_hz = data[24] + 256 * data[25]

    def encode(self, values, times_s):
        stamp = round(times_s[0] * 1e6) % 2**32
        return [struct.pack("<I6f12x", stamp, *values[0, :3], *np.degrees(values[0, 3:]))]


def _polar(short):
    return f"fb005c{short}-02e7-f387-1cad-8acd2d8df0c8"


class PolarH10(Device):
    name = "Polar H10 BA2B0B2D"
    samples_uuid = _polar(82)
    services = {
        _polar(80): {_polar(81): "read write indicate", samples_uuid: "notify"},
        BATTERY_SERVICE: {BATTERY_LEVEL: "read"},
    }
    per_packet = 36
    rate_error = 0.018
    clock_s = 599_616_000.0
    offers = hexed("00 04 1900 3200 6400 C800  01 01 1000  02 03 0200 0400 0800")
    starts_with = hexed("01")
    refusal = 0
    reply_s = 0.0

    def write(self, uuid, data):
        asyncio.get_running_loop().call_later(self.reply_s, self.answer, uuid, data)

    def answer(self, uuid, data):
        status, parameters = self.obey(data[:2].hex(), data[2:])
        # Long replies come in parts.
        parts = [parameters[at : at + 15] for at in range(0, len(parameters) or 1, 15)]
        for left, part in zip(reversed(range(len(parts))), parts, strict=True):
            self.notify(uuid, b"\xf0" + data[:2] + bytes([status, left > 0]) + part)

    def obey(self, command, request):
        if command == "0102":
            return 0, self.offers
        if command not in ("0202", "0302"):
            return 2, b""
        if self.streaming == (command == "0202"):
            return 6, b""
        if command == "0302":
            self.streaming = False
            return 0, b""
        chosen, offered = self._settings(request), self._settings(self.offers)
        if chosen.keys() != offered.keys() or any(chosen[k][0] not in offered[k] for k in chosen):
            return 5, b""
        self.rate_hz, self.streaming = chosen[0][0], not self.refusal
        return self.refusal, self.starts_with

    @staticmethod
    def _settings(data):
        found = {}
        while data:
            values = np.frombuffer(data, "u1" if data[0] == 4 else "<u2", data[1], 2)
            found[data[0]], data = values.tolist(), data[2 + values.nbytes :]
        return found

    def encode(self, values, times_s):
        return [struct.pack("<BQ", 2, round(times_s[-1] * 1e9)) + self.frame(values[:, :3] / G)]

    def frame(self, in_g):
        return b"\x01" + int16(in_g * 1000)


class VeritySense(PolarH10):
    name = "Polar Sense 0C301E3F"
    per_packet = 30
    has_sdk_mode = True
    sdk_mode = False
    starts_with = hexed("05 01 40DA7F39")  # without this factor, its frames are in mg

    @property
    def offers(self):
        if self.sdk_mode:
            return hexed("0005 1A00 3400 6800 D000 A001 0101 1000 0204 0200 0400 0800 1000 040103")
        return hexed("00 01 3400  01 01 1000  02 01 0800  04 01 03")

    def obey(self, command, request):
        if command not in ("0209", "0309") or not self.has_sdk_mode:
            return super().obey(command, request)
        if self.streaming:
            return 12, b""
        self.sdk_mode = command == "0209"
        return 0, b""

    def frame(self, in_g):
        counts = np.round(in_g / (0.000244 if self.starts_with else 0.001)).astype(int)
        blocks = b"".join(map(delta_block, np.array_split(np.diff(counts, axis=0), 2)))
        return (b"\x80" if self.starts_with else b"\x81") + int16(counts[0]) + blocks


def delta_block(deltas):
    fields = deltas.ravel().tolist()
    width = max(abs(field) for field in fields).bit_length() + 1
    stream = sum(field % 2**width << place * width for place, field in enumerate(fields))
    return bytes([width, len(deltas)]) + stream.to_bytes(-(-len(fields) * width // 8), "little")


def _movesense(short):
    return f"3480{short}-7185-4d5d-b431-630e7050e8f0"


class Movesense(Device):
    name = "Movesense 174630000192"
    samples_uuid = _movesense("0002")
    services = {_movesense("2252"): {_movesense("0001"): "write", samples_uuid: "notify"}}
    per_packet = 8
    rate_error = 0.011
    rates = (13, 26, 52, 104, 208, 416, 833, 1666)
    sample_firmware = False
    refusal = 0
    reference = 1

    def write(self, uuid, data):
        code, reference, path = data[0], data[1], data[2:].rstrip(b"\0").decode()
        status, body = 200, b""
        if code == 1:
            rate_hz = int(path.removeprefix("/Meas/Acc/"))
            status = self.refusal or (200 if rate_hz in self.rates else 501)
            if status == 200:
                self.rate_hz, self.reference, self.streaming = rate_hz, reference, True
        elif code == 2:
            self.streaming &= reference != self.reference
        elif path == "/Meas/Acc/Info":
            body = bytes([len(self.rates)]) + int16(self.rates) + hexed("04 02 04 08 10")
        else:
            body = {"/System/Energy/Level": bytes([self.battery])}[path]
        if not self.sample_firmware:
            self.notify(self.samples_uuid, struct.pack("<BBH", 1, reference, status) + body)

    def disconnect(self):
        super().disconnect()
        self.streaming &= not self.sample_firmware

    def encode(self, values, times_s):
        stamp = struct.pack("<I", int(times_s[0] * 1e3) % 2**32)
        body = stamp + values[:, :3].astype("<f4").tobytes()
        parts = ((2, body[:150]), (3, body[150:]))
        return [bytes([code, self.reference]) + part for code, part in parts if part]


def _wit(short):
    return f"0000{short}-0000-1000-8000-00805f9a34fb"


class WitMotion(Device):
    name = "WT901BLE67"
    samples_uuid = _wit("ffe4")
    services = {_wit("ffe5"): {_wit("ffe9"): "write-without-response", samples_uuid: "notify"}}
    streaming = True
    rate_hz = 10
    per_packet = 4
    rate_error = -0.007
    output = 0
    unlockable = True
    unlocked = False

    def write(self, uuid, data):
        rates = {6: 10, 7: 20, 8: 50, 9: 100, 11: 200}
        if data == hexed("FF AA 69 88 B5"):
            self.unlocked = self.unlockable
        elif data[:3] == hexed("FF AA 03") and self.unlocked:
            self.rate_hz = rates[data[3]]
        elif data[:3] == hexed("FF AA 27"):
            code = next(code for code, rate_hz in rates.items() if rate_hz == self.rate_hz)
            value = {0x03: code, 0x64: 388, 0x96: self.output}[data[3]]
            self.notify(self.samples_uuid, hexed("55 71") + struct.pack("<2H14x", data[3], value))

    def encode(self, values, times_s):
        counts = np.hstack([values[:, :3] / G / 16, np.degrees(values[:, 3:]) / 2000]) * 32768
        return [b"".join(hexed("55 61") + int16(row) + bytes(6) for row in counts)]


def _meta(short):
    return f"326a{short}-85cb-9195-d9dd-464cfbbae75a"


class MetaMotion(Device):
    name = "MetaWear"
    advertised_services = (_meta(9000),)
    samples_uuid = _meta(9006)
    services = {_meta(9000): {_meta(9001): "write write-without-response", samples_uuid: "notify"}}
    mtu = stated_mtu = 23
    per_packet = 3
    chip = 1
    revision = 1
    interval_ms = None

    def __init__(self, **changes):
        super().__init__(**changes)
        self.data_register = {1: 0x1C}.get(self.chip, 0x05)
        if (self.chip, self.revision) == (1, 0):
            self.data_register, self.per_packet = 0x04, 1
        self.registers = {}

    def write(self, uuid, data):
        if data == hexed("03 80"):
            self.notify(self.samples_uuid, data + bytes([self.chip, self.revision]))
        elif data == hexed("11 CC"):
            self.notify(self.samples_uuid, hexed("11 8C 63 34 10"))
        elif data[:2] == hexed("11 09"):
            self.interval_ms = 1.25 * struct.unpack("<4H", data[2:])[1]
        elif data[:2] == hexed("03 03"):
            first_rate, ranges = {1: (0x25, [3, 5, 8, 12]), 4: (0xA5, [0, 1, 2, 3])}[self.chip]
            self.rate_hz = 12.5 * 2 ** (data[2] - first_rate)
            self.counts_per_g = 16384 >> ranges.index(data[3])
        else:
            self.registers[data[1]] = data[2]
            self.streaming = all(
                self.registers.get(register) for register in (1, 2, self.data_register)
            )

    def encode(self, values, times_s):
        return [bytes([3, self.data_register]) + int16(values[:, :3] / G * self.counts_per_g)]
