"""Several numbers at a time.

In a kernel, `Lanes` is an LLVM vector, which becomes AVX2, AVX-512 or NEON instructions as the
machine allows. Outside one it is a NumPy array, and each function's Python body says what its
instructions do. Arithmetic, comparisons and bit operators work on lanes, with a scalar on the
right if wanted. Nothing is reordered, so results are those of plain IEEE arithmetic.

Loops of 50 lags or 24 neighbours are too short for the compiler's own vectoriser, and it cannot
turn a comparison into a bit mask.
"""

from typing import Any

import numpy as np
from numba import types
from numpy.typing import NDArray

from lye_core.simd import lowering as llvm
from lye_core.simd.lowering import Vector, lowered

WIDTH = 8
WIDE = 16  # as many float32 as fill the same registers
Lanes = NDArray[Any]


def padded(count: int, multiple: int = WIDTH) -> int:
    """`count`, rounded up to whole vectors."""
    return -(-count // multiple) * multiple


def aligned(rows: int, columns: int, dtype: type[np.generic] = np.float64) -> NDArray[Any]:
    """An unfilled table that starts on a cache line, so that no vector straddles two."""
    size = rows * columns * np.dtype(dtype).itemsize
    raw = np.empty(size + 64, np.uint8)
    return np.ndarray((rows, columns), dtype, raw, -raw.ctypes.data % 64)


def _vector(dtype: Any, width: Any) -> Vector | None:
    """None makes Numba ask again, with the value of a constant width."""
    if width is None:
        return Vector(dtype, WIDTH)
    return Vector(dtype, width.literal_value) if isinstance(width, types.Literal) else None


@lowered(lambda array, at, width=None: _vector(array.dtype, width), llvm.load)
def load(array: NDArray[Any], at: int, width: int = WIDTH) -> Lanes:
    """Elements of a contiguous array, indexed flat. Kernels do not check bounds; Python does."""
    return array.ravel()[np.arange(at, at + width)]


@lowered(lambda array, at: array.dtype, llvm.load)
def element(array: NDArray[Any], at: int) -> Any:
    """One element, without the test for a negative index."""
    return array.ravel()[at]


@lowered(lambda array, at, lanes: types.void if lanes.dtype == array.dtype else None, llvm.store)
def store(array: NDArray[Any], at: int, lanes: Lanes) -> None:
    """The reverse of `load`."""
    array.ravel()[np.arange(at, at + len(lanes))] = lanes


@lowered(lambda array, at: types.void, llvm.prefetch(3))
def prefetch(array: NDArray[Any], at: int) -> None:
    """Start to bring an element's cache line in. Any index is harmless."""


@lowered(lambda array, at: types.void, llvm.prefetch(2))
def prefetch_far(array: NDArray[Any], at: int) -> None:
    """The same, but only as far as the second-level cache, for data that would flood the first."""


@lowered(lambda value, width=None: _vector(types.unliteral(value), width), llvm.spread)
def spread(value: Any, width: int = WIDTH) -> Lanes:
    """`value` in every lane."""
    return np.full(width, value)


@lowered(lambda count: Vector(types.boolean, WIDTH), llvm.first)
def first(count: int) -> Lanes:
    """True in the first `count` lanes."""
    return np.arange(WIDTH) < count


@lowered(lambda mask, a, b: a if isinstance(a, Vector) else b, llvm.select)
def where(mask: Lanes, a: Any, b: Any) -> Lanes:
    """`a` where `mask` holds, else `b`. One of the two may be a scalar."""
    chosen: Lanes = np.where(mask, a, b)
    return chosen


@lowered(lambda a, b: a, llvm.lanewise(llvm.smaller))
def minimum(a: Lanes, b: Any) -> Lanes:
    """The smaller in each lane."""
    return np.where(a < b, a, b)


@lowered(lambda a, b: a, llvm.lanewise(llvm.larger))
def maximum(a: Lanes, b: Any) -> Lanes:
    """The larger in each lane."""
    return np.where(a > b, a, b)


@lowered(lambda a: a, llvm.intrinsic("sqrt"))
def sqrt(a: Lanes) -> Lanes:
    """Each lane's square root."""
    roots: Lanes = np.sqrt(a)
    return roots


@lowered(lambda a, b, c: a, llvm.intrinsic("fmuladd"))
def multiply_add(a: Lanes, b: Any, c: Any) -> Lanes:
    """a * b + c, in one instruction where the machine has it."""
    result: Lanes = a * b + c
    return result


@lowered(lambda a, b, start: a if isinstance(start, types.Literal) else None, llvm.across)
def across(a: Lanes, b: Lanes, start: int) -> Lanes:
    """A vector's worth of lanes from the constant `start` on, out of two laid end to end."""
    return np.concatenate([a[start:], b[:start]])


@lowered(lambda lanes: lanes.dtype, llvm.reduction(llvm.add))
def total(lanes: Lanes) -> Any:
    """The sum of the lanes."""
    return lanes.sum()


@lowered(lambda lanes: lanes.dtype, llvm.reduction(llvm.smaller))
def lowest(lanes: Lanes) -> Any:
    """The smallest lane."""
    return lanes.min()


@lowered(lambda lanes: lanes.dtype, llvm.reduction(llvm.larger))
def highest(lanes: Lanes) -> Any:
    """The largest lane."""
    return lanes.max()


@lowered(lambda mask: types.int64, llvm.bits)
def bits(mask: Lanes) -> int:
    """An integer whose bit n is lane n."""
    return sum(1 << int(lane) for lane in np.flatnonzero(mask))


@lowered(lambda word: types.int64, llvm.trailing_zeros)
def lowest_bit(word: int) -> int:
    """The position of the lowest set bit of a 64-bit integer that is not zero."""
    return (int(word) & -int(word)).bit_length() - 1


@lowered(lambda lanes: Vector(types.int64, lanes.width), llvm.reinterpret)
def float_bits(lanes: Lanes) -> Lanes:
    """The 64-bit integers with the same bits as these floats."""
    return lanes.view(np.int64)


@lowered(lambda lanes: Vector(types.float64, lanes.width), llvm.reinterpret)
def from_bits(lanes: Lanes) -> Lanes:
    """The reverse of `float_bits`."""
    return lanes.view(np.float64)
