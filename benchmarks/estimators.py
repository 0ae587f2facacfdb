"""Speed and memory of the estimators: ``python -m benchmarks.estimators``.

Times are this thread's CPU time. Each ratio is the median over rounds that time the baseline and
the estimator one after the other, so that a busy machine slows both.
"""

import os
import runpy
import time
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.interpolate import CubicSpline
from scipy.spatial import cKDTree

from lye_core.arrays import Floats, Ints
from lye_core.estimators import SlidingLyapunov, largest_lyapunov, warm_up
from lye_core.simd import vectors
from lye_drivers.walker import simulate

Row = tuple[str, str, str]
Baseline = Callable[..., float]

STRIDE, WINDOW = 100, 5000
ROUNDS, STRIDES_PER_ROUND = 3, 15
WALK, WALK_STRIDE_S, RUN_UP_S = "walks/stroke06-feedback.csv", 1.06, 20


def simulated(strides: int) -> Floats:
    """Shape (3, samples): the simulated walker at 100 points a stride."""
    return np.ascontiguousarray(simulate(strides, seed=1, stride_s=1.0).values.T)


def real(path: Path) -> Floats:
    """Shape (3, samples): lower-back acceleration at 100 points a stride."""
    table = np.loadtxt(path, delimiter=",", skiprows=1, usecols=range(4))
    grid = np.arange(RUN_UP_S, table[-1, 0], WALK_STRIDE_S / STRIDE)
    return np.ascontiguousarray(CubicSpline(table[:, 0], table[:, 1:])(grid).T)


