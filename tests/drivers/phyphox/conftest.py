import contextlib

import numpy as np
import pytest

from lye_drivers.phyphox import PhoneSource
from tests.drivers.lsl.listener import Listener
from tests.drivers.phyphox.phone import Phone


@pytest.fixture(autouse=True)
def hurried(monkeypatch):
    for name, seconds in {"POLL_S": 0.001, "RETRY_S": 0.005, "FIRST_START_S": 0.02}.items():
        monkeypatch.setattr(f"lye_drivers.phyphox.source.{name}", seconds)


@pytest.fixture
def keep():
    with contextlib.ExitStack() as stack:
        yield stack.enter_context


@pytest.fixture(params=[False, True], ids=["android", "iphone"])
def iphone(request):
    return request.param


@pytest.fixture
def numbered_phone(keep):
    """Makes a phone whose x is each sample's number."""

    def make(times=None, **options):
        times = np.arange(400_000) / 50 if times is None else times
        values = np.c_[np.arange(len(times)), np.sin(times), np.cos(times)]
        return keep(Phone(times, values, **options))

    return make


@pytest.fixture
def listen(keep):
    return lambda address: keep(Listener(address, PhoneSource))
