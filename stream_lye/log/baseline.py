"""A baseline taken from an earlier log."""

from lye_core.estimators import METHODS
from stream_lye.log import read_log
from stream_lye.results import Estimate, Measure
from stream_lye.settings import Settings
from stream_lye.settings.loading import changed

# The sections whose change would make exponents incomparable.
_DEFINING = {
    "signals": {"differentiate", "lowpass_hz", "lowpass_order"},
    "window": {"strides", "time_base", "points_per_stride"},
    "embedding": True,
    "lye": {"short", "long", "neighbours", "theiler", "edge", "average", "per", "bits"},
    **dict.fromkeys(METHODS, True),
}


def with_earlier_baseline(settings: Settings) -> Settings:
    """Copy the baselines of the log that `baseline.log` names, so that a replay needs no other."""
    if not settings.baseline.log or settings.baseline.values:
        return settings
    log = read_log(settings.baseline.log)
    theirs, ours = log.settings.session.participant, settings.session.participant
    if theirs and ours and theirs != ours:
        raise ValueError(
            f"{log.path} is of {theirs!r}, not {ours!r}. Choose a log of the same person."
        )
    if differing := _differences(log.settings, settings):
        raise ValueError(
            f"{log.path} was analysed with {differing[0]}, so its baseline does not compare."
            " Use the same setting, another log, or baseline.log=none."
        )
    found = {
        "/".join(entry.measure): entry.baseline
        for _, entry in log.entries()
        if isinstance(entry, Estimate) and entry.baseline is not None
    }
    if not found:
        raise ValueError(f"{log.path} holds no baseline. Choose a log of a longer steady walk.")
    return changed(settings, {"baseline": {"values": found}})


def stored_value(measure: Measure, settings: Settings) -> float | None:
    """The earlier baseline, if any. A lone source may have had another name on that day."""
    values, ending = settings.baseline.values, "/" + "/".join(measure[1:])
    alike = [value for name, value in values.items() if name.endswith(ending)]
    alone = len(alike) == 1 and not settings.signals.skip_absent
    return values.get("/".join(measure), alike[0] if alone else None)


def without_outdated_baseline(settings: Settings, stored: Settings) -> Settings:
    """Drop the baselines copied into a log's `stored` settings, if `settings` outdate them."""
    if settings.baseline.log == stored.baseline.log and not _differences(stored, settings):
        return settings
    return settings.model_copy(
        update={"baseline": settings.baseline.model_copy(update={"values": {}})}
    )


def _differences(then: Settings, now: Settings) -> list[str]:
    old, new = (one.model_dump(include=_DEFINING) for one in (then, now))  # type: ignore[arg-type]
    return [
        f"{section}.{key} = {value}"
        for section, values in old.items()
        for key, value in values.items()
        if value != new[section][key]
    ]
