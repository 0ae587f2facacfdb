"""Open a recording in any supported format, recognised by its content."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from lye_drivers.files.c3d import read_c3d
from lye_drivers.files.content import identify
from lye_drivers.files.table import read_table
from lye_drivers.files.text import Sheet
from lye_drivers.files.times import RATE_SETTING
from lye_drivers.source import Recording, SourceError
from lye_drivers.xdf import read_xdf

if TYPE_CHECKING:
    from pandas import DataFrame

__all__ = ["read_frame", "read_recording"]


def read_recording(
    path: str | Path, *, rate_hz: float | None = None, stream: str | None = None
) -> Recording:
    """Read a whole XDF, C3D or text file.

    Parameters
    ----------
    rate_hz
        The sampling rate of a file that has neither times nor a rate of its own.
    stream
        Which stream of an XDF file or section of a Vicon export to read. Others have only one.

    Raises
    ------
    SourceError
        For any file that cannot be read, naming the file, the cause and the fix.
    """
    path = Path(path)
    with _reading(path, rate_hz):
        kind = identify(path)
        if kind == "c3d":
            return read_c3d(path, rate_hz=rate_hz)
        if kind == "text":
            return read_table(Sheet.from_bytes(path.stem, path.read_bytes(), stream), rate_hz)
    return read_xdf(path, stream=stream)


def read_frame(frame: "DataFrame", *, name: str, rate_hz: float | None = None) -> Recording:
    """Read a pandas data frame as the CSV file that it would be saved to.

    Its index counts as a column if it has a name or holds times. `name` stands for the file's.
    """
    with _reading(name, rate_hz):
        return read_table(Sheet.from_bytes(name, _as_text(frame).encode()), rate_hz)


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
