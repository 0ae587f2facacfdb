"""A simulated BlueZ on a private D-Bus, so that all of bleak's Linux code runs with no radio."""

import asyncio
import contextlib
import shutil
import subprocess
import tempfile
import threading
from pathlib import Path

import pytest

dbus = pytest.importorskip("dbus_fast", reason="BlueZ can be simulated on Linux only")
aio = pytest.importorskip("dbus_fast.aio")
Message, Variant = dbus.Message, dbus.Variant

ADAPTER = "/org/bluez/hci0"
OBJECTS = "org.freedesktop.DBus.ObjectManager"
PROPERTIES = "org.freedesktop.DBus.Properties"
BUS_CONFIG = """<busconfig>
  <listen>unix:path={folder}/bus</listen>
  <auth>EXTERNAL</auth>
  <policy context="default">
    <allow user="*"/><allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/>
  </policy>
</busconfig>"""
SIGNATURES = {
    "s": ("Address", "Name", "Alias", "UUID"),
    "o": ("Adapter", "Device", "Service"),
    "b": ("Powered", "Paired", "Connected", "ServicesResolved", "Primary"),
    "as": ("Roles", "UUIDs", "Flags"),
    "n": ("RSSI",),
    "q": ("MTU",),
    "ay": ("Value",),
    "a{qv}": ("ManufacturerData",),
}
SIGNATURE_OF = {name: signature for signature, names in SIGNATURES.items() for name in names}


