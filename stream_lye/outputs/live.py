"""What the outputs for other people's displays share: safe names, and numbers that go stale."""

import math
import re
import threading
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple, Never, assert_never

from lye_drivers.clock import host_time
from stream_lye.results import (
    STATUSES,
    VERDICTS,
    Estimate,
    Event,
    Measure,
    Result,
    Stride,
    deciding_stride,
)

STALE_S = 4.0
_CHANGES = {"less-stable": 1, "more-stable": -1}


class Reading(NamedTuple):
    """An estimate as plain numbers, NaN where there is none. The default is "no estimate"."""

    lye: float = math.nan
    status: int = STATUSES.index("no-estimate")
    quick: float = math.nan
    change_percent: float = 0.0
    change: int = 0
    baseline: float = math.nan

    @classmethod
    def of(cls, estimate: Estimate) -> "Reading":
        # A doubtful value must neither reward nor alarm the walker.
        trusted = estimate.status == "ok"
        return cls(
            float(estimate.lye),
            STATUSES.index(estimate.status),
            math.nan if estimate.quick is None else float(estimate.quick),
            float(estimate.change_percent or 0.0) if trusted else 0.0,
            _CHANGES.get(estimate.change or "", 0) if trusted else 0,
            math.nan if estimate.baseline is None else float(estimate.baseline),
        )


NO_ESTIMATE = Reading()
Readings = dict[Measure, Reading]


class VerdictReading(NamedTuple):
    """The session's verdict as plain numbers, NaN where there is none. The default is "unsure"."""

    verdict: int = VERDICTS.index("unsure")
    score: float = math.nan
    deviation: float = math.nan

    @classmethod
    def of(cls, stride: Stride) -> "VerdictReading":
        numbers = (
            math.nan if one is None else float(one) for one in (stride.score, stride.deviation)
        )
        return cls(VERDICTS.index(stride.verdict or "unsure"), *numbers)


NO_VERDICT = VerdictReading()


