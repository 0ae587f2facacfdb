"""The estimators' settings: their defaults and their limits."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Literal, TypedDict, get_args

Method = Literal["mehdizadeh", "rosenstein", "kantz", "wolf"]
Edge = Literal["complete", "truncate"]
Average = Literal["log-of-mean", "mean-of-logs"]

MAX_SAMPLES = 2_000_000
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
    start, end = whole(f"{name}'s first lag", start, 0), whole(f"{name}'s end", end, 0)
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
_OWN_DEFAULTS = {"rosenstein": {"neighbours": 1}, "wolf": {"theiler": 10, "fit": (0, 0)}}


def checked(keywords: Keywords) -> Options:
    """The options that `keywords` ask for, or a ValueError that names the bad one."""
    given: dict[str, Any] = dict(keywords)
    method = _choice("method", given.pop("method", Options.method), get_args(Method))
    for name in sorted(given.keys() - _CHECKS.keys()):
        raise TypeError(f"there is no setting {name!r}; use method, {', '.join(_CHECKS)}")
    used = {name: _CHECKS[name](name, given[name]) for name in _USED[method] if name in given}
    options = Options(method=method, **(_OWN_DEFAULTS.get(method, {}) | used))  # type: ignore[arg-type]
    if options.max_scale is not None and options.min_scale >= options.max_scale:
        raise ValueError(
            f"min_scale={options.min_scale:g} must be below max_scale={options.max_scale:g}"
        )
    return options
