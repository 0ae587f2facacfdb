"""The one place that says how kernels are compiled.

Numba is imported when the first kernel runs, so that reading settings or a log need not wait.
"""

import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cache, update_wrapper
from importlib import resources
from typing import Any, ParamSpec, TypeVar, cast

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
# These share their steps and constants. Any other folder's steps serve its own kernels alone.
INLINED_FOLDERS = ("estimators", "neighbours", "simd")
# The versions whose private parts `_load_without_compiler` has been tried with.
_TRIED_NUMBAS = {(0, 68)}
_UNREGISTERED: list[Callable[[], object]] = []


class _Kernel:
    def __init__(self, function: Callable[..., Any], *, tight: bool) -> None:
        update_wrapper(self, function)
        self._function, self._tight = function, tight
        self._dispatcher: Any = None

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        return (self._dispatcher or self.dispatcher)(*arguments, **named)

    @property
    def dispatcher(self) -> Any:
        """Numba's own object, with `inspect_asm` and the like."""
        import numba

        with compiler_lock():
            while _UNREGISTERED:
                _UNREGISTERED.pop()()
            if self._dispatcher is None:
                if self._tight:
                    # Numba checks its cache against the kernel's own file only. The cache file is
                    # named after the function, so now a change to another file misses it too.
                    self._function.__qualname__ += f"_{_checksum(_inlined(self._function)):08x}"
                compile_ = numba.njit(cache=True, nogil=True, _nrt=not self._tight, **_OPTIONS)
                self._dispatcher = compile_(self._function)
                if numba.version_info.short in _TRIED_NUMBAS and not numba.config.DISABLE_JIT:
                    _load_without_compiler(self._dispatcher._cache)
        return self._dispatcher

    @property
    def _numba_type_(self) -> Any:
        """Lets one kernel call another."""
        return self.dispatcher._numba_type_


def _load_without_compiler(disk: Any) -> None:
    """Before it reads its cache, Numba imports all that it can compile, which takes 0.5 s."""
    from numba.core.runtime import rtsys

    def load_overload(signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with disk._guard_against_spurious_io_errors():
            return disk._load_overload(signature, context)

    disk.load_overload = load_overload


def kernel(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Compile `function` on first use, cache it on disk, and run it without the GIL."""
    return cast(Callable[Arguments, Returned], _Kernel(function, tight=False))


def tight_kernel(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """A `kernel` that counts no references to its arrays, and so cannot make new ones."""
    return cast(Callable[Arguments, Returned], _Kernel(function, tight=True))


def step(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """A part of a `tight_kernel`: inlined into it and cached with it. To Python it stays Python."""

    def register() -> None:
        from numba.extending import register_jitable

        register_jitable(forceinline=True, _nrt=False, **_OPTIONS)(function)

    before_compiling(register)
    return function


def before_compiling(register: Callable[[], object]) -> None:
    """Have `register` tell Numba of something that kernels use, once Numba is needed."""
    _UNREGISTERED.append(register)


def compiler_lock() -> AbstractContextManager[Any]:
    """Whoever holds it keeps other threads from compiling or loading a kernel."""
    from numba.core.compiler_lock import global_compiler_lock

    return cast(AbstractContextManager[Any], global_compiler_lock)


@contextmanager
def on_cache_miss(hear: Callable[[], object]) -> Iterator[None]:
    """Calls `hear` whenever something is about to be compiled."""
    from numba.core import event

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: Any) -> None:
            hear()

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield


def _inlined(function: Callable[..., Any]) -> tuple[str, ...]:
    folder = function.__module__.split(".")[1]
    return INLINED_FOLDERS if folder in INLINED_FOLDERS else (folder,)


@cache
def _checksum(folders: tuple[str, ...] = INLINED_FOLDERS) -> int:
    """Of all the source that a `tight_kernel` can inline."""
    core = resources.files("lye_core")
    files = [file for folder in folders for file in (core / folder).iterdir()]
    sources = sorted(file.read_bytes() for file in files if file.name.endswith(".py"))
    return zlib.crc32(b"".join(sources))
