"""What the analyser gives out, and its JSON form."""

import dataclasses
import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import pydantic_core

from lye_drivers.source import SourceError, advised

Change = Literal["none", "less-stable", "more-stable"]
Verdict = Literal["unsure", "learning", "steady", "disturbed", "less-stable", "more-stable"]
TargetState = Literal["inside", "outside", "learning", "unsure", "absent"]
ActionKind = Literal[
    "marker",
    "baseline",
    "baseline-end",
    "skip-phase",
    "prolong-phase",
    "feedback",
    "stale",
    "current",
]

# An estimate's status, and what it means. Its position here is its number in the LSL and OSC
# outputs: only ever append.
STATUS_TEXT = {
    "ok": "no reason to doubt the value",
    "no-estimate": "there is no current value",
    "missing-data": "much of the window is missing or interpolated",
    "not-periodic": "the signal does not repeat from stride to stride; check the sensor",
    "dead-channel": "a channel went nearly flat; check the sensor",
    "clipped": "the signal hits the end of the sensor's range; choose a wider range",
    "sensor-knocked": "the sensor was knocked or turned, or a marker or angle jumped",
    "sensor-change": "the signal's noise, range or level has changed; check the sensor,"
    " then set a new baseline",
    "mean-drift": "the signal's level drifts within the window",
    "cadence-drift": "the cadence changes within the window",
    "low-rate": "there are too few samples to a stride; use 50 Hz or more",
    "axes-unsure": "forward cannot be told from sideways or up; name the up and the forward axis",
    "stale": "the samples arrive seconds late, so the value is not current",
    "noisy": "noise hides the movement; check the sensor, or use a low-pass filter",
    "coarse": "the signal has too few levels; choose a narrower range, or save more decimals",
    "repeated-samples": "many samples repeat the last; send each only once",
    "strides-unsure": "the strides may be steps or pairs; find them from three axes, or a leg",
    "packet-loss": "too many packets are lost on the way; bring the receiver closer, keep other"
    " wireless devices away, or have the sender add a sample counter",
}
STATUSES = tuple(STATUS_TEXT)
# The statuses that blame the data. The others speak of the walking, or of what the axes are called.
DATA_FAULTS = frozenset(
    {"missing-data", "dead-channel", "clipped", "sensor-knocked", "sensor-change", "low-rate"}
    | {"noisy", "coarse", "repeated-samples", "strides-unsure", "packet-loss", "not-periodic"}
)
# Below this, the exponent depends on the rate.
LOW_RATE_HZ = 45.0


def rate_caution(rate_hz: float) -> str:
    """What must be said beside an exponent from this rate; empty if nothing."""
    if rate_hz >= LOW_RATE_HZ:
        return ""
    return f"At {rate_hz:.0f} Hz, compare only with values at {rate_hz:.0f} Hz."


# A stride's verdict, and what it means. Its position is its number in the outputs: only append.
VERDICT_TEXT: dict[Verdict, str] = {
    "unsure": "the data allow no verdict",
    "learning": "the usual stride is still being learnt",
    "steady": "the walking is as usual",
    "disturbed": "this stride is far from the usual one",
    "less-stable": "the last strides are less stable than the baseline",
    "more-stable": "the last strides are more stable than the baseline",
}
VERDICTS = tuple(VERDICT_TEXT)
_GRAVEST_FIRST = ("disturbed", "less-stable", "steady", "more-stable", "learning", "unsure", None)


class Measure(NamedTuple):
    """Names one series of estimates."""

    source: str
    signal: str
    method: str
    range: str


@dataclass(frozen=True)
class Stride:
    """One gait cycle. Times are seconds on the source's clock.

    `gait` holds the parameters that the source allows, with units in their names. `deviation` is
    how far the stride lies from the walker's usual one, which has 1; it is not an exponent.
    `change_percent` is the signals' combined exponent against the baseline. `score` runs from 0 to
    100: 50 is the baseline, and higher is steadier. It and `deviation` are None while the `verdict`
    is "learning" or "unsure". If the walker follows an exponent, `target` says whether that is
    inside its zone, and `margin_percent` by how much. It is "absent" without that signal.
    """

    source: str
    start: float
    end: float
    gait: dict[str, float] = field(default_factory=dict)
    deviation: float | None = None
    change_percent: float | None = None
    verdict: Verdict | None = None
    score: float | None = None
    target: TargetState | None = None
    margin_percent: float | None = None


