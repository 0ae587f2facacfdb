"""No stride waits for the compiler, and a first start uses the second core."""

import subprocess
import sys
from unittest.mock import Mock

import numba
import pytest

from lye_core import compiled
from lye_drivers.walker import simulate
from stream_lye import Analyser, Estimate, Stride
from stream_lye.analysis import kernels
from stream_lye.settings import Settings


@pytest.fixture
def calls(monkeypatch):
    """Each kernel that runs, with the types that it is compiled for."""
    seen, call = set(), compiled._Kernel.__call__

    def spy(kernel, *arguments):
        seen.add((kernel.__module__, kernel.__name__, *map(numba.typeof, arguments)))
        return call(kernel, *arguments)

    monkeypatch.setattr(compiled._Kernel, "__call__", spy)
    return seen


def test_each_kernel_is_ready_before_a_walk_needs_it(calls):
    for_strides = set()
    kernels.warm_up(Settings(), lambda: for_strides.update(calls))
    for_windows, walk = set(calls), simulate(70)
    calls.clear()
    analyser = Analyser(walk.stream)
    early = analyser.update(walk.times[:4000], walk.values[:4000])
    assert {Stride, Estimate} & set(map(type, early)) == {Stride}
    assert calls <= for_strides
    assert Estimate in map(type, analyser.update(walk.times[4000:], walk.values[4000:]))
    assert calls <= for_windows


@pytest.mark.parametrize("failure", [None, OSError])
def test_an_empty_cache_sends_the_clock_and_then_the_estimators_elsewhere(monkeypatch, failure):
    kernels.warm_up(Settings())
    start, ready = Mock(side_effect=failure), Mock()
    monkeypatch.setattr(subprocess, "Popen", start)
    kernels.warm_up(Settings())
    assert not start.called

    def miss():
        with numba.core.event.trigger_event("numba:compile"):
            pass

    monkeypatch.setattr(kernels.missing, "warm_up", miss)
    kernels.warm_up(Settings(), ready)
    assert ready.called
    clock, estimators = (call.args[0] for call in start.call_args_list)
    assert clock[0] == estimators[0] == sys.executable
    if not failure:
        monkeypatch.undo()
        for command in (clock, estimators):
            subprocess.run(command, check=True)
