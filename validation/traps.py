"""Inputs on which other tools fail, and what happens here."""

from pathlib import Path

import numpy as np

from lye_core.arrays import Floats
from lye_core.estimators import largest_lyapunov
from lye_core.tuning.information import choose_delay
from validation.markdown import page, table
from validation.peers import series

GAIT = "inputs/gait_stroke01_lumbar_acc_x.csv"


def section(data: Path) -> str:
    x = series(data, GAIT)
    holed = x.copy()
    holed[2500] = np.nan
    whole, late = (largest_lyapunov(x, fit=fit).exponent for fit in ((0, 50), (1, 51)))
    rows = [
        ("As recorded", _outcome(x)),
        ("The same again", _outcome(x.copy())),
        ("Plus 1e6", _outcome(x + 1e6)),
        ("Times 1e6", _outcome(x * 1e6)),
        ("Rounded to a quarter of its SD", _outcome(np.round(4 * x / x.std()))),
        ("10 strides repeated exactly", _outcome(np.concatenate([x[:4000], x[:1000]]))),
        ("One stride repeated 50 times", _outcome(np.tile(x[:100], 50))),
        ("Constant", _outcome(np.ones(len(x)))),
        ("The first 150 points", _outcome(x[:150])),
        ("One NaN", _outcome(holed)),
        ("A ramp, for the delay", f'"{choose_delay(np.arange(5000.0)).note}"'),
        ("Asked for its unit", f"`{largest_lyapunov(x)!r}`"),
        ("Lag 0 left out", f"{100 * late:.6f}, {100 * (1 - late / whole):.0f} % lower, on request"),
    ]
    return page(
        "## Traps",
        "`largest_lyapunov` with its defaults on the gait series above, per stride.",
        table(["Input", "Value or message"], rows),
    )


def _outcome(x: Floats) -> str:
    try:
        return f"{100 * largest_lyapunov(x).exponent:.6f}"
    except ValueError as error:
        return f'"{error}"'
