"""A phone as the sensor, through the remote access of the free phyphox app."""

from lye_drivers.phyphox.address import phone_address
from lye_drivers.phyphox.source import PhoneSource

__all__ = ["STEPS", "PhoneSource", "open_source", "phone_address"]

STEPS = (
    "Install the free phyphox app, and put the phone on the same Wi-Fi as this computer.",
    "In phyphox, open “Acceleration with g”.",
    "In its menu (⋮), choose “Allow remote access”. The address appears at the bottom.",
)

open_source = PhoneSource
