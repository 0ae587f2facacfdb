"""What a phone's replies say. Anything on the network can answer, so nothing is taken on trust."""

import contextlib
import json
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lye_drivers.source import Channel

# By the sensor's name in phyphox, best first. Buffers' names do not tell the first two apart.
SENSORS = {
    "accelerometer": tuple(Channel(f"acc_{axis}", "m/s^2", "acceleration") for axis in "xyz"),
    "linear_acceleration": tuple(
        Channel(f"linacc_{axis}", "m/s^2", "acceleration") for axis in "xyz"
    ),
    "gyroscope": tuple(Channel(f"gyr_{axis}", "rad/s", "angular-velocity") for axis in "xyz"),
}
_LATEST_S = 1e11
_LONGEST_NAME = 80


class ReplyError(Exception):
    """Something answered, but not as phyphox does."""


class Experiment(NamedTuple):
    """`buffers` hold the time, x, y and z. There are none if it reads no sensor that we can use."""

    title: str
    channels: tuple[Channel, ...] = ()
    buffers: tuple[str, ...] = ()


class Reply(NamedTuple):
    """`times` (n,) are in experiment time, which stands still in a pause; `values` are (n, 3)."""

    session: str
    measuring: bool
    timed_run: bool
    times: NDArray[np.float64]
    values: NDArray[np.float64]


class Start(NamedTuple):
    """When measuring began or resumed: in experiment time, and on the phone's clock."""

    experiment_s: float
    system_s: float


def read_experiment(body: bytes) -> Experiment:
    """From the reply to /config."""
    with _parsed(body) as config:
        title = "".join(filter(str.isprintable, config.get("title", "")[:_LONGEST_NAME]))
        outputs = {
            one["source"]: {k: v for output in one.get("outputs", ()) for k, v in output.items()}
            for one in config["inputs"]
        }
        for sensor, channels in SENSORS.items():
            buffers = tuple(outputs.get(sensor, {}).get(part, "") for part in "txyz")
            if all(map(_is_name, buffers)):
                return Experiment(title, channels, buffers)
        return Experiment(title)


def read_samples(body: bytes, buffers: tuple[str, ...]) -> Reply:
    """From the reply to /get. Another experiment leaves the buffers out, which gives no samples."""
    with _parsed(body) as reply:
        status = reply["status"]
        columns = [_numbers(reply["buffer"].get(name, {"buffer": []})) for name in buffers]
        # An iPhone goes on measuring while it writes the buffers out, one after the other.
        count = min(map(len, columns))
        rows = np.column_stack([column[:count] for column in columns])
        rows = rows[np.abs(rows[:, 0]) < _LATEST_S]
        return Reply(
            str(status["session"]),
            bool(status["measuring"]),
            bool(status.get("timedRun")),
            rows[:, 0].copy(),
            rows[:, 1:].copy(),
        )


def read_starts(body: bytes) -> list[Start]:
    """From the reply to /time: every start since the data were last cleared."""
    with _parsed(body) as events:
        starts = [
            Start(float(event["experimentTime"]), float(event["systemTime"]))
            for event in events
            if event["event"] == "START"
        ]
        if not all(abs(time) < _LATEST_S for start in starts for time in start):
            raise ValueError
        return starts


@contextlib.contextmanager
def _parsed(body: bytes) -> Iterator[Any]:
    try:
        yield json.loads(body.decode("utf-8", "replace"))
    except (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError):
        raise ReplyError("its reply cannot be read") from None


def _is_name(name: object) -> bool:
    return isinstance(name, str) and 0 < len(name) <= _LONGEST_NAME and name.isprintable()


def _numbers(buffer: Any) -> NDArray[np.float64]:
    """What is no number comes as null, or from an iPhone as text."""
    if not isinstance(values := buffer["buffer"], list):
        raise TypeError
    numbers = np.array([one if type(one) in (float, int) else np.nan for one in values], np.float64)
    return np.where(np.isfinite(numbers), numbers, np.nan)
