"""What kind of file this is, judged from its first bytes, and the limits on its size."""

import re
import stat
from pathlib import Path
from typing import Literal

from lye_drivers.files.text import MAX_LINE_CHARACTERS, decode_text, split_lines
from lye_drivers.source import MAX_CHANNELS, MAX_VALUES, SourceError

MAX_FILE_BYTES = 1_000_000_000
# Room for the time, date and frame columns beside the channels.
MAX_COLUMNS = MAX_CHANNELS + 16

_HEAD_BYTES = 2 * MAX_LINE_CHARACTERS + 16
_SAVE_AS_CSV = "Save the sheet as CSV."
_UNPACK = "Unpack it and open the recording inside."
_EXPORT = "Export the recording as CSV, C3D or TRC."
_FOREIGN = (
    (rb"(?s)PK\x03\x04.*?(xl/|opendocument\.spreadsheet)", f"a spreadsheet. {_SAVE_AS_CSV}"),
    (rb"\xd0\xcf\x11\xe0", f"an Office document or spreadsheet. {_SAVE_AS_CSV}"),
    (rb"PK\x03\x04", f"a ZIP archive. {_UNPACK}"),
    (rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a", f"a compressed archive. {_UNPACK}"),
    (rb"MATLAB \d\.\d MAT", f"a MATLAB file. {_EXPORT}"),
    (rb"\x89HDF", f"an HDF5 file. {_EXPORT}"),
    (rb"%PDF-", f"a PDF document. {_EXPORT}"),
    (rb"Device Identity\s", "a GENEActiv .bin file. Convert it to CSV in the GENEActiv software."),
    (rb"version https://git-lfs", "a Git LFS pointer, not the data. Fetch it with `git lfs pull`."),
    (rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html)", f"XML or a web page. {_EXPORT}"),
    (rb'(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*"', f"JSON. {_EXPORT}"),
)


def identify(path: Path) -> Literal["xdf", "c3d", "text"]:
    """Which reader to use. Refuses, having read only the start, what none of them could read."""
    status = path.stat()
    if stat.S_ISDIR(status.st_mode):
        raise SourceError("this is a folder. Name the recordings inside it.")
    if not stat.S_ISREG(status.st_mode):
        raise SourceError("this is a pipe or a device. Save the recording to a file first.")
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if head.startswith(b"XDF:"):
        return "xdf"
    for pattern, description in _FOREIGN:
        if re.match(pattern, head):
            raise SourceError(f"this is {description}")
    if status.st_size > MAX_FILE_BYTES:
        raise SourceError(
            f"the file holds {status.st_size / 1e9:.2f} GB and the limit is "
            f"{MAX_FILE_BYTES / 1e9:g} GB. Export a shorter stretch or fewer channels."
        )
    # A C3D starts with the number of its parameter block, then "P", in a header padded with zeros.
    if head[1:2] == b"P" and (head[0] == 2 or bytes(64) in head[:512]):
        return "c3d"
    _check_text(head)
    return "text"


def check_size(*, samples: int, columns: int, max_columns: int = MAX_COLUMNS) -> None:
    if columns > max_columns:
        raise SourceError(
            f"{columns:,} columns are over the limit of {MAX_CHANNELS:,} channels. Export only the "
            "channels you need (no unlabelled markers), with one sample a row."
        )
    if samples * columns > MAX_VALUES:
        raise SourceError(
            f"{samples:,} samples of {columns:,} columns are over the limit of {MAX_VALUES:,} "
            "values. Export a shorter stretch or fewer channels."
        )


def _check_text(head: bytes) -> None:
    if not head:
        raise SourceError("the file is empty. Export or copy it again.")
    if not head.strip(b"\0"):
        raise SourceError("the file starts with nothing but zero bytes. Export or copy it again.")
    start = decode_text(head[:4096])
    if len(re.findall(r"[\x01-\x08\x0e-\x19\x1c-\x1f]", start)) > len(start) / 50:
        raise SourceError(f"this is a binary file, and neither XDF nor C3D. {_EXPORT}")
    longest = max(split_lines(decode_text(head)), key=len)
    check_size(samples=1, columns=max(longest.count(mark) for mark in ",;\t|") + 1)
