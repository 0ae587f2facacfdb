"""From what the user typed to the files to analyse."""

import glob
import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from stream_lye.study.tables import is_table

_ENDINGS = (".xdf", ".c3d", ".trc", ".mot", ".sto", ".csv", ".tsv", ".txt")


class StudyFile(NamedTuple):
    """`name` is for its report, and no other input's. `problem` says why there is no such file."""

    path: Path
    name: str
    problem: str = ""


def find_inputs(arguments: Sequence[Path]) -> list[StudyFile]:
    """Each file once, in the order given. Wildcards and folders are expanded in natural order."""
    found: dict[str, tuple[Path, str]] = {}
    for argument in arguments:
        paths, problem = _expand(Path(os.path.expanduser(argument)))  # noqa: PTH111 (Path's can raise)
        for path in paths or [argument]:
            found.setdefault(os.path.realpath(path), (path, "" if paths else problem))
    names = _names([path for path, _ in found.values()])
    return [
        StudyFile(path, name, problem)
        for (path, problem), name in zip(found.values(), names, strict=True)
    ]


def _expand(argument: Path) -> tuple[list[Path], str]:
    """The files, and what to say if there are none."""
    text = str(argument)
    if _is_folder(argument):
        kinds = ", ".join(_ENDINGS)
        return list(_inside(argument)), f"this folder holds no {kinds} file. Name the files."
    if os.path.lexists(argument) or not re.search(r"[*?]", text):
        return [argument], ""
    # As in Windows' own wildcards, brackets are ordinary characters.
    matches = glob.glob(text.replace("[", "[[]"), recursive=True)  # noqa: PTH207
    paths: list[Path] = []
    for match in sorted(map(Path, matches), key=_natural):
        paths += _inside(match) if _is_folder(match) else [] if is_table(match) else [match]
    return paths, "no file matches this pattern. Check its folder and its ending."


def _is_folder(path: Path) -> bool:
    return os.path.isdir(path)  # noqa: PTH112 (Path's can raise)


def _inside(folder: Path) -> Iterator[Path]:
    """At any depth, without hidden files, Office's lock files and the tables of earlier runs."""
    paths: list[Path] = []
    unlisted: list[OSError] = []
    for parent, folders, names in os.walk(folder, onerror=unlisted.append):
        folders[:] = [name for name in folders if not name.startswith(".")]
        shown = (name for name in names if not name.startswith((".", "~$")))
        paths += (Path(parent, name) for name in shown if name.lower().endswith(_ENDINGS))
    # A folder that cannot be listed stays in, so that it is reported rather than passed over.
    paths += (Path(error.filename) for error in unlisted)
    return (path for path in sorted(paths, key=_natural) if not is_table(path))


def _natural(path: Path) -> tuple[str, str]:
    """So that P2 comes before P10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(path).casefold()), str(path)


def _names(paths: Sequence[Path]) -> list[str]:
    """The stem; with the folder's name where stems clash; numbered where even those do."""
    stems = Counter(path.stem.casefold() for path in paths)
    taken: Counter[str] = Counter()
    names = []
    for path in paths:
        name, folder = path.stem, Path(os.path.realpath(path.parent)).name
        if stems[name.casefold()] > 1 and folder:
            name = f"{folder}-{name}"
        taken[name.casefold()] += 1
        count = taken[name.casefold()]
        names.append(f"{name}-{count}" if count > 1 else name)
    return names
