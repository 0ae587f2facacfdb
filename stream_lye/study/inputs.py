"""From what the user typed to the files to analyse, and whose they are."""

import glob
import os
import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from lye_drivers import bids
from stream_lye.study.findings import Findings
from stream_lye.study.identity import Identity, PathPattern, natural
from stream_lye.study.tables import is_table

_ENDINGS: tuple[str, ...] = (".xdf", ".c3d", ".trc", ".mot", ".sto", ".csv", ".tsv", ".txt")
_ENDINGS += (".xlsx", ".xlsm", ".mat", ".npy", ".npz", ".anc")
_SHOWN_PARTS = 3


class StudyFile(NamedTuple):
    """`parts` are the last folders and the stem, as many as tell it from the other inputs.

    `identity` is what its path says, or None if that does not fit the pattern. `problem` says why
    there is no such file.
    """

    path: Path
    parts: tuple[str, ...]
    identity: Identity | None = Identity()
    problem: str = ""


def find_inputs(arguments: Sequence[Path], pattern: str | None = None) -> list[StudyFile]:
    """Each file once, in the order given. Wildcards and folders are expanded in natural order.

    Raises ValueError for a pattern that is not understood.
    """
    identity_of = PathPattern(pattern).read if pattern else _bids_identity
    found: dict[str, tuple[Path, str]] = {}
    for argument in arguments:
        paths, problem = _expand(Path(os.path.expanduser(argument)))  # noqa: PTH111 (Path's can raise)
        for path in paths or [argument]:
            found.setdefault(os.path.realpath(path), (path, "" if paths else problem))
    parts = _telling_parts([path for path, _ in found.values()])
    return [
        StudyFile(path, parts[path], identity_of(path), problem) for path, problem in found.values()
    ]


def identify(findings: Findings, given: StudyFile) -> None:
    """A log's own word counts before its path's, and a path's before the settings'."""
    own, said = findings.identity, given.identity or Identity()
    if findings.started is None:
        findings.identity = said.filled_from(own)
    elif not own.participant or said.participant in ("", own.participant):
        findings.identity = own.filled_from(said)
    if given.identity is None and not findings.identity.participant:
        findings.notes.append("Its path does not fit the pattern, so it is in no comparison.")
    findings.path = given.path
    folders = given.path.parent.parts[bool(given.path.anchor) :][1 - _SHOWN_PARTS :]
    findings.short_path = "/".join([*max(given.parts[:-1], folders, key=len), given.path.name])


def folders_of(path: Path) -> tuple[str, ...]:
    return Path(os.path.abspath(path)).parent.parts[1:]  # noqa: PTH100 (a link keeps its own name)


def _bids_identity(path: Path) -> Identity:
    entities = bids.entities(path)
    return Identity(*(entities.get(key, "") for key in ("sub", "ses", "task", "run")))


def _expand(argument: Path) -> tuple[list[Path], str]:
    """The files, and what to say if there are none."""
    text = str(argument)
    if _is_folder(argument):
        kinds = ", ".join(_ENDINGS)
        return _inside(argument), f"this folder holds no {kinds} file."
    if os.path.lexists(argument) or not re.search(r"[*?]", text):
        return [argument], ""
    # As in Windows' own wildcards, brackets are ordinary characters.
    matches = glob.glob(text.replace("[", "[[]"), recursive=True)  # noqa: PTH207
    paths: list[Path] = []
    for match in sorted(map(Path, matches), key=_natural):
        paths += _inside(match) if _is_folder(match) else [match] if _is_recording(match) else []
    return paths, "no file matches this pattern. Check its folder and its ending."


def _is_folder(path: Path) -> bool:
    return os.path.isdir(path)  # noqa: PTH112 (Path's can raise)


def _inside(folder: Path) -> list[Path]:
    return sorted(filter(_is_recording, files_in(folder, _ENDINGS)), key=_natural)


def files_in(folder: Path, endings: tuple[str, ...]) -> list[Path]:
    """At any depth, without hidden files and Office's lock files."""
    paths: list[Path] = []
    unlisted: list[OSError] = []
    for parent, folders, names in os.walk(folder, onerror=unlisted.append):
        folders[:] = [name for name in folders if not name.startswith(".")]
        shown = (name for name in names if not name.startswith((".", "~$")))
        paths += (Path(parent, name) for name in shown if name.lower().endswith(endings))
    # A folder that cannot be listed stays in, so that it is reported rather than passed over.
    return paths + [Path(error.filename) for error in unlisted]


def _is_recording(path: Path) -> bool:
    """Not a table of an earlier run, nor one that describes a BIDS data set."""
    return not is_table(path) and not bids.is_side_file(path)


def _natural(path: Path) -> tuple[str, str]:
    return natural(str(path)), str(path)


def _telling_parts(paths: Sequence[Path]) -> dict[Path, tuple[str, ...]]:
    """The stem, after as many folders as tell apart the files that share it."""
    by_stem: dict[str, list[Path]] = defaultdict(list)
    for path in paths:
        by_stem[path.stem.casefold()].append(path)
    parts: dict[Path, tuple[str, ...]] = {}
    for alike in by_stem.values():
        places, depth = {path: folders_of(path)[::-1] for path in alike}, 0
        while len({place[:depth] for place in places.values()}) < len(set(places.values())):
            depth += 1
        parts |= {path: (*place[:depth][::-1], path.stem) for path, place in places.items()}
    return parts
