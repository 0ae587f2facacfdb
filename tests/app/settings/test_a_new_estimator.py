"""One row in the table of methods gives keywords, settings, estimates and a Methods sentence."""

import subprocess
import sys
from pathlib import Path

# In a process of its own, since the settings model is built from the table at import.
SCRIPT = """
import pickle
import numpy as np
import pytest
from lye_core.estimators import METHODS, largest_lyapunov
from lye_core.estimators.method import Divergence, Method, Setting

METHODS["toy"] = Method(
    lambda x, options: Divergence(options.own["gain"] / 100, np.empty(0), 1, np.empty(0)),
    lambda given: f"The toy (Doe, 2000) had a gain of {given['gain']:g}.",
    citations={"Doe, 2000": "Doe J (2000). Toys."},
    settings={"gain": Setting(2.0, most=9)},
)
assert largest_lyapunov(np.sin(np.arange(500)), method="toy", gain=4).exponent == 0.04

from stream_lye import load_settings
from stream_lye.report import paragraph
from tests.app.walks import estimates, results_of, walk

assert load_settings().toy.gain == 2
with pytest.raises(ValueError, match="toy.gain cannot be 10"):
    load_settings(None, ["toy.gain=10"])
overrides = ["lye.methods=toy", "toy.gain=3", "window.strides=10"]
settings = load_settings(None, overrides)
assert pickle.loads(pickle.dumps(settings)) == settings
found = estimates(results_of(walk(25), *overrides))
assert {(one.method, one.range, round(one.lye, 9)) for one in found} == {("toy", "whole", 3)}
(sentence,) = paragraph._estimators(settings, fitting=False)
assert sentence == "The toy (Doe, 2000) had a gain of 3."
assert paragraph.cited(sentence) == ["Doe J (2000). Toys."]
"""


def test_an_estimator_needs_only_its_row_in_the_table():
    root = Path(__file__).parents[3]
    done = subprocess.run([sys.executable, "-c", SCRIPT], cwd=root, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
