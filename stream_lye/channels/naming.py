"""Signals' names in plain words, such as "Lower back, side to side"."""

import re
from collections.abc import Iterable, Mapping

from stream_lye.results import Measure
from stream_lye.wording import measure_labels

_PARTS = {
    r"lumbar|lowback|lowerback|l5|l3": "lower back",
    r"sacr(um|al)?": "sacrum",
    r"pelv(is|ic)?": "pelvis",
    r"com": "centre of mass",
    r"cop": "centre of pressure",
    r"trunk|torso": "trunk",
    r"chest|thorax|stern(um)?|strn": "chest",
    r"c7|cv7|neck": "neck",
    r"[lr]?hee(l)?": "heel",
    r"[lr]?toes?": "toe",
    r"[lr]?ank(le)?": "ankle",
    r"[lr]?knee?": "knee",
    r"[lr]?thi(gh)?": "thigh",
    r"[lr]?shank|[lr]?tib(ia)?|shin": "shank",
    r"[lr]?foot": "foot",
    r"[lr]?hip": "hip",
    **{word: word for word in ("waist", "back", "leg", "head")},
}
_SIDES = {r"l|lt|left|l(hee|toe|ank|kne|thi|shank|tib|foot|hip)\w*": "left"}
_SIDES[r"r|rt|right|r(hee|toe|ank|kne|thi|shank|tib|foot|hip)\w*"] = "right"
# Acceleration and position go without saying.
_QUANTITIES = {r"acc(el\w*)?|pos(ition)?": "", r"gyro?(scope)?": "rotation", r"angles?": "angle"}
_DIRECTIONS = {"ap": "forward and back", "ml": "side to side", "vt": "up and down"}
_TURNS = {"ap": "roll", "ml": "pitch", "vt": "yaw"}
_OTHER_AXES = {"norm": "all directions", **{axis: f"{axis} axis" for axis in "xyz"}}


def plain_name(signal: str) -> str:
    """Whatever is not understood stays as it is written.

    >>> plain_name("lumbar_acc_ml"), plain_name("RHEE_vt"), plain_name("ch_7")
    ('Lower back, side to side', 'Right heel, up and down', 'ch_7')
    """
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", signal).lower())
    axes = (_TURNS if "rotation" in _meanings(words, _QUANTITIES) else _DIRECTIONS) | _OTHER_AXES
    axis = axes.get(words[-1]) if len(words) > 1 else None
    stem = words[:-1] if axis else words
    if stem and all(_meanings([word], _PARTS | _SIDES | _QUANTITIES) for word in stem):
        said = (word for known in (_SIDES, _PARTS, _QUANTITIES) for word in _meanings(stem, known))
        place = (" ".join(filter(None, said)) or "sensor").capitalize()
        return f"{place}, {axis}" if axis else place
    if axis and words[-1] in _DIRECTIONS and signal[-3] == "_":
        return f"{signal[:-3]}, {axis}"
    return signal


def plain_labels(measures: Iterable[Measure]) -> dict[Measure, str]:
    """Like `measure_labels`. Signals whose plain names would be the same keep their own."""
    every = list(measures)
    names = {signal: plain_name(signal) for signal in {one.signal for one in every}}
    taken = list(names.values())
    others = measure_labels(one._replace(signal="") for one in every)
    plain = {}
    for one in every:
        name = names[one.signal] if taken.count(names[one.signal]) == 1 else one.signal
        rest = " ".join(others[one._replace(signal="")].split())
        plain[one] = f"{name} ({rest})" if rest else name
    return plain


def _meanings(words: list[str], known: Mapping[str, str]) -> list[str]:
    return [said for word in words for one, said in known.items() if re.fullmatch(one, word)]
