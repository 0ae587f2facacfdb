"""Pieces of the page."""

import textwrap
from collections.abc import Iterable, Sequence


def table(head: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    lines = [head, ["---"] * len(head), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def page(*blocks: str) -> str:
    """Headings and tables as they are, with paragraphs wrapped."""
    return "\n\n".join(
        block
        if block.startswith(("#", "|", "    "))
        else textwrap.fill(" ".join(block.split()), 100, break_on_hyphens=False)
        for block in blocks
    )


def verdict(holds: object) -> str:
    return "yes" if holds else "**no**"
