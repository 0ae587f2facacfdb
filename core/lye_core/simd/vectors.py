"""Several numbers at a time.

In a kernel, a `Vector` is an LLVM vector, which becomes AVX2, AVX-512 or NEON instructions as the
machine allows. Outside one it is a NumPy array, and each function's Python body says what its
instructions in `lowering` do. Arithmetic, comparisons and bit operators work on vectors, with a
scalar on the right if wanted. Nothing is reordered, so results are those of plain IEEE arithmetic.

Loops of 50 lags or 24 neighbours are too short for the compiler's own vectoriser, and it cannot
turn a comparison into a bit mask.
"""

import math
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lye_core.compiled import before_compiling, step

before_compiling(lambda: import_module("lye_core.simd.lowering"))

WIDTH = 8
NARROW = 4  # where padding costs more than the loop does
WIDE = 16  # as many float32 as fill the same registers
Vector = NDArray[Any]
# 2 atanh(s) / s in powers of s², interpolated at the Chebyshev points of 0 <= s² <= 0.0405.
_ATANH = (
    2.000000000000004,
    0.6666666666582918,
    0.4000000032345406,
    0.285713812843706,
    0.22225515507529028,
    0.18064496210919673,
    0.17432796288278848,
)
_LOG_2 = math.log(2)
_ROUNDER = 1.5 * 2**52  # a small integer added to this float's bits adds as much to its value
_ROUNDER_BITS = int(np.float64(_ROUNDER).view(np.int64))
# Less half of a float's bits, this gives the bits of 1 / sqrt of that float, to 3.5 %.
_GUESS = 0x5FE6EB50C7B537A9
# 1 / sqrt(e) in powers of e, interpolated at the Chebyshev points of 0.932 <= e <= 1.069.
_INVERSE_ROOT = (1.87632414, -1.25155138, 0.37522809)


