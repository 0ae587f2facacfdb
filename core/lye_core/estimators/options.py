"""The estimators' settings: their defaults and their limits."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Literal, TypedDict, get_args

Method = Literal["mehdizadeh", "rosenstein", "kantz", "wolf"]
Edge = Literal["complete", "truncate"]
Average = Literal["log-of-mean", "mean-of-logs"]

MAX_SAMPLES = 1_000_000
MAX_HORIZON = 50_000
MAX_COORDINATES = 256
MAX_BYTES = 2**30


class Keywords(TypedDict, total=False):
    """The settings as callers give them. `largest_lyapunov` explains each."""

    method: Method
    dimension: int
    delay: int
    neighbours: int
    theiler: int | Literal["mean-period"]
    fit: tuple[int, int]
    edge: Edge
    average: Average
    radius: float | None
    min_neighbours: int
    evolve: int
    max_scale: float | None
    min_scale: float
    max_angle_deg: float
    gaps: bool


@dataclass(frozen=True)
class Options:
    """Checked settings. Those that the method ignores keep these defaults."""

    method: Method = "mehdizadeh"
    dimension: int = 5
    delay: int = 10
    neighbours: int = 15
    theiler: int | Literal["mean-period"] = 80
    fit: tuple[int, int] = (0, 50)
    edge: Edge = "complete"
    average: Average = "log-of-mean"
    radius: float | None = None
    min_neighbours: int = 1
    evolve: int = 10
    max_scale: float | None = None
    min_scale: float = 0.0
    max_angle_deg: float = 30.0
    gaps: bool = False

    @property
    def span(self) -> int:
        """Samples from a delay vector's first coordinate to its last."""
        return (self.dimension - 1) * self.delay

    @property
    def horizon(self) -> int:
        """The delay vectors in a full track."""
        return self.evolve + 1 if self.method == "wolf" else self.fit[1]

    @property
    def least_track(self) -> int:
        """The delay vectors in the shortest track of a reference or a neighbour."""
        return 1 if self.edge == "truncate" else self.horizon

    @property
    def pairwise(self) -> bool:
        """Whether each pair's log is a term of the curve, not the log of a reference's mean."""
        return self.neighbours == 1 or self.average == "mean-of-logs"

    @property
    def keeps_means(self) -> bool:
        """Whether a sliding window stores each reference's mean distance at each lag."""
        return self.method == "mehdizadeh" and self.edge == "complete" and not self.pairwise

    def points(self, samples: int) -> int:
        """The points of a series whose shortest track ends inside it."""
        return samples - self.span - self.least_track + 1


