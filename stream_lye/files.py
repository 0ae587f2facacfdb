"""Opening a file the way the settings say."""

from pathlib import Path

from lye_drivers.files import read_recording
from lye_drivers.source import Recording
from stream_lye.settings import Settings


def read_file(path: str | Path, settings: Settings) -> Recording:
    """Any supported file, with the rate and stream that the settings give for it."""
    given = settings.for_source(Path(path).stem)
    return read_recording(path, rate_hz=given.rate_hz, stream=given.stream)
