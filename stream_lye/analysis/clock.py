"""The clock: gives each sample its true time, and tells what the timing means for the analysis."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from lye_core.arrays import Floats
from lye_core.timing import ClockNews, PacketCounter, Regular, SampleClock
from stream_lye.analysis import messages
from stream_lye.analysis.window import fits_in_memory
from stream_lye.channels.plan import Plan
from stream_lye.results import Event, rate_caution
from stream_lye.settings import Settings

LOWEST_HZ, _HIGHEST_HZ = 10.0, 10_500.0
_LOWEST_SAFE_CUTOFF_HZ = 10.0


class Restart(NamedTuple):
    """What follows cannot share a window with what came before. The rate is given if it is new."""

    rate_hz: float | None = None


class Clock:
    """Samples at a rate that cannot be analysed go no further."""

    def __init__(self, source: str, plan: Plan, settings: Settings) -> None:
        self._source, self._plan, self._settings = source, plan, settings
        self._clock = SampleClock(
            declared_hz=plan.stream.rate_hz,
            pause_s=settings.window.pause_s,
            break_s=settings.window.bridge_s + 0.2,
        )
        self._counter = PacketCounter()
        self._measured = self._usable = False
        self._offset_s: float | None = None
        self._offset_rise_s = 0.0

    @property
    def rate_hz(self) -> float | None:
        return self._clock.rate_hz

    def align(self, offset_s: float) -> None:
        """From here on, adding `offset_s` to a stamp gives the host's time."""
        self._offset_rise_s = 0.0 if self._offset_s is None else offset_s - self._offset_s
        self._offset_s = offset_s

    def step(
        self, stamps: Floats, values: Floats, counts: Floats | None = None
    ) -> list[Regular | Restart | Event]:
        """`counts` are the source's own numbers for its samples or packets."""
        if counts is not None:
            stamps, values = self._counter.update(counts, stamps, values)
        return list(self._translated(self._clock.update(stamps, values)))

    def finish(self) -> list[Regular | Restart | Event]:
        return list(self._translated(self._clock.finish()))

    def _translated(
        self, pieces: Sequence[Regular | ClockNews]
    ) -> Iterator[Regular | Restart | Event]:
        for piece in pieces:
            if isinstance(piece, Regular):
                if self._usable:
                    yield piece
                continue
            at = self._source, piece.time
            if piece.kind == "rate":
                yield from self._new_rate(at, round(piece.amount, 6))
            elif piece.kind == "pause":
                yield from (Restart(), messages.LONG_GAP.at(*at, duration_s=piece.amount))
            elif piece.kind == "back":
                yield from self._went_back(at, piece.amount)
            elif piece.amount:
                yield messages.COUNTING.at(*at, rate_hz=piece.amount)
            else:
                yield messages.UNTIMED.at(*at)

    def _went_back(self, at: tuple[str, float], back_s: float) -> list[Restart | Event]:
        """Only the host's clock tells how long the break was. Without it, a restart may be long."""
        away_s = back_s if self._offset_s is None else self._offset_rise_s - back_s
        if away_s > self._settings.window.pause_s:
            return [Restart(), messages.CLOCK_RESTARTED.at(*at, back_s=back_s)]
        return [messages.CLOCK_WENT_BACK.at(*at, back_s=back_s)]

    def _new_rate(self, at: tuple[str, float], rate_hz: float) -> Iterator[Restart | Event]:
        refusal, cutoff_hz = self._refusal(at, rate_hz), self._settings.signals.lowpass_hz
        first, self._measured, self._usable = not self._measured, True, refusal is None
        yield Restart(rate_hz if self._usable else None)
        if first:
            chosen = messages.CHANNELS._replace(
                setting=self._plan.guess and self._plan.guess.setting
            )
            yield chosen.at(*at, description=self._plan.description, rate_hz=rate_hz)
            if cutoff_hz and cutoff_hz < _LOWEST_SAFE_CUTOFF_HZ:
                yield messages.LOW_CUTOFF.at(*at, cutoff_hz=cutoff_hz)
        else:
            yield messages.RATE_CHANGED.at(*at, rate_hz=rate_hz)
        if refusal:
            yield refusal
            return
        declared_hz = self._plan.stream.rate_hz
        if declared_hz and abs(rate_hz / declared_hz - 1) > 0.02:
            yield messages.RATE_NOT_AS_DECLARED.at(*at, rate_hz=rate_hz, declared_hz=declared_hz)
        if caution := rate_caution(rate_hz):
            yield messages.LOW_RATE.at(*at, rate_hz=rate_hz, caution=caution)
        if cutoff_hz and cutoff_hz >= rate_hz / 2:
            yield messages.FILTER_UNUSED.at(*at, cutoff_hz=cutoff_hz)

    def _refusal(self, at: tuple[str, float], rate_hz: float) -> Event | None:
        if not LOWEST_HZ <= rate_hz <= _HIGHEST_HZ:
            return messages.RATE_IMPOSSIBLE.at(*at, rate_hz=rate_hz)
        if not fits_in_memory(self._plan, self._settings, rate_hz):
            channels = len(self._plan.columns)
            return messages.WINDOW_TOO_LARGE.at(*at, channels=channels, rate_hz=rate_hz)
        return None
