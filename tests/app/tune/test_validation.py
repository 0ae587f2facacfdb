"""Quick versions of the validation page's checks, and the presets' old numbers."""

from pathlib import Path

import numpy as np
import pytest

from lye_drivers.walker import simulate
from stream_lye import analyse
from stream_lye.recordings import read_file
from stream_lye.results import Estimate
from stream_lye.settings.loading import load_settings
from validation import lorenz, models, peers

PAPERS = ["mehdizadeh-2019", "raffalt-2020", "cignetti-2012", "paudel-2021", "thatcher-2021"]
WOLF = ["lye.methods=wolf", "lye.per=second", "lye.bits=true"]


def test_delays_equal_other_tools_and_dimensions_are_within_one(data):
    for run in peers.runs(data, "ami_first_minimum"):
        assert peers.our_delay(run, peers.series(data, run["input"])) == run["value"]
    for run in peers.runs(data, "fnn_dimension"):
        ours = peers.our_dimension(run, peers.series(data, run["input"]))
        assert abs(ours - (run["value"] or np.argmin(run["fractions"]) + 1)) <= 1


@pytest.mark.parametrize("method", lorenz.SETTINGS)
def test_lorenz_is_within_5_percent(method):
    found = lorenz.exponents(method, lorenz.SEEDS, **lorenz.SETTINGS[method])
    assert found.mean() == pytest.approx(1.5, rel=0.05)


def test_the_passive_walker_settles_on_garcias_cycle():
    assert models.passive_walker(20, seed=0)[-1] == pytest.approx(-0.200311, abs=1e-5)


def through_preset(path, preset, overrides):
    """All 5000 points as 50 strides of a second."""
    settings = load_settings(preset, ["signals.channels=x", "strides.period_s=1", *overrides])
    recording = read_file(path, settings)
    return [one.lye for one in analyse(recording, settings) if isinstance(one, Estimate)]


# What the toolboxes returned under Octave: short then long, for each method.
@pytest.mark.parametrize(
    ("preset", "overrides", "expected"),
    [
        ("bruijn", [], [2.1356944208, 0.00424027492, 1.9252898483, 0.00354749699]),
        ("nonan", [], [2.1442801509, 0.00421204171]),
        ("nonan", WOLF, [2.3555363593]),
    ],
)
def test_presets_give_the_toolboxes_values_on_lorenz(preset, overrides, expected):
    path = Path(__file__).parents[2] / "data" / "lorenz_clean.csv"
    assert through_preset(path, preset, overrides) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("preset", "overrides", "tool", "wanted"),
    [
        ("bruijn", [], "Bruijn", {}),
        ("nonan", [], "NONAN lye_r", {"theiler": 8}),
        ("nonan", WOLF, "NONAN LyE_W", {"evolve": 10}),
    ],
)
def test_presets_give_the_toolboxes_values_on_gait(data, preset, overrides, tool, wanted):
    name = "inputs/gait_stroke01_lumbar_acc_x.csv"
    expected = [
        run["value"]
        for run in peers.runs(data, "rosenstein", "mehdizadeh", "wolf")
        if run["input"] == name
        and run["peer"].startswith(tool)
        and wanted.items() <= run["parameters"].items()
    ]
    found = through_preset(data.parent / "reference" / name, preset, overrides)
    assert expected
    assert found == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("preset", PAPERS)
def test_each_papers_preset_gives_every_exponent_it_asks_for(preset):
    settings = load_settings(preset, ["signals.channels=lumbar_acc_x"])
    found = [one for one in analyse(simulate(65), settings) if isinstance(one, Estimate)]
    assert {one.method for one in found} == set(settings.lye.methods)
    assert all(one.status == "ok" and (one.lye > 0 or one.range == "long") for one in found)