class LiveOutput(ABC):
    """An `Output` that keeps the current verdict and readings. Its hooks run one at a time."""

    def __init__(self, *, tick_s: float) -> None:
        self._tick_s = tick_s
        self._readings: dict[str, Readings] = {}
        self._stale_at: dict[str, float] = {}
        self._verdict = NO_VERDICT
        self._strides: dict[str, tuple[Stride, float]] = {}
        self._trouble: Exception | None = None
        self._lock = threading.Lock()
        self._closed = threading.Event()
        self._ticker = threading.Thread(target=self._tick, name="output ticker", daemon=True)

    @abstractmethod
    def _lay_out(self, source: str, measures: Sequence[Measure]) -> None:
        """Get ready for these measures, in place of any that `source` had."""

    @abstractmethod
    def _show(self, source: str, readings: Readings, stride_end: float) -> None:
        """New readings. `stride_end` is NaN when they withdraw the last ones."""

    @abstractmethod
    def _repeat(self, source: str, readings: Readings) -> None:
        """The current readings, at every tick."""

    @abstractmethod
    def _show_verdict(self, verdict: VerdictReading, stride_end: float) -> None:
        """A new verdict. `stride_end` is NaN when no source has a current stride any more."""

    @abstractmethod
    def _repeat_verdict(self, verdict: VerdictReading) -> None:
        """The current verdict, at every tick."""

    @abstractmethod
    def _tell(self, event: Event) -> None: ...

    @abstractmethod
    def _release(self) -> None: ...

    def announce(self, source: str, measures: Sequence[Measure]) -> None:
        with self._lock:
            self._withdraw_strides([source])
            self._withdraw(source)
            if measures and list(measures) != list(self._readings.get(source, ())):
                self._readings.pop(source, None)
                self._lay_out(source, measures)
                self._readings[source] = dict.fromkeys(measures, NO_ESTIMATE)
            if self._ticker.ident is None:
                self._ticker.start()

    def send(self, results: Sequence[Result]) -> None:
        """Raises, after doing all it can, what has gone wrong since the last call."""
        strides: dict[tuple[str, float], list[Estimate]] = {}
        unknown: list[Never] = []
        with self._lock:
            for result in results:
                if isinstance(result, Event):
                    self._tell(result)
                elif isinstance(result, Stride):
                    self._take_stride(result)
                    strides[result.source, result.end] = []
                elif isinstance(result, Estimate):
                    latest = next(reversed(strides), (result.source, result.end))
                    strides.setdefault(latest, []).append(result)
                else:
                    unknown.append(result)
            for (source, end), estimates in strides.items():
                if source in self._readings:
                    self._take(source, end, estimates)
            trouble, self._trouble = self._trouble, None
        if trouble:
            raise trouble
        if unknown:
            assert_never(unknown[0])

    def close(self) -> None:
        if self._closed.is_set():
            return
        self._closed.set()
        if self._ticker.is_alive():
            self._ticker.join()
        with self._lock:
            self._withdraw_strides(list(self._strides))
            self._repeat_verdict(self._verdict)
            for source, readings in self._readings.items():
                self._withdraw(source)
                self._repeat(source, readings)
            self._readings.clear()
            self._release()

    def _take_stride(self, stride: Stride) -> None:
        if stride.verdict and stride.source in self._readings:
            self._strides[stride.source] = stride, _expiry(stride.end - stride.start)
            self._decide()

    def _withdraw_strides(self, sources: Sequence[str]) -> None:
        if [self._strides.pop(source) for source in sources if source in self._strides]:
            self._decide()

    def _decide(self) -> None:
        stride = deciding_stride(stride for stride, _ in self._strides.values())
        self._verdict = VerdictReading.of(stride) if stride else NO_VERDICT
        self._show_verdict(self._verdict, stride.end if stride else math.nan)

    def _take(self, source: str, stride_end: float, estimates: Sequence[Estimate]) -> None:
        fresh = {estimate.measure: Reading.of(estimate) for estimate in estimates}
        readings = self._readings[source]
        readings.update({measure: fresh.get(measure, NO_ESTIMATE) for measure in readings})
        self._stale_at.pop(source, None)
        if estimates:
            stride_s = (estimates[0].end - estimates[0].start) / estimates[0].strides
            self._stale_at[source] = _expiry(stride_s)
        self._show(source, readings, stride_end)

    def _withdraw(self, source: str) -> None:
        if self._stale_at.pop(source, None) is not None:
            readings = self._readings[source]
            readings.update(dict.fromkeys(readings, NO_ESTIMATE))
            self._show(source, readings, math.nan)

    def _tick(self) -> None:
        # Paced by an absolute clock, so that late wake-ups do not add up.
        due = host_time()
        while not self._closed.wait(due - host_time()):
            due = max(due + self._tick_s, host_time())
            with self._lock:
                with self._keeping_trouble():
                    now = host_time()
                    self._withdraw_strides([s for s, (_, at) in self._strides.items() if now >= at])
                    self._repeat_verdict(self._verdict)
                for source, readings in self._readings.items():
                    with self._keeping_trouble():
                        if host_time() >= self._stale_at.get(source, math.inf):
                            self._withdraw(source)
                        self._repeat(source, readings)

    @contextmanager
    def _keeping_trouble(self) -> Iterator[None]:
        """Without the ticking thread, no value would go stale."""
        try:
            yield
        except Exception as error:
            self._trouble = error


def _expiry(stride_s: float) -> float:
    """Slow cycles, such as sit-to-stand, must not flicker between their results."""
    return host_time() + max(STALE_S, 1.5 * stride_s)


def safe_names(texts: Iterable[str]) -> dict[str, str]:
    """A distinct name of ASCII letters, digits and `_.-` for each text, first come first."""
    names: dict[str, str] = {}
    for text in dict.fromkeys(texts):
        letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
        name = stem = re.sub(r"[^A-Za-z0-9_.-]", "_", "".join(letters)) or "_"
        repeat = 1
        while name in names.values():
            repeat += 1
            name = f"{stem}_{repeat}"
        names[text] = name
    return names


def measure_paths(measures: Sequence[Measure]) -> dict[Measure, str]:
    """`signal/method/range` for one source, without a method or range that all measures share."""
    signals = safe_names(measure.signal for measure in measures)
    varied = [key for key in ("method", "range") if len({getattr(m, key) for m in measures}) > 1]
    return {
        m: "/".join([signals[m.signal], *(getattr(m, key) for key in varied)]) for m in measures
    }
