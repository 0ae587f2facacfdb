"""The values that other tools returned on the same series."""

import json
import math
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from lye_core.estimators import largest_lyapunov

LORENZ = Path(__file__).parents[2] / "data"
PEERS = [
    ("nolds", "rosenstein"),
    ("nolitsa", "rosenstein"),
    ("Bruijn", "rosenstein"),
    ("Bruijn", "mehdizadeh"),
    ("NONAN", "rosenstein"),
    ("NONAN", "wolf"),
    ("TISEAN", "kantz"),
]


@cache
def series(path):
    return np.loadtxt(path, delimiter=",", skiprows=1, usecols=1)


def ours(x, peer, method, given):
    """Our value with the peer's conventions, per 100 samples."""

    def either(*names):
        return next(given[name] for name in names if name in given)

    settings = {"method": method, "dimension": either("emb_dim", "dim", "m")}
    settings["delay"] = either("lag", "delay", "d", "tau")
    if method == "wolf":
        scale = np.ptp(x) / float(given["SCALEMX"].removeprefix("range/"))
        result = largest_lyapunov(x, evolve=given["evolve"], max_scale=scale, **settings)
        return 100 * result.exponent / math.log(2)
    settings["theiler"] = either("min_tsep", "window", "theiler", "t")
    start, last = given["fit_lags_inclusive"]
    if method == "kantz":
        # TISEAN follows every pair for s steps, whatever is then fitted.
        curve = largest_lyapunov(x, radius=given["r"], fit=(0, given["s"] + 1), **settings).curve
        return 100 * np.polyfit(range(start, last + 1), curve[start : last + 1], 1)[0]
    if peer != "nolds":
        settings |= {"edge": "truncate", "average": "mean-of-logs"}
    return 100 * largest_lyapunov(x, fit=(start, last + 1), **settings).exponent


def compare(table, inputs, name, peer, method):
    rows = [
        row
        for row in json.loads(table.read_text(encoding="utf-8"))
        if name in row["input"] and row["peer"].startswith(peer) and row["method"] == method
    ]
    assert rows
    # TISEAN prints seven digits of its curve.
    tolerance = 1e-4 if peer == "TISEAN" else 1e-6
    for row in rows:
        value = ours(series(inputs / row["input"]), peer, method, row["parameters"])
        assert value == pytest.approx(row["value"], rel=tolerance), row


@pytest.mark.parametrize(("peer", "method"), PEERS)
def test_lorenz(peer, method):
    compare(LORENZ / "lorenz_peers.json", LORENZ, "lorenz", peer, method)


@pytest.mark.parametrize(("peer", "method"), PEERS)
def test_gait(data, peer, method):
    reference = data.parent / "reference"
    compare(reference / "peers.json", reference, "gait", peer, method)


def test_leaving_out_lag_0_is_a_choice_that_the_result_shows(data):
    x = series(data.parent / "reference/inputs/gait_stroke01_lumbar_acc_x.csv")
    usual = largest_lyapunov(x, method="rosenstein")
    late = largest_lyapunov(x, method="rosenstein", fit=(1, 51))
    assert (usual.fit, late.fit) == ((0, 50), (1, 51))
    assert 0.7 < late.exponent / usual.exponent < 0.85
