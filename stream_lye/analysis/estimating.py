"""At each stride: update every signal's exponent, judge it, and compare it with the baseline."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from lye_core.arrays import Bools
from lye_core.quality import steadiness
from lye_core.quality.sensor import HINTS, ChannelHealth
from lye_core.window.grid import MOST_DRIFT, Span, mean_duration_s
from stream_lye.analysis import methods
from stream_lye.analysis.comparing import Baselines
from stream_lye.analysis.samples import Samples
from stream_lye.analysis.track import Reading, Track
from stream_lye.channels.plan import Plan
from stream_lye.results import STATUS_TEXT, Estimate, Event, Measure, Result
from stream_lye.settings import Settings
from stream_lye.wording import listed

# A new grid costs many updates. With many signals they take turns, so that no stride is late.
_MOST_NEW_GRIDS = 20
_FEWEST_SAMPLES_PER_STRIDE = 15
_FIRST_CHECK = 8
_RETELL_AFTER_STRIDES = 25


class Estimating:
    def __init__(self, source: str, plan: Plan, settings: Settings) -> None:
        self.source = source
        self.tracks = [Track(signal, settings) for signal in plan.signals]
        self.measures = [
            Measure(source, signal.name, *variant)
            for signal in plan.signals
            for variant in methods.variants(settings)
        ]
        self.baselines = Baselines(self.measures, settings)
        self.strides_seen = 0
        self._unit = methods.unit(settings)
        self._whole = settings.window.strides == "all"
        size = settings.window.strides if settings.window.strides != "all" else 50
        self.health = ChannelHealth(plan.quantities, plan.triads, strides=size, grow=self._whole)
        self._told: dict[tuple[str, str], int] = {}
        self._turned: Counter[str] = Counter()

    def clear(self) -> None:
        for track in self.tracks:
            track.clear()

    def add_stride(self, samples: Samples, stride: Span) -> None:
        self.strides_seen += 1
        end_row = stride.end_row if stride.seen else stride.start_row
        self.health.add_stride(samples.raw(math.ceil(stride.start_row), math.ceil(end_row)))

    def at_stride(self, samples: Samples, window: Sequence[Span], *, full: bool) -> list[Result]:
        """Faults are told from the first strides on; estimates come once the window is `full`."""
        span = (
            samples.source_time_at(window[0].start_row),
            samples.source_time_at(window[-1].end_row),
        )
        faults = self.health.faults(len(window)) if full or len(window) >= _FIRST_CHECK else {}
        drifting = full and steadiness.cadence_drifts(window)
        faults = {fault: shown for fault, shown in faults.items() if shown.any()}
        found = [_faults_of(faults, samples.places(track.shaper.columns)) for track in self.tracks]
        self._follow_turns(found, window)
        readings = self._read(samples, window) if full else [[] for _ in self.tracks]
        slow = mean_duration_s(window) * samples.rate_hz < _FEWEST_SAMPLES_PER_STRIDE
        estimates: list[Estimate] = []
        news: dict[tuple[str, str], list[str]] = {}
        for track, own, answers in zip(self.tracks, found, readings, strict=True):
            status = _status(track if answers else None, own, drifting=drifting, slow=slow)
            for reading in answers:
                estimate = self._estimate(track, reading, span, len(window), status)
                estimates.append(
                    self.baselines.compare(
                        estimate, reading.parts, window[0].number, "noisier" in own
                    )
                )
                status = estimates[-1].status
            for note in self._news(track, status):
                news.setdefault(note, []).append(track.signal.name)
        if full and not drifting:
            self.health.settle(len(window))
        events = [
            Event(
                self.source,
                span[1],
                kind,
                f"{listed(names, 4 if kind in STATUS_TEXT else 30)}: {text}.",
            )
            for (kind, text), names in news.items()
        ]
        return [*estimates, *events, *self.baselines.news(self.source, span[1])]

    def _follow_turns(self, faults: list[list[str]], window: Sequence[Span]) -> None:
        """Once a turn has left the window, body axes are found anew; raw axes are other signals."""
        for track, own in zip(self.tracks, faults, strict=True):
            name = track.signal.name
            if "turned" in own:
                self._turned[name] += 1
            elif self._turned.pop(name, 0) > len(window) / 4:
                track.clear()
                if any(part.recipe == "channel" for part in track.signal.parts):
                    self.baselines.restart(window[0].number, name)
                    track.notes.append(
                        ("baseline", "a new baseline starts, as the sensor was turned")
                    )

    def _read(self, samples: Samples, window: Sequence[Span]) -> list[list[Reading]]:
        # Signals that could not start last time go last, or they would take every turn.
        waiting = [track for track in self.tracks if not track.started]
        waiting.sort(key=lambda track: bool(track.problem))
        starting = waiting if self._whole else waiting[:_MOST_NEW_GRIDS]
        return [
            (track.start if track in starting else track.extend)(samples, window)
            for track in self.tracks
        ]

    def regrid(self, samples: Samples, window: Sequence[Span]) -> None:
        """Give new grids to the signals that have drifted most. Call it between two strides."""
        stride_s = mean_duration_s(window)
        due = [track for track in self.tracks if track.drift(stride_s) > MOST_DRIFT]
        for track in sorted(due, key=lambda track: -track.drift(stride_s))[:_MOST_NEW_GRIDS]:
            track.regrid(samples, window)

    def _estimate(
        self, track: Track, reading: Reading, span: tuple[float, float], strides: int, status: str
    ) -> Estimate:
        return Estimate(
            self.source,
            track.signal.name,
            *reading.variant,
            reading.lye,
            self._unit,
            *span,
            strides,
            status,
            quick=reading.parts.quick if reading.parts else None,
            curve=reading.result.curve,
            fit=reading.result.fit,
        )

    def _news(self, track: Track, status: str) -> list[tuple[str, str]]:
        """A signal's notes, and each doubt when it arises rather than at every stride."""
        notes, track.notes = track.notes, []
        doubts = [("no-estimate", f"no estimate, as {track.problem}")] if track.problem else []
        if status != "ok":
            doubts.append((status, STATUS_TEXT[status]))
        for kind, text in doubts:
            key = (track.signal.name, kind)
            if self.strides_seen - self._told.get(key, -math.inf) > _RETELL_AFTER_STRIDES:
                notes.append((kind, text))
            self._told[key] = self.strides_seen
        return notes


def _faults_of(faults: dict[str, Bools], places: list[int]) -> list[str]:
    return [fault for fault, shown in faults.items() if np.any(shown[places])]


def _status(track: Track | None, faults: list[str], *, drifting: bool, slow: bool) -> str:
    """The gravest doubt. A change of pace explains much else, so it comes early."""
    sensor = [fault for fault in faults if fault not in (*HINTS, "sensor-change")]
    doubts = [
        *sensor,
        track and track.doubt(),
        drifting and "cadence-drift",
        slow and "low-rate",
        track and "sensor-change" in faults and "sensor-change",
        track and not track.shaper.axes_sure and "axes-unsure",
    ]
    return next((doubt for doubt in doubts if isinstance(doubt, str)), "ok")
