"""Fills in the pages' templates. Whatever goes in stays text, unless it is marked as markup."""

import os
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any
from urllib.parse import quote

from jinja2 import Environment, PackageLoader, StrictUndefined

from stream_lye.wording import clock, printable


def fill(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(**values)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("stream_lye.report"),
        autoescape=True,
        optimized=False,  # it takes longer than it saves
        undefined=StrictUndefined,
        finalize=lambda value: printable(value) if type(value) is str else value,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"clock": _clock, "number": _number, "link": _link}
    environment.globals["version"] = version("stream-lye")
    return environment


def _clock(seconds: float) -> str:
    return clock(seconds if abs(seconds) < 1e15 else 0)


def _number(value: float | None, decimals: int = 3, sign: str = "") -> str:
    return "–" if value is None else f"{value:{sign}z.{decimals}f}".replace("-", "−")


def _link(path: Path) -> str:
    """To a file beside the page."""
    return quote(os.fsencode(path.name))
