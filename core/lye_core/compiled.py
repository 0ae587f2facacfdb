"""The one place that says how kernels are compiled."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar, cast

import numba

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")


def kernel(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Compile `function` on first use, cache it on disk, and run it without the GIL."""
    compile_ = numba.njit(cache=True, nogil=True, error_model="numpy")
    return cast(Callable[Arguments, Returned], compile_(function))
