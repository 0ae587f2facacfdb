"""The plan for a stream: its signals, and the channels to find strides from."""

import difflib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import partial

from lye_drivers.source import MAX_CHANNELS, Channel, SourceError, Stream
from stream_lye.channels.choice import TAKEN_FOR_POSITIONS, choose, is_shear
from stream_lye.channels.labels import LEG_PARTS, ChannelGroup, find_sensors
from stream_lye.channels.plan import BODY_AXES, Part, Plan, Recipe, Signal
from stream_lye.settings import Settings, SignalSettings, SourceSettings
from stream_lye.wording import listed

MAX_SIGNALS = 300
_MOST_STRIDE_SENSORS = 3
_MOST_POOLED = 6


def with_labels(stream: Stream, given: SourceSettings) -> Stream:
    """`stream` with the labels, units and rate that the settings supply."""
    count = len(stream.channels)
    for key, values, sizes in (("labels", given.labels, ()), ("units", given.units, (1,))):
        if values and len(values) not in (count, *sizes):
            raise SourceError(
                f"The list of {key} has {len(values)} entries, but {stream.name!r} has {count}"
                " channels. Give one for each channel, in order,",
                f"source.{key}",
            )
    if len(set(given.labels)) < len(given.labels):
        raise SourceError("A label is given twice. Give each channel its own", "source.labels")
    channels = list(stream.channels)
    if given.labels:
        channels = [
            replace(one, name=name) for one, name in zip(channels, given.labels, strict=True)
        ]
    if given.units:
        units = given.units * (count // len(given.units))
        channels = [
            Channel(one.name, unit, "other" if one.quantity == "other" else "")
            for one, unit in zip(channels, units, strict=True)
        ]
    return replace(stream, channels=tuple(channels), rate_hz=given.rate_hz or stream.rate_hz)


def make_plan(stream: Stream, settings: Settings, source: str | None = None) -> Plan:
    """Raises ValueError, naming the fix, if the settings do not fit the stream."""
    if len(stream.channels) > MAX_CHANNELS:
        raise ValueError(f"{stream.name!r} has more than {MAX_CHANNELS} channels. Send fewer.")
    given = settings.for_source(source or stream.name)
    stream = with_labels(stream, given)
    catalogue = _Catalogue(stream, settings.signals)
    signals = catalogue.requested()
    guess = None
    if not signals:
        chosen, guess = choose(stream, catalogue.sensors, settings.signals)
        signals = [one for sensor in chosen for one in catalogue.of(sensor)]
    if len(signals) > MAX_SIGNALS:
        raise ValueError(f"{len(signals)} signals are chosen; at most {MAX_SIGNALS} are analysed.")
    analysed = {column for signal in signals for column in signal.columns}
    allowed = set(range(len(stream.channels)))
    choices = [settings.strides.channels, settings.signals.channels]
    if settings.signals.skip_absent:
        present = {channel.name for channel in stream.channels}
        choices = [tuple(name for name in names if name in present) for names in choices]
    if names := choices[0] or choices[1]:
        allowed = {catalogue.column(name) for name in names}
    usable = _within(stream, catalogue.sensors, allowed, chosen=bool(names))
    stride_sensors = (
        () if settings.strides.period_s else _stride_sensors(usable, analysed, settings.signals.up)
    )
    strides = f"from {stride_sensors[0].name}" if stride_sensors else "of a fixed length"
    description = f"Analysing {listed(signal.name for signal in signals)}; strides {strides}."
    if any(part.derivative for signal in signals for part in signal.parts):
        description += " Positions are analysed as velocities."
        if any(not one.stated for one in usable if analysed.intersection(one.columns)):
            guess = TAKEN_FOR_POSITIONS
    if guess:
        description += f" {guess.reason} {guess.advice}"
    feet, sensors = _feet(usable), tuple(catalogue.sensors)
    return Plan(stream, given, tuple(signals), stride_sensors, feet, sensors, description, guess)


class _Catalogue:
    """The signals that a stream can give, by name."""

    def __init__(self, stream: Stream, wanted: SignalSettings) -> None:
        self.sensors = find_sensors(stream, wanted)
        self._stream, self._wanted = stream, wanted
        self._made: dict[str, Signal] = {}
        self._owner = {column: sensor for sensor in self.sensors for column in sensor.columns}
        self._columns = {channel.name: column for column, channel in enumerate(stream.channels)}
        self._triads = {sensor.name: sensor for sensor in self.sensors if sensor.is_triad}

    def requested(self) -> list[Signal]:
        """Raises ValueError for a name that the stream lacks, unless `skip_absent` excuses it."""
        wanted = self._wanted
        requests: list[Callable[[], list[Signal]]] = [
            *(partial(self._named, name) for name in wanted.channels),
            *(partial(self._matching, pattern) for pattern in wanted.sensors),
            *(partial(self._norm, name) for name in wanted.norms),
            *(partial(self._angle, *angle) for angle in wanted.angles.items()),
            *(partial(self._joined, *space) for space in wanted.joined.items()),
        ]
        absent = []
        for request in requests:
            try:
                self._made |= {signal.name: signal for signal in request()}
            except ValueError as error:
                absent.append(error)
        if absent and not (wanted.skip_absent and self._made):
            raise absent[0]
        return list(self._made.values())

    def _named(self, name: str) -> list[Signal]:
        return [self._channel(self.column(name))]

    def _norm(self, name: str) -> list[Signal]:
        return [Signal(f"{name}_norm", (self._part("norm", self._triad(name)),))]

    def _angle(self, name: str, markers: Sequence[str]) -> list[Signal]:
        columns = tuple(column for marker in markers for column in self._triad(marker).columns)
        return [Signal(name, (Part("angle", columns, "angle", "leg", False),))]

    def _joined(self, name: str, members: Sequence[str]) -> list[Signal]:
        known = {one.name: one for triad in self._triads.values() for one in self.of(triad)}
        joined = [(known | self._made).get(one) or self._named(one)[0] for one in members]
        return [Signal(name, tuple(part for one in joined for part in one.parts))]

    def of(self, sensor: ChannelGroup) -> list[Signal]:
        """Body axes where they can be found; otherwise the sensor's own channels."""
        if sensor.is_triad and sensor.quantity in ("acceleration", "position"):
            return [Signal(f"{sensor.name}_{a}", (self._part(a, sensor),)) for a in BODY_AXES]
        return [self._channel(column) for column in sensor.columns]

    def column(self, name: str) -> int:
        if name not in self._columns:
            raise ValueError(self._unknown("channel", name, self._columns))
        return self._columns[name]

    def _triad(self, name: str) -> ChannelGroup:
        if name not in self._triads:
            raise ValueError(self._unknown("x, y, z triad", name, self._triads))
        return self._triads[name]

    def _matching(self, pattern: str) -> list[Signal]:
        usable = [sensor for sensor in self.sensors if sensor.quantity != "other"]
        found = [one for one in usable if one.name == pattern or fnmatchcase(one.name, pattern)]
        if not found:
            raise ValueError(self._unknown("sensor", pattern, [one.name for one in usable]))
        return [signal for sensor in found for signal in self.of(sensor)]

    def _unknown(self, what: str, name: str, known: Iterable[str]) -> str:
        close = difflib.get_close_matches(name, list(known), n=1)
        hint = f" Did you mean {close[0]!r}?" if close else ""
        sensor, _, axis = name.rpartition("_")
        if axis in BODY_AXES and sensor in self._triads:
            # The nearest spelling would be an arbitrary one of the sensor's own axes.
            hint = f" That body axis is derived: for it, set signals.sensors={sensor} instead."
        has = listed(known, most=30) or "none"
        return f"{self._stream.name!r} has no {what} {name!r}.{hint} It has: {has}."

    def _channel(self, column: int) -> Signal:
        part = replace(self._part("channel", self._owner[column]), columns=(column,))
        return Signal(self._stream.channels[column].name, (part,))

    def _part(self, recipe: Recipe, sensor: ChannelGroup) -> Part:
        asked = self._wanted.differentiate
        derivative = sensor.quantity == "position" if asked == "auto" else asked
        return Part(recipe, sensor.columns, sensor.quantity, sensor.site, derivative)


def _within(
    stream: Stream, sensors: Sequence[ChannelGroup], allowed: set[int], *, chosen: bool
) -> list[ChannelGroup]:
    """The sensors cut down to the `allowed` columns, with loose axes of one kind pooled."""
    whole, loose = [], dict[tuple[str, str], list[ChannelGroup]]()
    for sensor in sensors:
        columns = tuple(column for column in sensor.columns if column in allowed)
        if not columns or (sensor.quantity == "other" and not chosen):
            continue
        name = ", ".join(stream.channels[column].name for column in columns)
        part = sensor if columns == sensor.columns else replace(sensor, name=name, columns=columns)
        if part.is_triad or part.quantity in ("angle", "force", "position"):
            whole.append(part)
        else:
            loose.setdefault((part.quantity, part.site), []).append(part)
    for group in loose.values():
        pooled = tuple(column for sensor in group for column in sensor.columns)[:_MOST_POOLED]
        whole.append(replace(group[0], name=listed(one.name for one in group), columns=pooled))
    return whole


def _stride_sensors(
    usable: Sequence[ChannelGroup], analysed: set[int], up: str
) -> tuple[ChannelGroup, ...]:
    """Foot markers mark heel strikes, so they lead; then what is analysed, then the legs."""

    def merit(sensor: ChannelGroup) -> tuple[bool, ...]:
        foot = sensor.quantity == "position" and sensor.is_triad and sensor.rank(LEG_PARTS) <= 1
        own = bool(analysed.intersection(sensor.columns))
        return (
            foot,
            own,
            sensor.is_triad,
            sensor.site == "leg",
            sensor.quantity == "angular-velocity",
        )

    known = [one for one in usable if one.quantity or analysed.intersection(one.columns)]
    ranked = sorted(known or usable, key=lambda one: (one.rank(LEG_PARTS), is_shear(one, up)))
    return tuple(sorted(ranked, key=merit, reverse=True)[:_MOST_STRIDE_SENSORS])


def _feet(usable: Sequence[ChannelGroup]) -> tuple[ChannelGroup, ...]:
    markers = [sensor for sensor in usable if sensor.quantity == "position" and sensor.is_triad]
    found = [
        next((one for one in markers if one.side == side and one.has(part)), None)
        for side in ("left", "right")
        for part in (LEG_PARTS[0], LEG_PARTS[2])
    ]
    feet = tuple(marker for marker in found if marker)
    return feet if len(feet) == 4 else ()
