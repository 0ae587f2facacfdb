"""Which sensors to analyse when the settings name none, and why, if the names leave it open."""

from collections.abc import Callable, Sequence

from lye_drivers.source import SourceError, Stream
from stream_lye.channels.labels import JOINTS, TRUNK_PARTS, ChannelGroup
from stream_lye.channels.plan import Guess
from stream_lye.settings import SignalSettings
from stream_lye.wording import listed

TAKEN_FOR_POSITIONS = Guess(
    "The names give a body part and an axis but no unit, so they were taken for markers.",
    "If they are none, give their quantity",
    "signals.quantity",
)
_MOST_UNKNOWN = 4
_VERTICAL = "vertical|vert|vt"
# In order of merit, each with how many of them to analyse.
_KINDS: tuple[tuple[Callable[[ChannelGroup], bool], int], ...] = (
    (lambda one: one.quantity == "acceleration" and one.is_triad and one.site == "trunk", 1),
    (lambda one: one.quantity == "acceleration" and one.is_triad and one.site == "leg", 2),
    (lambda one: one.quantity == "acceleration" and one.is_triad, 1),
    (lambda one: one.quantity == "acceleration", 3),
    (lambda one: one.quantity == "position" and one.site == "trunk", 3),
    (lambda one: one.quantity == "angle" and one.has(JOINTS), 6),
    (lambda one: not one.quantity and one.unit.endswith("m/s") and one.site == "trunk", 3),
    (lambda one: one.quantity == "angular-velocity", 3),
    (lambda one: one.quantity == "position" and one.is_triad, 2),
    (lambda one: one.quantity == "position", 2),
    (lambda one: one.quantity == "angle" and not one.has("yaw|euler"), 6),
    (lambda one: one.quantity == "force", 2),
)


def choose(
    stream: Stream, sensors: Sequence[ChannelGroup], wanted: SignalSettings
) -> tuple[list[ChannelGroup], Guess | None]:
    """The best kind of sensor that the stream has. Raises SourceError rather than guess wildly."""
    if wanted.quantity != "auto":
        sensors = [sensor for sensor in sensors if sensor.quantity == wanted.quantity]
    sensors = [sensor for sensor in sensors if sensor.site == wanted.site] or sensors
    if any(sensor.quantity == "force" for sensor in sensors):
        sensors = [sensor for sensor in sensors if not _comes_with_forces(sensor)]
    ranked = sorted(sensors, key=_demerits)
    for fits, most in _KINDS:
        if found := [sensor for sensor in ranked if fits(sensor)]:
            if found[0].quantity == "force":
                return _forces(stream, found, wanted)
            return found[:most], _doubt(found, most)
    unknown = [sensor for sensor in sensors if not sensor.quantity]
    # Beside an x, y and z, nameless single columns are bookkeeping, such as a trial's number.
    unknown = [sensor for sensor in unknown if sensor.is_triad] or unknown
    if 0 < sum(len(sensor.columns) for sensor in unknown) <= _MOST_UNKNOWN:
        reason = "The names do not say what is measured, and these could be movement."
        return unknown, Guess(reason)
    raise _cannot_tell(stream, wanted)


def is_shear(sensor: ChannelGroup, up: str) -> bool:
    """Whether it is a force along the floor. OpenSim's `vy` is up, and elsewhere z usually is."""
    if sensor.quantity != "force" or sensor.is_triad or sensor.has(_VERTICAL):
        return False
    up = up if up != "auto" else "y" if sensor.has("v[xyz]") else "z"
    along = "xyz".replace(up, "")
    return sensor.has(rf"lateral|aft|ap|ml|shear|(v|[lr]?(gr)?f\d?)?[{along}]\d?")


def _demerits(sensor: ChannelGroup) -> tuple[bool, int, bool]:
    """With gravity removed there is no telling which way is up, and hands hide front markers."""
    rank = sensor.rank(TRUNK_PARTS) if sensor.site == "trunk" else len(TRUNK_PARTS)
    return sensor.has("free.*|lin.*|user.*"), rank, sensor.has("waist") and sensor.has("front")


def _comes_with_forces(sensor: ChannelGroup) -> bool:
    """A treadmill's centre of pressure, or a length that belongs to no part of the body."""
    is_loose = not (sensor.is_triad or sensor.names_a_part)
    return sensor.quantity == "position" and (sensor.has("cop") or is_loose)


def _doubt(found: list[ChannelGroup], most: int) -> Guess | None:
    if len(found) > most:
        last, following = found[most - 1 : most + 1]
        if _demerits(last) == _demerits(following) and (most == 1 or last.site == "unknown"):
            return _first_of(found, most)
    if found[0].quantity == "angle" and not all(sensor.stated for sensor in found[:most]):
        return Guess("The names give a joint but no unit, so they were taken for its angle.")
    return None


def _first_of(found: list[ChannelGroup], most: int) -> Guess:
    return Guess(
        f"The names do not tell which of {listed((one.name for one in found), most=6)} is best"
        f" placed, so the first {'was' if most == 1 else f'{most} were'} taken."
    )


def _forces(
    stream: Stream, found: list[ChannelGroup], wanted: SignalSettings
) -> tuple[list[ChannelGroup], Guess | None]:
    """The vertical force under each foot: their sum repeats with every step, not every stride."""
    vertical = [sensor for sensor in found if not is_shear(sensor, wanted.up)] or found
    best = [sensor for sensor in vertical if sensor.side] or vertical
    best = [sensor for sensor in best if sensor.has("total|sum")] or best
    if len(best) > _MOST_UNKNOWN and all(sensor.has(r"ch\d+") for sensor in best):
        raise _cannot_tell(stream, wanted)
    is_said = wanted.up != "auto" or any(one.has(f"{_VERTICAL}|v[xyz]") for one in found)
    if len(vertical) < len(found) and not is_said:
        reason = "The names do not say which force is vertical, so it was taken to be z."
        return best[:2], Guess(reason, "If it is another, give the upward axis", "signals.up")
    return best[:2], _first_of(best, 2) if len(best) > 2 else None


def _cannot_tell(stream: Stream, wanted: SignalSettings) -> SourceError:
    sought = wanted.quantity.replace("auto", "movement")
    return SourceError(
        f"Cannot tell which channels of {stream.name!r} hold {sought}"
        f" ({listed(channel.name for channel in stream.channels)})."
        " Name the ones to analyse",
        "signals.channels",
    )
