"""The one place that says how kernels are compiled."""

import inspect
import sys
import zlib
from collections.abc import Callable
from typing import ParamSpec, TypeVar, cast

import numba
from numba.extending import register_jitable

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

_TIGHT = {"_nrt": False, "error_model": "numpy"}


def kernel(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Compile `function` on first use, cache it on disk, and run it without the GIL."""
    compile_ = numba.njit(cache=True, nogil=True, error_model="numpy")
    return cast(Callable[Arguments, Returned], compile_(function))


def tight_kernel(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """A `kernel` that counts no references to its arrays, and so cannot make new ones."""
    # Numba checks its cache against the kernel's own file only. The cache file is named after the
    # function, so this makes a change to a step in another file miss the cache too.
    function.__qualname__ += f"_{_checksum(function.__module__.rpartition('.')[0]):08x}"
    compile_ = numba.njit(cache=True, nogil=True, no_cfunc_wrapper=True, **_TIGHT)
    return cast(Callable[Arguments, Returned], compile_(function))


def step(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """A part of a `tight_kernel`: inlined into it, cached with it, never called from Python."""
    compile_ = register_jitable(forceinline=True, no_cfunc_wrapper=True, **_TIGHT)
    return cast(Callable[Arguments, Returned], compile_(function))


def _checksum(package: str) -> int:
    """Of the source of those modules of `package` that have been imported so far."""
    names = sorted(name for name in sys.modules.copy() if name.startswith(f"{package}."))
    return zlib.crc32("".join(inspect.getsource(sys.modules[name]) for name in names).encode())
