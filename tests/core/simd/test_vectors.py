import numpy as np

from lye_core.simd.vectors import multiplied_sqrt


def test_multiplied_roots_are_good_to_the_last_bits():
    x = np.concatenate([[0.0], np.linspace(1, 4, 100_001), np.geomspace(1e-300, 1e300, 100_001)])
    np.testing.assert_array_max_ulp(multiplied_sqrt(x), np.sqrt(x), maxulp=2)
