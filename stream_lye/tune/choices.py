"""From evidence to settings, each with its reason, and the config that holds them."""

import statistics
import textwrap
from collections.abc import Iterable
from typing import NamedTuple

import tomli_w

from stream_lye.log.baseline import COPIED
from stream_lye.settings import Settings
from stream_lye.tune.evidence import Evidence, sure
from stream_lye.tune.stretch import SteadyStretch
from stream_lye.wording import printable

# One scale or evolve serves all signals only if their own lie within this factor of each other.
_ALIKE = 2.0


class TunedSetting(NamedTuple):
    """A `value` of None leaves the setting as it was."""

    setting: str
    value: float | None
    reason: str


def choose(stretch: SteadyStretch, evidence: Evidence) -> list[TunedSetting]:
    return [
        _delay(evidence),
        _dimension(evidence),
        _neighbours(evidence, stretch.settings),
        _filter(evidence, stretch.settings),
        _evolve(evidence),
        _scale(stretch, evidence, "wolf.min_scale", "1 % of nearest neighbours are closer"),
        _scale(
            stretch, evidence, "wolf.max_scale", "90 % of nearest neighbours are within half this"
        ),
        _radius(evidence),
    ]


def _delay(evidence: Evidence) -> TunedSetting:
    found = [one.delay for one in sure(signal.delays.best for signal in evidence.signals.values())]
    reason = (
        f"the median first minimum of mutual information ({_each(found)})"
        if found
        else "a fallback, as no signal's mutual information has a minimum"
    )
    return TunedSetting("embedding.delay", evidence.delay, reason)


def _dimension(evidence: Evidence) -> TunedSetting:
    found = [one.dimension for one in sure(s.false_neighbours for s in evidence.signals.values())]
    reason = (
        f"the highest at which false neighbours vanish or level off ({_each(found)})"
        if found
        else "a fallback with the fewest false neighbours, as they reach no plateau"
    )
    return TunedSetting("embedding.dimension", evidence.dimension, reason)


def _neighbours(evidence: Evidence, settings: Settings) -> TunedSetting:
    found = [one.neighbours.plateau for one in evidence.signals.values()]
    level = [count for count in found if count]
    if not level:
        return TunedSetting(
            "lye.neighbours", None, "the exponent reaches no plateau by 30 neighbours"
        )
    reason = f"each further neighbour changes the exponent by under 1 % (from {_each(found)})"
    return TunedSetting("lye.neighbours", max(settings.lye.neighbours, *level), reason)


def _filter(evidence: Evidence, settings: Settings) -> TunedSetting:
    sweeps = [one.filters for one in evidence.signals.values() if one.filters]
    given = settings.signals.lowpass_hz
    reason = f"your {given:g} Hz is kept" if given else "no filter is safest"
    harmless = [sweep.harmless_hz for sweep in sweeps if sweep.harmless_hz]
    if sweeps:
        reason += (
            f". Residual analysis gives {_each(round(s.residuals.cutoff_hz, 1) for s in sweeps)}"
        )
        reason += (
            f" Hz; from {max(harmless):g} Hz up, no exponent moves by 5 %"
            if len(harmless) == len(sweeps)
            else " Hz, but even the highest cut-off tried moves an exponent by over 5 %"
        )
    return TunedSetting("signals.lowpass_hz", None, reason)


def _evolve(evidence: Evidence) -> TunedSetting:
    found = [one.wolf.plateau for one in evidence.signals.values()]
    level = [evolve for evolve in found if evolve]
    if 2 * len(level) <= len(found) or max(level) > _ALIKE * min(level):
        reason = f"Wolf's exponent has no plateau that the signals share ({_each(found)})"
        return TunedSetting(
            "wolf.evolve", None, reason if level else "Wolf's exponent has no plateau"
        )
    reason = f"the median of where Wolf's exponent is flattest ({_each(found)})"
    return TunedSetting("wolf.evolve", statistics.median_low(level), reason)


def _scale(stretch: SteadyStretch, evidence: Evidence, setting: str, meaning: str) -> TunedSetting:
    scales = [one.scales for one in evidence.signals.values()]
    found = [float(f"{getattr(one, setting.partition('.')[2]):.3g}") for one in scales]
    radii = [one.radius for one in scales]
    if len(stretch.signals) < len(stretch.window.series) or stretch.joined:
        reason = f"it applies to all signals, and not all were examined in full ({_each(found)})"
        return TunedSetting(setting, None, reason)
    if max(radii) > _ALIKE * min(radii):
        return TunedSetting(setting, None, f"no one scale fits all the signals ({_each(found)})")
    return TunedSetting(setting, statistics.median_low(found), f"{meaning} ({_each(found)})")


def _radius(evidence: Evidence) -> TunedSetting:
    found = _each(float(f"{one.scales.radius:.3g}") for one in evidence.signals.values())
    reason = (
        "if unset it follows each window's neighbour distances, which repeats better than a fixed"
        f" one. To fix it, take the distance that holds 90 % of nearest neighbours ({found})"
    )
    return TunedSetting("kantz.radius", None, reason)


def _each(values: Iterable[float | None]) -> str:
    return ", ".join("none" if value is None else f"{value:g}" for value in values)


def config_text(settings: Settings, choices: list[TunedSetting], *, heading: list[str]) -> str:
    """TOML: the user's own settings with `choices` laid over them, each under its reason."""
    # The config serves a whole study, so what belongs to one person's session stays out.
    personal = {
        "session": {"participant", "trial", "visit", "condition", "notes"},
        "baseline": {"log", *COPIED},
    }
    tree = settings.model_dump(exclude_defaults=True, exclude=personal)
    chosen: dict[str, list[str]] = {}
    for setting, value, reason in choices:
        section, _, key = setting.partition(".")
        lines = chosen.setdefault(section, [])
        if value is None:
            lines.append(_comment(f"{key} is left as it was: {reason}."))
        else:
            tree.get(section, {}).pop(key, None)
            lines += [_comment(f"{reason[0].upper()}{reason[1:]}."), f"{key} = {value!r}"]
    blocks = ["\n#\n".join(map(_comment, heading))]
    for section in Settings.model_fields:
        own = tomli_w.dumps({section: tree[section]}) if tree.get(section) else ""
        if section in chosen:
            own = "\n".join([f"[{section}]", *chosen[section], own.removeprefix(f"[{section}]\n")])
        blocks.append(own.strip())
    return "\n\n".join(filter(None, blocks)) + "\n"


def _comment(text: str) -> str:
    return textwrap.fill(printable(text), 100, initial_indent="# ", subsequent_indent="# ")