def deciding_stride(latest: Iterable[Stride]) -> Stride | None:
    """Of each source's current stride, the one whose verdict and score are the session's.

    A warning from any source counts, praise needs all that can judge, and one that cannot judge
    silences no other. With no current stride at all, the session's verdict is "unsure".
    """
    return min(
        latest, key=lambda one: (_GRAVEST_FIRST.index(one.verdict), one.score or 0), default=None
    )


@dataclass(frozen=True)
class Estimate:
    """The exponent of one signal over the window from `start` to `end`.

    `status` is "ok", or names the reason to doubt the value. `quick` is the mean contribution of
    the last few strides, in the same unit: sooner but noisier than `lye`. From `baseline` on, the
    fields are None until there is a baseline. `change_low` and `change_high` bound `change_percent`
    (95 %). `rate_hz` is the source's measured rate, and `noise_percent` the signal's noise floor as
    a share of its SD: both move the exponent. `curve` is the divergence curve in natural logs, one
    value per lag, and `fit` the half-open range of lags that was fitted; neither is part of the
    JSON form.
    """

    source: str
    signal: str
    method: str
    range: str
    lye: float
    unit: str
    start: float
    end: float
    strides: int
    status: str
    quick: float | None = None
    baseline: float | None = None
    change: Change | None = None
    change_percent: float | None = None
    change_low: float | None = None
    change_high: float | None = None
    curve: Any = field(default=None, compare=False, repr=False)
    fit: tuple[int, int] | None = field(default=None, compare=False, repr=False)
    rate_hz: float | None = None
    noise_percent: float | None = None

    @property
    def measure(self) -> Measure:
        return Measure(self.source, self.signal, self.method, self.range)


@dataclass(frozen=True)
class Event:
    """Something that happened, in plain words.

    For programs, `kind` is a stable name, `reason` tells apart the events of a kind, and `details`
    holds the names and numbers that the message speaks of.
    """

    source: str
    time: float
    kind: str
    message: str
    reason: str | None = field(default=None, compare=False)
    details: dict[str, Any] = field(default_factory=dict, compare=False)

    @classmethod
    def of_error(cls, source: str, time: float, kind: str, error: Exception) -> "Event":
        details = {}
        if isinstance(error, SourceError) and error.setting:
            details = {"advice": error.message, "setting": error.setting}
        return cls(source, time, kind, str(error), details=details)

    def worded(self, means: Mapping[str, str]) -> str:
        """The message, with a display's own words for the setting that it advises, if any."""
        if "setting" not in self.details:
            return self.message
        return advised(self.details["advice"], self.details["setting"], means)


@dataclass(frozen=True)
class Action:
    """What the operator did or the session saw, at `time` on the source's clock.

    "marker" labels a moment with `text`. "baseline" starts a new baseline there, and
    "baseline-end" closes it early or late. "skip-phase" has the phase's index as its text, and
    "prolong-phase" the index and the amount. From "stale" to "current" the samples came late.
    "feedback" has the new `feedback` settings as JSON.
    """

    time: float
    kind: ActionKind
    text: str = ""


Result = Stride | Estimate | Event

_TYPES: dict[str, type[Result]] = {"stride": Stride, "estimate": Estimate, "event": Event}


def to_json(result: Result) -> str:
    """One line of JSON. Unset fields, and parameters that are not finite, are left out."""
    record: dict[str, Any] = {"type": type(result).__name__.lower()}
    for entry in dataclasses.fields(result):
        value = getattr(result, entry.name)
        if isinstance(value, dict):
            value = {k: v for k, v in value.items() if not isinstance(v, float) or math.isfinite(v)}
        if entry.repr and value is not None and value != {}:
            record[entry.name] = value
    return json.dumps(record, allow_nan=False, separators=(",", ":"))


def from_json(line: str) -> Result:
    """The inverse of `to_json`. Fields that this version does not know are ignored."""
    try:
        record = pydantic_core.from_json(line)  # three times as fast
    except ValueError:
        record = json.loads(line)  # which also takes the lone surrogates of an undecodable name
    kind = _TYPES[record["type"]]
    return kind(**{name: record[name] for name in kind.__dataclass_fields__ if name in record})
