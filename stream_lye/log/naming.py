"""Names for new files, so that none is ever replaced."""

import itertools
import os
import re
import sys
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path, PureWindowsPath

from stream_lye.settings import Settings

# What Windows does not allow in a name.
FORBIDDEN = re.compile(r'[<>:"/\\|?*\x00-\x1f\ud800-\udfff]')
DEVICE = re.compile(r"(?i)(con|prn|aux|nul|(com|lpt)[\d¹²³]|conin\$|conout\$) *(?=\.|$)")
# Beyond it, Explorer and Excel cannot open a file even where Windows can make it.
_LONGEST_WINDOWS_PATH = 259
_PART_BYTES = 48


def log_path(settings: Settings, when: datetime) -> Path:
    """An unused path in `session.log_folder`, such as `P07_fast_2026-03-14_093005.xdf`."""
    session = settings.session
    folder = Path(os.path.expanduser(session.log_folder))  # noqa: PTH111 (Path's can raise)
    names = session.participant, session.visit, session.condition, session.trial
    about, time = "_".join(filter(None, map(file_name_part, names))), f"{when:%Y-%m-%d_%H%M%S}"
    # The log itself holds the names in full.
    about = about[: max(0, room_in(folder) - len(f"_{time}_99.xdf"))]
    # Windows reserves CON, NUL and the like only when nothing follows them but an extension.
    stem = f"{about}_{time}" if about else time
    path, number = folder / f"{stem}.xdf", 1
    while os.path.lexists(path):
        number += 1
        path = folder / f"{stem}_{number}.xdf"
    return path


def room_in(folder: Path) -> int:
    """How many characters the name of a file can have there."""
    if sys.platform != "win32":
        return 255
    return _LONGEST_WINDOWS_PATH - len(os.path.abspath(folder)) - 1  # noqa: PTH100 (links stay)


def why_windows_forbids(path: PureWindowsPath) -> str | None:
    """Windows would not refuse all of these: it may write to a device, or under another name."""
    if path.drive.startswith("\\\\.\\") and not path.drive.endswith(":"):
        return f"{path.drive} is a device"
    for name in path.parts[1:] if path.anchor else path.parts:
        if found := FORBIDDEN.search(name):
            return f"Windows allows no {found[0]!r} in a name"
        if found := DEVICE.match(name):
            return f"Windows keeps the name {found[1].upper()} for a device"
        if name != ".." and name.endswith((".", " ")):
            return "Windows allows no dot or space at the end of a name"
    return None


def file_name_part(text: str) -> str:
    """Letters and digits of any script, with a hyphen for everything else."""
    kept = "".join(
        character if unicodedata.category(character)[0] in "LMN" or character == "_" else "-"
        for character in unicodedata.normalize("NFC", text)
    )
    short = re.sub("-+", "-", kept).strip("-").encode()[:_PART_BYTES]
    return short.decode(errors="ignore").rstrip("-")


def unused_paths(folder: Path, names: Sequence[tuple[str, str]]) -> list[Path]:
    """For each stem and ending. If any is taken, all get a number, as in `summary-2.csv`."""
    numbers = itertools.chain([""], (f"-{run}" for run in itertools.count(2)))
    tried = ([folder / f"{stem}{number}{ending}" for stem, ending in names] for number in numbers)
    return next(paths for paths in tried if not any(map(os.path.lexists, paths)))


@contextmanager
def writing_in(folder: Path) -> Iterator[None]:
    """A folder that cannot be written is bad input."""
    try:
        yield
    except OSError as error:
        raise ValueError(
            f"Cannot write in {folder} ({error.strerror}). Give another folder with --out."
        ) from None
