"""Mutual information and false neighbours, in processor time on one thread."""

import os
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from lye_core.arrays import Floats
from lye_core.tuning import choose_embedding
from lye_core.tuning.embedding import choose_dimension
from lye_core.tuning.information import mutual_information
from lye_drivers.walker import simulate

STUDY_POINTS = 10_680


def run() -> list[tuple[str, str, str]]:
    """Rows of (work, measured, target)."""
    series = _trunk_acceleration()[-STUDY_POINTS:]
    window = series[-5000:]
    limit = "under 50 ms"
    work: list[tuple[str, Callable[[], object], str]] = [
        (
            "AMI on one window, 60 lags, Scott's bins",
            partial(mutual_information, window, density="scott"),
            limit,
        ),
        ("The same by kernel density", partial(mutual_information, window), limit),
        ("FNN on one window", partial(choose_dimension, window, delay=10, theiler=80), limit),
        (
            f'"auto" (AMI and FNN) on {STUDY_POINTS:,} points',
            partial(choose_embedding, series, dimension=None, delay=None, theiler=80),
            "",
        ),
    ]
    return [(name, f"{_median_ms(call):.1f} ms", target) for name, call, target in work]


def _trunk_acceleration() -> Floats:
    if folder := os.environ.get("STREAM_LYE_DATA"):
        path = Path(folder, "walks", "stroke06-selfpaced.csv")
        return np.loadtxt(path, delimiter=",", skiprows=1, usecols=1)
    return simulate(STUDY_POINTS / 100).values[:, 0]


def _median_ms(call: Callable[[], object]) -> float:
    """Windows counts processor time in steps of 16 ms, so each timing covers several calls."""
    call()
    times = []
    for _ in range(5):
        start, calls = time.thread_time(), 0
        while time.thread_time() - start < 0.1:
            call()
            calls += 1
        times.append((time.thread_time() - start) / calls)
    return 1000 * float(np.median(times))
