"""Loading every kernel before a walk needs it. The very first time, that means compiling it."""

import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from lye_core import compiled, estimators, strides, timing, tuning
from lye_core.quality import features, missing, steadiness
from lye_core.window import resampling
from stream_lye.analysis import methods
from stream_lye.settings import Settings

_LONGEST_COMPILE_S = 300.0


def warm_up(settings: Settings, on_strides_ready: Callable[[], object] = lambda: None) -> None:
    """Those that find strides come first, since no window is full until a minute later.

    numba compiles on one core, so another process meanwhile puts the estimators in its cache.
    """
    misses = compiled.cache_misses()
    missing.warm_up()
    other = _compile_elsewhere(settings) if compiled.cache_misses() > misses else None
    for stage in (timing, features, strides):
        stage.warm_up()
    # A window that is full early waits here for the cache, and does not compile the same again.
    with compiled.COMPILER_LOCK:
        on_strides_ready()
        resampling.warm_up()
        steadiness.warm_up()
        if other:
            with suppress(subprocess.TimeoutExpired):
                other.wait(_LONGEST_COMPILE_S)
            other.kill()
        _warm_up_estimators(settings)
    if "auto" in (settings.embedding.dimension, settings.embedding.delay):
        tuning.warm_up()


def _warm_up_estimators(settings: Settings) -> None:
    # On the raw time base the horizon depends on a rate that is not known yet.
    unknown = settings.window.time_base == "raw" and settings.window.strides != "all"
    points = 1000 if unknown else settings.window.points_per_stride
    for variant in methods.variants(settings):
        estimators.warm_up(**methods.keywords(settings, variant, points))


def _compile_elsewhere(settings: Settings) -> "subprocess.Popen[bytes] | None":
    # Inside another program, such as MATLAB, the executable is that program.
    if not Path(sys.executable or "").name.lower().startswith("python"):
        return None
    wanted = settings.model_dump_json(include={"window", "embedding", "lye"})
    try:
        return subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, wanted],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except OSError:
        return None


if __name__ == "__main__":
    _warm_up_estimators(Settings.model_validate_json(sys.argv[1]))
