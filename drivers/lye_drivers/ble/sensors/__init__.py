"""One module for each family of sensors. A module placed here is found by itself."""

import functools
import importlib
import pkgutil

from lye_drivers.ble.sensor import Sensor


@functools.cache
def families() -> tuple[type[Sensor], ...]:
    """The `Sensor` subclasses that the modules of this package define."""
    modules = [found.name for found in pkgutil.iter_modules(__path__, f"{__name__}.")]
    for module in modules:
        importlib.import_module(module)
    return tuple(family for family in Sensor.__subclasses__() if family.__module__ in modules)
