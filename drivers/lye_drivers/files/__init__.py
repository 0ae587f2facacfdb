"""Open a recording in any supported format, recognised by its content."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from lye_drivers.files.arrays import read_arrays, read_npy, read_npz
from lye_drivers.files.bids import bids_layout
from lye_drivers.files.c3d import read_c3d
from lye_drivers.files.content import identify
from lye_drivers.files.matlab import read_mat
from lye_drivers.files.names import listed
from lye_drivers.files.table import read_table
from lye_drivers.files.text import Sheet
from lye_drivers.files.times import RATE_SETTING
from lye_drivers.files.workbook import read_workbook
from lye_drivers.source import Recording, SourceError
from lye_drivers.xdf import read_xdf

if TYPE_CHECKING:
    from pandas import DataFrame

__all__ = ["read_frame", "read_recording"]

_LEAST_FILLED = 0.1


def read_recording(
    path: str | Path, *, rate_hz: float | None = None, stream: str | None = None
) -> Recording:
    """Read a whole XDF, C3D, Excel, MATLAB, NumPy or text file.

    Parameters
    ----------
    rate_hz
        The sampling rate of a file that has neither times nor a rate of its own.
    stream
        Which one to read, if the file holds several streams, sheets, variables, sections, rates
        or sensors.

    Raises
    ------
    SourceError
        For any file that cannot be read, naming the file, the cause and the fix.
    """
    path = Path(path)
    with _reading(path, rate_hz):
        match identify(path):
            case "c3d":
                return _empty_set_aside(read_c3d(path, rate_hz=rate_hz))
            case "xlsx":
                return _empty_set_aside(read_workbook(path, rate_hz, stream))
            case "mat" | "npy" | "npz" as kind:
                variables = {"mat": read_mat, "npy": read_npy, "npz": read_npz}[kind](path)
                return _empty_set_aside(read_arrays(path.stem, variables, rate_hz, stream))
            case "text":
                sheet = Sheet.from_bytes(path.stem, path.read_bytes(), stream)
                return _empty_set_aside(
                    read_table(sheet, rate_hz, bids_layout(path, sheet, rate_hz))
                )
    recording = read_xdf(path, stream=stream)
    return recording if recording.log else _empty_set_aside(recording)


def read_frame(frame: "DataFrame", *, name: str, rate_hz: float | None = None) -> Recording:
    """Read a pandas data frame as the CSV file that it would be saved to.

    Its index counts as a column if it has a name or holds times. `name` stands for the file's.
    """
    with _reading(name, rate_hz):
        sheet = Sheet.from_bytes(name, _as_text(frame).encode())
        return _empty_set_aside(read_table(sheet, rate_hz))


def _empty_set_aside(recording: Recording) -> Recording:
    """Channels are chosen by their names, so those with next to no data are marked "other"."""
    channels, values = recording.stream.channels, recording.values
    counts = np.isfinite(values).sum(axis=0)
    axes = "".join(channel.name[-1].lower()[0] for channel in channels)
    for triad in re.finditer("xyz", axes):
        # A marker that was not seen, or a force plate that was not used, may be all zeros.
        if not np.nan_to_num(values[:, triad.start() : triad.end()]).any():
            counts[triad.start() : triad.end()] = 0
    measured = [at for at, channel in enumerate(channels) if channel.quantity != "other"]
    most = counts[measured].max(initial=0)
    if not (empty := [at for at in measured if counts[at] < _LEAST_FILLED * most]):
        return recording
    marked = list(channels)
    for at in empty:
        marked[at] = replace(channels[at], quantity="other")
    note = f"Empty or nearly so, and not chosen: {listed([channels[at].name for at in empty])}."
    stream = replace(recording.stream, channels=tuple(marked))
    return replace(recording, stream=stream, notes=(*recording.notes, note))


def _as_text(frame: "DataFrame") -> str:
    table = frame.set_axis(list(map(_heading, frame.columns)), axis="columns")
    if any(frame.index.names) or frame.index.dtype.kind in "Mmf":
        names = [_heading(name or "time") for name in frame.index.names]
        table = table.reset_index(allow_duplicates=True, names=names)
    headings = [name or f"ch{n}" for n, name in enumerate(table.columns, 1)]
    for at, dtype in enumerate(table.dtypes):
        if dtype.kind == "m":
            table.isetitem(at, table.iloc[:, at].dt.total_seconds())
            headings[at] += " (s)"
    header = any(table.columns) and headings
    return str(table.to_csv(sep="\t", header=header, index=False, na_rep="NaN"))


def _heading(label: object) -> str:
    """The levels of a label joined. Numbers are only pandas' way to leave a column unnamed."""
    levels = label if isinstance(label, tuple) else (label,)
    return "_".join(level for level in levels if isinstance(level, str) and level)


@contextmanager
def _reading(name: str | Path, rate_hz: float | None) -> Iterator[None]:
    """Turns whatever goes wrong into one SourceError that starts with `name`."""
    try:
        if rate_hz is not None and not 1e-3 <= rate_hz <= 1e6:
            raise SourceError(f"{rate_hz:g} is no sampling rate. Give one in Hz", RATE_SETTING)
        # Absurd numbers in a damaged file may overflow; they end up as NaN.
        with np.errstate(all="ignore"):
            yield
    except SourceError as error:
        raise SourceError(f"{name}: {error.message}", error.setting) from error
    except Exception as error:  # one bad file must not end a study of thousands
        raise SourceError(f"{name}: {_reason(error)}") from error


def _reason(error: Exception) -> str:
    match error:
        case FileNotFoundError() | NotADirectoryError():
            return "there is no such file. Check its name and folder."
        case PermissionError():
            return "permission to read it was denied. Close it in other programs, or copy it."
        case OSError():
            return f"it cannot be read ({error.strerror or error}). Check its name and its disk."
        case MemoryError():
            return "there is not enough memory to read it. Export a shorter stretch."
        case _:
            return f"it could not be understood ({error!r}). Export it again, as CSV if you can."
