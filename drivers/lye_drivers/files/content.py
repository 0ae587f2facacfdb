"""What kind of file this is, judged from its first bytes, and the limits on its size."""

import re
import stat
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

from lye_drivers.files.text import MAX_LINE_CHARACTERS, decode_text, sound, split_lines
from lye_drivers.source import MAX_CHANNELS, MAX_VALUES, SourceError

MAX_FILE_BYTES = 1_000_000_000
MAX_WORKBOOK_BYTES = 500_000_000  # unpacked
MAX_PACKING = 100
_ALWAYS_UNPACKED_BYTES = 10_000_000
# Room for the time, date and frame columns beside the channels.
MAX_COLUMNS = MAX_CHANNELS + 16

_HEAD_BYTES = 2 * MAX_LINE_CHARACTERS + 16
_SAVE_AS_CSV = "Save it as .xlsx or CSV, without a password."
_UNPACK = "Unpack it and open the recording inside."
_EXPORT = "Export the recording as CSV, C3D or TRC."
_FOREIGN = (
    (rb"(?s)PK\x03\x04.{0,99}opendocument\.spreadsheet", f"a spreadsheet. {_SAVE_AS_CSV}"),
    (rb"\xd0\xcf\x11\xe0", f"an Office document or spreadsheet. {_SAVE_AS_CSV}"),
    (rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a", f"a compressed archive. {_UNPACK}"),
    (rb"MATLAB 7\.3 MAT", "a MATLAB 7.3 file. In MATLAB, save it again with the option '-v7'."),
    (
        rb"(?s)\x80[\x04\x05]\x95|\x80[\x02\x03][]c}(]",
        f"a Python pickle, which could run code. {_EXPORT}",
    ),
    (rb"\x89HDF", f"an HDF5 file. {_EXPORT}"),
    (rb"%PDF-", f"a PDF document. {_EXPORT}"),
    (rb"Device Identity\s", "a GENEActiv .bin file. Convert it to CSV in the GENEActiv software."),
    (rb"version https://git-lfs", "a Git LFS pointer, not the data. Fetch it with `git lfs pull`."),
    (rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html)", f"XML or a web page. {_EXPORT}"),
    (rb'(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*"', f"JSON. {_EXPORT}"),
)


def identify(path: Path) -> Literal["xdf", "c3d", "xlsx", "mat", "npy", "npz", "text"]:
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
    if head.startswith(b"PK\x03\x04"):
        return _zipped(path, status.st_size)
    if head.startswith(b"\x93NUMPY"):
        return "npy"
    if head.startswith(b"MATLAB 5.0 MAT"):
        return "mat"
    # A C3D starts with the number of its parameter block, then "P", in a header padded with zeros.
    if head[1:2] == b"P" and (head[0] == 2 or bytes(64) in head[:512]):
        return "c3d"
    _check_text(head)
    return "text"


def _zipped(path: Path, size: int) -> Literal["xlsx", "npz"]:
    with damage_named("ZIP, Excel or NumPy"), zipfile.ZipFile(path) as archive:
        members = archive.infolist()
    names = [member.filename for member in members]
    is_workbook = "xl/workbook.xml" in names
    if not is_workbook and not (names and all(name.endswith(".npy") for name in names)):
        if any(name.startswith("xl/") for name in names):
            raise SourceError(f"this is a spreadsheet. {_SAVE_AS_CSV}")
        raise SourceError(f"this is a ZIP archive. {_UNPACK}")
    # zipfile unpacks no more than a member declares, except with these two methods.
    if any(member.compress_type in (zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA) for member in members):
        raise SourceError(f"this file is packed as neither Excel nor NumPy packs it. {_EXPORT}")
    most = MAX_WORKBOOK_BYTES if is_workbook else MAX_FILE_BYTES
    check_unpacked(sum(member.file_size for member in members), packed=size, most=most)
    return "xlsx" if is_workbook else "npz"


def check_unpacked(size: int, *, packed: int, most: int = MAX_FILE_BYTES) -> None:
    """Measurements shrink some tenfold at most. A file made to fill the memory shrinks more."""
    limit = min(most, max(_ALWAYS_UNPACKED_BYTES, MAX_PACKING * packed))
    if size > limit:
        raise SourceError(
            f"the file unpacks to more than {limit / 1e6:,.0f} MB. The limit is {MAX_PACKING} "
            f"times its own size, and {most / 1e6:,.0f} MB. Save the table alone, as CSV."
        )


@contextmanager
def damage_named(kind: str) -> Iterator[None]:
    """Libraries for packed formats fail in many ways, none of which tells a user anything."""
    try:
        yield
    except (SourceError, MemoryError, PermissionError):
        raise
    except Exception as error:
        raise SourceError(
            f"this {kind} file is damaged or cut short. Export or copy it again."
        ) from error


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
    is_noise = len(re.findall(r"[\x01-\x08\x0e-\x19\x1c-\x1f]", start)) > len(start) / 50
    if is_noise and not re.match(r"([^\x01-\x08\x0e-\x1f\r\n]{3,}[\r\n]+){3}", start):
        raise SourceError(f"this is a binary file of a kind that is not read. {_EXPORT}")
    longest = sound(sorted(split_lines(decode_text(head)), key=len)[-20:])[-1]
    check_size(samples=1, columns=max(longest.count(mark) for mark in ",;\t|") + 1)
