"""Logarithms of lanes. The C library's take one number at a time."""

import math

import numpy as np

from lye_core.compiled import step
from lye_core.simd.vectors import Lanes, float_bits, from_bits, multiply_add, spread

# 2 atanh(s) / s in powers of s², interpolated at the Chebyshev points of 0 <= s² <= 0.0405.
_SERIES = (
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


@step
def _moved_near(value: Lanes, target: Lanes) -> tuple[Lanes, Lanes]:
    """`value` times the power of two that brings it nearest `target`, and the log of that power."""
    power = (float_bits(target) - float_bits(value) + (1 << 51)) & -(1 << 52)
    doublings = from_bits((power >> 52) + _ROUNDER_BITS) - _ROUNDER
    return from_bits(float_bits(value) + power), doublings * _LOG_2


@step
def log_ratio(a: Lanes, b: Lanes) -> Lanes:
    """log(a / b) for positive floats, to about 1e-15, with one division.

    Once b is near a, the series of 2 atanh((a - b) / (a + b)) converges fast.
    """
    near, moved = _moved_near(b, a)
    s = (a - near) / (a + near)
    # Even and odd powers form two short chains, where Horner's rule would wait on one long one.
    c, s2 = _SERIES, s * s
    s4 = s2 * s2
    even = multiply_add(multiply_add(multiply_add(s4, c[6], c[4]), s4, c[2]), s4, c[0])
    odd = multiply_add(multiply_add(s4, c[5], c[3]), s4, c[1])
    return multiply_add(multiply_add(odd, s2, even), s, moved)


@step
def carried(product: Lanes, carry: Lanes) -> tuple[Lanes, Lanes]:
    """Bring a long product back near 1, leaving log(product) + carry as it is."""
    near, moved = _moved_near(product, spread(1.0))
    return near, carry - moved
