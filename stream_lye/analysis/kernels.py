"""Loading every kernel before a walk needs it. The very first time, that means compiling it."""

import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from lye_core import compiled, estimators, strides, timing, tuning
from lye_core.feedback import contributions
from lye_core.quality import features, missing, steadiness
from lye_core.window import resampling
from stream_lye.analysis import methods
from stream_lye.settings import Settings

# With the clock's kernels, these are all that runs before a window is full.
_FOR_STRIDES = (missing, features, strides)
_FOR_WINDOWS = (resampling, steadiness, contributions)
_LONGEST_COMPILE_S = 300.0


def warm_up(settings: Settings, on_strides_ready: Callable[[], object] = lambda: None) -> None:
    """Those that find strides come first, since no window is full until a minute later.

    numba compiles on one core. So if the cache is empty, another process fills it meanwhile: with
    the clock's kernels, which take as long as the others for strides, and then with the estimators.
    """
    clock = _OtherProcess("from lye_core.timing import warm_up; warm_up()")
    wanted = settings.model_dump_json(include={"window", "embedding", "lye"})
    exponents = _OtherProcess(f"from {__name__} import _fill_cache; _fill_cache()", wanted)
    with compiled.on_cache_miss(clock.start):
        for stage in _FOR_STRIDES:
            stage.warm_up()
    if clock.started:
        exponents.start()
    clock.wait()
    timing.warm_up()
    # A window that is full early waits here for the cache, and does not compile the same again.
    with compiled.compiler_lock():
        on_strides_ready()
        for stage in _FOR_WINDOWS:
            stage.warm_up()
        exponents.wait()
        _warm_up_estimators(settings)
    if "auto" in (settings.embedding.dimension, settings.embedding.delay):
        tuning.warm_up()


def _warm_up_estimators(settings: Settings) -> None:
    # On the raw time base the horizon depends on a rate that is not known yet.
    unknown = settings.window.time_base == "raw" and settings.window.strides != "all"
    points = 1000 if unknown else settings.window.points_per_stride
    for variant in methods.variants(settings):
        estimators.warm_up(**methods.keywords(settings, variant, points))


def _fill_cache() -> None:
    _warm_up_estimators(Settings.model_validate_json(sys.argv[1]))


class _OtherProcess:
    """A Python that only fills the cache, so that nothing is lost if it cannot run."""

    def __init__(self, code: str, *arguments: str) -> None:
        self.started = False
        # The compiler makes objects by the million, and Python looks for cycles every 700.
        self._arguments = "-c", f"import gc; gc.set_threshold(20_000); {code}", *arguments
        self._process: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        started, self.started = self.started, True
        # Inside another program, such as MATLAB, the executable is that program.
        if started or not Path(sys.executable or "").name.lower().startswith("python"):
            return
        with suppress(OSError):
            self._process = subprocess.Popen(
                [sys.executable, "-P", *self._arguments],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )

    def wait(self) -> None:
        if self._process:
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(_LONGEST_COMPILE_S)
            self._process.kill()
