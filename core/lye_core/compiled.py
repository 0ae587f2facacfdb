"""The one place that says how kernels are compiled."""

import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib import resources
from typing import Any, ParamSpec, TypeVar, cast

import numba
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import register_jitable

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
# These share their steps and constants. Any other folder's steps serve its own kernels alone.
INLINED_FOLDERS = ("estimators", "neighbours", "simd")
# Whoever holds it keeps other threads from compiling or loading a kernel.
COMPILER_LOCK = global_compiler_lock


def kernel(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Compile `function` on first use, cache it on disk, and run it without the GIL."""
    compile_ = numba.njit(cache=True, nogil=True, **_OPTIONS)
    return cast(Callable[Arguments, Returned], compile_(function))


def tight_kernel(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """A `kernel` that counts no references to its arrays, and so cannot make new ones."""
    # Numba checks its cache against the kernel's own file only. The cache file is named after the
    # function, so this makes a change to a step in another file miss the cache too.
    folder = function.__module__.split(".")[1]
    folders = INLINED_FOLDERS if folder in INLINED_FOLDERS else (folder,)
    function.__qualname__ += f"_{_checksum(folders):08x}"
    compile_ = numba.njit(cache=True, nogil=True, _nrt=False, **_OPTIONS)
    return cast(Callable[Arguments, Returned], compile_(function))


def step(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """A part of a `tight_kernel`: inlined into it and cached with it. To Python it stays Python."""
    compile_ = register_jitable(forceinline=True, _nrt=False, **_OPTIONS)
    return cast(Callable[Arguments, Returned], compile_(function))


@contextmanager
def on_cache_miss(hear: Callable[[], object]) -> Iterator[None]:
    """Calls `hear` whenever something is about to be compiled."""

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: Any) -> None:
            hear()

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield


@cache
def _checksum(folders: tuple[str, ...] = INLINED_FOLDERS) -> int:
    """Of all the source that a `tight_kernel` can inline."""
    core = resources.files("lye_core")
    files = [file for folder in folders for file in (core / folder).iterdir()]
    sources = sorted(file.read_bytes() for file in files if file.name.endswith(".py"))
    return zlib.crc32(b"".join(sources))
