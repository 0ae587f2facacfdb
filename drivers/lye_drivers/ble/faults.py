"""Bluetooth's errors in plain words.

A `SourceError` is a fault that waiting cannot mend. A `ConnectionError` is worth another try.
"""

import re
import sys

from bleak.exc import (
    BleakBluetoothNotAvailableError,
    BleakCharacteristicNotFoundError,
    BleakDBusError,
    BleakError,
    BleakGATTProtocolError,
)

from lye_drivers.source import SourceError

ALLOW = "Allow this program to use Bluetooth in the system's privacy settings."
UNAVAILABLE = {
    "NO_BLUETOOTH": "This computer has no Bluetooth adapter. Plug in a USB Bluetooth adapter.",
    "POWERED_OFF": "Bluetooth is switched off. Switch it on in the system's settings.",
    "NO_BLE_CENTRAL_ROLE": (
        "The Bluetooth adapter cannot connect to Low Energy sensors. "
        "Use a Bluetooth 4.2 or newer adapter."
    ),
    "DENIED_BY_USER": f"Access to Bluetooth was declined. {ALLOW}",
    "DENIED_BY_SYSTEM": f"The system denies access to Bluetooth. {ALLOW}",
    "DENIED_BY_UNKNOWN": f"Access to Bluetooth is denied. {ALLOW}",
}
# The platforms agree on no error code for this, only on the words.
NEEDS_PAIRING = re.compile("authenticat|authori[sz]|encryption|not paired", re.IGNORECASE)


def unavailable(error: Exception) -> SourceError:
    """Why a scan could not start."""
    if isinstance(error, BleakBluetoothNotAvailableError) and error.reason.name in UNAVAILABLE:
        return SourceError(UNAVAILABLE[error.reason.name])
    if isinstance(error, BleakDBusError) and error.dbus_error.endswith("NotReady"):
        return SourceError(UNAVAILABLE["POWERED_OFF"])
    if isinstance(error, BleakDBusError) and error.dbus_error.endswith("ServiceUnknown"):
        return SourceError(
            "The Bluetooth service (BlueZ) is not running. "
            "Start it with `sudo systemctl start bluetooth`."
        )
    if sys.platform == "linux" and isinstance(error, FileNotFoundError | ConnectionRefusedError):
        return SourceError(
            "Bluetooth is unavailable because there is no D-Bus system bus. "
            "Start the dbus and bluetooth services; in a container, share the host's bus."
        )
    return SourceError(f"Bluetooth is unavailable ({_detail(error)}). Switch it off and on.")


def explained(error: Exception) -> SourceError | ConnectionError:
    """Why a connection failed or ended."""
    if isinstance(error, SourceError) or type(error) is ConnectionError:
        return error
    if isinstance(error, BleakError) and NEEDS_PAIRING.search(_detail(error)):
        return SourceError(
            "The sensor must be paired first. Pair it in the system's Bluetooth settings; "
            "if it is listed there already, remove it and pair it again."
        )
    if isinstance(error, BleakGATTProtocolError):
        return SourceError(
            f"The sensor refused a command ({_detail(error)}). "
            "Close other programs that use it, then switch it off and on."
        )
    if isinstance(error, BleakCharacteristicNotFoundError):
        return SourceError(
            f"The sensor lacks a part of its protocol ({error.char_specifier}). "
            "Update its firmware."
        )
    if isinstance(error, TimeoutError):
        return ConnectionError("The sensor did not answer. Bring it closer, or restart it.")
    return ConnectionError(f"The connection failed ({_detail(error)}).")


def mtu_too_small(mtu: int, *, needed: int) -> SourceError:
    return SourceError(
        f"The Bluetooth packet size (MTU) is {mtu} bytes, and this sensor needs {needed}. "
        "Use a Bluetooth 4.2 or newer adapter with a current driver."
    )


def _detail(error: Exception) -> str:
    # bleak's errors with several arguments would print as a tuple.
    words = " ".join(part for part in error.args if isinstance(part, str))
    return words or type(error).__name__
