"""The timing stage: measures the rate, then hands out samples on a steady clock."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal

import numpy as np

from lye_core.arrays import Bools, Floats, Ints
from lye_core.compiled import kernel
from lye_core.timing.rate import Sampling, measure_sampling, samples_to_measure
from lye_core.timing.tracking import CLOCK_WENT_BACK, DROPPED, new_state, track

_MOST_UNTIMED_SAMPLES, _MOST_STUCK_SAMPLES = 30_000, 1500
_RECHECK_S = 4.0
_RATE_CHANGE = 0.1
_REMEMBERED = 256


@dataclass(frozen=True, eq=False)
class Regular:
    """Evenly spaced samples. `lost` ones are rows of NaN.

    `times` always advance; adding `shift` gives the source's own clock, which may jump back.
    """

    times: Floats
    values: Floats
    shift: float
    lost: bool = False


@dataclass(frozen=True)
class ClockNews:
    """Something about the clock, at `time` on the source's clock.

    "rate": the samples that follow come at `amount` Hz. "pause": nothing came for `amount`
    seconds. "back": the clock went back by `amount` seconds. "untimed": the stamps are of no use;
    samples are counted at the declared `amount` Hz, or dropped if that is 0.
    """

    kind: Literal["rate", "pause", "back", "untimed"]
    time: float
    amount: float


class SampleClock:
    """Turns stamps that are jittered, bunched, repeated, backward or NaN into regular times.

    Gaps up to `pause_s` become rows of NaN, and so does
    `break_s` at a backward jump, where nobody knows how much time passed.
    """

    def __init__(self, *, declared_hz: float | None, pause_s: float, break_s: float) -> None:
        self.declared_hz = declared_hz
        self._pause_s, self._break_s = pause_s, break_s
        self._state: Any = None
        self._untimed = False
        self._stamps, self._values = np.empty(0), np.empty((0, 0))
        self._repeats = np.empty(0, np.bool_)
        self._seen = np.full((2, _REMEMBERED), np.nan)
        self._received = 0
        self._unchecked: list[tuple[Floats, Bools]] = []
        self._wandering: list[bool] = []
        self._until_check = self._disagreements = 0
        self._last_time, self._shift = -np.inf, 0.0

    @property
    def rate_hz(self) -> float | None:
        return None if self._state is None else 1 / float(self._state.period)

    def update(self, stamps: Floats, values: Floats) -> list[Regular | ClockNews]:
        """`stamps` (n,) and `values` (n, channels), both contiguous."""
        repeats = _find_repeats(stamps, values, self._seen, self._received)
        self._received += len(stamps)
        pieces: list[Regular | ClockNews] = []
        while len(stamps):
            measuring = self._state is None
            count = self._wanted_to_measure(stamps) if measuring else self._until_check
            self._hold(stamps[:count], values[:count], repeats[:count])
            if measuring:
                pieces += self._start() if count <= len(stamps) else []
            else:
                pieces += self._release(final=False)
                pieces += self._recheck(stamps[:count], repeats[:count])
            stamps, values, repeats = stamps[count:], values[count:], repeats[count:]
        return pieces

    def finish(self) -> list[Regular | ClockNews]:
        """Settle the samples that were waiting for later ones."""
        if self._state is None:
            return self._start() if len(self._stamps) > 100 else []
        return self._release(final=True)

    def _hold(self, stamps: Floats, values: Floats, repeats: Bools) -> None:
        held = self._values.reshape(-1, values.shape[1])
        stamps = np.full_like(stamps, np.nan) if self._untimed else stamps
        self._stamps = np.concatenate([self._stamps, stamps])
        self._values = np.concatenate([held, values])
        self._repeats = np.concatenate([self._repeats, repeats])

    def _drop(self, count: int) -> None:
        self._stamps, self._values = self._stamps[count:], self._values[count:]
        self._repeats = self._repeats[count:]

    def _wanted_to_measure(self, stamps: Floats) -> int:
        """How many more samples complete the first measurement; may be more than there are."""
        most = _MOST_UNTIMED_SAMPLES
        if self.declared_hz:
            most = min(most, max(100, round(10 * self.declared_hz)))
        most = max(most, len(self._stamps) + 1)
        candidates = np.concatenate([self._stamps, stamps[: most - len(self._stamps)]])
        head = candidates[:_MOST_STUCK_SAMPLES]
        if not (np.diff(head[np.isfinite(head)]) > 0).any():
            most = min(most, _MOST_STUCK_SAMPLES)
            candidates = head
        return max(1, (samples_to_measure(candidates) or most) - len(self._stamps))

    def _start(self) -> list[Regular | ClockNews]:
        news: list[Regular | ClockNews] = []
        # When most rows repeat, it is a still sensor with bunched stamps, not rows sent twice.
        sent_twice = self._repeats & (self._repeats.mean() < 0.6)
        sampling = measure_sampling(self._stamps[~sent_twice], self.declared_hz)
        if sampling is None:
            start = max(self._last_time + self._shift, 0.0)
            news.append(ClockNews("untimed", start, self.declared_hz or 0.0))
            if not self.declared_hz:
                self._drop(len(self._stamps))
                return news
            sampling = Sampling(1 / self.declared_hz, 0.0, start, 0.0)
            self._stamps, self._untimed = np.full_like(self._stamps, np.nan), True
        self._state = new_state(sampling, sends_twice=sent_twice.mean() > _RATE_CHANGE / 2)
        self._shift = min(0.0, sampling.start_s - self._last_time - self._break_s)
        self._unchecked, self._disagreements, self._wandering = [], 0, [sampling.uneven]
        self._until_check = max(50, round(_RECHECK_S / sampling.period_s))
        news.append(ClockNews("rate", sampling.start_s, 1 / sampling.period_s))
        return news + self._release(final=False)

    def _recheck(self, stamps: Floats, repeats: Bools) -> list[Regular | ClockNews]:
        """Two measurements in a row can overrule the first, on the rate or on its evenness."""
        self._unchecked.append((stamps.copy(), repeats.copy()))
        self._until_check -= len(stamps)
        if self._until_check:
            return []
        recent, repeats = (np.concatenate(part) for part in zip(*self._unchecked, strict=True))
        self._unchecked, self._until_check = [], len(recent)
        # Rows that repeat may be sent twice or come from a still sensor, so either rate may fit.
        readings = [measure_sampling(one, self.declared_hz) for one in (recent, recent[~repeats])]
        if distinct := readings[1]:
            self._wandering = [*self._wandering[-1:], distinct.uneven]
            if len(set(self._wandering)) == 1:
                self._state.uneven = distinct.uneven
        errors = [abs(one.period_s / self._state.nominal - 1) for one in readings if one]
        changed = bool(errors) and min(errors) > _RATE_CHANGE and not self._untimed
        self._disagreements = self._disagreements + 1 if changed else 0
        if self._disagreements < 2:
            return []
        pieces = self._release(final=True)
        self._state = None
        return pieces

    def _release(self, *, final: bool) -> list[Regular | ClockNews]:
        times, verdicts = np.empty(len(self._stamps)), np.empty(len(self._stamps), np.int64)
        count = track(self._state, self._stamps, self._repeats, final, times, verdicts)
        times, verdicts, values = times[:count], verdicts[:count], self._values[:count]
        self._drop(count)
        if not verdicts.any():
            return [self._regular(times - self._shift, values)] if count else []
        kept = verdicts != DROPPED
        return self._with_gaps(times[kept], values[kept], verdicts[kept])

    def _with_gaps(self, times: Floats, values: Floats, lost: Ints) -> list[Regular | ClockNews]:
        pieces: list[Regular | ClockNews] = []
        edges = np.unique([0, *np.flatnonzero(lost), len(lost)])
        for start, stop in pairwise(edges):
            if lost[start] and np.isfinite(self._last_time):
                pieces += self._gap(float(times[start]), int(lost[start]), values.shape[1])
            pieces.append(self._regular(times[start:stop] - self._shift, values[start:stop]))
        return pieces

    def _gap(self, resumed: float, lost: int, columns: int) -> list[Regular | ClockNews]:
        news: list[Regular | ClockNews] = []
        before = self._last_time + self._shift
        if lost == CLOCK_WENT_BACK:
            news.append(ClockNews("back", resumed, before - resumed))
            self._shift = resumed - self._last_time - self._break_s
            lost = round(self._break_s / self._state.nominal)
        elif resumed - before > self._pause_s:
            return [ClockNews("pause", before, resumed - before)]
        times = np.linspace(self._last_time, resumed - self._shift, lost + 2)[1:-1]
        return [*news, Regular(times, np.full((lost, columns), np.nan), self._shift, lost=True)]

    def _regular(self, times: Floats, values: Floats) -> Regular:
        self._last_time = float(times[-1])
        return Regular(times, values, self._shift)


@kernel
def _find_repeats(stamps: Floats, values: Floats, seen: Floats, received: int) -> Bools:
    """Which rows equal a recent one in both stamp and values. `seen` is a ring of their digests."""
    repeats = np.zeros(len(stamps), np.bool_)
    for i in range(len(stamps)):
        digest = 0.0
        for column in range(values.shape[1]):
            if np.isfinite(values[i, column]):
                digest += values[i, column] * (1.0 + 0.618 * column)
        matches = 0
        for j in range(_REMEMBERED):
            matches += (seen[0, j] == stamps[i]) & (seen[1, j] == digest)
        repeats[i] = matches > 0
        slot = (received + i) % _REMEMBERED
        seen[0, slot], seen[1, slot] = stamps[i], digest
    return repeats


def warm_up() -> None:
    """Compile the timing kernels, or load them from the cache."""
    clock = SampleClock(declared_hz=None, pause_s=1.0, break_s=0.2)
    clock.update(np.arange(300) / 100, np.zeros((300, 1)))
