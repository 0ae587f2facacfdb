"""The live analyser on real walks: its grid, dropouts, and a sensor's orientation."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation

from lye_drivers.source import Recording
from stream_lye import Estimate, largest_lyapunov
from validation.markdown import page, table
from validation.walks import SENSORS, as_recorded, in_body_axes, sensor_walk

DROPOUT_S, MOST_SHIFT = 2.0, 5
HOLES_AT = np.linspace(0.3, 0.85, 12)  # shares of a walk
_PAPER_EVERY = 7
_SPREAD = "Values", "Median", "95th percentile", "Largest"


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


class Dropout(NamedTuple):
    """Percent differences from the unbroken walk, in the windows that hold one hole."""

    live: list[list[float]]  # for each axis
    paper: list[float]
    moved: list[float]  # by the paper's method with no hole, in a window as much earlier


def dropout_shifts(walk: Recording, whole: list[Estimate], at_s: float) -> Dropout:
    """`whole` holds the estimates of the unbroken walk."""
    names = [channel.name for channel in walk.stream.channels]
    kept = (walk.times < at_s) | (walk.times >= at_s + DROPOUT_S)
    cut = as_recorded(replace(walk, times=walk.times[kept], values=walk.values[kept]))
    holding = [one for one in cut if one.start < at_s < one.end]
    live = [list(_shifts(whole, [one for one in holding if one.signal == name])) for name in names]
    spline, paper, moved = CubicSpline(walk.times, walk.values), [], []
    for one in holding[::_PAPER_EVERY]:
        times, axis = np.linspace(one.start, one.end, 5000), names.index(one.signal)
        x = spline(times)[:, axis]
        unbroken = largest_lyapunov(x).exponent
        x[(times >= at_s) & (times < at_s + DROPOUT_S)] = np.nan
        paper.append(100 * abs(largest_lyapunov(x, gaps=True).exponent / unbroken - 1))
        if one.start - DROPOUT_S > whole[0].start:
            earlier = largest_lyapunov(spline(times - DROPOUT_S)[:, axis]).exponent
            moved.append(100 * abs(earlier / unbroken - 1))
    return Dropout(live, paper, moved)


def _dropouts(walk: Recording) -> list[Dropout]:
    whole = as_recorded(walk)
    return [dropout_shifts(walk, whole, share * walk.times[-1]) for share in HOLES_AT]


def rotation_shifts(walk: Recording, seed: int) -> list[float]:
    turned = replace(walk, values=Rotation.random(random_state=seed).apply(walk.values))
    return list(_shifts(in_body_axes(walk), in_body_axes(turned)))


def _spread(values: list[float]) -> list[object]:
    return [len(values), *(f"{value:.2f} %" for value in np.percentile(values, [50, 95, 100]))]


def _dropout_table(walks: dict[str, Recording]) -> str:
    slow: list[Dropout] = []
    fast: list[Dropout] = []
    for walk in walks.values():
        (slow if np.median(np.diff(walk.times)) > 1 / 50 else fast).extend(_dropouts(walk))
    every = slow + fast

    def row(what: str, values: list[float]) -> list[object]:
        over = sum(value >= MOST_SHIFT for value in values)
        return [what, *_spread(values), over]

    def windows(holes: list[Dropout]) -> list[float]:
        return [value for hole in holes for axis in hole.live for value in axis]

    means = [float(np.mean(axis)) for hole in every for axis in hole.live if axis]
    paper, moved = ([v for hole in every for v in hole[column]] for column in (1, 2))
    return table(
        ["", *_SPREAD, f"{MOST_SHIFT} % or more"],
        [
            row("Every window, walks sampled at 100 Hz or more", windows(fast)),
            row("Every window, walks sampled at 25 Hz", windows(slow)),
            row("The mean for each hole and axis, all walks", means),
            row("The paper's method, given the same hole", paper),
            row("The paper's method, no hole, 2 s earlier", moved),
        ],
    )


def section(data: Path) -> str:
    walks = {name: sensor_walk(data, name) for name in SENSORS}
    paper = [value for walk in walks.values() for value in against_the_paper(walk)]
    rotation = [
        value for seed, walk in enumerate(walks.values()) for value in rotation_shifts(walk, seed)
    ]
    rows = [
        ["Live against the paper's method", *_spread(paper)],
        ["A randomly rotated sensor, body axes", *_spread(rotation)],
    ]
    return page(
        "## The live analyser",
        f"""Absolute differences in the exponent, over three axes of one accelerometer in each of
        {len(walks)} real walks (Ensink and colleagues; Barshan and Altun; Brynes and Salvi;
        Khandelwal and Wickström). "The paper's method" takes the same 50 strides, rescaled by one
        spline through the file's own timestamps to exactly 5000 points; every fifth estimate is
        compared. """,
        table(["", *_SPREAD], rows),
        "### A 2 s dropout",
        f"""One hole at a time is cut at {len(HOLES_AT)} places in each of those walks, and every
        window that holds it is compared with the unbroken walk's. The last two rows, on every
        seventh window, show what two seconds of walking weigh in the measure itself: a hole that
        takes a window's most divergent strides lowers the exponent, however it is computed.""",
        _dropout_table(walks),
    )
