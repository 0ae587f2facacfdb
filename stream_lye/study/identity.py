"""Whose walk a file holds, at which visit and in which condition."""

import os
import re
from pathlib import Path
from typing import NamedTuple

from stream_lye.settings import Settings

_EXAMPLE = "{participant}/{visit}/{condition}"


class Identity(NamedTuple):
    participant: str = ""
    visit: str = ""
    condition: str = ""
    trial: str = ""

    @classmethod
    def of(cls, settings: Settings) -> "Identity":
        return cls(*(getattr(settings.session, name).strip() for name in cls._fields))

    def filled_from(self, other: "Identity") -> "Identity":
        return Identity(*(own or theirs for own, theirs in zip(self, other, strict=True)))


class PathPattern:
    """Such as `{participant}/{visit}/{condition}`, for the end of a path without its suffix.

    A field, or a `*`, stands for part of one folder's or file's name.
    """

    def __init__(self, text: str) -> None:
        self.text = text
        pieces = re.split(r"(\{[^{}]*\}|\*+)", text.strip().replace("\\", "/"))
        fields = [piece[1:-1] for piece in pieces[1::2] if piece[0] == "{"]
        plain = "".join(pieces[::2])
        if not fields or set(fields) - set(Identity._fields) or {"{", "}"} & set(plain):
            known = ", ".join(f"{{{name}}}" for name in Identity._fields)
            raise ValueError(
                f"The pattern {text!r} is not understood. Its fields can be {known},"
                f" as in {_EXAMPLE}."
            )
        if "" in pieces[2:-1:2]:
            raise ValueError(
                f"The pattern {text!r} does not say where one field ends. Put what stands between"
                f" them in the names, as in {_EXAMPLE}."
            )
        parts = []
        for at, piece in enumerate(pieces):
            if at % 2 == 0:
                parts.append(re.escape(piece))
            elif piece[0] == "*":
                parts.append("[^/]*?")
            else:
                name = piece[1:-1]
                parts.append(f"(?P={name})" if piece in pieces[:at] else f"(?P<{name}>[^/]+?)")
        self._regex = re.compile("".join(parts) + r"\Z", re.IGNORECASE)

    def read(self, path: Path) -> Identity | None:
        """None if the path does not fit. A pattern may also spell out the suffix."""
        whole = Path(os.path.abspath(path)).as_posix()  # noqa: PTH100 (a link keeps its own name)
        found = self._regex.search(whole.removesuffix(path.suffix)) or self._regex.search(whole)
        return Identity(**found.groupdict()) if found else None


def natural(text: str) -> str:
    """A key to sort by, so that P2 comes before P10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), text.casefold())
