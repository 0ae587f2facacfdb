"""The one clock for every source: it measures the sampling, then gives each sample its time."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal, NamedTuple

import numpy as np

from lye_core.arrays import Bools, Floats, Ints
from lye_core.compiled import tight_kernel
from lye_core.timing.sampling import Sampling, fit_floor, measure_sampling, samples_to_measure
from lye_core.timing.smoothness import CONTEXT
from lye_core.timing.tracking import CLOCK_WENT_BACK, DROPPED, adapt, new_state, shift_doubt, track

_MOST_UNTIMED_SAMPLES, _MOST_STUCK_SAMPLES = 30_000, 1500
# Delayed stamps take longer to show the rate.
_MEASURED_S, _MEASURED_DELAYED_S = 2.0, 4.0
_RECHECK_S, _KEPT_CHECKS = 4.0, 6
_MOST_CHANNELS = 12
_BACKLOG_S = 1.0
_RATE_CHANGE = 0.1
_REMEMBERED = 256


@dataclass(frozen=True, eq=False)
class Regular:
    """Evenly spaced samples. `lost` ones are rows of NaN.

    `times` always advance; adding `shift` gives the source's own clock, which may jump back.
    `doubt` is by how many percent the losses just before may move the exponent of 50 strides.
    """

    times: Floats
    values: Floats
    shift: float
    lost: bool = False
    doubt: float = 0.0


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


class _Rows(NamedTuple):
    stamps: Floats
    values: Floats
    repeats: Bools

    def at(self, rows: slice | Bools) -> "_Rows":
        return _Rows(self.stamps[rows], self.values[rows], self.repeats[rows])


def _joined(parts: Sequence[tuple[Any, ...]]) -> list[Any]:
    return [np.concatenate(columns) for columns in zip(*parts, strict=True)]


class SampleClock:
    """Turns stamps that are delayed, bunched, repeated, backward or NaN into true times.

    Gaps up to `pause_s` become rows of NaN, and so does `break_s` at a backward jump, where the
    stamps do not say how much time passed.
    """

    def __init__(self, *, declared_hz: float | None, pause_s: float, break_s: float) -> None:
        self.declared_hz = declared_hz
        self._pause_s, self._break_s = pause_s, break_s
        self._seen, self._received = np.full((2, _REMEMBERED), np.nan), 0
        self._last_time, self._shift = -np.inf, 0.0
        self._untimed = False
        # The first `_settled` of the held rows are out already, and stay as context for the signal.
        self._held = _Rows(np.empty(0), np.empty((0, 0)), np.empty(0, np.bool_))
        self._settled = 0
        self._forget()

    @property
    def rate_hz(self) -> float | None:
        return None if self._state is None else 1 / float(self._state.period)

    def update(self, stamps: Floats, values: Floats) -> list[Regular | ClockNews]:
        """`stamps` (n,) and `values` (n, channels), both contiguous."""
        new = _Rows(stamps, values, np.empty(len(stamps), np.bool_))
        _find_repeats(*new, self._seen, self._received)
        self._received += len(stamps)
        if self._untimed:
            new = new._replace(stamps=np.full_like(stamps, np.nan))
        self._held = _Rows(*_joined([self._held, new] if len(self._held.stamps) else [new]))
        return self._settle(final=False)

    def finish(self) -> list[Regular | ClockNews]:
        """Settle the samples that were waiting for later ones."""
        return self._settle(final=True)

    def _forget(self) -> None:
        """The rows that are still held start a new measurement."""
        self._drop(self._settled)
        self._state: Any = None
        self._measured_s = _MEASURED_S
        self._unchecked: list[tuple[Floats, Floats, Bools, Floats, Ints]] = []
        self._checked: list[tuple[Floats, Floats, Bools, Ints]] = []
        self._settled = self._next_check = self._disagreements = 0

    def _drop(self, count: int) -> None:
        self._held = self._held.at(slice(count, None))

    def _settle(self, *, final: bool) -> list[Regular | ClockNews]:
        """Each step reads the rows up to one that chunks have no say in."""
        pieces: list[Regular | ClockNews] = []
        while held := len(self._held.stamps):
            if self._state is None:
                count = self._wanted_to_measure()
                if count > held and not (final and held > 100):
                    break
                pieces += self._start(min(count, held), final=count > held)
                continue
            due = self._next_check <= held
            pieces += self._release(min(self._next_check, held), final=final and not due)
            if self._state["astray"]:
                self._forget()
            elif due:
                pieces += self._recheck()
            else:
                break
        return pieces

    def _wanted_to_measure(self) -> int:
        """How many rows make the first measurement; may be more than there are."""
        most = _MOST_UNTIMED_SAMPLES
        if self.declared_hz:
            most = min(most, max(100, round(10 * self.declared_hz)))
        head = self._held.stamps[:_MOST_STUCK_SAMPLES]
        if not (np.diff(head[np.isfinite(head)]) > 0).any():
            most = min(most, _MOST_STUCK_SAMPLES)
        return samples_to_measure(self._held.stamps[:most], self._measured_s) or most

    def _start(self, count: int, *, final: bool) -> list[ClockNews]:
        news, rows = [], self._held.at(slice(count))
        # When most rows repeat, it is a still sensor with bunched stamps, not rows sent twice.
        sent_twice = rows.repeats & (rows.repeats.mean() < 0.6)
        sampling = self._measure(rows.at(~sent_twice))
        if sampling is None:
            start = max(self._last_time + self._shift, 0.0)
            news.append(ClockNews("untimed", start, self.declared_hz or 0.0))
            if not self.declared_hz:
                self._drop(count)
                return news
            sampling, self._untimed = Sampling(1 / self.declared_hz, start), True
            self._held.stamps[:] = np.nan
        state = new_state(sampling, sends_twice=sent_twice.mean() > _RATE_CHANGE / 2)
        if state.delayed and self._measured_s < _MEASURED_DELAYED_S and not final:
            self._measured_s = _MEASURED_DELAYED_S
            return []
        self._state, self._exact = state, sampling.exact
        self._shift = min(0.0, sampling.start_s - self._last_time - self._break_s)
        self._check_every = max(50, round(_RECHECK_S / sampling.period_s))
        self._next_check = count + self._check_every
        start = sampling.start_s if sampling.exact else rows.stamps[np.isfinite(rows.stamps)][0]
        return [*news, ClockNews("rate", float(start), 1 / sampling.period_s)]

    def _measure(self, rows: _Rows) -> Sampling | None:
        return measure_sampling(rows.stamps, rows.values[:, :_MOST_CHANNELS], self.declared_hz)

    def _recheck(self) -> list[Regular | ClockNews]:
        """Follow changes in the delivery. Two measurements in a row can overrule the rate."""
        stop = self._next_check
        self._next_check += self._check_every
        if self._untimed or not self._unchecked:
            self._unchecked = []
            return []
        stamps, values, repeats, times, verdicts = _joined(self._unchecked)
        # A backlog's stamps say nothing of the sampling.
        recent = _Rows(np.where(stamps > times + _BACKLOG_S, np.nan, stamps), values, repeats)
        self._unchecked = []
        self._checked = [*self._checked[1 - _KEPT_CHECKS :], (*recent, verdicts)]
        # Rows that repeat may be sent twice or come from a still sensor, so either rate may fit.
        readings = [self._measure(recent.at(~recent.repeats))]
        readings += [self._measure(recent)] if recent.repeats.any() else []
        errors = [abs(one.period_s / self._state.nominal - 1) for one in readings if one]
        changed = bool(errors) and min(errors) > _RATE_CHANGE
        self._disagreements = self._disagreements + 1 if changed else 0
        if self._disagreements >= 2:
            pieces = self._release(stop, final=True)
            self._forget()
            return pieces
        if not (self._exact and readings[0] and readings[0].exact):
            self._adapt()
        return []

    def _adapt(self) -> None:
        *columns, verdicts = _joined(self._checked)
        rows, lost = _Rows(*columns).at(verdicts != DROPPED), verdicts[verdicts != DROPPED]
        sampling = self._measure(rows)
        if sampling is None:
            return
        self._exact = sampling.exact
        adapt(self._state, sampling)
        # A floor that strays although the gaps are in place has losses that were not found, unless
        # the signal has shown that all of this link's steps are delays.
        if sampling.lossy and self._state.delayed and (self._state.evidence > -4 or lost.any()):
            slots = np.cumsum(1 + np.maximum(lost, 0))
            floor = fit_floor(rows.stamps, slots, sampling)
            if floor and floor.width_s > floor.allowed_s and self._without_breaks(lost):
                self._state.doubt += 2.5 * shift_doubt(floor.width_s) / len(self._checked)
                self._state.period += (floor.usual_period_s - self._state.period) / 2

    def _without_breaks(self, lost: Ints) -> bool:
        return bool(lost.min() >= 0 and lost.max() * self._state.period < self._break_s)

    def _release(self, stop: int, *, final: bool) -> list[Regular | ClockNews]:
        """Hand out as many of the rows before `stop` as they settle."""
        times, verdicts, doubts = np.empty(stop), np.empty(stop, np.int64), np.empty(stop)
        held = self._held if stop == len(self._held.stamps) else self._held.at(slice(stop))
        end = track(self._state, *held, self._settled, final, times, verdicts, doubts)
        new = slice(self._settled, end)
        values, times, verdicts, doubts = held.values[new], times[new], verdicts[new], doubts[new]
        self._settled = min(end, CONTEXT)
        self._drop(end - self._settled)
        self._next_check -= end - self._settled
        if not len(times):
            return []
        self._unchecked.append(
            (held.stamps[new], values[:, :_MOST_CHANNELS], held.repeats[new], times, verdicts)
        )
        if not (np.count_nonzero(verdicts) or np.count_nonzero(doubts)):
            return [self._regular(times, values, 0.0)]
        kept = verdicts != DROPPED
        return self._with_gaps(times[kept], values[kept], verdicts[kept], doubts[kept])

    def _with_gaps(
        self, times: Floats, values: Floats, lost: Ints, doubts: Floats
    ) -> list[Regular | ClockNews]:
        pieces: list[Regular | ClockNews] = []
        edges = np.unique([0, *np.flatnonzero((lost != 0) | (doubts > 0)), len(lost)])
        for start, stop in pairwise(edges):
            if lost[start] and np.isfinite(self._last_time):
                pieces += self._gap(float(times[start]), int(lost[start]), values.shape[1])
            pieces.append(self._regular(times[start:stop], values[start:stop], doubts[start]))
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

    def _regular(self, times: Floats, values: Floats, doubt: float) -> Regular:
        steady = times - self._shift
        self._last_time = float(steady[-1])
        return Regular(steady, values, self._shift, doubt=float(doubt))


@tight_kernel
def _find_repeats(
    stamps: Floats, values: Floats, repeats: Bools, seen: Floats, received: int
) -> None:
    """Mark rows that equal a recent one in stamp and values. `seen` is a ring of their digests."""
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


def warm_up() -> None:
    """Compile the timing kernels, or load them from the cache."""
    clock = SampleClock(declared_hz=None, pause_s=1.0, break_s=0.2)
    clock.update(np.arange(300) / 100, np.zeros((300, 1)))
