"""Our values beside those that other tools returned on the same three series."""

import functools
import json
import math
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from lye_core.arrays import Floats
from lye_core.estimators import largest_lyapunov
from lye_core.tuning.embedding import choose_dimension
from lye_core.tuning.information import Density, choose_delay
from validation.markdown import page, table

Run = dict[str, Any]

# What each tool calls the dimension, the delay and the Theiler window.
NAMES = {
    "dimension": ("emb_dim", "dim", "m"),
    "delay": ("lag", "delay", "tau", "d"),
    "theiler": ("min_tsep", "window", "theiler", "t"),
}


def runs(data: Path, *methods: str) -> list[Run]:
    text = (data.parent / "reference" / "peers.json").read_text(encoding="utf-8")
    return [run for run in json.loads(text) if run["method"] in methods]


@functools.cache
def series(data: Path, name: str) -> Floats:
    return np.loadtxt(data.parent / "reference" / name, delimiter=",", skiprows=1)[:, 1]


def our_exponent(run: Run, x: Floats) -> float:
    """In the peer's unit, per 100 samples."""
    given = run["parameters"]
    settings = {ours: next(given[n] for n in names if n in given) for ours, names in NAMES.items()}
    settings["method"] = run["method"]
    if run["method"] == "wolf":
        scale = np.ptp(x) / float(given["SCALEMX"].removeprefix("range/"))
        settings |= {"theiler": 10, "evolve": given["evolve"], "max_scale": scale}
        return 100 * largest_lyapunov(x, **settings).exponent / math.log(2)
    first, last = given["fit_lags_inclusive"]
    if run["method"] == "kantz":
        settings["radius"] = given["r"]
    if "n_neighbours" in given:
        settings |= {"neighbours": given["n_neighbours"], "average": "mean-of-logs"}
    # Tools that follow every pair to the end of their curve choose neighbours by its length.
    horizon = given["s"] + 1 if "s" in given else given.get("trajectory_len")
    settings["edge"] = "complete" if horizon else "truncate"
    curve = largest_lyapunov(x, fit=(first, horizon or last + 1), **settings).curve
    return float(100 * np.polyfit(np.arange(first, last + 1), curve[first : last + 1], 1)[0])


def our_delay(run: Run, x: Floats) -> int:
    given = run["parameters"]
    bins = given.get("bins", given.get("b", "kernel"))
    density: Density = "scott" if bins == "Scott" else bins
    return choose_delay(x, density=density).delay


def our_dimension(run: Run, x: Floats) -> int:
    given = run["parameters"]
    return choose_dimension(x, delay=given["tau"], theiler=given.get("window", 0)).dimension


def section(data: Path) -> str:
    return page(
        "## Other tools",
        """Each tool ran on three series of 5000 points: Lorenz, Lorenz with noise, and 50 strides
        of lower-back acceleration (Ensink et al. 2024). We ran the same settings. The difference is
        the largest over all runs, relative to the tool's value.""",
        table(["Tool", "Method", "Runs", "Difference"], _exponent_rows(data)),
        """TISEAN's `lyap_r` differs because it leaves out the last Theiler window of reference
        points, which no setting here does, and that moves long-term slopes near zero the most.""",
        table(["Tool", "Choice", "Theirs", "Ours"], _embedding_rows(data)),
        """nolitsa gives no dimension (–) for gait, whose false neighbours level off near 9 % and
        never reach its 1 %.""",
    )


def _exponent_rows(data: Path) -> list[list[object]]:
    errors = defaultdict(list)
    for run in runs(data, "rosenstein", "mehdizadeh", "kantz", "wolf"):
        ours = our_exponent(run, series(data, run["input"]))
        errors[run["peer"], run["method"]].append(abs(ours / run["value"] - 1))
    rows: list[list[object]] = []
    for (peer, method), found in sorted(errors.items(), key=lambda item: item[0][::-1]):
        rows.append([peer, method.capitalize(), len(found), _share(max(found))])
    return rows


def _share(value: float) -> str:
    if value < 1e-10:
        return "under 1e-10"
    return f"{value:.0e}".replace("e-0", "e-") if value < 1e-4 else f"{100 * value:.2g} %"


def _embedding_rows(data: Path) -> list[list[object]]:
    rows: list[list[object]] = []
    for method, choice, ours in (
        ("ami_first_minimum", "delay", our_delay),
        ("fnn_dimension", "dimension", our_dimension),
    ):
        pairs = defaultdict(list)
        for run in runs(data, method):
            pairs[run["peer"]].append((run["value"], ours(run, series(data, run["input"]))))
        for peer, found in pairs.items():
            sides = [", ".join(str(n or "–") for n in side) for side in zip(*found, strict=True)]
            rows.append([peer, choice, *sides])
    return rows