def whole(name: str, value: object, least: int, most: int = MAX_SAMPLES) -> int:
    """`value`, if it is a whole number from `least` to `most`."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise ValueError(f"{name} must be a whole number, not {value!r}")
    if not least <= int(value) <= most:
        raise ValueError(f"{name} must be from {least} to {most:,}, not {value}")
    return int(value)


def _positive(name: str, value: object, most: float = math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) <= most:
        limit = f" and at most {most:g}" if most < math.inf else ""
        raise ValueError(f"{name} must be a number above 0{limit}, not {value!r}")
    return float(value)


def _choice(name: str, value: Any, choices: tuple[object, ...]) -> Any:
    if value not in choices:
        raise ValueError(f"{name} must be {' or '.join(map(repr, choices))}, not {value!r}")
    return value


def _theiler(name: str, value: object) -> object:
    if isinstance(value, str):
        return _choice(f"{name}, if not a number of samples,", value, ("mean-period",))
    return whole(name, value, 0)


def _fit(name: str, value: Any) -> tuple[int, int]:
    try:
        start, end = value
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be (first lag, end) in samples, not {value!r}") from None
    start, end = whole(f"{name}'s first lag", start, 0), whole(f"{name}'s end", end, 0, MAX_HORIZON)
    if end - start < 2:
        raise ValueError(f"{name}={value!r} must hold at least two lags; its end is left out")
    return start, end


_CHECKS: dict[str, Any] = {
    "dimension": lambda name, value: whole(name, value, 1, 64),
    "delay": lambda name, value: whole(name, value, 1),
    "neighbours": lambda name, value: whole(name, value, 1, 1000),
    "theiler": _theiler,
    "fit": _fit,
    "edge": lambda name, value: _choice(name, value, get_args(Edge)),
    "average": lambda name, value: _choice(name, value, get_args(Average)),
    "radius": lambda name, value: None if value is None else _positive(name, value),
    "min_neighbours": lambda name, value: whole(name, value, 1, 1000),
    "evolve": lambda name, value: whole(name, value, 1),
    "max_scale": lambda name, value: None if value is None else _positive(name, value),
    "min_scale": lambda name, value: 0.0 if value == 0 else _positive(name, value),
    "max_angle_deg": lambda name, value: _positive(name, value, 90),
    "gaps": lambda name, value: bool(_choice(name, value, (True, False))),
}
_COMMON = ("dimension", "delay", "theiler", "gaps")
_USED = {
    "mehdizadeh": (*_COMMON, "fit", "edge", "neighbours", "average"),
    "rosenstein": (*_COMMON, "fit", "edge"),
    "kantz": (*_COMMON, "fit", "edge", "radius", "min_neighbours"),
    "wolf": (*_COMMON, "evolve", "max_scale", "min_scale", "max_angle_deg"),
}
_OWN_DEFAULTS: dict[str, dict[str, Any]] = {
    "rosenstein": {"neighbours": 1},
    "wolf": {"theiler": 10, "fit": (0, 0)},
}


def checked(keywords: Keywords) -> Options:
    """The options that `keywords` ask for, or a ValueError that names the bad one."""
    given: dict[str, Any] = dict(keywords)
    method = _choice("method", given.pop("method", Options.method), get_args(Method))
    for name in sorted(given.keys() - _CHECKS.keys()):
        raise TypeError(f"there is no setting {name!r}; use method, {', '.join(_CHECKS)}")
    used = {name: _CHECKS[name](name, given[name]) for name in _USED[method] if name in given}
    options = Options(method=method, **(_OWN_DEFAULTS.get(method, {}) | used))
    if options.max_scale is not None and options.min_scale >= options.max_scale:
        raise ValueError(
            f"min_scale={options.min_scale:g} must be below max_scale={options.max_scale:g}"
        )
    return options


def too_short(samples: int, options: Options) -> str | None:
    """Why no series of this length can give an exponent, or None if one can."""
    theiler = 0 if options.theiler == "mean-period" else options.theiler
    if options.method in ("kantz", "wolf"):
        points = theiler + options.min_neighbours + 1
    else:
        points = 2 * theiler + options.neighbours + 1
    needed = options.span + max(points + options.least_track - 1, options.horizon + theiler + 1)
    if samples >= needed:
        return None
    return (
        f"{samples} samples are too short for these settings, which need at least {needed}; give "
        "more, or lower the dimension, the delay, theiler or the end of the fit"
    )


def require_room(channels: int, samples: int, options: Options, *, slides: bool) -> None:
    """Refuse, before anything is allocated, work that would exhaust the memory or never end."""
    if channels * options.dimension > MAX_COORDINATES:
        raise ValueError(
            f"{channels} channels of dimension {options.dimension} make more than "
            f"{MAX_COORDINATES} coordinates; give shape (n, channels), with fewer of either"
        )
    if samples > MAX_SAMPLES:
        raise ValueError(f"{samples:,} samples are too many; give at most {MAX_SAMPLES:,}")
    listed = {"kantz": options.min_neighbours, "wolf": 0}.get(options.method, options.neighbours)
    per_point = 16 * (listed + 16) + 10 * channels + 2 * channels * options.dimension
    if slides and options.keeps_means:
        per_point += 8 * options.horizon
    size = options.points(samples) * per_point
    if size > MAX_BYTES:
        raise ValueError(
            f"{samples:,} samples with these settings need {size / 2**30:.1f} GiB; "
            "use fewer samples or neighbours, or an earlier end of the fit"
        )
