"""The real recordings, through the analyser."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from lye_drivers.source import Recording
from stream_lye import analyse
from stream_lye.recordings import read_file
from stream_lye.results import Estimate
from stream_lye.settings import Settings
from stream_lye.settings.loading import changed, load_settings
from stream_lye.tune.stretch import SteadyWindow, steady_window

STROKE_WALKS = [f"stroke{number}-selfpaced" for number in ("01", "02", "06", "09", "10")]
LOWER_BACK = [f"lumbar_acc_{axis}" for axis in "xyz"]
# Every walk of more than 50 strides with an accelerometer, and that sensor.
SENSORS = {
    **dict.fromkeys([*STROKE_WALKS, "stroke06-feedback"], "lumbar_acc"),
    **{
        f"dsads-{one}": "torso_acc"
        for one in ("p1-walk", "p2-walk", "p4-walk", "p1-incline", "p1-run")
    },
    **{f"oxford-{one}-neckpouch": "chest_acc" for one in ("s1", "s2")},
    "khandelwal-ankle": "ankle_acc",
}


def window(data: Path, walk: str, channels: Sequence[str], *overrides: str) -> SteadyWindow:
    settings = _settings(None, channels, overrides)
    return steady_window(read_file(data / "walks" / f"{walk}.csv", settings), settings)


def estimates(
    data: Path, walk: str, preset: str, channels: Sequence[str], *overrides: str
) -> dict[tuple[str, str, str], Estimate]:
    """The last estimate for each signal, method and range."""
    settings = _settings(preset, channels, overrides)
    results = analyse(read_file(data / "walks" / f"{walk}.csv", settings), settings)
    return {one.measure[1:]: one for one in results if isinstance(one, Estimate)}


def _settings(preset: str | None, channels: Sequence[str], overrides: Sequence[str]) -> Settings:
    return changed(load_settings(preset, overrides), {"signals": {"channels": list(channels)}})


def sensor_walk(data: Path, walk: str) -> Recording:
    """Only the accelerometer that `SENSORS` names for `walk`."""
    whole = read_file(data / "walks" / f"{walk}.csv", Settings())
    channels = whole.stream.channels
    kept = [at for at, one in enumerate(channels) if one.name.startswith(SENSORS[walk])]
    stream = replace(whole.stream, channels=tuple(channels[at] for at in kept))
    return Recording(stream, whole.times, whole.values[:, kept])


def as_recorded(walk: Recording) -> list[Estimate]:
    """Every estimate, on the sensor's own axes."""
    settings = _settings(None, [channel.name for channel in walk.stream.channels], ())
    return [one for one in analyse(walk, settings) if isinstance(one, Estimate)]


def in_body_axes(walk: Recording) -> list[Estimate]:
    return [one for one in analyse(walk) if isinstance(one, Estimate)]
