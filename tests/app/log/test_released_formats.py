"""Logs of every released format open whole. Never regenerate these files: add new ones."""

from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from lye_drivers.source import Chunk
from stream_lye import Estimate, Stride, analyse, read_recording
from stream_lye.log import read_log
from stream_lye.results import Action

FORMAT_1 = Path(__file__).parents[2] / "data" / "format-1.xdf"


def test_format_1_opens_whole():
    log = read_log(FORMAT_1)
    entries = [entry for _, entry in log.entries()]
    assert (log.format_version, log.sources, log.notes) == (1, ("walker",), ())
    assert (log.settings.session.participant, log.settings.window.strides) == ("simulated", 15)
    assert Counter(type(one).__name__ for one in entries if not isinstance(one, Chunk)) == {
        "Notice": 2,
        "Stream": 2,
        "ClockOffset": 2,
        "Battery": 1,
        "Marker": 1,
        "Action": 1,
        "Event": 9,
        "Stride": 22,
        "Estimate": 24,
    }
    assert [one.text for one in entries if isinstance(one, Action)] == ["belt faster"]
    samples = np.concatenate([one.values for one in entries if isinstance(one, Chunk)])
    assert (samples.shape, samples.sum()) == ((2900, 3), pytest.approx(31139.308203, abs=1e-6))
    assert np.array_equal(read_recording(FORMAT_1).values, samples)


def test_format_1_still_gives_its_numbers():
    log = read_log(FORMAT_1)
    then = [one.lye for _, one in log.entries() if isinstance(one, Estimate)]
    now = [one.lye for one in analyse(log.path, log.settings) if isinstance(one, Estimate)]
    assert now == pytest.approx(then, rel=1e-6)


def test_format_1_gets_the_verdicts_that_it_never_held():
    verdicts = [one.verdict for one in analyse(FORMAT_1) if isinstance(one, Stride)]
    assert verdicts[:2] == ["learning"] * 2
    assert None not in verdicts
