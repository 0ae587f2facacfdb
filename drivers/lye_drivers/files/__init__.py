"""Open a recording in any supported format."""

from pathlib import Path

import numpy as np

from lye_drivers.files.text import decode_text
from lye_drivers.source import Channel, Recording, SourceError, Stream


def read_recording(
    path: str | Path, *, rate_hz: float | None = None, stream: str | None = None
) -> Recording:
    """Read a whole file."""
    path = Path(path)
    try:
        data = path.read_bytes()
        if data.startswith(b"XDF:"):
            from lye_drivers.xdf import read_xdf

            return read_xdf(path, stream=stream)
        header, *rows = decode_text(data).splitlines()
        table = np.genfromtxt(rows, delimiter=",", ndmin=2)
    except (OSError, ValueError) as error:
        raise SourceError(f"{path}: {error}") from error
    channels = tuple(Channel(name) for name in header.split(","))
    if channels[0].name.startswith("time"):
        return Recording(Stream(path.stem, channels[1:]), table[:, 0], table[:, 1:])
    if rate_hz is None:
        raise SourceError(f"{path} has no times. Give its sampling rate with --rate HZ.")
    return Recording(Stream(path.stem, channels, rate_hz), np.arange(len(table)) / rate_hz, table)
