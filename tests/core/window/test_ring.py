import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from lye_core.window.ring import Ring


@given(st.integers(1, 20), st.lists(st.integers(0, 45), max_size=12), st.booleans())
def test_it_holds_the_last_rows_under_their_own_numbers(capacity, sizes, grow):
    ring, every = Ring(capacity, 2, grow=grow), np.empty((0, 2))
    for size in sizes:
        rows = len(every) + np.arange(size)[:, None] + np.array([0, 0.5])
        ring.append(rows)
        every = np.concatenate([every, rows])
        held = every if grow else every[-capacity:]
        assert np.array_equal(ring.read(-5, len(every) + 5), held)
        assert np.array_equal(ring.last(3), held[-3:])
        assert np.array_equal(ring.read(ring.first + 1, ring.count, [1]), held[1:, [1]])


def test_it_shares_no_memory_with_what_goes_in_or_out():
    ring, rows = Ring(4, 1), np.ones((2, 1))
    ring.append(rows)
    rows[:] = ring.last(2)[:] = 7
    assert ring.last(2).tolist() == [[1], [1]]
