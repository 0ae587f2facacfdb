"""Names for new files, so that none is ever replaced."""

import itertools
import os
import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

from stream_lye.settings import Settings

_PART_BYTES = 48


def log_path(settings: Settings, when: datetime) -> Path:
    """An unused path in `session.log_folder`, such as `P07_fast_2026-03-14_093005.xdf`."""
    session = settings.session
    parts = (
        file_name_part(session.participant),
        file_name_part(session.visit),
        file_name_part(session.condition),
        file_name_part(session.trial),
        f"{when:%Y-%m-%d_%H%M%S}",
    )
    # Windows reserves CON, NUL and the like only when nothing follows them but an extension.
    stem = "_".join(filter(None, parts))
    folder = Path(os.path.expanduser(session.log_folder))  # noqa: PTH111 (Path's can raise)
    path, number = folder / f"{stem}.xdf", 1
    while os.path.lexists(path):
        number += 1
        path = folder / f"{stem}_{number}.xdf"
    return path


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
