"""What an estimator declares about itself, and the checks on settings that follow from that."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any, NamedTuple, Protocol

from lye_core.arrays import Floats, Ints
from lye_core.neighbours.space import Options

MAX_SAMPLES = 1_000_000
MAX_HORIZON = 50_000
MAX_COORDINATES = 256
MAX_BYTES = 2**30
# Once more than this share of the points is new, starting afresh is quicker than repairing.
MOST_NEW = 0.4
# The word that leaves each of these to the data.
FROM_DATA = {"dimension": "auto", "delay": "auto", "theiler": "mean-period"}


class Divergence(NamedTuple):
    """A method's answer, in natural log per sample. `slopes` are each sample's own, or NaN."""

    exponent: float
    curve: Floats
    references: int
    slopes: Floats


class Repairable(Protocol):
    """The neighbour lists and the curve of one window, which can follow it as it slides."""

    def slide(self, channels: Floats, shift: int) -> None: ...
    def divergence(self) -> Divergence: ...
    def neighbours(self) -> Ints: ...


class Setting(NamedTuple):
    """One number. It is whole if its default is, and may be None if its default is."""

    default: float | None
    least: float | None = None  # None: anything above 0
    most: float = math.inf
    most_in_config: float = math.inf  # tighter, for a walk that is analysed live
    below: str = ""  # another setting of the same method

    def checked(self, name: str, value: Any) -> Any:
        if value is None and self.default is None:
            return None
        if isinstance(self.default, int):
            return whole(name, value, int(self.least or 0), int(min(self.most, MAX_SAMPLES)))
        number = float(value) if isinstance(value, Real) and value is not True else math.nan
        if not (number > 0 if self.least is None else number >= self.least) or number > self.most:
            low = "above 0" if self.least is None else f"of at least {self.least:g}"
            high = f" and at most {self.most:g}" if self.most < math.inf else ""
            raise ValueError(f"{name} must be a number {low}{high}, not {value!r}")
        return number


@dataclass(frozen=True)
class Method:
    """All that the rest of the project knows of an estimator.

    Its own `settings` become keywords, a section of the config, and `Options.own`.
    """

    estimate: Callable[[Floats, Options], Divergence]  # of samples (channels, n)
    sentence: Callable[[Mapping[str, Any]], str]  # for a paper's Methods, from the keywords
    citations: Mapping[str, str]  # each as the sentence has it, and in full
    shared: tuple[str, ...] = ()  # which it takes of fit, edge, neighbours and average
    settings: Mapping[str, Setting] = field(default_factory=dict)
    complete: Callable[[Options], Options] = lambda options: options  # with what it fixes itself
    repairable: Callable[[Floats, Options], Repairable] | None = None

    @property
    def fits_a_curve(self) -> bool:
        return "fit" in self.shared

    def options(self, keywords: Mapping[str, Any]) -> Options:
        """Raises a ValueError that names a bad keyword. Those left to the data get their least."""
        own = {name: setting.default for name, setting in self.settings.items()}
        used: dict[str, Any] = {name: own.pop(name) for name in SHARED.keys() & own.keys()}
        for name, value in keywords.items():
            if name in FROM_DATA and isinstance(value, str):
                _choice(f"{name}, if not a whole number,", value, FROM_DATA[name])
                used[name] = 0 if name == "theiler" else 1
            elif name in own:
                own[name] = self.settings[name].checked(name, value)
            elif name in (*FROM_DATA, "gaps", *self.shared):
                used[name] = SHARED[name](name, value)
        self.require_order(own)
        return self.complete(Options(own, **used, horizon=used.get("fit", Options.fit)[1]))

    def require_order(self, values: Mapping[str, Any], prefix: str = "") -> None:
        for name, setting in self.settings.items():
            if (limit := values.get(setting.below)) and values[name] >= limit:
                raise ValueError(
                    f"{prefix}{name}={values[name]:g} must be below {prefix}{setting.below}="
                    f"{limit:g}; lower the first, or raise the second."
                )

    def too_short(self, samples: int, options: Options) -> str | None:
        """Why no series of this length can give an exponent, or None if one can."""
        # With lists every point needs neighbours, and one in the middle loses both sides.
        theiler, sides = options.theiler, 2 if self.repairable else 1
        points = sides * theiler + max(options.neighbours, 1) + 1
        needed = options.span + max(points + options.shortest - 1, options.horizon + theiler + 1)
        if samples >= needed:
            return None
        return (
            f"{samples} samples are too short for these settings, which need at least {needed}; "
            "give more, or lower the dimension, the delay, theiler or the end of the fit"
        )


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def whole(name: str, value: object, least: int, most: int = MAX_SAMPLES) -> int:
    """`value`, if it is a whole number from `least` to `most`."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise ValueError(f"{name} must be a whole number, not {value!r}")
    if not least <= int(value) <= most:
        raise ValueError(f"{name} must be from {least} to {most:,}, not {value}")
    return int(value)


def _choice(name: str, value: Any, *choices: object) -> Any:
    if value not in choices:
        raise ValueError(f"{name} must be {' or '.join(map(repr, choices))}, not {value!r}")
    return value


def _fit(name: str, value: Any) -> tuple[int, int]:
    try:
        start, end = value
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be (first lag, end) in samples, not {value!r}") from None
    start, end = whole(f"{name}'s first lag", start, 0), whole(f"{name}'s end", end, 0, MAX_HORIZON)
    if end - start < 2:
        raise ValueError(f"{name}={value!r} must hold at least two lags; its end is left out")
    return start, end


SHARED: dict[str, Callable[[str, Any], Any]] = {
    "dimension": lambda name, value: whole(name, value, 1, 64),
    "delay": lambda name, value: whole(name, value, 1),
    "neighbours": lambda name, value: whole(name, value, 1, 1000),
    "theiler": lambda name, value: whole(name, value, 0),
    "fit": _fit,
    "edge": lambda name, value: _choice(name, value, "complete", "truncate"),
    "average": lambda name, value: _choice(name, value, "log-of-mean", "mean-of-logs"),
    "gaps": lambda name, value: bool(_choice(name, value, True, False)),
}


def require_room(channels: int, samples: int, options: Options, *, slides: bool) -> None:
    """Refuse, before anything is allocated, work that would exhaust the memory or never end."""
    if channels * options.dimension > MAX_COORDINATES:
        raise ValueError(
            f"{channels} channels of dimension {options.dimension} make more than "
            f"{MAX_COORDINATES} coordinates; give shape (n, channels), with fewer of either"
        )
    if samples > MAX_SAMPLES:
        raise ValueError(f"{samples:,} samples are too many; give at most {MAX_SAMPLES:,}")
    per_point = 16 * (options.neighbours + 16) + 10 * channels + 2 * channels * options.dimension
    if slides and options.keeps_means:
        per_point += 8 * options.horizon
    size = options.points(samples) * per_point
    if size > MAX_BYTES:
        raise ValueError(
            f"{samples:,} samples with these settings need {size / 2**30:.1f} GiB; "
            "use fewer samples or neighbours, or an earlier end of the fit"
        )
