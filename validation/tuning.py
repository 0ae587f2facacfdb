"""Whether tune's surrogate tests and proposed scales can be trusted."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy.signal import lfilter

from lye_core.arrays import Floats
from lye_core.estimators import largest_lyapunov
from lye_core.tuning import assumptions
from lye_core.tuning.sweeps import propose_scales
from validation.markdown import page, table
from validation.models import lorenz
from validation.walks import LOWER_BACK, STROKE_WALKS, window

TRIALS = 20
POINTS = 5000


def linear_noise(seed: int) -> Floats:
    """White noise through a resonant filter."""
    white = np.random.default_rng(seed).normal(size=POINTS + 500)
    return np.asarray(lfilter([1], [1, -1.9, 0.93], white)[500:])


def noisy_cycle(seed: int, *, memory: float = 0.0) -> Floats:
    """Cycles of 100 points in noise. Each one's size keeps `memory` of the last one's deviation."""
    random, phase = np.random.default_rng(seed), np.arange(POINTS) * 2 * np.pi / 100
    sizes = 1 + 0.08 * lfilter([1], [1, -memory], random.normal(size=POINTS // 100))
    cycle = np.sin(phase) + 0.5 * np.sin(2 * phase)
    return np.asarray(cycle * np.repeat(sizes, 100) + random.normal(0, 0.05, POINTS))


def differs_from_linear(x: Floats, seed: int) -> bool:
    made = assumptions.phase_randomised(x, seed=seed)
    test = assumptions.rank_test(
        x, made, lambda y: largest_lyapunov(y, method="rosenstein").exponent
    )
    return test.p <= 0.05


def differs_from_cycle(x: Floats, seed: int) -> bool:
    made = assumptions.pseudo_periodic(x, dimension=5, delay=10, seed=seed)
    return (
        assumptions.rank_test(x, made, lambda y: assumptions.cycle_memory(y, period=100)).p <= 0.05
    )


def section(data: Path) -> str:
    def rejected(differs: Callable[[Floats, int], bool], model: Callable[[int], Floats]) -> str:
        return f"{sum(differs(model(seed), seed) for seed in range(TRIALS))} of {TRIALS}"

    rows = [
        [
            "Phase-randomised",
            f"linear noise: {rejected(differs_from_linear, linear_noise)}",
            f"Lorenz: {rejected(differs_from_linear, lambda seed: lorenz(POINTS, seed=seed))}",
        ],
        [
            "Pseudo-periodic",
            f"independent cycles: {rejected(differs_from_cycle, noisy_cycle)}",
            "cycle sizes correlated by 0.7: "
            + rejected(differs_from_cycle, lambda seed: noisy_cycle(seed, memory=0.7)),
        ],
    ]
    return page(
        "## Tuning",
        f"How often each surrogate test says that {POINTS} points differ from their surrogates:",
        table(["Surrogates", "Where 1 in 20 is right", "Where all should"], rows),
        """How far apart two separate 40-stride windows of one walk are, as the median over the 15
        lower-back signals above. Proposed scales come from the first window and are then held.""",
        table(["Method", "Default scales", "Proposed scales"], _repeatability(data)),
    )


def _repeatability(data: Path) -> list[list[str]]:
    def apart(halves: list[Floats], **settings: Any) -> float:
        first, second = (largest_lyapunov(x, gaps=True, **settings).exponent for x in halves)
        return 200 * abs(first - second) / (first + second)

    found = []
    for walk in STROKE_WALKS:
        for x in window(data, walk, LOWER_BACK, "window.strides=80").series.values():
            halves = np.split(x, 2)
            own = propose_scales(halves[0], dimension=5, delay=10, theiler=80)
            wolf = {"min_scale": own.min_scale, "max_scale": own.max_scale}
            found.append(
                [
                    [apart(halves, method=method), apart(halves, method=method, **proposed)]
                    for method, proposed in (("wolf", wolf), ("kantz", {"radius": own.radius}))
                ]
            )
    medians = zip(("Wolf", "Kantz"), np.median(found, axis=0), strict=True)
    return [[method, *(f"{value:.0f} %" for value in values)] for method, values in medians]
