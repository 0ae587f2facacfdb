"""One connection to one outlet, and the offset of its sender's clock."""

import dataclasses
import inspect
import threading
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lye_drivers.clock import host_time
from lye_drivers.description import stream_from_xml, with_known_channels
from lye_drivers.live import ClockOffsets
from lye_drivers.lsl.discovery import FoundStream
from lye_drivers.lsl.library import buffer_length, load_pylsl
from lye_drivers.source import Chunk, ClockOffset, Item, Marker

# No call into liblsl blocks for longer, so that a request to stop is soon seen.
STEP_S = 0.05
_ANSWER_S = 5.0
_FIRST_OFFSET_S = 2.0
_PULL_SAMPLES = 1024
# No transport takes this long: stamps further than this from the present are on another clock.
_SAME_CLOCK_S = 30.0


class LslOffsets:
    """liblsl's measurement of the sender's clock, if the sender stamps with its LSL clock.

    For another clock, such as Unix time, the offset is taken from arrival times. `lsl_offset` is
    liblsl's figure carried over to the host's clock, or None if it has none.
    """

    def __init__(self) -> None:
        self._on_lsl_clock = False
        self._offsets = ClockOffsets()

    def observe(self, stamps: NDArray[np.float64], now: float, lsl_offset: float | None) -> None:
        """Take note of `stamps`, the last of which arrived at about `now`."""
        if self._on_lsl_clock:
            return
        stamps = stamps[np.isfinite(stamps)]
        if len(stamps):
            self._offsets.observe(float(stamps[-1]), now)
            # Once is enough: a replay at speed runs ahead of the clock on which it began.
            self._on_lsl_clock = lsl_offset is not None and bool(
                np.any(np.abs(stamps + lsl_offset - now) < _SAME_CLOCK_S)
            )

    def due(self, now: float, lsl_offset: float | None) -> list[ClockOffset]:
        return self._offsets.due(now, lsl_offset if self._on_lsl_clock else None)


class NoAnswerError(Exception):
    """The outlet did not take the connection, or we were told to stop while waiting."""


class Inlet:
    """An open inlet. `ended` is set once it is known that nothing more can come through it."""

    def __init__(self, found: FoundStream, stop: threading.Event) -> None:
        self.found = found
        self.ended = False
        self._held: list[tuple[NDArray[Any], NDArray[np.float64], float]] = []
        self._stop = stop
        self._pylsl = load_pylsl()
        self._offsets = LslOffsets()
        try:
            # Without recovery, liblsl discards the samples it holds when the sender exits.
            self._inlet = self._pylsl.StreamInlet(
                found.info, max_buflen=buffer_length(found.rate_hz), recover=True, as_numpy=True
            )
        except RuntimeError:
            raise NoAnswerError from None
        if inspect.isfunction(self._inlet.do_pull_chunk):
            # On Windows pylsl puts a refusal in the place of liblsl's reader of int64.
            self._inlet.do_pull_chunk = self._pylsl.lib.lib.lsl_pull_chunk_d
            self._inlet.np_dtype = np.float64
        self._lsl_offset()  # Starts the first measurement, which takes 0.6 s.
        # Without the full description in hand, the first pull would wait for it for ever.
        info = self._patiently(self._inlet.info, _ANSWER_S)
        if info.uid() != found.uid:  # The outlet has died, and another has taken its port.
            raise NoAnswerError
        self.stream = with_known_channels(stream_from_xml(info.as_xml()))
        if self._holds_event_codes(info):
            self.stream = dataclasses.replace(self.stream, channels=())
        self._patiently(self._inlet.open_stream, _ANSWER_S)

    def _holds_event_codes(self, info: Any) -> bool:
        if info.channel_count() != 1 or info.nominal_srate() != 0:
            return False
        floating = info.channel_format() in (self._pylsl.cf_float32, self._pylsl.cf_double64)
        return not floating or info.type().casefold() in ("marker", "markers", "event", "events")

    def _patiently(self, call: Callable[[float], Any], limit_s: float) -> Any:
        deadline = host_time() + limit_s
        while host_time() < deadline and not self._stop.is_set():
            try:
                return call(STEP_S)
            except self._pylsl.util.TimeoutError:
                continue
            except RuntimeError:
                break
        raise NoAnswerError

    def _lsl_offset(self) -> float | None:
        if self.ended:
            return None
        try:
            correction: float = self._inlet.time_correction(0.0)
        except RuntimeError:
            return None
        return correction + host_time() - float(self._pylsl.local_clock())

    def hold(self, duration_s: float = 0.0) -> None:
        """Keep what arrives for `duration_s`, and until liblsl has measured the sender's clock."""
        start = host_time()
        while not self._stop.is_set():
            measured = self.ended or self._lsl_offset() is not None
            if host_time() - start >= (duration_s if measured else _FIRST_OFFSET_S):
                return
            self._fetch(STEP_S)

    def pull(self, timeout_s: float) -> list[Item]:
        """What has arrived, as soon as there is anything, after a clock offset if one is due."""
        self._fetch(0.0 if self._held else timeout_s)
        held, self._held = self._held, []
        lsl_offset = self._lsl_offset()
        samples: list[Item] = []
        for values, stamps, arrival in held:
            self._offsets.observe(stamps, arrival, lsl_offset)
            if self.stream.channels:
                with np.errstate(invalid="ignore"):  # A signalling NaN is a missing value too.
                    samples.append(Chunk(stamps, values.astype(np.float64)))
            else:
                samples += map(Marker, stamps.tolist(), map(_marker_text, values.tolist()))
        return [*self._offsets.due(host_time(), lsl_offset), *samples]

    def _fetch(self, timeout_s: float) -> None:
        if self.ended:
            self._stop.wait(timeout_s)
            return
        try:
            values, stamps = self._inlet.pull_chunk(timeout_s, _PULL_SAMPLES, min_samples=1)
        except self._pylsl.util.LostError:  # Raised only for a sender without a source id.
            self.ended = True
            return
        # This flag is the one sign that liblsl has moved on to another outlet, whose labels we
        # have not read.
        self.ended = self._inlet.was_clock_reset()
        if len(stamps) and not self.ended:
            self._held.append((values, stamps, host_time()))


def _marker_text(sample: list[bytes] | list[float]) -> str:
    parts = (
        value.decode("utf-8", "replace")
        if isinstance(value, bytes)
        else str(value).removesuffix(".0")
        for value in sample
    )
    return ", ".join(filter(None, parts))
