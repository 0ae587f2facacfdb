"""What the names in a Motion-BIDS data set say."""

import os
import re
from pathlib import Path

DESCRIPTION = "dataset_description.json"
_RECORDING = re.compile(r"(sub-[^_]+(?:_[a-z]+-[^_]+)*)_motion\.tsv")


def entities(path: Path) -> dict[str, str]:
    """Such as {"sub": "01", "task": "walk"}. Empty if `path` is not named as a recording is."""
    found = _RECORDING.fullmatch(path.name)
    return dict(part.split("-", 1) for part in found[1].split("_")) if found else {}


def is_side_file(path: Path) -> bool:
    """Whether `path` lies in a data set without being one of its recordings."""
    whole = Path(os.path.abspath(path))  # noqa: PTH100 (a data set's files may be links)
    roots = (folder for folder in whole.parents if os.path.lexists(folder / DESCRIPTION))
    root = next(roots, None)
    if root is None:
        return False
    return not (entities(whole) and whole.relative_to(root).parts[0].startswith("sub-"))
