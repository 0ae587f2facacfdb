"""Whether `change` stays quiet on steady real walks, and notices disturbances added to them."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

from lye_core.arrays import Floats
from lye_drivers.source import Recording
from lye_drivers.walker import simulate
from stream_lye import Estimate, largest_lyapunov
from validation.markdown import page, table, verdict
from validation.walks import SENSORS, as_recorded, sensor_walk

# The recordings' makers say that these two keep changing pace.
STEADY = [name for name in SENSORS if name not in ("stroke01-selfpaced", "stroke09-selfpaced")]
RISE, WITHIN_STRIDES = 1.25, 40
SPELL_S = (70, 150)
# Each is a function of the strides since the disturbance began.
SHAPES: dict[str, Callable[[Floats], Floats]] = {
    "a jump that fades over 1.5 strides": lambda u: np.exp(-u / 1.5),
    "a jump that fades over 3 strides": lambda u: np.exp(-u / 3) * (1 - np.exp(-u / 0.1)),
    "a smooth bump": lambda u: u / 0.4 * np.exp(1 - u / 0.4),
    "a sway that dies away": lambda u: np.exp(-u / 2) * np.sin(1.2 * np.pi * u),
}


class Case(NamedTuple):
    """A steady walk, its estimates, and a moment just after its baseline."""

    walk: Recording
    estimates: list[Estimate]
    onset_s: float
    stride_s: float

    @property
    def compared(self) -> list[Estimate]:
        return [one for one in self.estimates if one.change is not None]

    @property
    def is_long_enough(self) -> bool:
        return self.onset_s + WITHIN_STRIDES * self.stride_s < self.estimates[-1].end


def case(data: Path, name: str) -> Case:
    walk = sensor_walk(data, name)
    estimates = as_recorded(walk)
    first = next(one for one in estimates if one.change is not None)
    return Case(walk, estimates, first.end + 3, (first.end - first.start) / first.strides)


def _disturbances(steady: Case, from_s: float, shape: str, random: np.random.Generator) -> Floats:
    """A dozen to every 50 strides, at random times and of random sign."""
    strides, total = (
        (steady.walk.times - from_s) / steady.stride_s,
        np.zeros(len(steady.walk.times)),
    )
    at = random.uniform(0, 2)
    while at < strides[-1]:
        total[strides >= at] += random.choice([-1, 1]) * SHAPES[shape](strides[strides >= at] - at)
        at += random.uniform(2, 6.3)
    return total


def _disturbed_axis(steady: Case, x: Floats, shape: str, random: np.random.Generator) -> Floats:
    """Sized so that a window full of disturbances has `RISE` times its undisturbed exponent."""
    times, length_s = steady.walk.times, 50 * steady.stride_s
    start = min(steady.onset_s, steady.estimates[-1].end - length_s)
    added = _disturbances(steady, steady.onset_s, shape, random)
    gauge = added if start == steady.onset_s else _disturbances(steady, start, shape, random)
    clean, extra = (
        CubicSpline(times, y)(np.linspace(start, start + length_s, 5000)) for y in (x, gauge)
    )
    wanted, largest = RISE * largest_lyapunov(clean).exponent, 12 * clean.std()

    def excess(size: float) -> float:
        return largest_lyapunov(clean + size * extra).exponent - wanted

    return x + added * (brentq(excess, 0, largest, rtol=0.01) if excess(largest) > 0 else largest)


def disturbed(steady: Case, shape: str, seed: int) -> list[list[Estimate]]:
    """For each axis, the estimates from the onset on."""
    random = np.random.default_rng(seed)
    axes = [_disturbed_axis(steady, x, shape, random) for x in steady.walk.values.T]
    kept = steady.walk.times < steady.onset_s + (WITHIN_STRIDES + 25) * steady.stride_s
    return _from_onset(steady, np.column_stack(axes)[kept])


def noisy(steady: Case, seed: int) -> list[list[Estimate]]:
    after = steady.walk.times >= steady.onset_s
    noise = np.random.default_rng(seed).normal(size=steady.walk.values.shape) * after[:, None]
    return _from_onset(
        steady, steady.walk.values + 0.2 * steady.walk.values[after].std(axis=0) * noise
    )


def _from_onset(steady: Case, values: Floats) -> list[list[Estimate]]:
    found = as_recorded(replace(steady.walk, times=steady.walk.times[: len(values)], values=values))
    return [
        [one for one in found if one.signal == channel.name and one.end > steady.onset_s]
        for channel in steady.walk.stream.channels
    ]


def strides_until(series: list[Estimate], steady: Case, holds: Callable[[Estimate], bool]) -> float:
    end = next((one.end for one in series if holds(one)), np.inf)
    return (end - steady.onset_s) / steady.stride_s


def _false_alarms(cases: dict[str, Case]) -> str:
    every = [one for steady in cases.values() for one in steady.compared]
    shares = {
        name: np.mean([one.change != "none" for one in c.compared]) for name, c in cases.items()
    }
    worst = ", ".join(f"{name} {share:.0%}" for name, share in shares.items() if share > 0.05)
    called = {
        kind: np.mean([one.change == kind for one in every])
        for kind in ("less-stable", "more-stable")
    }
    trusted = [one for one in every if one.status == "ok"]
    covered = np.mean([one.change_low <= 0 <= one.change_high for one in trusted])
    return f"""**Steady walks.** Of {len(every)} estimates with a baseline,
    {sum(called.values()):.1%} are called a change ({called["less-stable"]:.1%} less stable,
    {called["more-stable"]:.1%} more). At most 5 %: {verdict(sum(called.values()) <= 0.05)}. They
    come in spells, so single walks exceed that: {worst or "none"}.
    {1 - len(trusted) / len(every):.0%} have a status other than `ok` and so cannot be called; of
    the rest, {np.mean([one.change != "none" for one in trusted]):.1%} are. The 95 % interval
    includes no change for {covered:.0%} of those."""


def _detection(runs: dict[str, list[tuple[Case, list[Estimate]]]]) -> str:
    rows = []
    for shape, found in {
        **runs,
        "all": [run for shaped in runs.values() for run in shaped],
    }.items():
        waits = np.array(
            [strides_until(s, c, lambda one: one.change == "less-stable") for c, s in found]
        )
        caught = waits <= WITHIN_STRIDES
        rows.append(
            [
                shape,
                f"{caught.sum()} of {len(waits)}",
                f"{np.median(waits):.0f}",
                verdict(caught.mean() >= 0.9),
            ]
        )
    return table(["Disturbance", "Called within 40 strides", "Median strides", "9 in 10"], rows)


def _noise(cases: list[Case]) -> str:
    rows = []
    for label, slow in (("100 Hz and more", False), ("25 Hz", True)):
        chosen = [one for one in cases if ("dsads" in one.walk.stream.name) == slow]
        found = [(one, series) for seed, one in enumerate(chosen) for series in noisy(one, seed)]
        waits = np.array(
            [strides_until(s, c, lambda one: one.status == "sensor-change") for c, s in found]
        )
        rewarded = sum(any(one.change == "more-stable" for one in series) for _, series in found)
        rows.append(
            [
                label,
                f"{np.isfinite(waits).sum()} of {len(waits)}",
                f"{np.median(waits):.0f}",
                rewarded,
            ]
        )
    return table(
        ["Rate", "Flagged as a sensor change", "Median strides", "Ever called more stable"], rows
    )


def _halfway(
    pairs: list[tuple[list[Estimate], list[Estimate], Floats]], field: str, rise: float
) -> int:
    """The stride at which the mean ratio of changed to unchanged walks crosses half of `rise`."""

    def at(series: list[Estimate], times: Floats) -> Floats:
        return np.interp(
            times, [one.end for one in series], [getattr(one, field) for one in series]
        )

    above = np.mean([at(a, times) / at(b, times) for a, b, times in pairs], axis=0) > 1 + rise / 2
    return int(np.argmax(above != above[0]))


def _walker_spells() -> list[tuple[list[Estimate], list[Estimate]]]:
    """Each axis of simulated walks with and without an unsteady spell."""
    pairs = []
    for seed in range(4):
        spell = simulate(
            220, seed=seed, instability=lambda t: 0.3 * ((t > SPELL_S[0]) & (t < SPELL_S[1]))
        )
        changed, steady = as_recorded(spell), as_recorded(simulate(220, seed=seed))
        pairs += [(changed[axis::3], steady[axis::3]) for axis in range(3)]
    return pairs


def _quick(cases: list[Case], runs: list[tuple[Case, list[Estimate]]]) -> str:
    strides, spells = np.arange(50), _walker_spells()
    real = [
        (
            series,
            [one for one in c.estimates if one.signal == series[0].signal],
            c.onset_s + c.stride_s * strides,
        )
        for c, series in runs
    ]
    ends = [np.argmin([abs(one.end - SPELL_S[1]) for one in changed]) for changed, _ in spells]
    rise = (
        float(np.mean([a[end].lye / b[end].lye for (a, b), end in zip(spells, ends, strict=True)]))
        - 1
    )
    trusted = [one for steady in cases for one in steady.compared if one.status == "ok"]
    rows = [
        [
            name,
            f"{np.std([getattr(one, field) / one.baseline for one in trusted]):.1%}",
            _halfway(real, field, RISE - 1),
            *(
                _halfway([(*pair, at + 1.1 * strides) for pair in spells], field, rise)
                for at in SPELL_S
            ),
        ]
        for field, name in (("lye", "Windowed LyE"), ("quick", "Quick signal, 10 strides"))
    ]
    return table(
        ["Signal", "Noise (SD)", "Delay, real walks", "Walker, onset", "Walker, recovery"], rows
    )


def section(data: Path) -> str:
    cases = {name: case(data, name) for name in STEADY}
    long = [steady for steady in cases.values() if steady.is_long_enough]
    runs = {
        shape: [
            (steady, series)
            for n, steady in enumerate(long)
            for series in disturbed(steady, shape, 100 * k + n)
        ]
        for k, shape in enumerate(SHAPES)
    }
    return page(
        "## Feedback",
        f"""Three axes of one accelerometer in the {len(cases)} steady walks of the section above.
        The thresholds were chosen on these same walks, with other random disturbances, so expect
        somewhat worse on new ones.""",
        _false_alarms(cases),
        f"""**Disturbances**, added just after the baseline of the {len(long)} walks that are long
        enough: a dozen to every 50 strides, sized for each axis so that they raise the exponent of
        a whole window by 25 %.""",
        _detection(runs),
        "**White noise** of 0.2 SD, added after the baseline.",
        _noise(list(cases.values())),
        """**The quick signal.** Noise is the scatter about the baseline on the steady walks. Delays
        are the strides until half of a change shows, on average: in the disturbed real walks, and
        at the start and end of an unsteady spell of the simulated walker.""",
        _quick(list(cases.values()), [run for shaped in runs.values() for run in shaped]),
    )
