"""Tables 1 and 2 of Mehdizadeh 2019 beside ours, and the plateau in the neighbour count."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from lye_core.arrays import Floats
from lye_core.estimators import largest_lyapunov
from lye_core.tuning.sweeps import NEIGHBOUR_COUNTS, neighbour_plateau, percent_differences
from validation.markdown import page, table, verdict
from validation.models import lorenz, passive_walker, with_noise
from validation.walks import LOWER_BACK, STROKE_WALKS, window

SHOWN = (1, 5, 15, 30)
SEEDS = range(5)
# The paper's columns for 1, 5, 15 and 30 neighbours, by signal-to-noise ratio in dB.
TABLE_1 = {
    None: (1.6576, 1.8894, 1.9963, 2.0318),
    80: (1.6565, 1.8894, 1.9964, 2.0318),
    60: (1.6569, 1.8898, 1.9967, 2.0323),
    40: (1.6518, 1.8918, 1.9967, 2.0325),
    20: (1.5423, 1.8611, 1.9827, 2.0245),
    0: (1.3314, 1.5667, 1.6430, 1.6784),
}
TABLE_2 = {
    None: (0.1932, 0.0573, 0.0189, 0.0780),
    80: (0.0994, 0.0838, 0.0763, 0.0830),
    60: (0.0681, 0.0809, 0.0803, 0.0850),
    40: (0.0034, 0.0283, 0.0382, 0.0440),
    20: (-0.0294, -0.0137, -0.0111, -0.0100),
    0: (-0.0530, -0.0425, -0.0412, -0.0404),
}


def neighbour_sweep(x: Floats, *, lags: int) -> Floats:
    """Per 100 points, for each of the paper's neighbour counts."""
    found = [largest_lyapunov(x, neighbours=k, fit=(0, lags), gaps=True) for k in NEIGHBOUR_COUNTS]
    return np.array([100 * result.exponent for result in found])


def section(data: Path) -> str:
    chaos = _sweeps(lambda seed: lorenz(5000, seed=seed))
    walker = _sweeps(lambda seed: passive_walker(50, seed=seed))
    rows = [
        [
            "none" if db is None else f"{db} dB",
            *_pair(TABLE_1[db], chaos[db], 2),
            *_pair(TABLE_2[db], walker[db], 3),
        ]
        for db in TABLE_1
    ]
    return page(
        "## Mehdizadeh 2019",
        f"""Exponents per 100 points with 1, 5, 15 and 30 neighbours; ours are means over
        {len(SEEDS)} seeds. The paper gives no fit range, starting point or noise scale, so its
        digits cannot be matched. We fit lags 0 to 100, take 20 dB as noise of SD 0.1, and start the
        passive walker within 0.5 % of its cycle, at 100 points a step.""",
        table(["Noise", "Lorenz, Table 1", "Ours", "Walker, Table 2", "Ours"], rows),
        table(["The paper found", "So do we", "Ours"], _claims(chaos, walker) + _gait_claims(data)),
        """The plateau is the count from which each added neighbour changes the exponent by under
        1 %. Real gait is the last 50 steady strides of five stroke survivors (Ensink et al. 2024):
        three axes of lower-back acceleration each, with the default settings.""",
    )


def _sweeps(model: Callable[[int], Floats]) -> dict[int | None, Floats]:
    def sweep(db: int | None, seed: int) -> Floats:
        x = model(seed)
        return neighbour_sweep(x if db is None else with_noise(x, snr_db=db, seed=seed), lags=101)

    return {db: np.mean([sweep(db, seed) for seed in SEEDS], axis=0) for db in TABLE_1}


def _pair(paper: tuple[float, ...], ours: Floats, digits: int) -> list[str]:
    shown = [ours[NEIGHBOUR_COUNTS.index(count)] for count in SHOWN]
    return [" ".join(f"{value:.{digits}f}" for value in side) for side in (paper, shown)]


def _claims(chaos: dict[int | None, Floats], walker: dict[int | None, Floats]) -> list[list[str]]:
    at_15 = NEIGHBOUR_COUNTS.index(15)
    rise = chaos[None][at_15] / chaos[None][0]
    kept = chaos[20] / chaos[None]
    rows = [
        ["Lorenz: 15 neighbours give more than 1 (×1.20)", verdict(rise > 1), f"×{rise:.2f}"],
        [
            "Lorenz: 20 dB changes 15 neighbours less than 1 (×0.993, ×0.930)",
            verdict(abs(kept[at_15] - 1) < abs(kept[0] - 1)),
            f"×{kept[at_15]:.3f}, ×{kept[0]:.3f}",
        ],
    ]
    for name, sweeps in (("Lorenz", chaos), ("Walker", walker)):
        level = sum(_level_by_15(sweep) for sweep in sweeps.values())
        claim = f"{name}: a plateau by 15 at every noise level"
        rows.append([claim, verdict(level == len(sweeps)), f"at {level} of {len(sweeps)}"])
    noisiest = walker[0][at_15]
    claim = "Walker: heavy noise makes the exponent negative (-0.04)"
    return [*rows, [claim, verdict(noisiest < 0), f"{noisiest:+.2f}"]]


def _gait_claims(data: Path) -> list[list[str]]:
    sweeps = [
        neighbour_sweep(x, lags=50)
        for walk in STROKE_WALKS
        for x in window(data, walk, LOWER_BACK).series.values()
    ]
    level, falling = sum(map(_level_by_15, sweeps)), sum(s[-1] < s[0] for s in sweeps)
    worst = max(np.abs(percent_differences(s)[NEIGHBOUR_COUNTS.index(15) - 1]) for s in sweeps)
    count, latest = len(sweeps), max(neighbour_plateau(sweep) or np.inf for sweep in sweeps)
    return [
        [
            "Gait: a plateau by 15",
            verdict(level == count),
            f"in {level} of {count} signals, and in all by {latest}; at most {worst:.1f} % at 15",
        ],
        ["Gait: more neighbours give less", verdict(falling == count), f"in {falling} of {count}"],
    ]


def _level_by_15(exponents: Floats) -> bool:
    count = neighbour_plateau(exponents)
    return count is not None and count <= 15