def tree_exponent(x: Floats, horizon: int = 50, neighbours: int = 15) -> float:
    """The default estimate by SciPy's k-d tree and NumPy, for when the reference one is absent."""
    stretches = sliding_window_view(x, 40 + horizon)
    tree = cKDTree(stretches[:, :41:10])
    table = np.full((tree.n, neighbours), -1)
    asked = 2 * neighbours + 6
    while len(open_rows := np.flatnonzero(table[:, 0] < 0)):
        near = tree.query(tree.data[open_rows], asked)[1]
        beyond = np.abs(near - open_rows[:, None]) > 80
        taken = beyond & (beyond.cumsum(axis=1) <= neighbours)
        full = taken.sum(axis=1) == neighbours
        table[open_rows[full]] = near[full][taken[full]].reshape(-1, neighbours)
        asked *= 3
    logs = np.zeros(horizon)
    # Pieces of about 60,000 numbers stay in the cache.
    for rows in np.array_split(np.arange(tree.n), table.size * (40 + horizon) // 60_000):
        gaps = np.square(stretches[table[rows]] - stretches[rows, None])
        squares = sum(gaps[:, :, tap : tap + horizon] for tap in range(0, 41, 10))
        logs += np.log(np.sqrt(squares).mean(axis=1)).sum(axis=0)
    return float(np.polyfit(range(horizon), logs / tree.n, 1)[0])


def seconds(work: Callable[..., object], *arguments: Any, **keywords: Any) -> float:
    start = time.thread_time()
    work(*arguments, **keywords)
    return time.thread_time() - start


def started(x: Floats, window: int = WINDOW, **settings: Any) -> SlidingLyapunov:
    sliding = SlidingLyapunov(window, **settings)
    sliding.update(x[:window])
    return sliding


def stride_seconds(sliding: SlidingLyapunov, x: Floats, stride: int) -> float:
    """One update as the analyser makes it, with the contributions."""
    chunk = x[sliding.window + stride * STRIDE :][:STRIDE]
    return seconds(sliding.update, chunk) + seconds(sliding.contributions)


def round_seconds(sliding: SlidingLyapunov, x: Floats, round_: int) -> list[float]:
    strides = range(round_ * STRIDES_PER_ROUND, (round_ + 1) * STRIDES_PER_ROUND)
    return [stride_seconds(sliding, x, stride) for stride in strides]


def versus(ours: Any, theirs: Any) -> str:
    ratio = np.median(np.divide(theirs, ours))
    return f"{ratio:.0f}x ({1e3 * np.median(ours):.3g} ms against {1e3 * np.median(theirs):.0f} ms)"


def stride_update(gait: Floats, baseline: Baseline, neighbours: int, horizon: int) -> str:
    ours, theirs = [], []
    for x in gait:
        sliding = started(x, neighbours=neighbours, fit=(0, horizon))
        for round_ in range(ROUNDS):
            ours.append(round_seconds(sliding, x, round_))
            window = x[(round_ + 1) * STRIDES_PER_ROUND * STRIDE :][:WINDOW]
            start = time.thread_time()
            expected = baseline(window, horizon=horizon, neighbours=neighbours)
            theirs.append(time.thread_time() - start)
            np.testing.assert_allclose(sliding.update([]).exponent, expected, rtol=1e-9)
    return f"{versus(np.mean(ours, axis=1), theirs)}, slowest {1e3 * np.max(ours):.2g} ms"


def in_turn(gait: Floats, baseline: Baseline) -> str:
    """So many signals that each update finds its state gone from the caches."""
    signals = [x[start:] for x in gait for start in range(0, 33 * 150, 150)]
    estimators = [(started(x), x) for x in signals]
    ours, theirs = [], []
    for stride in range(3 * ROUNDS):
        ours.append(np.mean([stride_seconds(*pair, stride) for pair in estimators]))
        theirs.append(seconds(baseline, gait[stride % 3, :WINDOW]))
    return versus(ours, theirs)


def from_scratch(gait: Floats, baseline: Baseline) -> str:
    windows = [x[start : start + WINDOW] for x in gait for start in range(0, ROUNDS * 2000, 2000)]
    return versus(
        *zip(*[(seconds(started, x), seconds(baseline, x)) for x in windows], strict=True)
    )


def whole_series(gait: Floats, length: int, *methods: str) -> str:
    times = [
        sum(seconds(largest_lyapunov, x[:length], method=method) for method in methods)
        for x in [*gait] * ROUNDS
    ]
    return f"{1e3 * np.median(times):.2g} ms"


def longer_window() -> list[Row]:
    """On the simulated walker, as no recording has 500 strides."""
    x = simulated(500 + ROUNDS * STRIDES_PER_ROUND)[0]
    estimators, sizes = [], []
    for window in (WINDOW, 10 * WINDOW):
        tracemalloc.start()
        estimators.append(started(x, window))
        sizes.append(tracemalloc.get_traced_memory()[0] / 1e6)
        tracemalloc.stop()
    times = [[np.mean(round_seconds(e, x, round_)) for e in estimators] for round_ in range(ROUNDS)]
    short, long = 1e3 * np.median(times, axis=0)
    return [
        (
            "A window 10 times as long: update",
            f"{long / short:.1f}x ({long:.2g} ms)",
            "12x at most",
        ),
        (
            "A window 10 times as long: memory",
            f"{sizes[1] / sizes[0]:.1f}x ({sizes[1]:.0f} MB against {sizes[0]:.1f} MB)",
            "12x at most",
        ),
    ]


@numba.njit(error_model="numpy")
def _roots(values: Floats, repeats: int) -> None:
    for _ in range(repeats):
        for at in range(0, len(values), vectors.WIDTH):
            vectors.store(values, at, vectors.sqrt(vectors.load(values, at)) + 1.0)


def _pairs(table: Ints) -> set[tuple[int, int]]:
    return {(point, other) for point, row in enumerate(table.tolist()) for other in row}


def _distinct_distances(pairs: set[tuple[int, int]], horizon: int) -> int:
    """Pairs on one diagonal of the distance matrix, or on its mirror image, share distances."""
    places = sorted(abs(i - j) * 2 * WINDOW + min(i, j) for i, j in pairs)
    return int(np.minimum(np.diff(places), horizon).sum()) + horizon


def floor(gait: Floats, horizon: int) -> str:
    """The time of the square roots and of the memory traffic for one stride's pairs and rows."""
    sliding, references = started(gait[0], fit=(0, horizon)), WINDOW - 39 - horizon
    tables, times = [sliding.neighbours()[:references]], []
    for stride in range(STRIDES_PER_ROUND):
        times.append(stride_seconds(sliding, gait[0], stride))
        tables.append(sliding.neighbours()[:references])
    changes = [_pairs(old[STRIDE:] - STRIDE) ^ _pairs(new) for old, new in pairwise(tables)]
    distances = np.mean([_distinct_distances(pairs, horizon) for pairs in changes])
    rows = np.mean([len({point for point, _ in pairs}) for pairs in changes])
    roots = min(seconds(_roots, np.ones(2000), 500) for _ in range(9)) * distances / 1e6
    means = np.ones((references, horizon))
    traffic = min(seconds(np.negative, means, means) for _ in range(9)) * rows / references
    return (
        f"{np.median(times) / (roots + traffic):.1f}x ({distances:.0f} roots {1e3 * roots:.2f} "
        f"ms, {rows:.0f} rows' traffic {1e3 * traffic:.2f} ms)"
    )


def _nolds() -> Callable[[Floats], object]:
    import nolds

    return partial(nolds.lyap_r, emb_dim=5, lag=10, min_tsep=80, trajectory_len=50, fit="poly")


def _neurokit2() -> Callable[[Floats], object]:
    import neurokit2

    settings = {"delay": 10, "dimension": 5, "separation": 80, "len_trajectory": 50}
    return partial(neurokit2.complexity_lyapunov, method="rosenstein1993", **settings)


def other_tool(load: Callable[[], Callable[[Floats], object]], gait: Floats) -> str:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            tool = load()
        except ImportError:
            return "not installed (the peers extra)"
        windows = gait[:, :WINDOW]
        ours = [seconds(largest_lyapunov, x, method="rosenstein") for x in windows]
        return versus(ours, [seconds(tool, x) for x in windows])


def run() -> list[Row]:
    """Rows of (work, measured, target)."""
    if folder := os.environ.get("STREAM_LYE_DATA"):
        gait, reference = real(Path(folder, WALK)), Path(folder).parent / "reference/baseline.py"
    else:
        gait, reference = simulated(150), Path()
    baseline = runpy.run_path(str(reference))["exponent"] if reference.is_file() else tree_exponent
    for method in ("mehdizadeh", "kantz", "wolf"):
        warm_up(method=method)
    update = partial(stride_update, gait, baseline)
    return [
        ("One stride's update, 15 neighbours", update(15, 50), "40x, aiming at 200x"),
        ("The same, 1 neighbour", update(1, 50), "40x"),
        ("The same, 15 neighbours, 10-stride horizon", update(15, 1000), "60x"),
        ("The same, 15 neighbours, 99 signals in turn", in_turn(gait, baseline), ""),
        ("One window from scratch", from_scratch(gait, baseline), "5x"),
        ("Wolf on one window", whole_series(gait, WINDOW, "wolf"), "50 ms"),
        ("Kantz on one window", whole_series(gait, WINDOW, "kantz"), "50 ms"),
        (
            "Rosenstein and Wolf on 10,680 points",
            whole_series(gait, 10_680, "rosenstein", "wolf"),
            "80 ms",
        ),
        *longer_window(),
        ("One stride's update, over its floor", floor(gait, 50), ""),
        ("The same, 10-stride horizon", floor(gait, 1000), ""),
        ("Rosenstein on one window, against nolds", other_tool(_nolds, gait), ""),
        ("Rosenstein on one window, against neurokit2", other_tool(_neurokit2, gait), ""),
    ]


if __name__ == "__main__":
    for work, measured, target in run():
        print(f"{work:<46} {measured:<52} {target}")
