"""The one place that says how kernels are compiled."""

import zlib
from collections.abc import Callable
from functools import cache
from importlib import resources
from typing import Any, ParamSpec, TypeVar, cast

import numba
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import register_jitable

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

_TIGHT = {"_nrt": False, "error_model": "numpy"}
# Every `step`, and all that one calls or takes a constant from, lies in one of these folders.
INLINED_FOLDERS = ("estimators", "neighbours", "simd")
# Whoever holds it keeps other threads from compiling or loading a kernel.
COMPILER_LOCK = global_compiler_lock
_KERNELS: list[Any] = []


def cache_misses() -> int:
    """How often this process has had to compile a `kernel`."""
    return sum(one.stats.cache_misses.total() for one in _KERNELS if hasattr(one, "stats"))


def kernel(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Compile `function` on first use, cache it on disk, and run it without the GIL."""
    compile_ = numba.njit(cache=True, nogil=True, error_model="numpy")
    _KERNELS.append(compile_(function))
    return cast(Callable[Arguments, Returned], _KERNELS[-1])


def tight_kernel(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """A `kernel` that counts no references to its arrays, and so cannot make new ones."""
    # Numba checks its cache against the kernel's own file only. The cache file is named after the
    # function, so this makes a change to a step in another file miss the cache too.
    function.__qualname__ += f"_{_checksum():08x}"
    compile_ = numba.njit(cache=True, nogil=True, no_cfunc_wrapper=True, **_TIGHT)
    return cast(Callable[Arguments, Returned], compile_(function))


def step(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """A part of a `tight_kernel`: inlined into it, cached with it, never called from Python."""
    compile_ = register_jitable(forceinline=True, no_cfunc_wrapper=True, **_TIGHT)
    return cast(Callable[Arguments, Returned], compile_(function))


@cache
def _checksum() -> int:
    """Of all the source that a `tight_kernel` can inline."""
    core = resources.files("lye_core")
    files = [file for folder in INLINED_FOLDERS for file in (core / folder).iterdir()]
    sources = sorted(file.read_bytes() for file in files if file.name.endswith(".py"))
    return zlib.crc32(b"".join(sources))