@contextlib.contextmanager
def private_bus():
    """The address of a new D-Bus daemon that can start no services."""
    if not shutil.which("dbus-daemon"):
        pytest.skip("dbus-daemon is not installed")
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder, "bus.conf")
        config.write_text(BUS_CONFIG.format(folder=folder))
        command = ["dbus-daemon", f"--config-file={config}", "--nofork", "--print-address"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as daemon:
            try:
                assert daemon.stdout.readline(), "dbus-daemon did not start"
                yield f"unix:path={folder}/bus"
            finally:
                daemon.terminate()


def variants(properties):
    return {name: Variant(SIGNATURE_OF[name], value) for name, value in properties.items()}


def path_of(device):
    return f"{ADAPTER}/dev_{device.address.replace(':', '_')}"


class BlueZ:
    """Serves emulated devices from a thread of its own. The public methods are for tests."""

    def __init__(self, address):
        self.scanning = False
        self._address = address
        self._objects = {}
        self._devices = {}
        self._characteristics = {}
        self._subscribed = set()
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever)
        self._thread.start()
        self._wait_for(self._open())

    def close(self):
        self._wait_for(self._close())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def add(self, *devices):
        self.call(self._devices.update, {path_of(device): device for device in devices})

    def hold(self, device):
        """Connect to a device as the system would for a program that has since crashed."""
        self.add(device)
        self.call(self._announce, device)
        self.call(self._connect, device)

    def drop(self, device):
        self.call(self._disconnect, device)

    def power(self, on):
        self.call(self._power, on)

    def unplug(self):
        self.call(self._remove, ADAPTER)

    def restart(self, *, while_dead):
        """Die without a word, as a killed bluetoothd does, and come back knowing no device."""
        self._wait_for(self._close())
        while_dead()
        for device in self._devices.values():
            device.connected = False
        self._objects.clear()
        self._subscribed.clear()
        self.scanning = False
        self._wait_for(self._open())

    def _wait_for(self, coroutine):
        asyncio.run_coroutine_threadsafe(coroutine, self._loop).result(30)

    def call(self, function, *arguments):
        async def call():
            function(*arguments)

        self._wait_for(call())

    async def _open(self):
        self._bus = await aio.MessageBus(bus_address=self._address).connect()
        self._publish(ADAPTER, "Adapter1", Powered=True, Roles=["central"])
        self._bus.add_message_handler(self._answer)
        await self._bus.request_name("org.bluez")
        self._advertising = asyncio.create_task(self._advertise())

    async def _close(self):
        tasks = asyncio.all_tasks() - {asyncio.current_task()}
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        self._bus.disconnect()
        await self._bus.wait_for_disconnect()

    async def _advertise(self):
        while True:
            await asyncio.sleep(0.01)
            for device in self._devices.values():
                if self.scanning and device.in_reach and not device.connected:
                    self._announce(device)

    def _announce(self, device):
        if path_of(device) not in self._objects:
            self._publish(
                path_of(device),
                "Device1",
                Address=device.address,
                Name=device.name,
                Alias=device.name,
                Adapter=ADAPTER,
                UUIDs=list(device.advertised_services),
                ManufacturerData={maker: Variant("ay", b"\0") for maker in device.manufacturers},
                Paired=False,
                Connected=False,
                ServicesResolved=False,
            )
        self._change(path_of(device), RSSI=device.rssi)

    def _answer(self, call):
        if call.message_type != dbus.MessageType.METHOD_CALL:
            return None
        if call.member == "GetManagedObjects":
            return Message.new_method_return(call, "a{oa{sa{sv}}}", [self._objects])
        try:
            if call.path not in self._objects:
                raise dbus.DBusError("org.freedesktop.DBus.Error.UnknownObject", call.path)
            if call.path == ADAPTER:
                self._answer_for_adapter(call.member)
            elif call.path in self._devices:
                self._answer_for_device(call.member, self._devices[call.path])
            elif (value := self._answer_for_characteristic(call)) is not None:
                return Message.new_method_return(call, "ay", [value])
        except dbus.DBusError as error:
            return Message.new_error(call, error.type, error.text)
        return Message.new_method_return(call)

    def _answer_for_adapter(self, member):
        if member == "StartDiscovery" and self.scanning:
            raise dbus.DBusError("org.bluez.Error.InProgress", "Operation already in progress")
        if member in ("StartDiscovery", "StopDiscovery"):
            self.scanning = member == "StartDiscovery"

    def _answer_for_device(self, member, device):
        if member == "Disconnect":
            self._disconnect(device)
        elif member == "Pair":
            device.pairings += 1
            if not device.pairing_helps:
                raise dbus.DBusError("org.bluez.Error.AuthenticationFailed", "Failed")
            device.write_error = None
        elif member != "Connect":
            return
        elif device.refuses_connections:
            device.refuses_connections -= 1
            raise dbus.DBusError("org.bluez.Error.Failed", "Software caused connection abort")
        else:
            self._connect(device)

    def _answer_for_characteristic(self, call):
        device, uuid = self._characteristics[call.path]
        if call.member == "StartNotify":
            self._subscribed.add(call.path)
        elif call.member == "ReadValue":
            return device.read(uuid)
        elif device.write_error:
            raise dbus.DBusError(*device.write_error)
        elif call.member == "WriteValue":
            device.commands.append(bytes(call.body[0]))
            device.write(uuid, bytes(call.body[0]))
        return None

    def _connect(self, device):
        path = path_of(device)
        self._change(path, Connected=True)
        paths = {}
        for number, (uuid, characteristics) in enumerate(device.services.items(), start=1):
            service = f"{path}/service{16 * number:04x}"
            self._publish(service, "GattService1", UUID=uuid, Device=path, Primary=True)
            for handle, (uuid, flags) in enumerate(characteristics.items(), 16 * number + 1):
                paths[uuid] = f"{service}/char{handle:04x}"
                self._characteristics[paths[uuid]] = device, uuid
                details = {"UUID": uuid, "Service": service, "Flags": flags.split(), "Value": b""}
                self._publish(paths[uuid], "GattCharacteristic1", MTU=device.stated_mtu, **details)
        self._change(path, UUIDs=list(device.services), ServicesResolved=True)

        def notify(uuid, data):
            if paths[uuid] in self._subscribed:
                self._change(paths[uuid], Value=data[: device.mtu - 3])

        device.connect(notify, hang_up=lambda: self._disconnect(device))

    def _disconnect(self, device):
        if not device.connected:
            return
        path = path_of(device)
        device.disconnect()
        self._change(path, ServicesResolved=False)
        for child in [child for child in reversed(self._objects) if child.startswith(f"{path}/")]:
            self._subscribed.discard(child)
            self._remove(child)
        self._change(path, Connected=False)

    def _power(self, on):
        self.scanning = False
        self._change(ADAPTER, Powered=on)
        for device in self._devices.values():
            self._disconnect(device)

    def _publish(self, path, interface, **properties):
        self._objects[path] = {f"org.bluez.{interface}": variants(properties)}
        self._signal("/", OBJECTS, "InterfacesAdded", "oa{sa{sv}}", [path, self._objects[path]])

    def _remove(self, path):
        self._signal("/", OBJECTS, "InterfacesRemoved", "oas", [path, [*self._objects.pop(path)]])

    def _change(self, path, **properties):
        ((interface, known),) = self._objects[path].items()
        known.update(changed := variants(properties))
        self._signal(path, PROPERTIES, "PropertiesChanged", "sa{sv}as", [interface, changed, []])

    def _signal(self, *parts):
        self._bus.send(Message.new_signal(*parts))
