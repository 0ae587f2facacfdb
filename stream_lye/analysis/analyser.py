"""The analyser: one source's timestamped chunks in; strides, estimates and events out."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from lye_drivers.source import Channel, Recording, Stream
from stream_lye.analysis.pipeline import Pipeline
from stream_lye.log.baseline import with_earlier_baseline
from stream_lye.results import Result
from stream_lye.settings import Settings


class Analyser:
    """Finds strides in one source and estimates the exponent of each signal at every stride.

    Results depend only on the samples and their timestamps, never on how they were chunked.

    Parameters
    ----------
    stream
        A recording's `stream`, or just the channels' names.
    settings
        The defaults if None. ValueError names any that do not fit the stream.
    source
        The name that results carry; by default the stream's.
    """

    def __init__(
        self,
        stream: Stream | Sequence[str],
        settings: Settings | None = None,
        *,
        source: str | None = None,
    ) -> None:
        if isinstance(stream, str | Recording) or not isinstance(settings, Settings | None):
            raise ValueError("Call it as Analyser([CHANNEL, ...], load_settings(PRESET)).")
        settings = with_earlier_baseline(settings or Settings())
        if not isinstance(stream, Stream):
            stream = Stream(source or "source", tuple(Channel(name) for name in stream))
        self._width = len(stream.channels)
        self._pipeline = Pipeline(stream, settings, source or stream.name)

    def update(self, times: ArrayLike, values: ArrayLike) -> list[Result]:
        """Take `times` (n,) in seconds and `values` (n, channels), NaN where missing.

        Returns the strides, estimates and events that these samples settle, in order.
        """
        if np.asarray(times).dtype.kind in "mM":
            raise ValueError("Give times as seconds: (t - t[0]) / np.timedelta64(1, 's').")
        stamps = np.array(times, dtype=np.float64, ndmin=1)
        rows = np.asarray(values, dtype=np.float64)
        if (
            rows.ndim < 2
            and rows.size == stamps.size * self._width
            and min(stamps.size, self._width) <= 1
        ):
            rows = rows.reshape(-1, self._width)
        if stamps.ndim != 1 or rows.shape != (len(stamps), self._width):
            raise ValueError(
                f"Expected times of shape (n,) and values of shape (n, {self._width}),"
                f" not {stamps.shape} and {rows.shape}."
            )
        return self._pipeline.update(stamps, rows)

    def finish(self) -> list[Result]:
        """The source has ended: settle what was waiting for later samples."""
        return self._pipeline.finish()

    def start_baseline(self) -> None:
        """Take the strides from here on as the baseline."""
        self._pipeline.start_baseline()

    def end_baseline(self) -> None:
        """End the baseline's stretch here, once it holds at least one steady window."""
        self._pipeline.end_baseline()
