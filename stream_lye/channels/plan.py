"""What the analyser does with a stream's channels. `selection.py` decides it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple

from lye_drivers.source import Quantity, Stream
from stream_lye.channels.labels import ChannelGroup, Site
from stream_lye.settings import SourceSettings

Recipe = Literal["channel", "ap", "ml", "vt", "norm", "angle"]
BODY_AXES: tuple[Recipe, ...] = ("ap", "ml", "vt")


@dataclass(frozen=True)
class Part:
    """One coordinate of a signal: a channel, a body axis or the norm of a triad, or an angle."""

    recipe: Recipe
    columns: tuple[int, ...]
    quantity: Quantity
    site: Site
    derivative: bool


@dataclass(frozen=True)
class Signal:
    """What one exponent is measured on. Several parts make one state space."""

    name: str
    parts: tuple[Part, ...]

    @property
    def columns(self) -> list[int]:
        return sorted({column for part in self.parts for column in part.columns})


class Guess(NamedTuple):
    """Why these channels, where the names left it open. `advice` ends as a `SourceError`'s does."""

    reason: str
    advice: str = "To analyse others, name them"
    setting: str = "signals.channels"


@dataclass(frozen=True)
class Plan:
    """Columns are numbered as in `stream`, which has the labels that were `given` for it.

    Strides come from the first of `stride_sensors`; the others stand by. `feet` holds the left
    heel and toe, then the right, or nothing.
    """

    stream: Stream
    given: SourceSettings
    signals: tuple[Signal, ...]
    stride_sensors: tuple[ChannelGroup, ...]
    feet: tuple[ChannelGroup, ...]
    sensors: tuple[ChannelGroup, ...]
    description: str
    guess: Guess | None = None

    def names(self, columns: Iterable[int]) -> list[str]:
        return [self.stream.channels[column].name for column in columns]

    @property
    def columns(self) -> list[int]:
        """Every column that is used."""
        used = set(self.analysed_columns)
        for sensor in self.stride_sensors + self.feet:
            used.update(sensor.columns)
        return sorted(used)

    @property
    def triads(self) -> list[list[int]]:
        """Where the x, y and z of each whole triad stand among `columns`."""
        place = {column: at for at, column in enumerate(self.columns)}
        whole = [one for one in self.sensors if one.is_triad and place.keys() >= set(one.columns)]
        return [[place[column] for column in sensor.columns] for sensor in whole]

    @property
    def analysed_columns(self) -> list[int]:
        return sorted({column for signal in self.signals for column in signal.columns})

    @property
    def quantities(self) -> list[Quantity]:
        """What each of `columns` measures."""
        quantity = {column: one.quantity for one in self.sensors for column in one.columns}
        return [quantity[column] for column in self.columns]
