"""The live analyser on real walks: its grid, dropouts, and a sensor's orientation."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation

from lye_drivers.source import Recording
from stream_lye import Estimate, largest_lyapunov
from validation.markdown import page, table, verdict
from validation.walks import SENSORS, as_recorded, in_body_axes, sensor_walk

DROPOUT_S = 2.0


def against_the_paper(walk: Recording, every: int = 5) -> list[float]:
    """Percent differences from each window rescaled to exactly 5000 points by one spline."""
    names = [channel.name for channel in walk.stream.channels]
    spline, differences = CubicSpline(walk.times, walk.values), []
    for live in as_recorded(walk)[::every]:
        x = spline(np.linspace(live.start, live.end, 5000))[:, names.index(live.signal)]
        differences.append(100 * abs(live.lye / (100 * largest_lyapunov(x).exponent) - 1))
    return differences


def _shifts(before: list[Estimate], after: list[Estimate]) -> Iterator[float]:
    """Percent differences between estimates of one signal that end at the same stride."""
    for one in after:
        twin = min(
            (e for e in before if e.signal == one.signal), key=lambda e: abs(e.end - one.end)
        )
        yield 100 * abs(one.lye / twin.lye - 1)


def dropout_shifts(walk: Recording) -> list[list[float]]:
    """For each axis, over the windows that hold a dropout two thirds into the walk."""
    at_s = 0.65 * walk.times[-1]
    kept = (walk.times < at_s) | (walk.times >= at_s + DROPOUT_S)
    whole = as_recorded(walk)
    cut = as_recorded(replace(walk, times=walk.times[kept], values=walk.values[kept]))
    holding = [one for one in cut if one.start < at_s < one.end]
    return [
        list(_shifts(whole, [one for one in holding if one.signal == channel.name]))
        for channel in walk.stream.channels
    ]


def rotation_shifts(walk: Recording, seed: int) -> list[float]:
    turned = replace(walk, values=Rotation.random(random_state=seed).apply(walk.values))
    return list(_shifts(in_body_axes(walk), in_body_axes(turned)))


def _row(what: str, values: list[float], target: str, met: object) -> list[object]:
    spread = [f"{value:.2f} %" for value in np.percentile(values, [50, 95, 100])]
    return [what, len(values), *spread, target, verdict(met)]


def section(data: Path) -> str:
    walks = {name: sensor_walk(data, name) for name in SENSORS}
    paper = [value for walk in walks.values() for value in against_the_paper(walk)]
    axes = [shifts for walk in walks.values() for shifts in dropout_shifts(walk)]
    dropout, means = np.concatenate(axes).tolist(), [np.mean(shifts) for shifts in axes]
    rotation = [
        value for seed, walk in enumerate(walks.values()) for value in rotation_shifts(walk, seed)
    ]
    close = np.all(np.percentile(paper, [50, 95]) <= [0.6, 2])
    rows = [
        _row("Live against the paper's method", paper, "0.6 %, 2 %", close),
        _row("A 2 s dropout, each axis's mean shift", means, "5 %", max(means) < 5),
        _row("A 2 s dropout, every single window", dropout, "5 %", max(dropout) < 5),
        _row("A randomly rotated sensor, body axes", rotation, "3 %", max(rotation) < 3),
    ]
    return page(
        "## The live analyser",
        f"""Absolute differences in the exponent, over three axes of one accelerometer in each of
        {len(walks)} real walks (Ensink and colleagues; Barshan and Altun; Brynes and Salvi;
        Khandelwal and Wickström). "The paper's method" takes the same 50 strides, rescaled by one
        spline through the file's own timestamps to exactly 5000 points; every fifth estimate is
        compared. """,
        """Leaving two seconds out of a window changes its exponent by itself. The largest mean
        shift is on `dsads-p2-walk`, where the paper's method moves as far given the same hole.""",
        table(["", "Values", "Median", "95th percentile", "Largest", "Target", "Met"], rows),
    )
