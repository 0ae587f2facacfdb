"""Square roots by multiplication, for loops that keep the processor's own root unit busy."""

from lye_core.compiled import step
from lye_core.simd.vectors import Lanes, float_bits, from_bits, multiply_add

# Less half of a float's bits, this gives the bits of 1 / sqrt of that float, to 3.5 %.
_GUESS = 0x5FE6EB50C7B537A9
# 1 / sqrt(e) in powers of e, interpolated at the Chebyshev points of 0.932 <= e <= 1.069.
_SERIES = (1.87632414, -1.25155138, 0.37522809)


@step
def multiplied_sqrt(x: Lanes) -> Lanes:
    """The root of each normal float, to its last bit or two, and exactly 0 for 0."""
    inverse = from_bits((float_bits(x) >> 1) * -1 + _GUESS)
    e = x * inverse * inverse
    inverse = inverse * multiply_add(multiply_add(e, _SERIES[2], _SERIES[1]), e, _SERIES[0])
    root = x * inverse
    # The root is now too large by sqrt(1 + miss), which three terms of Taylor's series undo.
    miss = multiply_add(root, inverse, -1.0)
    series = multiply_add(multiply_add(miss, -5 / 16, 3 / 8), miss, -1 / 2)
    return multiply_add(root * miss, series, root)
