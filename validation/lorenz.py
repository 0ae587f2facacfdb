"""The Lorenz system's known exponent, and Cignetti's sweeps."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from lye_core.arrays import Floats
from lye_core.estimators import largest_lyapunov
from validation.markdown import page, table, verdict
from validation.models import LORENZ_EXPONENT_PER_S as TRUE
from validation.models import LORENZ_RATE_HZ, lorenz

# Chosen on seeds 0 to 15, so they are judged on others.
SETTINGS: dict[str, dict[str, Any]] = {
    "rosenstein": {"dimension": 5, "delay": 10, "theiler": 100, "fit": (25, 150)},
    "kantz": {"dimension": 5, "delay": 10, "theiler": 100, "fit": (50, 150), "radius": 1.0},
    "wolf": {"dimension": 7, "delay": 10, "evolve": 10},
}
SEEDS = range(100, 120)
CIGNETTI: dict[str, dict[str, Any]] = {
    "rosenstein": {"theiler": "mean-period", "fit": (25, 150), "edge": "truncate"},
    "wolf": {"evolve": 3},
}
UNFOLDED = {"points": 4000, "dimension": 3, "delay": 11}
SWEEPS = {"points": (500, 1000, 2000, 4000), "dimension": (3, 5, 7, 9), "delay": (1, 11, 21, 31)}


def exponents(method: str, seeds: Iterable[int], *, points: int = 5000, **settings: Any) -> Floats:
    """Per second, one for each seed's segment."""
    settings["method"] = method
    found = [largest_lyapunov(lorenz(5000, seed=seed)[:points], **settings) for seed in seeds]
    return np.array([LORENZ_RATE_HZ * result.exponent for result in found])


def section(data: Path) -> str:
    rows = []
    for method, settings in SETTINGS.items():
        found, usual = exponents(method, SEEDS, **settings), exponents(method, SEEDS).mean()
        error = 100 * (found.mean() / TRUE - 1)
        stated = ", ".join(f"{name} {value}" for name, value in settings.items())
        value = f"{found.mean():.3f} ± {found.std(ddof=1):.2f}"
        rows.append([method.capitalize(), stated, value, f"{error:+.1f} %", f"{usual:.2f}"])
    return page(
        "## The Lorenz system",
        f"""The true exponent is {TRUE:.2f} /s (σ 16, R 45.92, b 4). Mean ± SD over {len(SEEDS)}
        segments of 5000 points of x at 100 Hz; the settings were chosen on other segments. The
        defaults suit gait, and overestimate here because the curve's straight part comes later.""",
        table(["Method", "Setting", "Per second", "Error", "With defaults"], rows),
        "### Cignetti's sweeps",
        *_cignetti(),
    )


def _cignetti() -> list[str]:
    means = {
        (name, method): np.array(
            [exponents(method, SEEDS, **own, **UNFOLDED | {name: value}).mean() for value in values]
        )
        for name, values in SWEEPS.items()
        for method, own in CIGNETTI.items()
    }
    rows = [
        [f"{name} {', '.join(map(str, values))}"]
        + [", ".join(f"{mean:.2f}" for mean in means[name, method]) for method in CIGNETTI]
        for name, values in SWEEPS.items()
    ]
    rosenstein, wolf = (np.concatenate([means[n, method] for n in SWEEPS]) for method in CIGNETTI)
    errors = np.abs([means["points", method] / TRUE - 1 for method in CIGNETTI])
    claims = [
        ("Both are closer with 4000 points than with 500", (errors[:, -1] < errors[:, 0]).all()),
        ("Rosenstein mostly underestimates", np.median(rosenstein) < TRUE),
        ("Wolf mostly overestimates", np.median(wolf) > TRUE),
        ("Dimension and delay move Wolf more", np.ptp(wolf[4:]) > np.ptp(rosenstein[4:])),
        *(
            (f"{method.capitalize()} is about 1 % off when unfolded", round(100 * error) <= 1)
            for method, error in zip(CIGNETTI, errors[:, -1], strict=True)
        ),
    ]
    return [
        """Means per second over the same segments. One setting moves at a time from 4000 points,
        dimension 3 and delay 11. The paper gives no fit range or Wolf scales: we fit lags 25 to
        149, and evolve for 3 samples with a tenth of the range as the largest scale.""",
        table(["Sweep", "Rosenstein", "Wolf"], rows),
        table(["Cignetti et al. 2012 found", "So do we"], [(c, verdict(h)) for c, h in claims]),
    ]
