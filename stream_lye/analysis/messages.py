"""Everything that the analysis can tell the operator: each event's kind, reason and words."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from lye_drivers.source import advised
from stream_lye.results import STATUS_TEXT, Event
from stream_lye.wording import listed


class Message(NamedTuple):
    """`words` are filled in from the event's details. They end as a `SourceError`'s do."""

    kind: str
    reason: str | None
    words: str
    setting: str | None = None

    def at(self, source: str, time: float, **details: Any) -> Event:
        named = {key: _Names(one) for key, one in details.items() if isinstance(one, list)}
        text = self.words.format(**details | named)
        if self.setting:
            details |= {"advice": text, "setting": self.setting}
        return Event(source, time, self.kind, advised(text, self.setting, {}), self.reason, details)

    def matches(self, event: Event) -> bool:
        return (event.kind, event.reason) == (self.kind, self.reason)

    def note(self, **details: Any) -> "Note":
        return Note(self, tuple(details.items()))


class Note(NamedTuple):
    """A message about one signal, which others may share."""

    message: Message
    details: tuple[tuple[str, Any], ...]


def gathered(source: str, time: float, notes: Iterable[tuple[str, Note]]) -> list[Event]:
    """From (signal, note) pairs, one event for all the signals that have the same note."""
    signals: dict[Note, dict[str, None]] = {}
    for signal, note in notes:
        signals.setdefault(note, {})[signal] = None
    return [
        note.message.at(source, time, signals=list(names), **dict(note.details))
        for note, names in signals.items()
    ]


class _Names(list[str]):
    """In a message, `{signals:4}` lists four names at most."""

    def __format__(self, most: str) -> str:
        return listed(self, int(most))


ALL_CHANNELS = "all channels"
_AFRESH = "the window starts afresh."

CHANNELS = Message("channels", None, "{description}")
OTHER_CHANNELS = Message(
    "new-window",
    "channels",
    "The source is back with other channels: the window and baseline start afresh.",
)

RATE_CHANGED = Message("rate", "changed", "The rate is now {rate_hz:.1f} Hz: " + _AFRESH)
RATE_NOT_AS_DECLARED = Message(
    "rate", "declared", "Samples come at {rate_hz:.1f} Hz, not the {declared_hz:g} Hz declared."
)
RATE_IMPOSSIBLE = Message(
    "no-estimate",
    "rate",
    "The timestamps give {rate_hz:.3g} Hz, but only 10 to 10,000 Hz can be analysed."
    " Are the times in seconds?",
)
WINDOW_TOO_LARGE = Message(
    "no-estimate",
    "memory",
    "A window of {channels} channels at {rate_hz:.0f} Hz needs more than 1 GiB."
    " Analyse fewer channels, or fewer strides",
    "window.strides",
)
LOW_RATE = Message("low-rate", "rate", "{caution} Use 50 Hz or more if you can.")
CLOCK_WENT_BACK = Message(
    "clock", "back", "The source's clock went back by {back_s:.2f} s; taken as a break."
)
CLOCK_RESTARTED = Message(
    "clock",
    "restarted",
    "The source's clock went back by {back_s:.0f} s, over what may be a long break: " + _AFRESH,
)
COUNTING = Message(
    "clock", "counting", "The timestamps do not advance; counting samples at {rate_hz:g} Hz."
)
UNTIMED = Message(
    "clock", "untimed", "The timestamps do not advance. Give the sampling rate", "source.rate_hz"
)

LONG_GAP = Message("gap", "long", "No data for {duration_s:.0f} s: " + _AFRESH)
GAP = Message(
    "gap", "short", "No data from {channels:9} for {duration_s:.2f} s; left out of the window."
)
BRIDGED = Message(
    "bridged", None, "Missing samples bridged by interpolation: {count} ({total} in all)."
)
REPEATED_SAMPLES = Message(
    "rate",
    "repeats",
    "Some samples repeat the last, as when a program polls a sensor. That adds noise, which lowers"
    " the exponent: log each sample once, and compare only at the same rate and noise floor.",
)
CHANNEL_LOST = Message(
    "channel-lost",
    None,
    "Values from {channels:9} are missing or frozen. Check the sensor or marker.",
)

NO_STRIDES = Message(
    "no-strides",
    None,
    "No strides so far. If the person is walking, check the sensor and the channels.",
)
STOPPED = Message("stop", None, "No strides: standing, or the signal is not gait.")
WALKING = Message("walking", None, "Walking.")
STRIDE_SOURCE = Message("stride-source", None, "Strides now come from {sensor}.")
LONG_PAUSE = Message("new-window", "pause", "A long pause: " + _AFRESH)

STALE = Message(
    "stale",
    "late",
    "The samples arrive {late_s:.0f} s late, so feedback is withdrawn. They are still saved."
    " Bring the sensor nearer, or check the network and the sender's clock.",
)
CURRENT = Message("stale", "current", "The samples arrive on time again.")

PHASE = Message("marker", "phase", "{name}")
PHASE_SKIPPED = Message("protocol", "skipped", "The rest of “{name}” is skipped.")
PHASE_PROLONGED = Message("protocol", "prolonged", "“{name}” lasts {amount:g} {unit} longer.")
PROTOCOL_ENDED = Message("protocol", "ended", "The protocol is complete.")

LOW_CUTOFF = Message(
    "filter",
    "low",
    "A low-pass at {cutoff_hz:g} Hz changes the exponent (Raffalt 2020)."
    " Use 10 Hz or more, or no filter.",
)
FILTER_UNUSED = Message(
    "filter", "unused", "No low-pass is applied: {cutoff_hz:g} Hz is above half the rate."
)
ANTI_ALIASING = Message(
    "filter", "aliasing", "{signals:30}: low-passed at {cutoff_hz} Hz against aliasing."
)
THEILER_CHOSEN = Message(
    "embedding", "theiler", "{signals:30}: Theiler window {theiler}, the mean period."
)
EMBEDDING_CHOSEN = Message(
    "embedding",
    "chosen",
    "{signals:30}: dimension {dimension} and delay {delay}, chosen from the data.{remarks}",
)
EMBEDDING_AS_EARLIER = EMBEDDING_CHOSEN._replace(
    words="{signals:30}: dimension {dimension} and delay {delay}, as chosen for the baseline's log."
)

TOO_MUCH_MISSING = "too many of its samples are missing or frozen"
NO_ESTIMATE = Message("no-estimate", "signal", "{signals:4}: no estimate, as {cause}.")
DOUBTS = {
    status: Message(status, None, f"{{signals:4}}: {words}.")
    for status, words in STATUS_TEXT.items()
}

BASELINE_STARTED = Message("baseline", "started", "A new baseline starts here.")
BASELINE_ENDED = Message("baseline", "ended", "The baseline ends here.")
BASELINE_REACHES_BACK = BASELINE_ENDED._replace(
    words="The baseline ends here. It reaches back before its phase, which held no steady window."
)
BASELINE_TOO_SHORT = Message(
    "baseline",
    "too-short",
    "The baseline cannot end yet: it needs one whole window of steady walking.",
)
BASELINE_NOT_OPEN = Message(
    "baseline", "not-open", "No baseline is being measured, so there is none to end."
)
BASELINE_SET = Message("baseline", "set", "{signals:4}: baseline set.")
BASELINE_AFTER_TURN = Message(
    "baseline", "turned", "{signals:30}: a new baseline starts, as the sensor was turned."
)
BASELINE_AT_OTHER_RATE = Message(
    "baseline",
    "other-rate",
    "The baseline was measured at {then_hz:.0f} Hz, and these samples come at {rate_hz:.0f} Hz."
    " Exponents at different rates do not compare, so that baseline is not used.",
)
EARLIER_BASELINE = Message(
    "baseline",
    "earlier",
    "The baseline is from an earlier session."
    " The exponent varies far more between days than within a session.",
)
EARLIER_BASELINE_IN_PART = EARLIER_BASELINE._replace(
    words=EARLIER_BASELINE.words + " It has nothing for {signals:9}."
)
CHANGES = {
    change: Message("change", change, f"{{signals:4}}: {words} the baseline.")
    for change, words in (
        ("less-stable", "less stable than"),
        ("more-stable", "more stable than"),
        ("none", "no longer clearly different from"),
    )
}

DISTURBANCE = Message(
    "disturbance", None, "A disturbed stride: {size:.1f} times the usual deviation."
)
RECOVERY = Message(
    "recovery", None, "Recovered after {strides} strides; the largest deviation was {size:.1f}."
)
RECOVERY_AT_ONCE = RECOVERY._replace(words="Recovered after 1 stride.")
NEW_USUAL = Message("new-usual", None, "The walking has changed for good, and now counts as usual.")

TARGET = Message(
    "feedback", "target", "The walker's target: {signal}, {pace}, up to {percent:+g} %."
)
NO_TARGET = Message("feedback", "score", "The walker sees the score.")
SOUND = Message("feedback", "sound", "Sound: {sound}.")
