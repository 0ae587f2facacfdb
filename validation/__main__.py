"""Rewrite docs/validation.md: `python -m validation`. Name sections to only print those."""

import importlib
import os
import sys
from pathlib import Path

from validation.markdown import page

HERE = Path(__file__).parent
SECTIONS = (
    "peers",
    "traps",
    "lorenz",
    "mehdizadeh",
    "raffalt",
    "paudel",
    "tuning",
    "strides",
    "analyser",
    "links",
    "statuses",
    "feedback",
    "repeats",
)
INTRODUCTION = page(
    "# Validation",
    """How stream-lye compares with other tools, with models whose answer is known, and with
    published findings. A **no** marks each finding of a paper that we do not reproduce. This page
    is generated, from seeded models and the public recordings in the folder that `STREAM_LYE_DATA`
    names:""",
    "    python -m validation",
)


def main(names: list[str]) -> None:
    data = Path(os.environ.get("STREAM_LYE_DATA", ""))
    if not (data / "walks").is_dir() or not (data.parent / "reference").is_dir():
        sys.exit("Set STREAM_LYE_DATA to the folder that holds walks/, with reference/ beside it.")
    present = [name for name in SECTIONS if (HERE / f"{name}.py").exists()]
    if unknown := set(names) - set(present):
        sys.exit(f"There is no section {min(unknown)!r}; choose from {', '.join(present)}.")
    sections = []
    for name in names or present:
        print(f"{name}...", file=sys.stderr)
        sections.append(importlib.import_module(f"validation.{name}").section(data).strip())
    if names:
        print("\n\n".join(sections))
    else:
        text = "\n\n".join([INTRODUCTION, *sections]) + "\n"
        (HERE.parent / "docs" / "validation.md").write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main(sys.argv[1:])
