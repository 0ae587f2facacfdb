"""Fills in the pages' templates. Whatever goes in stays text, unless it is marked as markup."""

import os
import pickle
import zlib
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any
from urllib.parse import quote

from jinja2 import Environment, FileSystemBytecodeCache, PackageLoader, StrictUndefined
from jinja2.bccache import Bucket

from stream_lye.wording import clock, printable


def fill(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(**values)


class _CompiledTemplates(FileSystemBytecodeCache):
    """Kept beside Python's own bytecode, where that is allowed. Compiling takes 0.15 s."""

    def __init__(self) -> None:
        # They also depend on the options below.
        here = Path(__file__)
        key = zlib.crc32(here.read_bytes())
        super().__init__(str(here.with_name("__pycache__")), f"%s.{key:08x}.template")

    def load_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            super().load_bytecode(bucket)

    def dump_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError):
            Path(self.directory).mkdir(exist_ok=True)
            super().dump_bytecode(bucket)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("stream_lye.report"),
        bytecode_cache=_CompiledTemplates(),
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
