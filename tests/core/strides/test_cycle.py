import numpy as np
import pytest

from lye_core.strides import Cycle, FixedPeriod


def test_fixed_cycles_join_and_come_with_their_confirming_sample():
    detector = FixedPeriod(rate_hz=50, period_s=0.75)
    found = {row: cycles for row in range(100) if (cycles := detector.update(np.zeros((1, 2))))}
    assert found == {43: [Cycle(0, 37.5, 43)], 80: [Cycle(37.5, 75, 80)]}
    whole = FixedPeriod(rate_hz=50, period_s=0.75).update(np.zeros((100, 2)))
    assert whole == found[43] + found[80]


@pytest.mark.parametrize("period_s", [0, -1, 0.001, np.nan, np.inf])
def test_an_impossible_period_is_refused(period_s):
    with pytest.raises(ValueError, match="longer period"):
        FixedPeriod(rate_hz=100, period_s=period_s)
