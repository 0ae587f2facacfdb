"""The real recordings, through the analyser."""

from collections.abc import Sequence
from pathlib import Path

from stream_lye.analysis.offline import Window, analyse, steady_window
from stream_lye.config import changed, load_settings
from stream_lye.files import read_file
from stream_lye.results import Estimate
from stream_lye.settings import Settings

STROKE_WALKS = [f"stroke{number}-selfpaced" for number in ("01", "02", "06", "09", "10")]
LOWER_BACK = [f"lumbar_acc_{axis}" for axis in "xyz"]


def window(data: Path, walk: str, channels: Sequence[str], *overrides: str) -> Window:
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
