"""Series to estimate from, and the comparison with the oracle."""

import numpy as np
import pytest

from lye_core.estimators import EstimationError
from tests import oracle


def cyclic(length, seed=0, period=23.0, channels=1):
    """A noisy cycle with a wandering phase, shape (length,) or (length, channels)."""
    random = np.random.default_rng(seed)
    phase = np.cumsum(random.normal(2 * np.pi / period, 0.4 / period, length))[:, None]
    phase = phase + np.arange(channels)
    x = np.sin(phase) + 0.5 * np.sin(2 * phase + 1) + random.normal(0, 0.05, phase.shape)
    return x[:, 0] if channels == 1 else x


def _replaced(x, where, by):
    x = x.copy()
    x[where] = by
    return x


AWKWARD = {
    "plain": lambda x: x,
    "ties": lambda x: np.round(x * 4),
    "quantised": lambda x: np.round(x, 1),
    "two levels": np.sign,
    "repeats": lambda x: _replaced(x, slice(130, 190), x[40:100]),
    "periodic": lambda x: x[np.arange(len(x)) % 31],
    "flat stretch": lambda x: _replaced(x, slice(100, 290), 0.25),
    "offset": lambda x: x + 1e6,
    "scale": lambda x: x * 1e6,
    "tiny": lambda x: x * 1e-60,
    "spikes": lambda x: _replaced(x, slice(50, None, 97), 1e9),
    "fading": lambda x: (x.T * 0.93 ** np.arange(len(x))).T,
    "drift": lambda x: (x.T + 0.05 * np.arange(len(x))).T,
}


def check(compute, window, settings, sliding=None):
    """`compute()` gives what the oracle gives for `window`, or both give nothing."""
    try:
        expected = oracle.estimate(window, **settings)
    except oracle.NoExponent:
        with pytest.raises(EstimationError):
            compute()
        assert sliding is None or np.isnan(sliding.contributions()).all()
        return None
    result = compute()
    assert result.references == expected.references
    np.testing.assert_allclose(result.curve, expected.curve, rtol=0, atol=1e-9)
    assert result.exponent == pytest.approx(expected.exponent, rel=0, abs=1e-9)
    if sliding is not None:
        np.testing.assert_allclose(sliding.contributions(), expected.slopes, rtol=0, atol=1e-9)
        if settings.get("method") not in ("kantz", "wolf"):
            table = sliding.neighbours().tolist()
            assert {i: row for i, row in enumerate(table) if row[0] >= 0} == expected.neighbours
    return result


def check_stream(sliding, x, sizes, settings):
    """Feed `x` in chunks of `sizes`, checking after each. Returns how many gave an exponent."""
    end, results = 0, 0
    for size in sizes:
        chunk, end = x[end : end + size], min(end + size, len(x))
        if end < sliding.window:
            assert sliding.update(chunk) is None
        else:
            window = x[end - sliding.window : end]
            results += bool(check(lambda c=chunk: sliding.update(c), window, settings, sliding))
    return results
