"""Every method equals the oracle on the current window alone."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lye_core.estimators import SlidingLyapunov, largest_lyapunov, rosenstein
from tests.core.estimators.series import AWKWARD, check, check_stream, cyclic

WINDOW = 150
SMALL = {"dimension": 3, "delay": 2, "theiler": 6}
VARIANTS = {
    "mehdizadeh": {"neighbours": 4, "fit": (1, 11)},
    "mean-of-logs": {"neighbours": 3, "fit": (1, 11), "average": "mean-of-logs"},
    "truncate": {"neighbours": 4, "fit": (1, 11), "edge": "truncate"},
    "rosenstein": {"method": "rosenstein", "fit": (2, 9)},
    "kantz": {"method": "kantz", "fit": (1, 7), "min_neighbours": 2},
    "wolf": {"method": "wolf", "evolve": 3},
}
each_variant = pytest.mark.parametrize("variant", VARIANTS)


@st.composite
def any_settings(draw):
    method = draw(st.sampled_from(["mehdizadeh"] * 3 + ["rosenstein", "kantz", "wolf"]))
    chosen = {
        "method": method,
        "dimension": draw(st.integers(1, 6)),
        "delay": draw(st.integers(1, 5)),
        "theiler": draw(st.integers(0, 20)),
    }
    if method == "wolf":
        return chosen | {
            "evolve": draw(st.integers(1, 12)),
            "max_scale": draw(st.sampled_from([None, 0.2, 3.0, 1e200])),
            "min_scale": draw(st.sampled_from([0.0, 0.1])),
            "max_angle_deg": draw(st.sampled_from([7.0, 31.0, 89.0])),
        }
    start = draw(st.integers(0, 12))
    chosen["fit"] = start, start + draw(st.integers(2, 20))
    chosen["edge"] = draw(st.sampled_from(["complete", "complete", "truncate"]))
    if method == "kantz":
        chosen["radius"] = draw(st.sampled_from([None, 0.3, 1.0, 1e200]))
        chosen["min_neighbours"] = draw(st.integers(1, 9))
    elif method == "mehdizadeh":
        chosen["neighbours"] = draw(st.integers(1, 26))
        chosen["average"] = draw(st.sampled_from(["log-of-mean", "mean-of-logs"]))
    return chosen


@given(
    settings=any_settings(),
    kind=st.sampled_from(list(AWKWARD)),
    channels=st.sampled_from([1, 1, 3]),
    breaks=st.lists(st.tuples(st.integers(0, 350), st.integers(1, 40)), max_size=3),
    sizes=st.lists(st.integers(0, 45) | st.integers(0, 170), min_size=6, max_size=10),
    seed=st.integers(0, 1000),
)
def test_any_settings_data_and_chunks(settings, kind, channels, breaks, sizes, seed):
    x = AWKWARD[kind](cyclic(700, seed, channels=channels))
    for start, length in breaks:
        x.reshape(len(x), -1)[start : start + length, start % channels] = np.nan
    settings = settings | {"gaps": bool(breaks)}
    check(lambda: largest_lyapunov(x[:203], **settings), x[:203], settings)
    check_stream(SlidingLyapunov(WINDOW, **settings), x, [120, *sizes], settings)


@each_variant
@pytest.mark.parametrize("kind", AWKWARD)
def test_awkward_data_pass_through_the_window(variant, kind):
    settings, x = SMALL | VARIANTS[variant], AWKWARD[kind](cyclic(400))
    sizes = [WINDOW, 1, 37, 50, 8, 45, 23, 41, 45]
    results = check_stream(SlidingLyapunov(WINDOW, **settings), x, sizes, settings)
    assert results or kind in ("periodic", "two levels")


@each_variant
def test_breaks_of_any_length_pass_through_the_window(variant):
    settings, x = SMALL | VARIANTS[variant] | {"gaps": True}, cyclic(3000)
    x[[0, 70, 161, 163, 230]] = x[280:300] = x[400:2700] = np.nan
    sizes = [WINDOW, 11, 1, 1, 1, *[33] * 12, 2100, *[34] * 10]
    assert check_stream(SlidingLyapunov(WINDOW, **settings), x, sizes, settings) > 20


def test_a_break_between_two_coordinates_still_cuts_the_vector():
    x = cyclic(WINDOW)
    x[75] = np.nan
    estimator = SlidingLyapunov(WINDOW, dimension=2, delay=10, theiler=5, fit=(0, 2), gaps=True)
    estimator.update(x)
    table = estimator.neighbours()
    assert np.flatnonzero(table[:139, 0] < 0).tolist() == list(range(64, 76))
    assert not np.isin(table, range(64, 76)).any()


@pytest.mark.parametrize(
    "settings", [{}, {"fit": (100, 300), "neighbours": 5}, {"method": "rosenstein"}], ids=str
)
def test_strides_at_full_size_settings(settings):
    x = cyclic(1500, period=103)
    assert check_stream(SlidingLyapunov(1200, **settings), x, [1200, 100, 103], settings) == 3


def test_lists_longer_than_one_bit_mask():
    settings, x = SMALL | {"neighbours": 70, "fit": (0, 9)}, cyclic(400)
    assert check_stream(SlidingLyapunov(200, **settings), x, [200, *[20] * 10], settings) == 11


def test_real_gait_at_the_defaults(data):
    x = np.loadtxt(data / "walks/stroke06-feedback.csv", delimiter=",", skiprows=2000, usecols=1)
    estimator = SlidingLyapunov()
    for start in range(0, 12_000, 100):
        estimator.update(x[start : start + 100])
    assert check(lambda: estimator.update(x[12_000:12_100]), x[7100:12_100], {}, estimator)


@pytest.mark.parametrize("variant", ["mehdizadeh", "mean-of-logs", "rosenstein"])
def test_no_drift_in_5000_strides(variant):
    settings, x = SMALL | VARIANTS[variant], cyclic(300 + 23 * 4999)
    estimator = SlidingLyapunov(300, **settings)
    estimator.update(x[:300])
    for start in range(300, len(x) - 23, 23):
        estimator.update(x[start : start + 23])
    assert check(lambda: estimator.update(x[-23:]), x[-300:], settings, estimator)


@pytest.mark.parametrize("growth", [1.0, 1.002, 0.998])
def test_no_drift_as_long_rows_are_handed_on(growth):
    settings = {"neighbours": 3, "theiler": 6, "fit": (40, 133)}
    x = cyclic(400 + 23 * 900)
    x *= growth ** np.arange(len(x))
    estimator = SlidingLyapunov(400, **settings)
    estimator.update(x[:400])
    for start in range(400, len(x) - 23, 23):
        estimator.update(x[start : start + 23])
    assert check(lambda: estimator.update(x[-23:]), x[-400:], settings, estimator)


@pytest.mark.parametrize("variant", ["mehdizadeh", "mean-of-logs", "rosenstein"])
def test_strides_and_breaks_never_recompute_the_window(variant, monkeypatch):
    settings, x = SMALL | VARIANTS[variant] | {"gaps": True}, cyclic(900)
    x[400:450] = np.nan
    estimator = SlidingLyapunov(300, **settings)
    estimator.update(x[:300])
    monkeypatch.setattr(rosenstein.Rosenstein, "__init__", None)
    monkeypatch.delattr(rosenstein.Rosenstein, "_sum_afresh")
    for start in range(300, 870, 30):
        estimator.update(x[start : start + 30])
    assert check(lambda: estimator.update(x[870:]), x[600:], settings, estimator)


@pytest.mark.parametrize("kind", AWKWARD)
@pytest.mark.parametrize(
    ("channels", "own"),
    [
        (1, {"fit": (0, 160)}),
        (1, {"fit": (0, 128)}),
        (1, {"fit": (58, 113), "dimension": 5, "delay": 10}),
        (2, {"fit": (70, 139)}),
        (1, {"fit": (9, 131), "dimension": 5}),
        (1, {"fit": (3, 141), "dimension": 5, "delay": 10}),
    ],
    ids=str,
)
def test_long_horizons(kind, channels, own):
    settings = SMALL | {"neighbours": 4, "gaps": True} | own
    x = AWKWARD[kind](cyclic(420, channels=channels))
    x[395] = np.nan
    check_stream(SlidingLyapunov(330, **settings), x, [330, 25, 1, 34, 30], settings)
