from contextlib import closing
from typing import get_args

import numpy as np
import pytest

from lye_drivers.lsl import Publisher, lsl_time
from lye_drivers.source import Channel, Chunk, Marker, Quantity, SourceError, Stream
from tests.drivers.lsl.listener import Listener
from tests.drivers.lsl.sender import wait_until

UNITS = ["m/s^2", "deg/s", "mm", "rad", "N", "<odd> & unit", ""]
CHANNELS = tuple(
    Channel(f"<é'{number}>", unit, quantity)
    for number, (unit, quantity) in enumerate(zip(UNITS, get_args(Quantity), strict=True))
)
STREAM = Stream("walk", CHANNELS, 51.2, "IMU")


def test_a_recording_survives_the_round_trip_to_its_last_sample():
    times = np.concatenate([[-1.0, 0.0], lsl_time() + np.arange(5000) / 51.2])
    values = np.random.default_rng(0).normal(size=(len(times), len(CHANNELS)))
    values[7] = np.nan
    with closing(Publisher(STREAM, "walk")) as publisher:
        assert not publisher.has_consumers
        with Listener("walk-markers") as markers:
            markers.until_count(Stream, 1)
            publisher.push(Marker(0.0, "start é"))
            markers.until_count(Marker, 1)
        with Listener("walk") as samples:
            wait_until(lambda: publisher.has_consumers, "a consumer")
            # The sender has gone before the source has finished connecting.
            publisher.push(Chunk(times, values))
            publisher.close()
            samples.until_samples(len(times))

    assert samples.of(Stream) == [STREAM]
    np.testing.assert_array_equal(samples.values, values)
    np.testing.assert_array_equal(samples.times[2:], times[2:])
    np.testing.assert_allclose(samples.times[:2], times[:2], rtol=0, atol=1e-15)
    assert markers.of(Marker) == [Marker(pytest.approx(0, abs=1e-15), "start é")]
    assert not publisher.has_consumers


@pytest.mark.parametrize(
    ("stream", "name"), [(STREAM, " "), (STREAM, "a\nb"), (Stream("markers", ()), "walk")]
)
def test_what_cannot_be_published_is_refused(stream, name):
    with pytest.raises(SourceError, match=r"Give a name|Choose another"):
        Publisher(stream, name)
