"""Whole recordings and logs, analysed as fast as they go."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lye_core.arrays import Floats
from lye_drivers.replay import items_of
from lye_drivers.source import Recording
from stream_lye.analysis.follower import Follower
from stream_lye.analysis.pipeline import Pipeline
from stream_lye.log import Log
from stream_lye.log.baseline import with_earlier_baseline
from stream_lye.results import Estimate, Event, Result, Stride
from stream_lye.settings import Settings


def analyse(recording: Recording, settings: Settings | None = None) -> list[Result]:
    """Every stride, estimate and event of `recording`, as a live session would give them.

    Raises ValueError if the settings do not fit the recording.
    """
    if not isinstance(recording, Recording) or not isinstance(settings, Settings | None):
        raise ValueError("Call it as analyse(read_recording(PATH), load_settings(PRESET)).")
    follower = Follower(recording.stream.name, with_earlier_baseline(settings or Settings()))
    results: list[Result] = []
    for item in items_of(recording):
        results += follower.take(item)
        if follower.refusal:
            raise ValueError(follower.refusal)
    return results + follower.finish()


def analyse_log(log: Log, settings: Settings) -> Iterator[Result]:
    """The results of all the log's sources, computed anew from its samples, in flat memory.

    Raises ValueError at the end if the settings fit none of them.
    """
    followers: dict[str, Follower] = {}
    analysed = False
    for source, entry in log.entries():
        if not isinstance(entry, Result):
            follower = followers.get(source) or followers.setdefault(
                source, Follower(source, settings)
            )
            yield from follower.take(entry)
            analysed |= follower.pipeline is not None
    for follower in followers.values():
        yield from follower.finish()
        if follower.refusal and not analysed:
            raise ValueError(follower.refusal)


@dataclass(frozen=True, eq=False)
class Window:
    """Exactly what the estimators saw: each signal's points, (n,) or (n, parts), NaN at breaks."""

    series: dict[str, Floats]
    points_per_stride: float
    stride_s: float
    start: float
    end: float


def steady_window(recording: Recording, settings: Settings) -> Window:
    """The last of the windows in which the most signals are "ok"."""
    pipeline = Pipeline(recording.stream, settings, recording.stream.name)
    best: tuple[int, Window] | None = None
    durations: list[float] = []
    reason = ""
    for results in _in_small_steps(pipeline, recording):
        durations += [one.end - one.start for one in results if isinstance(one, Stride)]
        doubts = [one for one in results if isinstance(one, Event) and one.kind == "no-estimate"]
        reason = doubts[-1].message if doubts else reason
        if estimates := [one for one in results if isinstance(one, Estimate)]:
            merit = sum(1 + (estimate.status == "ok") for estimate in estimates)
            if best is None or merit >= best[0]:
                best = merit, _window(pipeline, estimates, durations)
    if best is None:
        raise ValueError(
            f"{recording.stream.name!r} gives no full window: {len(durations)} strides were found."
            f" {reason or 'Check the channels, or lower window.strides.'}"
        )
    return best[1]


def _in_small_steps(pipeline: Pipeline, recording: Recording) -> Iterator[list[Result]]:
    """Steps so short that none holds two strides."""
    span_s = np.nanmax(recording.times) - np.nanmin(recording.times)
    step = int(np.clip(np.nan_to_num(0.2 * len(recording.times) / max(span_s, 1)), 1, 500))
    for at in range(0, len(recording.times), step):
        yield pipeline.update(recording.times[at : at + step], recording.values[at : at + step])
    yield pipeline.finish()


def _window(pipeline: Pipeline, estimates: list[Estimate], durations: list[float]) -> Window:
    last, estimated = estimates[-1], {estimate.signal for estimate in estimates}
    tracks = [track for track in pipeline.tracks.values() if track.signal.name in estimated]
    series = {track.signal.name: np.squeeze(track.points()) for track in tracks}
    stride_s = float(np.mean(durations[-last.strides :]))
    return Window(series, tracks[0].points_per_stride, stride_s, last.start, last.end)
