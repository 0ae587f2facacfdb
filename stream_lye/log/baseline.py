"""A baseline taken from an earlier log, and what must be alike for exponents to compare."""

import math
from collections.abc import Mapping
from typing import Any, TypeVar

from lye_core.estimators import METHODS
from lye_drivers.source import SourceError
from stream_lye.log import Log, read_log
from stream_lye.log.migration import with_details
from stream_lye.results import Estimate, Event, Measure
from stream_lye.settings import Settings
from stream_lye.settings.loading import changed

_Stored = TypeVar("_Stored")
# Wide enough for 50 against 52 Hz, and for sensors of one model.
_ALIKE_RATES = 0.05
# The keys of [baseline] that are filled in from the earlier log.
COPIED = ("values", "rates_hz", "noise_percent", "chosen")
# The sections whose change would make exponents incomparable.
_DEFINING = {
    "signals": {"differentiate", "lowpass_hz", "lowpass_order"},
    "window": {"strides", "time_base", "points_per_stride"},
    "embedding": True,
    "lye": {"short", "long", "neighbours", "theiler", "edge", "average", "per", "bits"},
    **dict.fromkeys(METHODS, True),
}


def rates_alike(one_hz: float, other_hz: float) -> bool:
    return math.isclose(one_hz, other_hz, rel_tol=_ALIKE_RATES)


def differing_settings(then: Settings, now: Settings) -> list[str]:
    """Those that bear on the exponent and differ, each as "section.key = its value then"."""
    old, new = (one.model_dump(include=_DEFINING) for one in (then, now))  # type: ignore[arg-type]
    return [
        f"{section}.{key} = {value}"
        for section, values in old.items()
        for key, value in values.items()
        if value != new[section][key]
    ]


def with_earlier_baseline(settings: Settings) -> Settings:
    """Copy the baselines of the log that `baseline.log` names, so that a replay needs no other."""
    if not settings.baseline.log or settings.baseline.values:
        return settings
    log = read_log(settings.baseline.log)
    theirs, ours = log.settings.session.participant, settings.session.participant
    if theirs and ours and theirs != ours:
        raise refusal(f"{log.path} is of {theirs!r}, not {ours!r}.", "of the same person")
    if differing := differing_settings(log.settings, settings):
        cause = f"{log.path} was analysed with {differing[0]}, so its baseline does not compare."
        raise refusal(cause, "with the same settings")
    found = _baselines(log)
    if not found["values"]:
        raise refusal(f"{log.path} holds no baseline.", "of a longer steady walk")
    return changed(settings, {"baseline": found})


def refusal(cause: str, wanted: str) -> SourceError:
    return SourceError(f"{cause} Choose a log {wanted}, or none,", "baseline.log")


def _baselines(log: Log) -> dict[str, dict[str, Any]]:
    """The last baselines, the rate and noise as they were set, and what the data chose."""
    found: dict[str, dict[str, Any]] = {key: {} for key in COPIED}
    rates_hz: dict[str, float] = {}
    for source, entry in with_details(log):
        if isinstance(entry, Estimate) and entry.baseline is not None:
            name = "/".join(entry.measure)
            if entry.noise_percent and found["values"].get(name) != entry.baseline:
                found["noise_percent"][f"{source}/{entry.signal}"] = entry.noise_percent
            found["values"][name] = entry.baseline
            if source in rates_hz:
                found["rates_hz"][source] = rates_hz[source]
        elif isinstance(entry, Event) and "rate_hz" in entry.details:
            rates_hz[source] = entry.details["rate_hz"]
        elif isinstance(entry, Event) and entry.kind == "embedding":
            chosen = {k: v for k, v in entry.details.items() if isinstance(v, int)}
            for signal in entry.details.get("signals", ()):
                found["chosen"].setdefault(f"{source}/{signal}", {}).update(chosen)
    return found


def stored_value(measure: Measure, settings: Settings) -> float | None:
    """The earlier baseline, if any."""
    return _stored(settings.baseline.values, settings, *measure)


def stored_rate(source: str, settings: Settings) -> float | None:
    return _stored(settings.baseline.rates_hz, settings, source)


def stored_noise_percent(source: str, signal: str, settings: Settings) -> float | None:
    return _stored(settings.baseline.noise_percent, settings, source, signal)


def stored_choices(source: str, signal: str, settings: Settings) -> dict[str, int]:
    """What "auto" and "mean-period" came to in the earlier log."""
    return _stored(settings.baseline.chosen, settings, source, signal) or {}


def _stored(
    by_name: Mapping[str, _Stored], settings: Settings, source: str, *rest: str
) -> _Stored | None:
    """A lone source may have had another name on that day."""
    ending = "".join(f"/{part}" for part in rest)
    alike = [value for name, value in by_name.items() if name.endswith(ending)]
    alone = len(alike) == 1 and not settings.signals.skip_absent
    return by_name.get(source + ending, alike[0] if alone else None)


def without_outdated_baseline(settings: Settings, stored: Settings) -> Settings:
    """Drop the baselines copied into a log's `stored` settings, if `settings` outdate them."""
    if settings.baseline.log == stored.baseline.log and not differing_settings(stored, settings):
        return settings
    emptied = settings.baseline.model_copy(update={key: {} for key in COPIED})
    return settings.model_copy(update={"baseline": emptied})
