"""Paudel 2021: the exponents of markers along the body's three axes."""

from pathlib import Path

import numpy as np
from scipy.stats import tukey_hsd

from lye_core.arrays import Floats
from validation.markdown import page, table, verdict
from validation.walks import estimates

_OPTOTRAK = (
    "thorax_m19 pelvis_m7 thigh_l_m10 shank_l_m15 foot_l_m18 thigh_r_m31 shank_r_m34 foot_r_m38"
)
# The walks, their markers, the forward, sideways and up columns, and 83 ms in samples.
SETS = {
    "Optotrak": (["optotrak-77"], _OPTOTRAK.split(), "xyz", 4),
    "Moore": (["moore-pre-short", "moore-post-short"], ["com", "foot_l", "foot_r"], "xzy", 8),
}
# Table 2: C7, T2, T6, T10, and each heel and toe.
PAPER = np.array(
    [
        [0.035, 0.033, 0.031, 0.044, 0.011, 0.038, 0.004, 0.015],
        [0.037, 0.045, 0.051, 0.055, 0.044, 0.041, 0.055, 0.043],
        [0.046, 0.042, 0.050, 0.059, 0.055, 0.049, 0.054, 0.052],
    ]
)


def section(data: Path) -> str:
    rows = [["The paper", "not stated", *_compared(PAPER)]]
    for name, (walks, markers, axes, delay) in SETS.items():
        channels = [f"{marker}_{axis}" for marker in markers for axis in axes]
        for kind, derivative in (("velocity", "true"), ("position", "false")):
            changes = (f"embedding.delay={delay}", f"signals.differentiate={derivative}")
            found = [estimates(data, walk, "paudel-2021", channels, *changes) for walk in walks]
            for span in ("short", "long"):
                values = [
                    own[channel, "rosenstein", span].lye for own in found for channel in channels
                ]
                rows.append([f"{name}, {kind}", span, *_compared(np.reshape(values, (-1, 3)).T)])
    agreeing = sum(row[-1] == verdict(True) for row in rows[1:])
    return page(
        "## Paudel 2021",
        """The paper found the forward (AP) exponent lower than the sideways (ML) and vertical (VT)
        ones, and those two alike. Below are means over markers, per stride, with the `paudel-2021`
        preset and its delay of 83 ms, and the same test (Tukey, p < 0.05). The paper has ten
        people. We have two, so this is weak evidence: eight Optotrak markers in a walk that looks
        perturbed (Bruijn), and the centre of mass and feet in two walks by Moore, Hnat and van den
        Bogert.""",
        table(["Markers", "Range", "AP", "ML", "VT", "Differences", "As in the paper"], rows),
        f"{agreeing} of our {len(rows) - 1} comparisons show the paper's pattern.",
    )


def _compared(by_axis: Floats) -> list[str]:
    names, means, p = ("AP", "ML", "VT"), by_axis.mean(axis=1), tukey_hsd(*by_axis).pvalue
    lower = [
        f"{names[a]} < {names[b]}"
        for a in range(3)
        for b in range(3)
        if means[a] < means[b] and p[a, b] < 0.05
    ]
    agrees = verdict(lower == ["AP < ML", "AP < VT"])
    return [*(f"{mean:.3f}" for mean in means), ", ".join(lower) or "none", agrees]
