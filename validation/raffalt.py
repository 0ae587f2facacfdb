"""Raffalt 2020: how a low-pass filter changes the exponents of joint angles."""

from pathlib import Path

import numpy as np

from lye_core.arrays import Floats
from validation.markdown import page, table, verdict
from validation.walks import estimates

CUTOFFS_HZ = (2, 4, 6, 8, 10, 12, 15, 20, 23.5)
METHODS = ("rosenstein", "wolf")
_NONAN = [
    f"{joint}_{side}_deg"
    for joint in ("hip_flexion", "knee_flexion", "ankle_dorsiflexion")
    for side in ("lt", "rt")
]
_MOORE = [f"{joint}_{side}" for joint in ("hip", "knee", "ankle") for side in "lr"]
SETS = {
    "NONAN, 200 Hz": {"nonan-young-short": _NONAN},
    "Moore, 100 Hz": {"moore-pre-short": _MOORE, "moore-post-short": _MOORE},
}


def section(data: Path) -> str:
    changes = {}
    for name, walks in SETS.items():
        plain = _exponents(data, walks, "none")
        percent = np.array([100 * (_exponents(data, walks, hz) / plain - 1) for hz in CUTOFFS_HZ])
        for place, method in enumerate(METHODS):
            changes[name, method] = np.median(percent[:, place], axis=1)
    high = np.array(CUTOFFS_HZ) > 10
    rows = [
        [
            name,
            method.capitalize(),
            *(f"{round(value):+d}".replace("+0", "0") for value in found),
            verdict(np.all(np.abs(found[high]) < 5)),
        ]
        for (name, method), found in changes.items()
    ]
    rises = all(changes[name, "rosenstein"][0] > 0 for name in SETS)
    falls = all(changes[name, "wolf"][0] < 0 for name in SETS)
    return page(
        "## Raffalt 2020",
        """The paper found little change for cut-offs above 10 Hz. Below is the median change (%)
        from the unfiltered exponent at each cut-off (Hz), with the `raffalt-2020` preset, over both
        hips, knees and ankles: one walk from NONAN GaitPrint (Wiles, Likens et al.) and two from
        Moore, Hnat and van den Bogert. Each has about 40 strides, and its makers may have smoothed
        it already. Delay and dimension are chosen anew at each cut-off, as in the paper.
        We take a change under 5 % as little.""",
        table(["Angles", "Method", *CUTOFFS_HZ, "As in the paper"], rows),
        f"""At its lowest cut-offs the paper saw Rosenstein's exponent rise (so do we:
        {verdict(rises)}) and Wolf's fall (so do we: {verdict(falls)}).""",
    )


def _exponents(data: Path, walks: dict[str, list[str]], cutoff_hz: float | str) -> Floats:
    """Shape (methods, angles)."""
    found = []
    for walk, angles in walks.items():
        own = estimates(data, walk, "raffalt-2020", angles, f"signals.lowpass_hz={cutoff_hz}")
        found += [[own[a, "rosenstein", "short"].lye, own[a, "wolf", "whole"].lye] for a in angles]
    return np.array(found).T
