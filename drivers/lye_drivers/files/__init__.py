"""Open a recording in any supported format, recognised by its content."""

import math
from pathlib import Path

import numpy as np

from lye_drivers.files.content import identify
from lye_drivers.source import Recording, SourceError

__all__ = ["read_recording"]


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
    try:
        if rate_hz is not None and not (math.isfinite(rate_hz) and 1e-3 <= rate_hz <= 1e6):
            raise SourceError(f"--rate {rate_hz:g} is no sampling rate. Give it in Hz, like 100.")
        kind = identify(path)
        if kind != "xdf":
            # Absurd numbers in a damaged file may overflow; they end up as NaN.
            with np.errstate(all="ignore"):
                return _read_own(path, is_c3d=kind == "c3d", rate_hz=rate_hz, stream=stream)
    except Exception as error:  # one bad file must not end a study of thousands
        raise SourceError(f"{path}: {_reason(error)}") from error
    from lye_drivers.xdf import read_xdf

    return read_xdf(path, stream=stream)


def _read_own(path: Path, *, is_c3d: bool, rate_hz: float | None, stream: str | None) -> Recording:
    if is_c3d:
        from lye_drivers.files.c3d import read_c3d

        return read_c3d(path, rate_hz=rate_hz)
    from lye_drivers.files.table import read_table

    return read_table(path, rate_hz=rate_hz, stream=stream)


def _reason(error: Exception) -> str:
    match error:
        case SourceError():
            return str(error)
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
