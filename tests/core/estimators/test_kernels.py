"""How the kernels are built: all at warm-up, cached, free of the GIL, and sound as plain Python."""

import os
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

from lye_core import compiled
from lye_core.estimators import SlidingLyapunov, kantz, largest_lyapunov, rosenstein, wolf
from lye_core.neighbours import lists, space
from tests.core.estimators.series import cyclic

KERNELS = space._fill, lists._find_all, rosenstein._update, kantz._sum, wolf._walk
PREAMBLE = """
import numpy as np
from lye_core.estimators import SlidingLyapunov, warm_up
from tests.core.estimators.series import AWKWARD, check_stream, cyclic
from tests.core.estimators.test_exactness import SMALL, VARIANTS
"""
NOTHING_COMPILES_LATER = """
from numba.core.event import install_recorder
for variant in VARIANTS.values():
    settings = SMALL | variant | {"gaps": True}
    warm_up(**settings)
    with install_recorder("numba:compiler_lock") as compiling:
        for channels in (1, 2):
            x = AWKWARD["repeats"](cyclic(300, channels=channels))
            x[200] = np.nan
            assert check_stream(SlidingLyapunov(150, **settings), x, [150, 1, 40, 109], settings)
    assert not compiling.buffer, variant
warm_up(fit=(0, 200))
with install_recorder("numba:compiler_lock") as compiling:
    sliding, x = SlidingLyapunov(800, fit=(0, 200)), cyclic(900)
    assert sliding.update(x[:800]) and sliding.update(x[800:])
assert not compiling.buffer
"""
AS_PYTHON = """
for variant in VARIANTS.values():
    settings = SMALL | variant | {"gaps": True}
    x = cyclic(100)
    x[70:85], x[50] = x[10:25], np.nan
    assert check_stream(SlidingLyapunov(80, **settings), x, [80, 7, 13], settings) == 3
for delay in (9, 10):
    settings = {"delay": delay, "theiler": 3, "neighbours": 3, "fit": (0, 129)}
    assert check_stream(SlidingLyapunov(200, **settings), cyclic(208), [200, 8], settings) == 2
"""


def run(script, **environment):
    done = subprocess.run(
        [sys.executable, "-W", "error", "-c", PREAMBLE + script],
        cwd=Path(__file__).parents[3],
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr


def test_nothing_compiles_after_warm_up():
    run(NOTHING_COMPILES_LATER, NUMBA_DISABLE_JIT="0")


def test_kernels_stay_in_bounds_as_plain_python():
    run(AS_PYTHON, NUMBA_DISABLE_JIT="1")


@pytest.mark.parametrize("kernel", KERNELS, ids=lambda kernel: kernel.__name__)
def test_kernels_are_cached_and_release_the_gil(kernel):
    assert kernel.dispatcher.stats.cache_path
    assert kernel.dispatcher.targetoptions["nogil"]


class TypeSpy(dict):
    """Stands in for the table of unchecked kernels, and notes the types that each one gets."""

    def __init__(self):
        self.seen = {}

    def __getitem__(self, kind):
        def call(*arguments):
            self.seen.setdefault(kind, set()).add(tuple(map(numba.typeof, arguments)))
            return dict.__getitem__(self, kind)(*arguments)

        return call


def test_an_unchecked_kernel_always_gets_the_same_types(monkeypatch):
    monkeypatch.setattr(rosenstein, "_updates", spy := TypeSpy())
    wide = cyclic(800, channels=3)
    frozen = wide[:400, 0].copy()
    frozen.flags.writeable = False
    for x in frozen, wide[::2], np.asfortranarray(wide[:400]), (frozen * 999).astype(np.int16):
        for own in {}, {"neighbours": 1}, {"edge": "truncate"}, {"dimension": np.int32(1)}:
            largest_lyapunov(x, theiler=5, **own)
            sliding = SlidingLyapunov(380, theiler=5, **own)
            assert all(map(sliding.update, (x[:399], x[399:])))
    assert [len(types) for types in spy.seen.values()] == [1, 1, 1]


def test_the_cache_key_covers_every_step():
    core = Path(compiled.__file__).parent
    inlined = {path for path in core.rglob("*.py") if "\n@step" in path.read_text("utf-8")}
    assert {path.parent.name for path in inlined} >= set(compiled.INLINED_FOLDERS)
    for path in core.rglob("*.py"):
        # Outside those folders, only `simd` could bring in another folder's steps.
        if path.parent.name not in compiled.INLINED_FOLDERS:
            assert "lye_core.simd" not in path.read_text("utf-8"), path
    assert all(f"{compiled._checksum():08x}" in one.dispatcher.__qualname__ for one in KERNELS)
