"""Regular samples in: strides, a window of them, and its estimates out."""

import numpy as np

from lye_core.strides import Cycle
from lye_core.timing import Regular
from lye_core.window.grid import Span, mean_duration_s, strides_between
from stream_lye.analysis.continuity import Continuity
from stream_lye.analysis.estimating import Estimating
from stream_lye.analysis.samples import Samples
from stream_lye.analysis.striding import StrideFinder, describe_stride
from stream_lye.channels.labels import Sensor
from stream_lye.channels.plan import Plan
from stream_lye.results import Event, Result, Stride
from stream_lye.settings import Settings

_LONGEST_STRIDE_S = 2.8
_LEAD_S = 15.0
# New grids are built once a stride's results are out, so that they never delay them.
_REGRID_AFTER_S = 0.2
_FEWEST_STRIDES = 5
_STRIDES_TO_RESUME = 3
_MOST_UNSEEN = 0.15
_PACE_STRIDES = 2


class Walk:
    """The part of an analysis that lasts as long as the source keeps its rate.

    Whatever it does at a row, it does when exactly the rows up to that one are in the ring. That
    is why the results do not depend on how the samples were chunked.
    """

    def __init__(
        self,
        plan: Plan,
        settings: Settings,
        estimating: Estimating,
        *,
        names: list[str],
        rate_hz: float,
    ) -> None:
        self._plan, self._settings, self._estimating = plan, settings, estimating
        self._source = estimating.source
        window = settings.window
        self._size = None if window.strides == "all" else window.strides
        stride_s = settings.strides.period_s or _LONGEST_STRIDE_S
        span_s = (self._size or 50) * stride_s + 2 * window.pause_s + _LEAD_S
        self.samples = Samples(plan, rate_hz=rate_hz, span_s=span_s, grow=self._size is None)
        watched = plan.analysed_columns + [
            c for one in plan.stride_sensors[:1] for c in one.columns
        ]
        self.continuity = Continuity(
            self._source, {c: names[c] for c in sorted(watched)}, self.samples, window.bridge_s
        )
        self.window: list[Span] = []
        self._finder = StrideFinder(plan, self.samples, settings.strides.period_s)
        self._last: Span | None = None
        self._check_every = round(rate_hz)
        self._regrid_row: int | None = None

    def update(self, piece: Regular) -> list[Result]:
        results: list[Result] = []
        first = self.samples.count
        end = first + len(piece.times)
        while (start := self.samples.count) < end:
            stop = min(end, (start // self._check_every + 1) * self._check_every)
            for which, cycle in self._finder.propose(piece.values[start - first : stop - first]):
                self._append(piece, first, cycle.confirmed + 1)
                results += self._consider(which, cycle)
            self._append(piece, first, stop)
            if stop % self._check_every == 0:
                results += self.continuity.check(self._last, filling_gap=piece.lost)
        return results

    def _append(self, piece: Regular, first: int, stop: int) -> None:
        """Take the rows up to `stop` from a piece that starts at row `first`."""
        if self._regrid_row is not None and self._regrid_row <= stop:
            self.samples.append(piece, slice(self.samples.count - first, self._regrid_row - first))
            self._regrid_row = None
            if len(self.window) == self._size:
                self._estimating.regrid(self.samples, self.window)
        self.samples.append(piece, slice(self.samples.count - first, stop - first))

    def interrupt(self) -> list[Result]:
        """The samples before and after this moment are far apart: start a new window."""
        results, self.window = self.finish(), []
        self._finder = StrideFinder(self._plan, self.samples, self._settings.strides.period_s)
        return results

    def finish(self) -> list[Result]:
        last = [result for one in self._finder.propose_last() for result in self._consider(*one)]
        return last + self._estimate_whole()

    def _estimate_whole(self) -> list[Result]:
        """A window of "all" strides is estimated once, when it ends."""
        whole = self._size is None and len(self.window) >= _FEWEST_STRIDES
        return self._estimating.at_stride(self.samples, self.window, full=True) if whole else []

    def _consider(self, which: int, cycle: Cycle) -> list[Result]:
        leader = self._finder.leader
        if not self._finder.accepts(which, cycle):
            return []
        start, end = (self.samples.source_time_at(row) for row in (cycle.start, cycle.end))
        start_s, end_s = (self.samples.time_at(row) for row in (cycle.start, cycle.end))
        stride = Span(start_s, end_s, cycle.start, cycle.end, self._estimating.strides_seen)
        for unseen in self._strides_in_dropout(leader, stride):
            self._take(unseen)
            stride = stride._replace(number=unseen.number + 1)
        results: list[Result] = [*self.continuity.stride_found(stride)]
        if (sensor := self._finder.leader) and sensor is not leader:
            message = f"Strides now come from {sensor.name}."
            results.append(Event(self._source, start, "stride-source", message))
        if self.window and stride.start_s - self.window[-1].end_s > self._settings.window.pause_s:
            message = "A long pause: the window starts afresh."
            results += [*self._estimate_whole(), Event(self._source, start, "new-window", message)]
            self.window = []
        self._take(stride)
        results.append(
            Stride(self._source, start, end, describe_stride(self._plan, self.samples, self.window))
        )
        if self._regrid_row is None:
            self._regrid_row = self.samples.count + round(_REGRID_AFTER_S * self.samples.rate_hz)
        if self._size is not None:
            results += self._estimating.at_stride(
                self.samples, self.window, full=len(self.window) == self._size
            )
        return results

    def _strides_in_dropout(self, sensor: Sensor | None, after: Span) -> list[Span]:
        """If the walking went on while `sensor` was briefly lost, the window moves on as usual.

        That keeps the samples on either side of the hole, and every sample of the other signals.
        """
        if not (sensor and self._size and self.window) or after.start_s == self.window[-1].end_s:
            return []
        # On a self-paced belt, the pace at the hole can be far from the window's mean.
        last, stride_s = self.window[-1], mean_duration_s([*self.window[-_PACE_STRIDES:], after])
        unseen = strides_between(last, after, stride_s)
        values = self.samples.excerpt(int(last.end_row), sensor.columns)[1]
        lost = np.isnan(values).all(axis=1).sum() / self.samples.rate_hz / stride_s
        explained = lost * stride_s > self._settings.window.bridge_s and len(unseen) <= min(
            lost + _STRIDES_TO_RESUME, self._size * _MOST_UNSEEN
        )
        return unseen if explained else []

    def _take(self, stride: Span) -> None:
        self._last = stride
        self._estimating.add_stride(self.samples, stride)
        # So many stops can lie within a window that its first strides leave the ring.
        oldest = self.samples.first and self.samples.first + _LEAD_S * self.samples.rate_hz / 2
        held = [one for one in [*self.window, stride] if one.start_row >= oldest]
        self.window = held[-self._size :] if self._size else held
        if len(self.window) != self._size:
            self._estimating.clear()
