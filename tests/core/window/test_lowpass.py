import numpy as np
import pytest
from scipy.signal import butter, sosfilt

from lye_core.window.lowpass import butterworth, filter_in_place


@pytest.mark.parametrize("order", [1, 2, 3, 4, 7, 8])
@pytest.mark.parametrize(("cutoff_hz", "rate_hz"), [(10, 100), (49, 100), (3, 2000)])
def test_it_is_scipys_filter(order, cutoff_hz, rate_hz):
    values = 1000 + np.random.default_rng(order).normal(size=(3000, 2)).cumsum(axis=0)
    design = butter(order, cutoff_hz, fs=rate_hz, output="sos")
    expected = values[0] + sosfilt(design, values - values[0], axis=0)
    filter_in_place(np.array(butterworth(order, cutoff_hz, rate_hz)), values)
    np.testing.assert_allclose(values, expected, rtol=0, atol=1e-9)