def padded(count: int, multiple: int = WIDTH) -> int:
    """`count`, rounded up to whole vectors."""
    return -(-count // multiple) * multiple


def aligned(rows: int, columns: int, dtype: type[np.generic] = np.float64) -> NDArray[Any]:
    """An unfilled table that starts on a cache line, so that no vector straddles two."""
    size = rows * columns * np.dtype(dtype).itemsize
    raw = np.empty(size + 64, np.uint8)
    return np.ndarray((rows, columns), dtype, raw, -raw.ctypes.data % 64)


def load(array: NDArray[Any], at: int, width: int = WIDTH) -> Vector:
    """Elements of a contiguous array, indexed flat. Kernels do not check bounds; Python does."""
    return array.ravel()[np.arange(at, at + width)]


def element(array: NDArray[Any], at: int) -> Any:
    """One element, without the test for a negative index. Any integer comes as 64 bits."""
    value = array.ravel()[at]
    return int(value) if array.dtype.kind == "i" else value


def store(array: NDArray[Any], at: int, vector: Vector) -> None:
    """The reverse of `load`."""
    array.ravel()[np.arange(at, at + len(vector))] = vector


def put(array: NDArray[Any], at: int, value: Any) -> None:
    """The reverse of `element`."""
    array.ravel()[at] = value


def prefetch(array: NDArray[Any], at: int) -> None:
    """Start to bring an element's cache line in. Any index is harmless."""


def prefetch_far(array: NDArray[Any], at: int) -> None:
    """The same, but only as far as the second-level cache, for data that would flood the first."""


def spread(value: Any, width: int = WIDTH) -> Vector:
    """`value` in every element."""
    return np.full(width, value)


def first(count: int) -> Vector:
    """True in the first `count` elements."""
    return np.arange(WIDTH) < count


def where(mask: Vector, a: Any, b: Any) -> Vector:
    """`a` where `mask` holds, else `b`. One of the two may be a scalar."""
    chosen: Vector = np.where(mask, a, b)
    return chosen


def minimum(a: Vector, b: Any) -> Vector:
    """The smaller in each element."""
    return np.where(a < b, a, b)


def maximum(a: Vector, b: Any) -> Vector:
    """The larger in each element."""
    return np.where(a > b, a, b)


def sqrt(a: Vector) -> Vector:
    """Each element's square root."""
    roots: Vector = np.sqrt(a)
    return roots


def multiply_add(a: Vector, b: Any, c: Any) -> Vector:
    """a * b + c, in one instruction where the machine has it."""
    result: Vector = a * b + c
    return result


def across(a: Vector, b: Vector, start: int) -> Vector:
    """A vector's worth of elements from the constant `start` on, out of two laid end to end."""
    return np.concatenate([a[start:], b[:start]])


def total(vector: Vector) -> Any:
    """The sum of the elements."""
    return vector.sum()


def lowest(vector: Vector) -> Any:
    """The smallest element."""
    return vector.min()


def highest(vector: Vector) -> Any:
    """The largest element."""
    return vector.max()


def bits(mask: Vector) -> int:
    """An integer whose bit n is element n."""
    return sum(1 << int(at) for at in np.flatnonzero(mask))


def ones(word: int) -> int:
    """How many bits are set."""
    return word.bit_count()


def lowest_bit(word: int) -> int:
    """The position of the lowest set bit of a 64-bit integer that is not zero."""
    return (int(word) & -int(word)).bit_length() - 1


def float_bits(vector: Vector) -> Vector:
    """The 64-bit integers with the same bits as these floats."""
    return vector.view(np.int64)


def from_bits(vector: Vector) -> Vector:
    """The reverse of `float_bits`."""
    return vector.view(np.float64)


@step
def _moved_near(value: Vector, target: Vector) -> tuple[Vector, Vector]:
    """`value` times the power of two that brings it nearest `target`, and the log of that power."""
    power = (float_bits(target) - float_bits(value) + (1 << 51)) & -(1 << 52)
    doublings = from_bits((power >> 52) + _ROUNDER_BITS) - _ROUNDER
    return from_bits(float_bits(value) + power), doublings * _LOG_2


@step
def log_ratio(a: Vector, b: Vector) -> Vector:
    """log(a / b) for positive floats, to about 1e-15, with one division.

    The C library's logarithm takes one number at a time. Once b is near a, the series of
    2 atanh((a - b) / (a + b)) converges fast.
    """
    near, moved = _moved_near(b, a)
    s = (a - near) / (a + near)
    # Even and odd powers form two short chains, where Horner's rule would wait on one long one.
    c, s2 = _ATANH, s * s
    s4 = s2 * s2
    even = multiply_add(multiply_add(multiply_add(s4, c[6], c[4]), s4, c[2]), s4, c[0])
    odd = multiply_add(multiply_add(s4, c[5], c[3]), s4, c[1])
    return multiply_add(multiply_add(odd, s2, even), s, moved)


@step
def carried(product: Vector, carry: Vector) -> tuple[Vector, Vector]:
    """Bring a long product back near 1, leaving log(product) + carry as it is."""
    near, moved = _moved_near(product, spread(1.0))
    return near, carry - moved


@step
def multiplied_sqrt(x: Vector) -> Vector:
    """The root of each normal float, to its last bit or two, and exactly 0 for 0.

    It only multiplies, for loops that keep the processor's own root unit busy.
    """
    inverse = from_bits((float_bits(x) >> 1) * -1 + _GUESS)
    e = x * inverse * inverse
    c = _INVERSE_ROOT
    inverse = inverse * multiply_add(multiply_add(e, c[2], c[1]), e, c[0])
    root = x * inverse
    # The root is now too large by sqrt(1 + miss), which three terms of Taylor's series undo.
    miss = multiply_add(root, inverse, -1.0)
    series = multiply_add(multiply_add(miss, -5 / 16, 3 / 8), miss, -1 / 2)
    return multiply_add(root * miss, series, root)
